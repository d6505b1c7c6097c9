package stride

import (
	"context"
	"math"

	"github.com/certipose/certipose/internal/dense"
)

const (
	// admmStep is the step length gamma, in (0, 2).
	admmStep = 1.6
	// admmDepth is how many steps Anderson acceleration remembers.
	admmDepth = 10
	// admmPatience is how many iterations may pass without the residuals halving.
	admmPatience = 300
	// admmCheck is how many iterations pass between measurements of the residuals.
	admmCheck = 10
)

// admm is the state of the paper's Algorithm 3, the semi-proximal ADMM on the dual problem. Its two
// updates of y have closed forms and keep A(X) = b, so the four steps fold into a map of the one
// matrix that step 2 projects, W = X + sigma (A*y - C):
//
//	X = proj(W),  S = (X - W) / sigma,  D = gamma sigma (S - C),
//	W <- W + D + A* inv(A A*) (b - A(X + D)).
//
// In that form it takes one solve with A A* and can be accelerated.
type admm struct {
	*solver
	current       *iterate
	w, step, work *Matrix
	correction    []float64
	accelerator   *anderson
	// imbalance sums the logarithms of the primal over the dual error since the penalty was last
	// reviewed, which is samples measurements ago.
	imbalance float64
	samples   int
	changes   int
}

// admm improves current until it is feasible to within handOver, reaches the target, or stops gaining.
func (s *solver) admm(ctx context.Context, current *iterate, handOver float64) error {
	a := admm{
		solver: s, current: current, w: s.take(), step: s.take(), work: s.take(),
		correction: make([]float64, len(s.B)), accelerator: newAnderson(s.blocks, admmDepth),
	}
	defer s.release(a.w, a.step, a.work)
	if s.penalty == 0 {
		s.penalty = a.firstPenalty()
	}
	a.w.combine(1, current.x, -s.penalty, current.s)
	err := a.iterate(ctx, handOver)
	s.fitMultipliers(current.y, current.s, a.work)
	return err
}

func (a *admm) iterate(ctx context.Context, handOver float64) error {
	progress := watch{patience: admmPatience}
	for k, review := 1, 2*admmCheck; ; k++ {
		if err := a.takeStep(ctx); err != nil {
			return err
		}
		if k%admmCheck == 0 {
			a.fitMultipliers(a.current.y, a.current.s, a.work)
			dualError := a.dualError(a.current, a.work)
			a.measure(a.current, dualError)
			a.report(PhaseADMM, a.current.residuals)
			r, worst := a.current.residuals, a.current.error()
			if max(r.Primal, r.Dual) <= handOver || worst <= a.target || progress.stalled(k, worst) {
				return nil
			}
			if k >= review {
				review += min(review, 50*admmCheck)
				if err := a.review(ctx); err != nil {
					return err
				}
			}
			if a.adaptPenalty(dualError) {
				continue
			}
		}
		a.accelerator.advance(ctx, a.w, a.step)
	}
}

// takeStep splits W into the current X and S, and computes the change of W.
func (a *admm) takeStep(ctx context.Context) error {
	x, slack := a.current.x, a.current.s
	if err := a.project(ctx, a.work, a.w); err != nil {
		return err
	}
	copy(x.data, a.work.data)
	slack.combine(1/a.penalty, x, -1/a.penalty, a.w)
	a.step.combine(admmStep*a.penalty, slack, -admmStep*a.penalty, a.C)
	a.work.add(1, a.step)
	a.A.SolveNormal(a.correction, a.infeasibility(a.work))
	a.A.Adjoint(a.work, a.correction)
	a.step.add(1, a.work)
	return nil
}

// review looks, now and then, for a way to end early: a ray, or a candidate that face search proves.
func (a *admm) review(ctx context.Context) error {
	if err := a.interiorPoint(ctx, a.interiorAllowance()); err != nil {
		return err
	}
	if a.Original == nil {
		return a.findRay(ctx, a.current)
	}
	if a.options.AbsoluteGap > 0 {
		if err := a.judge(ctx, a.current); err != nil {
			return err
		}
	} else if err := a.round(ctx, a.current.x); err != nil {
		return err
	}
	if !a.minima.found() {
		return a.findRay(ctx, a.current)
	}
	return a.searchFaces(ctx)
}

// firstPenalty is the ratio of the least norms that a feasible X and a feasible S can have, which
// makes the iterates independent of the units of b and C.
func (a *admm) firstPenalty() float64 {
	primal, dual := a.leastNorms(a.correction, a.work)
	if ratio := primal / dual; ratio > 0 && ratio <= largestEntry {
		return ratio
	}
	return 1
}

// leastNorms returns the norms of the least X with A(X) = b and of the least C - A*y.
func (s *solver) leastNorms(y []float64, work *Matrix) (primal, dual float64) {
	s.A.SolveNormal(y, s.B)
	primal = math.Sqrt(math.Abs(dense.Dot(y, s.B)))
	s.A.SolveNormal(y, s.apply(s.C))
	s.A.Adjoint(work, y)
	work.add(-1, s.C)
	return primal, work.norm()
}

// adaptPenalty moves sigma towards the value at which the primal and dual errors, each relative to
// its variable, are equal. It waits longer after each change, so that the method converges. It
// reports whether it changed sigma, and W with it.
func (a *admm) adaptPenalty(dualError float64) bool {
	r := a.infeasibility(a.current.x)
	a.A.SolveNormal(a.correction, r)
	primal := math.Sqrt(math.Abs(dense.Dot(r, a.correction))) / a.current.x.norm()
	dual := dualError / a.current.s.norm()
	ratio := primal / dual
	if math.IsNaN(ratio) {
		return false
	}
	const (
		widest      = 100 // one measurement, perhaps of a zero, counts for no more than this ratio
		leastChange = 1.5 // a smaller one is not worth the accelerator's history
	)
	a.imbalance += math.Log(min(max(ratio, 1.0/widest), widest))
	if a.samples++; a.samples < 2+a.changes {
		return false
	}
	factor := math.Exp(-a.imbalance / float64(2*a.samples))
	a.imbalance, a.samples = 0, 0
	if max(factor, 1/factor) < leastChange {
		return false
	}
	a.penalty *= factor
	a.changes++
	a.w.combine(1, a.current.x, -a.penalty, a.current.s)
	a.accelerator.reset()
	return true
}
