package moment

import (
	"cmp"
	"context"
	"math"

	"github.com/certipose/certipose/internal/numeric"
	"github.com/certipose/certipose/pop/polynomial"
	"github.com/certipose/certipose/stride"
)

// Signed turns a value of the problem's minimand into one of its objective.
func Signed(problem polynomial.Problem, value float64) float64 {
	if problem.Maximize {
		return 0 - value // which, unlike -value, is never minus zero
	}
	return value
}

// Below returns a number that is not above the exact result of the operation that gave x.
func Below(x float64) float64 { return math.Nextafter(x, math.Inf(-1)) }

// Closed reports whether the relative gap is within the tolerance, where zero means the default.
func Closed(cost, bound, tolerance float64) bool {
	if tolerance == 0 {
		tolerance = stride.DefaultTolerance
	}
	return numeric.RelativeGap(cost, bound) <= tolerance
}

// Chain prepends the iterations and history of an earlier solve, if any, to a later one.
func Chain(earlier, later *stride.Result) {
	if earlier == nil {
		return
	}
	for k := range later.History {
		later.History[k].Iteration += earlier.Iterations
	}
	later.History = append(earlier.History, later.History...)
	later.Iterations += earlier.Iterations
}

// Stop returns why a solve ended, and whether that was for time. It takes why its last relaxation ended, if it had
// one, whether work was left out to meet a deadline, and whether the gap is closed.
func Stop(ctx context.Context, last stride.Stop, skipped, closed bool) (stride.Stop, bool) {
	stop := cmp.Or(last, stride.StopFinished)
	switch {
	case closed:
		stop = stride.StopFinished
	case ctx.Err() != nil:
		stop = stride.StopOf(ctx)
	case skipped:
		stop = stride.StopTimeLimit
	}
	return stop, stop == stride.StopTimeLimit
}
