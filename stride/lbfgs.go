package stride

import (
	"context"
	"math"

	"github.com/certipose/certipose/internal/dense"
	"github.com/certipose/certipose/internal/lbfgs"
)

// The constants of the paper's Algorithm 5.
const (
	sufficientDecrease = 1e-4 // mu
	backtrack          = 0.5  // rho
	gradientShare      = 1e-3 // tau1, with tau2 = 1
	longestStep        = 1e6  // K, relative to the size of the problem
	lbfgsDepth         = 10   // mem
	// lbfgsPatience is how many steps may pass without the gradient halving.
	lbfgsPatience = 300
	// maxBacktracks ends a line search whose step has shrunk a millionfold.
	maxBacktracks = 20
)

// curvature is the memory of L-BFGS, with lengths measured by A A*.
type curvature struct {
	*lbfgs.Memory
	// scale multiplies the initial inverse Hessian.
	scale float64
}

// lbfgs is the paper's Algorithm 5, limited-memory BFGS on phi with a multiple of the gradient added
// to its direction. It measures lengths by A A*, which is the paper's method once the constraints are
// orthonormal. It returns nil also when it has stopped gaining.
func (p *projection) lbfgs(ctx context.Context) error {
	m := len(p.xi)
	depth := max(2, historyDepth(lbfgsDepth, 2*m))
	memory := curvature{Memory: lbfgs.New(depth), scale: 1}
	descent, natural := make([]float64, m), make([]float64, m) // minus the gradient, and inv(A A*) of that
	direction, trial := make([]float64, m), make([]float64, m)
	progress := watch{patience: lbfgsPatience}
	value, err := p.evaluate(ctx, p.xi)
	for step := 1; err == nil; step++ {
		if p.converged(PhaseLBFGS, step) || progress.stalled(step, p.current.residuals.Primal) {
			return nil
		}
		r := p.infeasibility(p.current.x)
		p.A.SolveNormal(trial, r)
		if step > 1 {
			memory.add(direction, descent, r, natural, trial)
		}
		copy(descent, r)
		copy(natural, trial)
		p.chooseDirection(direction, &memory, descent, natural, trial)
		var moved bool
		value, moved, err = p.lineSearch(ctx, value, dense.Dot(descent, direction), direction, trial)
		if !moved {
			break
		}
	}
	return err
}

// chooseDirection is step 1. It spoils work.
func (p *projection) chooseDirection(direction []float64, memory *curvature, descent, natural, work []float64) {
	size := p.current.x.norm() + p.sigma*p.current.s.norm()
	length := math.Sqrt(math.Abs(dense.Dot(descent, natural)))
	copy(work, descent)
	memory.solve(direction, work, p.A)
	// The slope over the gradient's length bounds the direction's length from below.
	if slope := dense.Dot(descent, direction); !(slope > 0 && slope <= longestStep*size*length) {
		copy(direction, natural)
		memory.Reset()
		memory.scale = 1
	}
	if size > 0 {
		dense.Axpy(gradientShare*length/size, natural, direction)
	}
}

// lineSearch is step 2. It moves xi, scales direction to the step taken, and returns the new value.
func (p *projection) lineSearch(ctx context.Context, value, slope float64, direction, trial []float64) (float64, bool, error) {
	for range maxBacktracks {
		copy(trial, p.xi)
		dense.Axpy(1, direction, trial)
		next, err := p.evaluate(ctx, trial)
		if err != nil {
			return 0, false, err
		}
		// Near the minimum, changes of phi drown in rounding, but its slope does not. The test by the
		// slope at the far end is the Armijo test for a quadratic.
		noise := math.Sqrt(unit) * (math.Abs(value) + p.current.x.dot(p.current.x))
		if next <= value-sufficientDecrease*slope ||
			next <= value+noise && -dense.Dot(p.infeasibility(p.current.x), direction) <= (1-2*sufficientDecrease)*slope {
			copy(p.xi, trial)
			return next, true, nil
		}
		dense.Scal(backtrack, direction)
		slope *= backtrack
	}
	return value, false, nil
}

// add is step 3. It records a step, given minus the gradient before and after it, and inv(A A*) of both.
func (c *curvature) add(step, before, after, naturalBefore, naturalAfter []float64) {
	square := 0.0
	for i := range step {
		square += (before[i] - after[i]) * (naturalBefore[i] - naturalAfter[i])
	}
	if !(square > 0) {
		return // phi is flat along the step
	}
	// Swapping the two makes up for their sign.
	if product := c.Add(step, after, before); product > 0 {
		c.scale = product / square
	}
}

// solve sets dst to the inverse Hessian's estimate times v. It spoils v.
func (c *curvature) solve(dst, v []float64, a Operator) {
	c.Apply(dst, v, func(dst, v []float64) {
		a.SolveNormal(dst, v)
		dense.Scal(c.scale, dst)
	})
}
