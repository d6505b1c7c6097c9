package stls

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/certipose/certipose/stride"
)

const (
	// gapShare is the share of the tolerance that the scaled problem gets. Its gap divides by 1 + 2 cost, with a
	// cost from 1 to 4, and the gap in the data's units may divide by as little as 2 cost.
	gapShare = 0.6
	// Without Options.MaxIterations, face search gets faceWork over the cube of the relaxation's size in steps.
	// The search for the best bound gets looseWork over the cube, which is about 20 s, and is not started for fewer
	// than leastSolverIterations. STRIDE, whose time goes into solving with A A*, gets solverWork over the square.
	faceWork, leastFaceSteps, mostFaceSteps     = 2e12, 60, 1000
	looseWork, solverWork                       = 2e11, 1e7
	leastSolverIterations, mostSolverIterations = 50, 10_000
	// smallRelaxation is the size up to which STRIDE, with its interior-point method, finds the value to eight digits
	// in about a second.
	smallRelaxation = 40
)

// Options tunes [Solve]. The zero value is ready to use.
type Options struct {
	// Tolerance applies to the KKT residuals and to the gap between cost and bound, relative to the cost.
	// Zero means stride.DefaultTolerance.
	Tolerance float64
	// Seed seeds the random starts of the local search.
	Seed uint64
	// ColdStart solves the relaxation as the STRIDE paper does: from zero, without face search. The local
	// fit then sets only the units and the trace bound. It is far slower.
	ColdStart bool
	// MaxIterations limits the eigendecompositions. Zero means a limit that falls with the relaxation's size,
	// so that a relaxation that is not tight is given up in fair time; for a cold start it means stride's default.
	MaxIterations int
	// Progress, if not nil, receives each record of Result.History as it is made.
	Progress func(stride.Progress)
}

// Result is the best point found, and a bound on all others.
type Result struct {
	Solution
	// LowerBound is below the cost of every u whose matrix is exactly rank deficient, rounding errors included.
	// It is at most Cost.
	LowerBound float64
	// Reason says why the bound may fall short of the cost. It is empty if the relaxation closed the gap.
	Reason string
	// Stop says why the solve ended.
	Stop stride.Stop
	// Dual is what LowerBound follows from. If it is nil, the bound follows from the least singular value of
	// the data's matrix, or is zero.
	Dual *Dual
	// Residuals are the KKT residuals of the relaxation in the units of Dual.Scale, or nil if it was not solved.
	Residuals *stride.Residuals
	// Iterations counts the eigendecompositions, and History records them. Its costs and bounds are in the
	// data's units. The dual residual of face search is how far the slack's least eigenvalue is below zero.
	Iterations int
	History    []stride.Progress
}

// Dual is a dual point of the relaxation in the variables (u - data) / Scale.
type Dual struct {
	// Scale is a power of two.
	Scale float64
	// Multipliers has one number for each constraint, in the order of [Relaxation].
	Multipliers []float64
}

// Solve fits p and bounds the cost of every other fit from below. Where the relaxation is too large, is not
// tight, or ctx ends first, the bound still holds, and Result.Reason says why it is lower than the cost.
func Solve(ctx context.Context, p Problem, options Options) (Result, error) {
	if err := options.check(); err != nil {
		return Result{}, err
	}
	if options.Tolerance == 0 {
		options.Tolerance = stride.DefaultTolerance
	}
	f, err := newFitter(p, options.Seed)
	if err != nil {
		return Result{}, err
	}
	if err := f.start(ctx); err != nil {
		return Result{}, err
	}
	s := &solver{fitter: f, options: options}
	s.result.LowerBound = f.singularBound(f.spectrum.values[0])
	if f.best.Cost > 0 {
		if err := s.bound(ctx); err != nil {
			return Result{}, err
		}
	}
	if s.result.Stop == "" || s.result.Reason == "" {
		s.result.Stop = stride.StopFinished
	}
	s.result.Solution = f.best.Solution
	s.result.LowerBound = min(s.result.LowerBound, f.best.Cost)
	return s.result, nil
}

func (o Options) check() error {
	switch {
	case !(o.Tolerance >= 0 && o.Tolerance < 1):
		return fmt.Errorf("option Tolerance is %g: it must be at least 0 and below 1", o.Tolerance)
	case o.MaxIterations < 0:
		return fmt.Errorf("option MaxIterations is %d: it must not be negative", o.MaxIterations)
	}
	return nil
}

// solver is the state of one call of Solve.
type solver struct {
	*fitter
	options Options
	result  Result
	// looseSteps counts the iterations that were not face search, which a better fit starts again.
	looseSteps int
}

// bound raises the lower bound by the relaxation, and improves the fit on the way.
func (s *solver) bound(ctx context.Context) error {
	if err := s.checkRelaxation(); err != nil {
		s.widen(ctx)
		s.result.Stop, s.result.Reason = stride.StopOf(ctx), "the fit is a local minimum: "+err.Error()
		if ctx.Err() != nil {
			s.result.Reason = "the local search was stopped early, and " + err.Error()
		}
		return nil
	}
	if s.options.ColdStart {
		return s.runStride(ctx, s.relax(), stride.Options{MaxIterations: s.options.MaxIterations, NoFaceSearch: true})
	}
	for {
		r, dual, cause := s.searchFaces(ctx)
		starts := [][]float64{s.best.point()}
		switch small := r.operator.size() <= smallRelaxation; {
		case dual != nil:
			return s.runStride(ctx, r, stride.Options{Starts: starts, DualStart: dual, NoFaceSearch: true})
		case ctx.Err() != nil || s.best.Cost == 0 || s.budget(looseWork, 3) == 0:
			s.explain(ctx, cause)
			return nil
		case small || errors.Is(cause, errDegenerate) && s.budget(solverWork, 2) > 0:
			return s.runStride(ctx, s.relax(), stride.Options{Starts: starts, MaxIterations: s.budget(solverWork, 2), NoFaceSearch: !small})
		}
		if cause := s.solveLoose(ctx, s.budget(looseWork, 3)); !errors.Is(cause, errImproved) || s.best.Cost == 0 {
			s.explain(ctx, cause)
			return nil
		}
	}
}

// closed reports whether the bound is within the tolerance of the cost.
func (s *solver) closed() bool {
	return s.best.Cost-s.result.LowerBound <= gapShare*s.options.Tolerance*s.best.Cost
}

// bounded returns the relaxation with its trace bound. The trace of a lifting is 1 + |v|². So the bound holds for
// every point that beats the candidate, and all others cost at least as much as the candidate does.
func (s *solver) bounded(r *relaxation) stride.Problem {
	problem := r.problem()
	problem.TraceBounds = []float64{math.Nextafter(1+r.scaled(s.best.Cost), math.Inf(1))}
	return problem
}

// raise keeps the scaled bound that the multipliers prove, if it is the best so far.
func (s *solver) raise(r *relaxation, bound float64, multipliers []float64) {
	if bound := r.unscaled(bound); bound > s.result.LowerBound {
		s.result.LowerBound, s.result.Dual = bound, &Dual{Scale: r.scale, Multipliers: multipliers}
	}
}

// relax returns the relaxation in the units that suit the best candidate.
func (s *solver) relax() *relaxation { return newRelaxation(s.fitter, scaleFor(s.best.Cost)) }

// affordable returns how many steps fit in the work, if each takes a power of the relaxation's size.
func (s *solver) affordable(work, power float64) int {
	size := float64(max(s.rows*(len(s.data)+1), s.cols))
	return int(min(work/math.Pow(size, power), math.MaxInt32))
}

func (s *solver) faceBudget() int {
	if s.options.MaxIterations > 0 {
		return s.options.MaxIterations
	}
	return s.looseSteps + min(max(s.affordable(faceWork, 3), leastFaceSteps), mostFaceSteps)
}

// budget returns the eigendecompositions that are left for a method after face search: possibly none.
func (s *solver) budget(work, power float64) int {
	if s.options.MaxIterations > 0 {
		return max(s.options.MaxIterations-s.result.Iterations, 0)
	}
	if count := s.affordable(work, power); count >= leastSolverIterations {
		return min(count, mostSolverIterations)
	}
	return 0
}

// searchFaces searches the face of each best candidate in turn. It returns the multipliers of a
// certificate and their relaxation, or why it has none.
func (s *solver) searchFaces(ctx context.Context) (*relaxation, []float64, error) {
	for {
		r, searched := s.relax(), s.best
		dual, err := s.searchFace(ctx, r)
		if err != nil {
			s.widen(ctx)
		}
		if s.best == searched || s.result.Iterations >= s.faceBudget() {
			return r, dual, err
		}
		if s.best.Cost == 0 {
			return r, nil, errRounding
		}
	}
}

func (s *solver) searchFace(ctx context.Context, r *relaxation) ([]float64, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	f, err := newFace(ctx, r, s.best)
	if err != nil {
		return nil, err
	}
	search := faceSearch{
		face: f, tick: s.recordFaceStep,
		harmless: slackPerTolerance * s.options.Tolerance, hopeless: hopelessPerStep * float64(s.faceBudget()),
	}
	if err := search.run(ctx); !errors.Is(err, errCertified) {
		return nil, err
	}
	return f.multipliers(ctx, search.w)
}

func (s *solver) recordFaceStep(least float64) error {
	s.result.Iterations++
	s.record(stride.Progress{
		Phase: stride.PhaseFace, Iteration: s.result.Iterations, Residuals: stride.Residuals{Dual: max(-least, 0)},
		Cost: s.best.Cost, LowerBound: s.result.LowerBound,
	})
	if s.result.Iterations >= s.faceBudget() {
		return errBudget
	}
	return nil
}

func (s *solver) record(p stride.Progress) {
	s.result.History = append(s.result.History, p)
	if s.options.Progress != nil {
		s.options.Progress(p)
	}
}

// runStride solves the relaxation, or only judges options.DualStart if there is one.
func (s *solver) runStride(ctx context.Context, r *relaxation, options stride.Options) error {
	solving, stop := context.WithCancel(ctx)
	defer stop()
	problem := s.bounded(r)
	r.operator.solving = ctx
	options.Tolerance = gapShare * s.options.Tolerance
	options.Progress = func(p stride.Progress) {
		p.Iteration += s.result.Iterations
		p.Cost, p.LowerBound = r.unscaled(p.Cost), max(r.unscaled(p.LowerBound), s.result.LowerBound)
		s.record(p)
		if options.DualStart != nil {
			stop() // only rounding errors can make a certificate fall short, and no iteration mends those
		}
	}
	solved, err := stride.Solve(solving, problem, options)
	if err != nil {
		return err
	}
	s.result.Iterations += solved.Iterations
	s.result.Residuals = &solved.Residuals
	s.raise(r, solved.LowerBound, solved.Proof)
	switch {
	case solved.Gap <= options.Tolerance:
	case ctx.Err() != nil:
		s.explain(ctx, ctx.Err())
	case options.DualStart != nil:
		s.result.Stop, s.result.Reason = stride.StopStall, "the relaxation is tight, but rounding errors keep the bound this far from the cost"
	default:
		s.result.Stop, s.result.Reason = solved.Stop, explainStride(solved.Stop)
	}
	return nil
}

const stoppedEarly = "the search was stopped before the gap closed"

// explain says why a gap is left, given what ended face search or the search for the best bound.
func (s *solver) explain(ctx context.Context, cause error) {
	stop, reason := stride.StopStall, "the fit is a local minimum: "
	switch {
	case s.closed():
		return
	case ctx.Err() != nil:
		stop, reason = stride.StopOf(ctx), stoppedEarly
	case cause == nil || errors.Is(cause, errStalled):
		reason += "the relaxation does not seem to be tight, as happens when the noise is large or the model too small"
		if cause == nil {
			stop = stride.StopFinished
		}
	case errors.Is(cause, errBudget):
		stop, reason = stride.StopIterations, reason+explainStride(stride.StopIterations)
	default:
		reason += "no certificate was found, as " + cause.Error()
	}
	s.result.Stop, s.result.Reason = stop, reason
}

func explainStride(stop stride.Stop) string {
	switch stop {
	case stride.StopFinished:
		return "the relaxation is not tight for these data"
	case stride.StopTimeLimit, stride.StopCancelled:
		return stoppedEarly
	case stride.StopIterations:
		return "the limit on eigendecompositions was reached; the relaxation may not be tight for these data"
	case stride.StopStall, stride.StopMemory:
	}
	return "the SDP solver stalled; the relaxation may not be tight for these data"
}
