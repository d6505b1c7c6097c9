package stls

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/certipose/certipose/internal/dense"
	"github.com/certipose/certipose/internal/lbfgs"
)

const (
	// firstMargin is where the eigenvalues are lifted to, on a slack whose others are near one. Aiming
	// above zero makes the search end after finitely many steps.
	firstMargin = 0.03
	// roughMargin is the least margin that an approximate eigensolver can resolve.
	roughMargin = 1e-3
	// The search has stalled when a window of steps leaves more than stallShare of the penalty.
	window     = 10
	stallShare = 0.75
	// A stall with no eigenvalue below -nearMiss margins is put down to the margin, which then shrinks.
	nearMiss    = 4
	marginShare = 0.03
	// slackPerTolerance is the negative eigenvalue that is harmless, as it must be where minima tie. It costs
	// the bound at most a factor 9 for the centring and 5 for the trace, at a scaled cost below 4.
	slackPerTolerance = 1.0 / 100
	// hopelessPerStep, times the steps allowed, is how far below zero the least eigenvalue may start. Searches
	// that succeed take about a step for each unit, so this is generous.
	hopelessPerStep = 10
	armijo          = 1e-4
	maxBacktracks   = 8
	// firstRounding is the step at which a better candidate is first looked for. Most searches end sooner.
	firstRounding = 4
)

// The ways in which a face search ends, besides the errors of its context.
var (
	errCertified = errors.New("the slack is positive semidefinite")
	errImproved  = errors.New("a better candidate was found")
	errStalled   = errors.New("the search has stalled")
	errBudget    = errors.New("the limit on eigendecompositions was reached")
	errRounding  = errors.New("rounding errors hide the sign of the slack")
)

// faceSearch looks for a positive definite slack on a face. By L-BFGS it minimises a convex penalty, half the
// sum of the squares of the amounts by which eigenvalues fall short of a margin.
type faceSearch struct {
	*face
	// tick accounts for an eigendecomposition, given the least eigenvalue.
	tick func(least float64) error
	// harmless is the negative eigenvalue that is let pass, and hopeless the one that is not worth a step.
	margin, harmless, hopeless float64

	// w is the point that was evaluated last, and the fields below are its own.
	w, slope       []float64
	penalty, least float64
	// lowest holds its eigenvectors below the margin, each scaled by the root of its shortfall.
	lowest dense.Matrix

	memory              *lbfgs.Memory
	step, previousSlope []float64
	factor              dense.Matrix
	eigen               dense.Eigen
}

// run returns errCertified with the certificate in s.w, or else why there is none.
func (s *faceSearch) run(ctx context.Context) error {
	count := s.symmetries()
	s.w, s.slope, s.factor = make([]float64, count), make([]float64, count), dense.New(s.tailSize(), s.tailSize())
	const depth = 8 // steps that L-BFGS remembers
	s.margin, s.memory = firstMargin, lbfgs.New(depth)
	err := s.evaluate(ctx)
	if err == nil && s.least < -s.hopeless {
		err = s.regroup(ctx)
	}
	for steps, mark := 1, s.penalty; err == nil; steps++ {
		if steps >= firstRounding && steps&(steps-1) == 0 && s.improve(ctx) {
			return errImproved
		}
		if err = s.advance(ctx); err == nil && steps%window == 0 {
			if s.penalty > stallShare*mark {
				err = errStalled
			}
			mark = s.penalty
		}
		if errors.Is(err, errStalled) {
			err = s.regroup(ctx)
			mark = s.penalty
		}
	}
	return err
}

// regroup answers a stall with a better candidate or a smaller margin, if either may help.
func (s *faceSearch) regroup(ctx context.Context) error {
	if s.improve(ctx) {
		return errImproved
	}
	if s.least < -nearMiss*s.margin {
		return errStalled
	}
	s.margin *= marginShare
	s.memory.Reset()
	return s.evaluate(ctx)
}

// improve looks for a better candidate, from new starts and from the directions of negative curvature.
func (s *faceSearch) improve(ctx context.Context) bool {
	const roundings = 5
	f := s.relaxation.fitter
	before := f.best
	f.widen(ctx)
	for i := range min(s.lowest.Rows, roundings) {
		f.keep(f.search(ctx, s.round(s.lowest.Row(i))))
	}
	return f.best != before
}

// chooseStep sets step to the quasi-Newton step. With no memory it is the step that would bring a quadratic of
// this value and gradient to zero.
func (s *faceSearch) chooseStep() {
	copy(s.step, s.slope)
	if s.memory.Len() == 0 {
		dense.Scal(-2*s.penalty/dense.Dot(s.slope, s.slope), s.step)
		return
	}
	s.memory.Apply(s.step, s.step, func(dst, _ []float64) { dense.Scal(s.memory.Scale(), dst) })
	dense.Scal(-1, s.step)
}

// advance takes one step of L-BFGS, backtracking until the penalty falls.
func (s *faceSearch) advance(ctx context.Context) error {
	s.step = slices.Grow(s.step[:0], len(s.w))[:len(s.w)]
	s.previousSlope = append(s.previousSlope[:0], s.slope...)
	s.chooseStep()
	before, descent := s.penalty, dense.Dot(s.step, s.slope)
	if !(descent < 0) || math.IsInf(descent, 0) {
		return errStalled
	}
	floats.Add(s.w, s.step)
	for range maxBacktracks {
		if err := s.evaluate(ctx); err != nil {
			return err
		}
		if s.penalty <= before+armijo*descent {
			s.memory.Add(s.step, s.previousSlope, s.slope)
			return nil
		}
		// Go to the minimum of the parabola through what is known, but not below a hundredth.
		share := max(descent/(2*(before+descent-s.penalty)), 0.01)
		dense.Axpy(share-1, s.step, s.w)
		dense.Scal(share, s.step)
		descent *= share
	}
	if err := s.evaluate(ctx); err != nil {
		return err
	}
	return errStalled
}

// evaluate finds the penalty and its slope at s.w, unless that is a certificate.
func (s *faceSearch) evaluate(ctx context.Context) error {
	slack := s.slack(s.w)
	s.factor.CopyFrom(slack)
	for i := range slack.Rows {
		s.factor.Row(i)[i] += s.harmless
	}
	switch err := dense.Cholesky(ctx, s.factor); {
	case err == nil:
		return errCertified
	case !errors.Is(err, dense.ErrNotPositiveDefinite):
		return err
	}
	s.eigen.Approximate = s.margin >= roughMargin
	values, vectors, err := s.eigen.Below(ctx, slack, s.margin)
	if err != nil {
		return err
	}
	if len(values) == 0 || s.margin < s.harmless*marginShare {
		return errRounding
	}
	s.penalty, s.least, s.lowest = 0, values[0], vectors
	for i, value := range values {
		s.penalty += (s.margin - value) * (s.margin - value) / 2
		dense.Scal(math.Sqrt(s.margin-value), vectors.Row(i))
	}
	s.gradient(s.slope, vectors)
	return s.tick(s.least)
}
