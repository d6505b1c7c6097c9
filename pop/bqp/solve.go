package bqp

import (
	"cmp"
	"context"
	"math"
	"slices"
	"time"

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
	// quick is the size up to which the first-order relaxation costs too little to count.
	quick = 300
	// secondsPerCube times the cube of a relaxation's rows is a cautious guess at the time that its bound
	// takes. A relaxation is not started without that much time for each of its orders.
	secondsPerCube = 1.2e-10
)

// Relaxation returns the moment relaxation of order 1 or 2, where zero means 2. It minimises, so
// for a problem that is maximised its value is the negative of the bound.
func Relaxation(problem polynomial.Problem, order int) (stride.Problem, error) {
	f, err := newForm(problem)
	if err == nil {
		err = pop.Options{Order: order}.Check(problem)
	}
	order = cmp.Or(order, 2)
	if err == nil {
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
		if s.closed() {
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
	r.Stop, r.OutOfTime = moment.Stop(ctx, r.Stop, r.OutOfTime, s.closed())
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
	bound       float64
	result      pop.Result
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
		if !s.options.NoBound {
			var cancel context.CancelFunc
			ctx, cancel = within(ctx, timeLeft(ctx)/3)
			defer cancel()
		}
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

// timeLeft returns the seconds to the deadline: +Inf without one, and zero once ctx has ended.
func timeLeft(ctx context.Context) float64 {
	deadline, ok := ctx.Deadline()
	switch {
	case ctx.Err() != nil:
		return 0
	case !ok:
		return math.Inf(1)
	}
	return time.Until(deadline).Seconds()
}

func within(ctx context.Context, seconds float64) (context.Context, context.CancelFunc) {
	if math.IsInf(seconds, 1) {
		return context.WithCancel(ctx)
	}
	return context.WithTimeout(ctx, time.Duration(seconds*float64(time.Second)))
}

// solveRelaxation solves the relaxation of an order, if there is time for it.
func (s *solver) solveRelaxation(ctx context.Context, order int) error {
	n := s.rows(order)
	reserve := secondsPerCube * math.Pow(float64(n), 3)
	if (n > quick || order > 1) && len(s.minima) > 0 && timeLeft(ctx) <= float64(order)*reserve {
		s.result.OutOfTime = true
		return nil
	}
	r := s.relax(order)
	options := stride.Options{
		Tolerance: s.options.Tolerance, AbsoluteGap: s.step, Starts: s.minima,
		NoFaceSearch: s.options.Cold || order == 1, Progress: s.options.Progress,
	}
	if order == 1 && !s.options.Cold {
		mixing, cancel := within(ctx, timeLeft(ctx)-reserve)
		s.multipliers = s.firstOrderMultipliers(mixing, s.options.Seed)
		s.result.OutOfTime = mixing.Err() != nil
		cancel()
		options.DualStart, options.MaxIterations = r.dualStart(s.multipliers), 1
	}
	r.multipliers, s.result.Order = s.multipliers, order
	if options.DualStart != nil && n > quick {
		bound, err := stride.Bound(ctx, r.sdp, options.DualStart)
		s.raise(r, bound, options.DualStart)
		return err
	}
	solution, err := stride.Solve(ctx, r.sdp, options)
	if err != nil {
		return err
	}
	if solution.Point != nil {
		s.offer(solution.Point)
	}
	s.raise(r, solution.LowerBound, solution.Proof)
	moment.Chain(s.result.SDP, &solution)
	s.result.SDP = &solution
	if options.DualStart == nil { // which is only checked
		s.result.Stop = solution.Stop
	}
	return nil
}

// raise keeps the bound that the multipliers y prove, if it is the best so far.
func (s *solver) raise(r *relaxation, bound float64, y []float64) {
	if bound > s.bound {
		s.bound, s.result.Evidence = bound, func() map[string][]float64 { return r.evidence(y) }
	}
}
