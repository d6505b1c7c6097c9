package stride_test

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/stride"
)

// counted counts the passes over the constraints, and the constraints that are listed.
type counted struct {
	stride.Operator
	passes, listed int
	onList         func()
}

func (c *counted) Apply(dst []float64, x *stride.Matrix) {
	c.passes++
	c.Operator.Apply(dst, x)
}

func (c *counted) Entries(dst []stride.Entry, i int) []stride.Entry {
	c.listed++
	if c.onList != nil {
		c.onList()
	}
	return c.Operator.Entries(dst, i)
}

func TestStopSaysWhy(t *testing.T) {
	p := pentagon(t, 1, 1)
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	late, release := context.WithDeadline(t.Context(), time.Time{})
	defer release()
	for stop, ctx := range map[stride.Stop]context.Context{stride.StopFinished: t.Context(), stride.StopCancelled: cancelled, stride.StopTimeLimit: late} {
		r, err := stride.Solve(ctx, p, stride.Options{})
		require.NoError(t, err)
		require.Equal(t, stop, r.Stop)
	}
	require.Equal(t, stride.StopIterations, mustSolve(t, p, stride.Options{MaxIterations: 2}).Stop)
}

func TestLargeSolveDoesNothingOnceEnded(t *testing.T) {
	p := cycleBisection(t, 200, 1)
	a := &counted{Operator: p.A}
	p.A, p.TraceBounds = a, []float64{200}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	r, err := stride.Solve(ctx, p, stride.Options{})
	require.NoError(t, err)
	require.Equal(t, stride.Stopped, r.Status)
	require.Zero(t, a.passes+a.listed+r.Iterations)
	require.NotNil(t, r.X)
}

func TestSetUpEndsWithItsContext(t *testing.T) {
	p := cycleBisection(t, 200, 1)
	// The constraints are listed twice: for their weights, and for the interior-point method.
	for _, at := range []int{50, 250} {
		ctx, cancel := context.WithCancel(t.Context())
		a := &counted{Operator: p.A}
		a.onList = func() {
			if a.listed == at {
				cancel()
			}
		}
		r, err := stride.Solve(ctx, stride.Problem{A: a, B: p.B, C: p.C}, stride.Options{})
		cancel()
		require.NoError(t, err)
		require.Equal(t, stride.StopCancelled, r.Stop)
		require.Equal(t, at, a.listed)
		require.LessOrEqual(t, r.Iterations, 1, "only the last bound")
	}
}

func TestNoStepFollowsTheEnd(t *testing.T) {
	p := cycleBisection(t, 40, 1.05)
	for _, noFace := range []bool{false, true} {
		ctx, cancel := context.WithCancel(t.Context())
		seen := 0
		r, err := stride.Solve(ctx, p, stride.Options{NoFaceSearch: noFace, Progress: func(p stride.Progress) {
			if seen == 0 && p.Iteration >= 3 {
				seen = p.Iteration
				cancel()
			}
		}})
		cancel()
		require.NoError(t, err)
		require.Equal(t, stride.StopCancelled, r.Stop)
		require.Equal(t, seen, r.Iterations)
	}
}
