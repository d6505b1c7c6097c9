package bqp

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/certipose/certipose/pop"
	"github.com/certipose/certipose/pop/internal/moment"
	"github.com/certipose/certipose/pop/polynomial"
	"github.com/certipose/certipose/stride"
)

// Limits on the variables of each relaxation. A larger problem is still searched, and bounded by the
// relaxation that it fits, or else by the sum of its weights' magnitudes.
const (
	MaxFirstOrder  = 4000
	MaxSecondOrder = 101
)

const (
	// automaticSecondOrder is the most variables for which the second order is tried unasked. Beyond
	// it, that takes gigabytes, and is seldom tight.
	automaticSecondOrder = 80
	// quickFirstOrder is the size up to which the first-order bound is computed even after a time-out.
	quickFirstOrder = 500
)

// Relaxation returns the moment relaxation of order 1 or 2, where zero means 2. It minimises, so
// for a problem that is maximised its value is the negative of the bound.
func Relaxation(problem polynomial.Problem, order int) (stride.Problem, error) {
	f, err := newForm(problem)
	if err == nil {
		err = pop.Options{Order: order}.Check(problem)
	}
	if order = cmp.Or(order, 2); err == nil {
		err = f.checkSize(order)
	}
	if err != nil {
		return stride.Problem{}, err
	}
	return f.relax(order).sdp, nil
}

// Solve solves a problem that passes [Check]. If all weights are whole numbers, or halves, quarters and
// so on, then the bound is rounded to the next cost that is possible. When ctx ends, Solve returns the best
// point so far with a valid bound.
func Solve(ctx context.Context, problem polynomial.Problem, options pop.Options) (pop.Result, error) {
	f, err := newForm(problem)
	if err == nil {
		err = options.Check(problem)
	}
	if err != nil {
		return pop.Result{}, err
	}
	orders, err := f.orders(options)
	if err != nil {
		return pop.Result{}, err
	}
	s := solver{form: f, options: options, bound: math.Inf(-1)}
	s.start(ctx)
	for _, order := range orders {
		if s.closed() || ctx.Err() != nil && len(s.minima) > 0 && (order == 2 || len(f.links) > quickFirstOrder) {
			break
		}
		if err := s.solveRelaxation(ctx, order); err != nil {
			return pop.Result{}, err
		}
	}
	if len(s.minima) == 0 {
		s.offer(f.descend(f.signs(nil)))
	}
	r := s.result
	r.Point, r.Estimate = f.point(s.minima[0]), math.NaN()
	r.Cost, r.Bound = problem.Objective.At(r.Point), moment.Signed(problem, f.tighten(s.bound, f.cost(s.minima[0])))
	return r, nil
}

// orders lists the relaxations to try.
func (f *form) orders(options pop.Options) ([]int, error) {
	order := options.Order
	if options.Cold {
		order = cmp.Or(order, 2)
	}
	switch {
	case options.NoBound:
		return nil, nil
	case order == 2 && !options.Cold:
		return []int{1, 2}, f.checkSize(2)
	case order != 0:
		return []int{order}, f.checkSize(order)
	case len(f.domains) <= automaticSecondOrder && f.checkSize(2) == nil:
		return []int{1, 2}, nil
	}
	return slices.DeleteFunc([]int{1}, func(order int) bool { return f.checkSize(order) != nil }), nil
}

type solver struct {
	*form
	options pop.Options
	// minima holds local minima, the best first.
	minima [][]float64
	// multipliers are those of the first-order relaxation, once they are known.
	multipliers []float64
	bound  float64
	result pop.Result
}

func (s *solver) offer(minima ...[]float64) {
	s.minima = append(s.minima, minima...)
	slices.SortStableFunc(s.minima, func(a, b []float64) int { return cmp.Compare(s.cost(a), s.cost(b)) })
}

// start runs local search, and takes the bound that needs no relaxation.
func (s *solver) start(ctx context.Context) {
	for _, x := range s.options.Starts {
		s.offer(s.descend(s.signs(x)))
	}
	if !s.options.Cold {
		s.offer(s.search(ctx, s.options.Seed)...)
	}
	if !s.options.NoBound {
		s.bound = moment.Below(moment.Below(s.constant-s.size) - s.lost)
		s.result.Evidence = func() map[string][]float64 { return moment.NewEvidence(0) }
	}
}

func (s *solver) closed() bool {
	if len(s.minima) == 0 {
		return false
	}
	cost := s.cost(s.minima[0])
	return moment.Closed(cost, s.tighten(s.bound, cost), s.options.Tolerance)
}

func (s *solver) solveRelaxation(ctx context.Context, order int) error {
	r := s.relax(order)
	options := stride.Options{
		Tolerance: s.options.Tolerance, AbsoluteGap: s.step, Starts: s.minima,
		NoFaceSearch: s.options.Cold || order == 1, Progress: s.options.Progress,
	}
	if order == 1 && !s.options.Cold {
		s.multipliers = s.firstOrderMultipliers(ctx, s.options.Seed)
		options.DualStart, options.MaxIterations = r.dualStart(s.multipliers), 1
	}
	r.multipliers = s.multipliers
	solution, err := stride.Solve(ctx, r.sdp, options)
	if err != nil {
		return err
	}
	if solution.Point != nil {
		s.offer(solution.Point)
	}
	if solution.LowerBound > s.bound {
		s.bound = solution.LowerBound
		s.result.Evidence = func() map[string][]float64 { return r.evidence(solution.Proof) }
	}
	moment.Chain(s.result.SDP, &solution)
	s.result.Order, s.result.SDP = order, &solution
	return nil
}
