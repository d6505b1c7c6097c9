package stride

import (
	"context"
	"errors"
	"math"

	"github.com/certipose/certipose/internal/dense"
	"github.com/certipose/certipose/internal/numeric"
)

// iterate is a primal-dual point. Both x and s are positive semidefinite.
type iterate struct {
	x, s         *Matrix
	y            []float64
	primal, dual float64
	residuals    Residuals
	worstRow     float64
}

// error returns the worst residual, or +Inf for no iterate or a broken one.
func (it *iterate) error() float64 {
	if worst := max(it.residuals.Max(), it.worstRow); it.x != nil && !math.IsNaN(worst) {
		return worst
	}
	return math.Inf(1)
}

// gap is the paper's relative suboptimality.
func (s *solver) gap() float64 {
	if !s.minima.found() || math.IsInf(s.lowerBound, -1) {
		return 1
	}
	return numeric.RelativeGap(s.minima.cost, s.lowerBound)
}

// measure sets the values and residuals of an iterate, given the norm of A*y + S - C.
func (s *solver) measure(it *iterate, dualError float64) {
	it.primal, it.dual = s.C.dot(it.x), dense.Dot(s.B, it.y)
	miss := s.infeasibility(it.x)
	it.worstRow = s.worstRow(miss)
	it.residuals = Residuals{
		Primal: dense.Norm(miss) / (1 + s.normB),
		Dual:   dualError / (1 + s.normC),
		Gap:    numeric.RelativeGap(it.primal, it.dual),
	}
}

// worstRow returns the largest weighted entry of miss, which is b - A(X), or 0 unless the SDP is plain.
func (s *solver) worstRow(miss []float64) float64 {
	residual := 0.0
	for i, weight := range s.rowWeights {
		residual = max(residual, weight*math.Abs(miss[i]))
	}
	return residual
}

// dualError sets work to A*y + S - C and returns its norm.
func (s *solver) dualError(it *iterate, work *Matrix) float64 {
	s.A.Adjoint(work, it.y)
	work.add(1, it.s)
	work.add(-1, s.C)
	return work.norm()
}

// origin returns the iterate of zeros, which stands in where there was no time for any other.
func (s *solver) origin() iterate {
	zero := func() *Matrix {
		if len(s.spare) == 0 {
			return NewMatrix(s.blocks)
		}
		m := s.take()
		clear(m.data)
		return m
	}
	return iterate{
		x: zero(), s: zero(), y: make([]float64, len(s.B)),
		residuals: Residuals{Primal: s.normB / (1 + s.normB), Dual: s.normC / (1 + s.normC)},
	}
}

// reducedAccuracy is Result.Accuracy.
func (s *solver) reducedAccuracy() float64 {
	const digit = 10 // residuals within the tolerance always move the values by a few times that
	if s.status == AlmostSolved {
		return s.best.error()
	}
	if s.status != Solved || s.Original != nil {
		return 0
	}
	if accuracy := min(s.onFace, s.best.complementarity()); accuracy > digit*s.options.Tolerance {
		return accuracy
	}
	return 0
}

// complementarity returns <X, S> relative to the values, as far as it exceeds its own rounding error.
func (it *iterate) complementarity() float64 {
	const rounding = 64 * unit // that of an eigendecomposition, which X or S has often been through
	return max(0, it.x.dot(it.s)-rounding*it.x.norm()*it.s.norm()) / (1 + math.Abs(it.primal) + math.Abs(it.dual))
}

// keep makes it the best iterate if it is one, and otherwise releases it.
func (s *solver) keep(it iterate) {
	if s.best.x == nil || it.error() < s.best.error() {
		it, s.best = s.best, it
	}
	if it.x != nil {
		s.release(it.x, it.s)
	}
}

// judgeMultipliers judges y, which it keeps, with the lifted candidate as X. The slack is C - A*y,
// shifted by as much as makes it provably positive semidefinite.
func (s *solver) judgeMultipliers(y []float64) error {
	it := iterate{s: s.take(), y: y}
	floors, err := s.proveBound(y, it.s)
	if err != nil {
		return err
	}
	if s.overtime.Err() != nil { // The bound stands, and the residuals would take several more passes.
		s.release(it.s)
		return s.finish(Stopped)
	}
	squares := 0.0
	for k, floor := range floors {
		shift := max(0, -floor)
		it.s.addDiagonal(k, shift)
		squares += shift * shift * float64(s.blocks[k].Size)
	}
	it.x = s.take()
	if !s.minima.found() {
		clear(it.x.data)
		s.measure(&it, math.Sqrt(squares))
	} else if err := s.measureLifting(&it, math.Sqrt(squares)); err != nil {
		return err
	}
	s.keep(it)
	s.report(PhaseCheck, it.residuals)
	return s.conclude()
}

// settle judges the iterate at which an algorithm ended, also if it ended with an error: a solve
// that is stopped still owes a bound.
func (s *solver) settle(ctx context.Context, current *iterate, cause error) error {
	if s.status == PrimalInfeasible || s.status == DualInfeasible || s.status == Solved || errors.As(cause, new(contractError)) {
		return cause
	}
	if s.overtime.Err() != nil {
		return s.finish(Stopped)
	}
	if !allModerate(current.y) || !allModerate(current.x.data) {
		return s.finish(Stalled)
	}
	if err := s.judge(ctx, current); err != nil {
		return err
	}
	return cause
}

// judge is step 2 of the paper's Algorithm 2, with the bound: it tests a copy of current, and its
// dual half together with the lifted candidate.
func (s *solver) judge(ctx context.Context, current *iterate) error {
	if err := s.round(ctx, current.x); err != nil {
		return err
	}
	it := iterate{x: s.take(), s: s.take(), y: append([]float64(nil), current.y...)}
	if s.TraceBounds != nil {
		if _, err := s.proveBound(it.y, it.s); err != nil {
			return err
		}
	}
	dualError := s.dualError(current, it.s)
	s.measure(current, dualError)
	copy(it.s.data, current.s.data)
	if s.minima.found() {
		if err := s.measureLifting(&it, dualError); err != nil {
			return err
		}
	}
	if !s.minima.found() || current.error() < it.error() {
		copy(it.x.data, current.x.data)
		it.primal, it.dual, it.residuals, it.worstRow = current.primal, current.dual, current.residuals, current.worstRow
	}
	s.keep(it)
	s.report(PhaseCheck, it.residuals)
	return s.conclude()
}

// conclude ends the solve if the best iterate and the bound are good enough.
func (s *solver) conclude() error {
	// looseness is how many tolerances the SDP's value must lie below the candidate's cost before the
	// relaxation counts as not tight: residuals within the tolerance move the value by a few.
	const looseness = 100
	tolerance := s.options.Tolerance
	if s.minima.cost-s.lowerBound < s.options.AbsoluteGap {
		return s.finish(Solved)
	}
	if cost := s.minima.cost; s.gap() > tolerance && numeric.RelativeGap(cost, cost-s.CostError) > tolerance/2 && cost-s.lowerBound < 10*s.CostError {
		return s.finish(Stalled) // rounding in C keeps the gap open, and no iteration can help that
	}
	if s.best.error() > tolerance {
		return nil
	}
	if !s.minima.found() || math.IsInf(s.lowerBound, -1) || s.gap() <= tolerance ||
		numeric.RelativeGap(s.minima.cost, s.best.dual) > looseness*tolerance {
		return s.finish(Solved)
	}
	s.target = min(s.target, s.best.error()/10)
	return nil
}
