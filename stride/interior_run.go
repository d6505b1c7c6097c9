package stride

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/certipose/certipose/internal/dense"
	"github.com/certipose/certipose/internal/numeric"
)

// interiorRun follows a path, and judges its points as iterates of the solver's problem.
type interiorRun struct {
	*solver
	path *path
	form *parametric
	// now is the path's point, and kept the best so far, whose error is least.
	now, kept iterate
	least     float64
}

// follow steps until the solver's target is met or the steps stop gaining, and offers the solver the best iterate.
func (r *interiorRun) follow(ctx context.Context) error {
	r.least = math.Inf(1)
	var stop error
	for step, idle := 0, 0; step < mostSteps && idle < interiorPatience && stop == nil; step++ {
		gained, err := r.inspect(ctx)
		if err != nil {
			stop = err
			break
		}
		// The relative gap stays near 1 while the early iterates shrink, so of those only a bad step counts as idle.
		if gained {
			idle = 0
		} else if r.least < math.Sqrt(r.options.Tolerance) || r.path.stumbled {
			idle++
		}
		if r.done() {
			break
		}
		stop = r.tick(ctx)
		if stop == nil && r.path.step(ctx) != nil {
			break // rounding has spoilt a factorisation, or ctx has ended
		}
	}
	if math.IsInf(r.least, 1) {
		return stop
	}
	if stop == nil {
		stop = r.leaveForm(ctx)
	}
	switch {
	case r.Original != nil: // ADMM crawls on a relaxation that defeats Newton's method
		r.giveUpAt = r.iterations + typicalIterations
	case r.least < math.Sqrt(r.options.Tolerance):
		r.giveUpAt = r.iterations + max(typicalIterations, int(lastDigitsWork/r.iterationWork()))
	}
	return r.settle(ctx, &r.kept, stop)
}

// leaveForm makes the kept iterate one of the whole problem, where the path ran on a part of the cone.
func (r *interiorRun) leaveForm(ctx context.Context) error {
	switch {
	case r.path.face != nil:
		r.onFace = r.kept.complementarity()
		return r.path.face.release(ctx, r.solver, &r.kept, r.now.x, r.now.s)
	case r.form != nil && r.form.reduced:
		// The rows that the form leaves out are semidefinite only as far as its equations hold.
		if err := r.project(ctx, r.now.x, r.kept.x); err != nil {
			return err
		}
		r.now.x, r.kept.x = r.kept.x, r.now.x
	}
	return nil
}

// inspect measures the path's point, and reports whether it improves the best iterate or the bound.
func (r *interiorRun) inspect(ctx context.Context) (bool, error) {
	work := r.take()
	defer r.release(work)
	if r.form == nil {
		copy(r.now.x.data, r.path.x.data)
		copy(r.now.s.data, r.path.s.data)
		copy(r.now.y, r.path.y)
	} else {
		r.form.read(&r.now, r.path)
		r.fitMultipliers(r.now.y, r.now.s, work)
	}
	r.measureOnFace(&r.now, work)
	bound := r.lowerBound
	if r.options.AbsoluteGap > 0 && !r.minima.found() && r.now.residuals.Primal < 1 {
		if err := r.round(ctx, r.now.x); err != nil {
			return false, err
		}
	}
	mayClose := r.options.AbsoluteGap > 0 && r.minima.cost-r.now.dual < r.options.AbsoluteGap && r.now.residuals.Dual < 1
	if r.TraceBounds != nil && (mayClose || r.now.error() < math.Sqrt(r.options.Tolerance)) {
		if _, err := r.proveBound(slices.Clone(r.now.y), work); err != nil {
			return false, err
		}
	}
	r.report(PhaseInterior, r.now.residuals)
	if err := r.followRay(ctx, &r.now); err != nil {
		return false, err
	}
	r.steer()
	r.stopAtZeroGap(work)
	const progress = 0.9 // an error or a gap must fall below this share of the last to count
	gained := r.now.error() < progress*r.least || r.now.primal-r.lowerBound < progress*(r.now.primal-bound)
	if r.now.error() < r.least {
		r.least, r.now, r.kept = r.now.error(), r.kept, r.now
	}
	return gained, nil
}

// steer tells the path how well its equations must hold.
func (r *interiorRun) steer() {
	now := &r.now
	switch {
	case r.form == nil && r.TraceBounds == nil:
		// Where no X is strictly feasible, meeting the equations better than is asked drives y towards infinity.
		r.path.hold = now.primal > now.dual && max(now.residuals.Primal, now.worstRow) <= r.target/2
	case r.form != nil && r.TraceBounds != nil:
		// The path's residual is the slack's error, and the bound loses that times the traces.
		size := 1 + min(math.Abs(now.dual), math.Abs(r.minima.cost))
		r.path.tolerance = r.target * min(1+dense.Norm(r.path.b), size/floats.Sum(r.TraceBounds))
	}
}

func (r *interiorRun) measureOnFace(it *iterate, work *Matrix) {
	r.dualError(it, work)
	r.path.face.restrict(work)
	r.measure(it, work.norm())
}

// stopAtZeroGap moves the point back towards the kept one if the gap has changed sign between them, and the
// equations hold where it is zero. With no strictly feasible point the multipliers grow without bound, so the
// least miss of the equations moves the values by more than the tolerance, and the steps overshoot.
// Result.Accuracy then tells how many digits the values have.
func (r *interiorRun) stopAtZeroGap(work *Matrix) {
	now, kept := &r.now, &r.kept
	gap, keptGap := now.primal-now.dual, kept.primal-kept.dual
	if !(gap*keptGap < 0) || min(now.error(), r.least) <= r.target {
		return
	}
	back := gap / (gap - keptGap)
	miss := func(it *iterate) float64 { return max(it.residuals.Primal, it.residuals.Dual, it.worstRow) }
	if (1-back)*miss(now)+back*miss(kept) > r.target {
		return
	}
	now.x.combine(1-back, now.x, back, kept.x)
	now.s.combine(1-back, now.s, back, kept.s)
	dense.Scal(1-back, now.y)
	dense.Axpy(back, kept.y, now.y)
	r.measureOnFace(now, work)
}

// done reports whether more steps have nothing to give. A bound gets a tenth of the target, which costs about one
// more step and leaves room for the allowances of a saved proof.
func (r *interiorRun) done() bool {
	if r.minima.cost-r.lowerBound < r.options.AbsoluteGap {
		return true
	}
	if r.TraceBounds == nil || r.path.face != nil {
		return r.least <= r.target
	}
	return r.least <= r.target && numeric.RelativeGap(r.kept.primal, r.lowerBound) <= r.target/10
}
