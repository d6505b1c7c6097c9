package stride

import (
	"context"
	"math"

	"github.com/certipose/certipose/internal/dense"
)

const (
	// firstStep is the first step length, relative to ADMM's penalty.
	firstStep = 10
	// accuracyGain is how much more accurate than the iterate each projection is asked to be.
	accuracyGain = 30
	// stepPatience is how many steps may pass without the residuals halving.
	stepPatience = 6
)

// projection is the problem of step 1: find the feasible X nearest to Z = centre - sigma C. It is
// solved through its dual, the minimum over xi of
//
//	phi(xi) = |proj(A*xi + Z)|^2 / 2 - b'xi.
type projection struct {
	*solver
	// current receives X = proj(A*xi + Z), y = xi / sigma and S = (X - A*xi - Z) / sigma.
	current *iterate
	centre  *Matrix
	sigma   float64
	// accuracy is the epsilon of the inexactness conditions, as a relative primal residual.
	accuracy float64
	xi       []float64
	shifted  *Matrix // A*xi + Z
	moved    float64 // the distance from the centre to X
}

// projectedGradient is the loop of the paper's Algorithm 2: the inexact projected gradient method
// (Algorithm 1), whose iterate jumps to a lifted local minimum when that is better. It returns nil
// when it has stopped gaining.
func (s *solver) projectedGradient(ctx context.Context, current *iterate) error {
	p := projection{
		solver: s, current: current, centre: s.take(), shifted: s.take(),
		sigma: firstStep * s.penalty, xi: make([]float64, len(s.B)), accuracy: math.Inf(1),
	}
	defer s.release(p.centre, p.shifted)
	policy := safeguard{lowest: math.Inf(1)}
	progress := watch{patience: stepPatience}
	for k := 1; ; k++ {
		left := current.residuals.Primal
		if policy.accepts(&p) {
			p.centre.setLifting(s.minima.liftings[0])
		} else {
			copy(p.centre.data, current.x.data)
			left = max(left, current.residuals.Dual)
		}
		// The accuracies fall geometrically while they are met, so k times the k-th is summable.
		p.accuracy = min(p.accuracy/2, left/accuracyGain)
		if err := s.settle(ctx, current, p.solve(ctx)); err != nil {
			return err
		}
		if err := s.searchFaces(ctx); err != nil {
			return err
		}
		if progress.stalled(k, current.error()) {
			return nil
		}
		// A longer step gains more, but makes the projection harder: so only after one that succeeded.
		if r := current.residuals; r.Primal <= p.accuracy && r.Dual > r.Primal {
			p.sigma *= 2
		} else if r.Primal > p.accuracy {
			p.accuracy = r.Primal
			k += stepPatience / 2 // a failure is dear, so two in a row must show a gain
		}
	}
}

// safeguard is step 4 of Algorithm 2, the policy that keeps the method convergent.
type safeguard struct {
	// lowest is the cost of the last lifting that was accepted, and held tells that the iterate is
	// still that lifting. moved is how far the last projection went from it.
	lowest, moved float64
	held          bool
}

// accepts reports whether the next iterate is the lifted candidate. The candidate must cost less
// than every one accepted before, and no more than the projection, whose cost is known only to within
// an allowance as it is not quite feasible.
//
// An optimal lifting is its own projection. So an accepted one stays for as long as more accurate
// projections come back closer to it; the steps then refine one and the same projection.
func (g *safeguard) accepts(p *projection) bool {
	cost, projected := p.minima.cost, p.current
	allowance := math.Abs(projected.primal-projected.dual) + dense.Norm(projected.y)*projected.residuals.Primal*(1+p.normB)
	if cost < g.lowest && cost <= projected.primal+allowance {
		*g = safeguard{lowest: cost, moved: math.Inf(1), held: true}
	} else {
		g.held, g.moved = g.held && p.moved < g.moved, p.moved/2
	}
	return g.held
}

// solve projects in the paper's two phases, starting from the current multipliers.
func (p *projection) solve(ctx context.Context) error {
	for i, y := range p.current.y {
		p.xi[i] = p.sigma * y
	}
	if err := p.acceleratedGradient(ctx); err != nil {
		return err
	}
	return p.lbfgs(ctx)
}

// evaluate sets the current iterate from xi and returns phi(xi).
func (p *projection) evaluate(ctx context.Context, xi []float64) (float64, error) {
	p.A.Adjoint(p.shifted, xi)
	p.shifted.add(1, p.centre)
	p.shifted.add(-p.sigma, p.C)
	x := p.take()
	if err := p.project(ctx, x, p.shifted); err != nil {
		return 0, err
	}
	p.release(p.current.x)
	p.current.x = x
	p.current.s.combine(1/p.sigma, x, -1/p.sigma, p.shifted)
	for i, v := range xi {
		p.current.y[i] = v / p.sigma
	}
	return x.dot(x)/2 - dense.Dot(p.B, xi), nil
}

// converged measures the current iterate and reports whether the projection is accurate enough. By
// the inexactness conditions, the dual error is the distance moved over sigma.
func (p *projection) converged(phase Phase, step int) bool {
	p.shifted.combine(1, p.current.x, -1, p.centre)
	p.moved = p.shifted.norm()
	p.measure(p.current, p.moved/p.sigma)
	if step%admmCheck == 0 {
		p.report(phase, p.current.residuals)
	}
	return p.current.residuals.Primal <= p.accuracy || p.current.error() <= p.target
}
