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
	// STRIDE, whose time goes into solving with A A*, gets solverWork over the square, and is not started
	// for fewer than leastSolverIterations.
	faceWork, leastFaceSteps, mostFaceSteps                 = 2e12, 60, 1000
	solverWork, leastSolverIterations, mostSolverIterations = 1e7, 50, 10_000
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
}

// bound raises the lower bound by the relaxation, and improves the fit on the way.
func (s *solver) bound(ctx context.Context) error {
	if err := s.checkRelaxation(); err != nil {
		s.widen(ctx)
		if s.result.Reason = "the fit is a local minimum: " + err.Error(); ctx.Err() != nil {
			s.result.Reason = "the local search was stopped early, and " + err.Error()
		}
		return nil
	}
	if s.options.ColdStart {
		return s.runStride(ctx, s.relax(), stride.Options{MaxIterations: s.options.MaxIterations})
	}
	r, dual, cause := s.searchFaces(ctx)
	if dual != nil {
		return s.runStride(ctx, r, stride.Options{Starts: [][]float64{s.best.point()}, DualStart: dual})
	}
	if ctx.Err() != nil || s.solverBudget() == 0 || s.best.Cost == 0 {
		s.result.Reason = explainFace(ctx, cause)
		return nil
	}
	return s.runStride(ctx, s.relax(), stride.Options{Starts: [][]float64{s.best.point()}, MaxIterations: s.solverBudget()})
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
	return min(max(s.affordable(faceWork, 3), leastFaceSteps), mostFaceSteps)
}

// solverBudget returns the eigendecompositions that are left for STRIDE: possibly none.
func (s *solver) solverBudget() int {
	if s.options.MaxIterations > 0 {
		return max(s.options.MaxIterations-s.result.Iterations, 0)
	}
	if count := s.affordable(solverWork, 2); count >= leastSolverIterations {
		return min(count, mostSolverIterations)
	}
	return 0
}

// searchFaces searches the face of each best candidate in turn. It returns the multipliers of a
// certificate and their relaxation, or why it has none.
func (s *solver) searchFaces(ctx context.Context) (*relaxation, []float64, error) {
	for s.best.Cost > 0 {
		r, searched := s.relax(), s.best
		dual, err := s.searchFace(ctx, r)
		if err != nil {
			s.widen(ctx)
		}
		if s.best == searched || s.result.Iterations >= s.faceBudget() {
			return r, dual, err
		}
	}
	return nil, nil, errRounding
}

func (s *solver) searchFace(ctx context.Context, r *relaxation) ([]float64, error) {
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
//
// The trace of a lifting is 1 + |v|². So the trace bound holds for every point that beats the candidate,
// and all others cost at least as much as the candidate does.
func (s *solver) runStride(ctx context.Context, r *relaxation, options stride.Options) error {
	solving, stop := context.WithCancel(ctx)
	defer stop()
	problem, ceiling := r.problem(), s.best.Cost
	problem.TraceBounds = []float64{math.Nextafter(1+r.scaled(ceiling), math.Inf(1))}
	options.Tolerance, options.NoFaceSearch = gapShare*s.options.Tolerance, true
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
	if bound := r.unscaled(solved.LowerBound); bound > s.result.LowerBound {
		s.result.LowerBound, s.result.Dual = bound, &Dual{Scale: r.scale, Multipliers: solved.Proof}
	}
	switch {
	case solved.Gap <= options.Tolerance:
	case options.DualStart != nil:
		s.result.Reason = "the relaxation is tight, but rounding errors keep the bound this far from the cost"
	default:
		s.result.Reason = explainStride(ctx, solved.Status)
	}
	return nil
}

const stoppedEarly = "the search was stopped before the gap closed"

func explainFace(ctx context.Context, cause error) string {
	switch {
	case ctx.Err() != nil:
		return stoppedEarly
	case errors.Is(cause, errStalled):
		return "the fit is a local minimum: the relaxation does not seem to be tight, as happens when the noise is large or the model too small"
	}
	return "the fit is a local minimum: no certificate was found, as " + cause.Error()
}

func explainStride(ctx context.Context, status stride.Status) string {
	switch {
	case ctx.Err() != nil:
		return stoppedEarly
	case status == stride.Solved:
		return "the relaxation is not tight for these data"
	case status == stride.Stopped:
		return "the limit on eigendecompositions was reached; the relaxation may not be tight for these data"
	}
	return "the SDP solver stalled; the relaxation may not be tight for these data"
}
