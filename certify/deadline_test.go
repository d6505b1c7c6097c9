package certify_test

import (
	"context"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/certify/verify"
	"github.com/certipose/certipose/internal/consensus"
)

// countdown is a context that is cancelled at a given look, and counts the looks.
type countdown struct {
	context.Context
	looks atomic.Int64
	end   int64
}

func (c *countdown) Err() error {
	if c.looks.Add(1) >= c.end {
		return context.Canceled
	}
	return nil
}

// Every stage looks at the context after a small piece of work. So the looks that follow the end count the pieces that
// were still begun, and the cells that a stopped search reports count what it did in all.
func TestEveryStageEndsSoonAfterItsContext(t *testing.T) {
	const mostLooksAfterTheEnd = 100 // a round's 64 tasks look once each
	for _, in := range []instance{syntheticInstance(t, consensus.Pose, 1500, 0.97), syntheticInstance(t, consensus.Rotation, 600, 0.97)} {
		run := certify.Pose
		if in.model == consensus.Rotation {
			run = certify.Rotation
		}
		options := certify.Options{KeepProof: true, TimeLimit: patient}
		whole := &countdown{Context: t.Context(), end: 1 << 62}
		optimum, err := run(whole, in.matches, options)
		require.NoError(t, err)
		require.Equal(t, certify.StopFinished, optimum.Certificate.Stop)
		looks := whole.looks.Load()
		require.Greater(t, looks, int64(3*mostLooksAfterTheEnd))
		for end := int64(1); end < looks*9/10; end += min(end, looks/10) {
			ctx := &countdown{Context: t.Context(), end: end}
			result, err := run(ctx, in.matches, options)
			require.NoError(t, err)
			require.Less(t, ctx.looks.Load()-end, int64(mostLooksAfterTheEnd), "%s, ended at look %d", in.name, end)
			require.Equal(t, certify.StopCancelled, result.Certificate.Stop)
			require.Less(t, result.Certificate.Iterations, optimum.Certificate.Iterations)
			require.LessOrEqual(t, result.Certificate.Bound, optimum.Cost)
			require.NoError(t, verify.Matches(t.Context(), in.matches, result.Proof))
		}
	}
}

func TestADeadlineThatHasPassedLeavesTheStartAndNoWork(t *testing.T) {
	late, cancel := context.WithDeadline(t.Context(), time.Now().Add(-time.Second))
	defer cancel()
	in := syntheticInstance(t, consensus.Pose, 200, 0.9)
	for ctx, limit := range map[context.Context]time.Duration{late: 0, t.Context(): time.Nanosecond} {
		result, err := certify.Pose(ctx, in.matches, certify.Options{Start: &in.truths[0], TimeLimit: limit})
		require.NoError(t, err)
		require.Len(t, result.Inliers, 20)
		require.Equal(t, certify.StopTimeLimit, result.Certificate.Stop)
		require.Equal(t, certify.Unknown, result.Certificate.Status)
		require.Equal(t, certify.Unchecked, result.Uniqueness)
		require.Zero(t, result.Certificate.Iterations)
		require.Zero(t, result.Certificate.Bound)
	}
}
