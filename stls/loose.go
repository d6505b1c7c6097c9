package stls

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/certipose/certipose/internal/dense"
	"github.com/certipose/certipose/stride"
)

// The multipliers that prove the relaxation's value are hundreds of times larger than the cost. Short rounds with a
// small penalty carry them there fastest, and a large penalty then makes their slack semidefinite. These settings
// did best on noisy sums of sines, in units where the cost is from 1 to 4.
const (
	firstPenalty, penaltyGrowth = 0.5, 1.05
	// mostPenalty is where the rounding of the penalty times the slack reaches the eighth digit of X.
	mostPenalty            = 1e6
	roundSteps, looseDepth = 16, 12
	// roundsPerBound keeps the bounds, each as dear as about four steps, to a twentieth of the time.
	roundsPerBound = 5
	// settledShare is the gain of a bound, as a share of the gap that it leaves, that is not worth more rounds.
	settledShare = 0.01
)

// looseSolver solves the relaxation where face search has found no certificate, for the best bound that it gives.
//
// The constraints X a_j = 0 leave no X strictly feasible, and make A A* dear to solve with. So this augmented
// Lagrangian method takes them into the cone: with P the projection onto the semidefinite matrices that annihilate
// the a_j, each round minimises
//
//	|P(centre - penalty (C - A*y))|^2 / (2 penalty) - y_0
//
// over the multipliers y of the trace and of the symmetries, and makes that projection the next centre.
type looseSolver struct {
	*operator
	descent
	columns basis
	penalty float64
	tick    func() error
	// x is the lower triangle of the last projection, and leading its first eigenvector.
	centre, x dense.Matrix
	leading   []float64

	work, along dense.Matrix
	eigen       dense.Eigen
}

func newLooseSolver(ctx context.Context, r *relaxation, best *candidate) (*looseSolver, error) {
	o, n := r.operator, r.operator.size()
	columns, err := orthonormalise(ctx, o.denseColumns())
	if err != nil {
		return nil, err
	}
	l := &looseSolver{
		operator: o, descent: newDescent(1+o.symmetries(), looseDepth), columns: columns, penalty: firstPenalty,
		centre: dense.New(n, n), x: dense.New(n, n), work: dense.New(n, n), along: dense.New(len(columns.kept), n),
		leading: r.Lift(best.point())[0],
	}
	dense.Syrk(dense.Trans, 1, dense.View(1, n, l.leading), 0, l.x)
	return l, nil
}

// round moves the centre to X, and takes a few steps on the new function.
func (l *looseSolver) round(ctx context.Context) error {
	const roughPenalty = 30 // up to here an approximate eigensolver's errors are below the equations' misses
	l.centre.CopyFrom(l.x)
	dense.MirrorLower(l.centre)
	l.eigen.Approximate = l.penalty < roughPenalty
	err := l.evaluate(ctx)
	for step := 0; step < roundSteps && err == nil; step++ {
		err = l.advance(ctx, 1/l.penalty, l.evaluate)
	}
	l.penalty = min(l.penalty*penaltyGrowth, mostPenalty)
	if errors.Is(err, errStalled) {
		l.memory.Reset()
		return nil
	}
	return err
}

// evaluate sets X, the value and the slope at l.w.
func (l *looseSolver) evaluate(ctx context.Context) error {
	l.setSlack(l.work, l.w[0], l.w[1:])
	floats.AddScaledTo(l.work.Data, l.centre.Data, -l.penalty, l.work.Data)
	restrict(l.work, l.columns.vectors, l.along, -1)
	values, vectors, err := l.eigen.Above(ctx, l.work, 0)
	if err != nil {
		return err
	}
	for i, value := range values {
		dense.Scal(math.Sqrt(value), vectors.Row(i))
		copy(l.leading, vectors.Row(i))
	}
	dense.Syrk(dense.Trans, 1, vectors, 0, l.x)
	l.value = dense.Dot(values, values)/(2*l.penalty) - l.w[0]
	l.slope[0] = l.leadingTrace(l.x) - 1
	l.asymmetry(l.slope[1:], l.x)
	return l.tick()
}

// multipliers returns all multipliers of the operator for l.w.
func (l *looseSolver) multipliers() []float64 {
	y := make([]float64, l.Constraints())
	_, symmetry := l.split(y)
	y[0] = l.w[0]
	copy(symmetry, l.w[1:])
	l.complete(y, l.columns, l.work)
	return y
}

// solveLoose raises the bound towards the relaxation's value, in at most so many eigendecompositions. It returns
// nil once the bound has settled, and otherwise why it ended.
func (s *solver) solveLoose(ctx context.Context, budget int) error {
	r, fit := s.relax(), s.best
	l, err := newLooseSolver(ctx, r, fit)
	if err != nil {
		return err
	}
	last := s.result.Iterations + budget
	l.tick = func() error {
		s.result.Iterations++
		s.looseSteps++
		if s.result.Iterations >= last {
			return errBudget
		}
		return ctx.Err()
	}
	problem := s.bounded(r)
	for previous := math.Inf(-1); ; {
		var cause error
		for round := 0; round < roundsPerBound && cause == nil; round++ {
			cause = l.round(ctx)
		}
		if cause != nil && !errors.Is(cause, errBudget) {
			return cause
		}
		y := l.multipliers()
		bound, err := stride.Bound(ctx, problem, y)
		if err != nil {
			return errRounding // the multipliers have left the range of floating point
		}
		s.raise(r, bound, y)
		s.record(stride.Progress{
			Phase: stride.PhaseLBFGS, Iteration: s.result.Iterations, Cost: fit.Cost, LowerBound: s.result.LowerBound,
			Residuals: stride.Residuals{Primal: dense.Norm(l.slope), Dual: (y[0] - bound) / problem.TraceBounds[0]},
		})
		if start := r.Round(l.leading); start != nil && s.keep(s.search(ctx, start[:l.side])) {
			return errImproved
		}
		gap := r.scaled(fit.Cost) - bound
		if s.closed() || max(math.Abs(bound-previous), y[0]-bound) <= settledShare*gap {
			return nil
		}
		if cause != nil {
			return cause
		}
		previous = bound
	}
}
