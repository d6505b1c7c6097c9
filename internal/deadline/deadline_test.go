package deadline

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestTheEarlierOfTwoDeadlinesCounts(t *testing.T) {
	now := time.Now()
	parent, cancelParent := context.WithDeadline(t.Context(), now.Add(time.Hour))
	defer cancelParent()
	for limit, want := range map[time.Duration]time.Duration{0: time.Hour, time.Minute: time.Minute, 2 * time.Hour: time.Hour} {
		ctx, cancel := Limit(parent, now, limit)
		got, _ := ctx.Deadline()
		require.Equal(t, want, got.Sub(now))
		require.NoError(t, ctx.Err())
		cancel()
	}
	kept, cancel := Keep(parent)
	defer cancel()
	cancelParent()
	require.ErrorIs(t, kept.Err(), context.Canceled)
}

func TestTheFirstLookAfterTheDeadlineSeesIt(t *testing.T) {
	ctx, cancel := Limit(t.Context(), time.Now(), time.Millisecond)
	defer cancel()
	for end, _ := ctx.Deadline(); time.Now().Before(end); {
		_ = ctx.Err()
	}
	require.ErrorIs(t, ctx.Err(), context.DeadlineExceeded)
}
