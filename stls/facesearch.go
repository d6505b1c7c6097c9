package stls

import (
	"context"
	"errors"
	"math"

	"github.com/certipose/certipose/internal/dense"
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

	// The value of the descent is the penalty, and least the least eigenvalue at its point.
	descent
	least float64
	// lowest holds its eigenvectors below the margin, each scaled by the root of its shortfall.
	lowest dense.Matrix

	factor dense.Matrix
	eigen  dense.Eigen
}

// run returns errCertified with the certificate in s.w, or else why there is none.
func (s *faceSearch) run(ctx context.Context) error {
	const depth = 8 // steps that L-BFGS remembers
	s.descent, s.margin, s.factor = newDescent(s.symmetries(), depth), firstMargin, dense.New(s.tailSize(), s.tailSize())
	err := s.evaluate(ctx)
	if err == nil && s.least < -s.hopeless {
		err = s.regroup(ctx)
	}
	for steps, mark := 1, s.value; err == nil; steps++ {
		if steps >= firstRounding && steps&(steps-1) == 0 && s.improve(ctx) {
			return errImproved
		}
		// The first step is the one that would bring a quadratic of this value and slope to zero.
		err = s.advance(ctx, 2*s.value/dense.Dot(s.slope, s.slope), s.evaluate)
		if err == nil && steps%window == 0 {
			if s.value > stallShare*mark {
				err = errStalled
			}
			mark = s.value
		}
		if errors.Is(err, errStalled) {
			err = s.regroup(ctx)
			mark = s.value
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

// evaluate finds the penalty and its slope at s.w, unless that is a certificate.
func (s *faceSearch) evaluate(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	slack := s.slack(s.w)
	if err := ctx.Err(); err != nil {
		return err
	}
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
	s.value, s.least, s.lowest = 0, values[0], vectors
	for i, value := range values {
		s.value += (s.margin - value) * (s.margin - value) / 2
		dense.Scal(math.Sqrt(s.margin-value), vectors.Row(i))
	}
	s.gradient(s.slope, vectors)
	return s.tick(s.least)
}
