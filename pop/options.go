// Package pop finds the global minimum of a polynomial under polynomial constraints, with a proved
// bound from Lasserre's moment relaxation.
//
// Its subpackages bqp and q4s solve two common shapes of problem much faster, with the same [Options]
// and [Result]. Package certify picks among the three and turns the result into a certificate.
package pop

import (
	"errors"
	"fmt"
	"math"

	"github.com/certipose/certipose/pop/polynomial"
	"github.com/certipose/certipose/stride"
)

// Options tune a solve. The zero value is ready to use.
type Options struct {
	// Tolerance applies to the KKT residuals and to the relative gap. Zero means 1e-8.
	Tolerance float64
	// Order is the order of the relaxation, which holds moments up to twice that degree. Zero starts
	// from the least order and raises it while the gap is open and the relaxation is small.
	Order int
	// Radius, if positive, confines the problem to the ball of that radius around the origin. It
	// makes a bound possible where the constraints bound nothing. Packages bqp and q4s need none.
	Radius float64
	// Starts are guesses for local search to start from.
	Starts [][]float64
	// Cold runs STRIDE as published: there is no search from random starts, and no face search.
	Cold bool
	// NoBound ends the solve after local search.
	NoBound bool
	// Seed seeds the random starts.
	Seed uint64
	// Progress, if not nil, receives the SDP solver's progress. Its values are those of the
	// relaxation, which always minimises.
	Progress func(stride.Progress)
}

// Check returns an error if the options do not suit the problem.
func (o Options) Check(problem polynomial.Problem) error {
	const maxRadius = 1e20
	switch {
	case !(o.Tolerance >= 0 && o.Tolerance < 1):
		return fmt.Errorf("the tolerance is %g; it must be at least 0 and below 1", o.Tolerance)
	case o.Order < 0 || o.Order > polynomial.MaxDegree/2:
		return fmt.Errorf("the order is %d; it must be from 1 to %d, or 0 to choose it", o.Order, polynomial.MaxDegree/2)
	case o.Radius != 0 && !(o.Radius >= 1/maxRadius && o.Radius <= maxRadius):
		return fmt.Errorf("the radius is %g; it must be from %g to %g, or 0 for none", o.Radius, 1/maxRadius, maxRadius)
	case o.Cold && o.NoBound && len(o.Starts) == 0:
		return errors.New("a cold start takes its answer from the relaxation, so it cannot do without a bound")
	}
	for _, start := range o.Starts {
		if len(start) != problem.Variables {
			return fmt.Errorf("a start has %d values; it needs one for each of the %d variables", len(start), problem.Variables)
		}
		for _, x := range start {
			if !(math.Abs(x) <= maxRadius) {
				return fmt.Errorf("a start holds %g; its values must be of magnitude at most %g", x, maxRadius)
			}
		}
	}
	return nil
}

// Result is the best point found, and how far from the global optimum it can be.
type Result struct {
	// Point is the best point, and Cost the objective there. Point is nil if none was found. It meets
	// the constraints to about rounding error; package certify proves whether that is enough.
	Point []float64
	Cost  float64
	// Bound is a value that no feasible point beats, rounding errors included: a lower bound, or an
	// upper bound for a problem that is maximised. It is infinite if nothing was proved.
	Bound float64
	// Unbounded lists the variables for which no range could be proved. Then Bound is infinite, and
	// Estimate, which is otherwise NaN, may hold the relaxation's value. That is not rigorous. If
	// SDP is nil too, local search left for infinity, and the problem probably has no optimum.
	Unbounded []int
	Estimate  float64
	// OutOfTime is set if work was cut short or left out to meet a deadline that may not have passed yet.
	OutOfTime bool
	// Stop says why the solve ended. If the gap is closed, that is stride.StopFinished.
	Stop stride.Stop
	// Order is that of the last relaxation, or zero. SDP is nil unless the SDP solver ran.
	Order int
	SDP   *stride.Result
	// Evidence returns the sum-of-squares identity behind Bound, as the sections of a saved proof. It
	// is nil if Bound is infinite.
	Evidence func() map[string][]float64
}
