package pop

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/internal/dense"
	"github.com/certipose/certipose/internal/parallel"
	"github.com/certipose/certipose/pop/internal/moment"
	"github.com/certipose/certipose/pop/polynomial"
	"github.com/certipose/certipose/stride"
)

// MaxVariables is the most variables of a problem for [Solve].
const MaxVariables = 500

// ErrInfeasible is wrapped by the error for a problem whose constraints contradict one another.
var ErrInfeasible = errors.New("the problem is infeasible")

const (
	// An open gap raises the order this many times, while the moment matrix has at most this many rows.
	extraOrders   = 3
	automaticRows = 130
	// trialIterations is the budget of a relaxation when a higher order is still to come.
	trialIterations = 5000
)

// Relaxation returns the moment relaxation of the order in the options, or else of the least one, in
// scaled variables. It minimises, so for a problem that is maximised its value is the negative of the bound.
func Relaxation(problem polynomial.Problem, options Options) (stride.Problem, error) {
	s, err := newSolver(problem, options)
	if err == nil {
		err = checkSize(s.problem, s.order)
	}
	if err != nil {
		return stride.Problem{}, err
	}
	r, err := newRelaxation(context.Background(), newScaled(s.problem, s.box, math.Inf(1)), s.box, s.order)
	if err != nil {
		return stride.Problem{}, err
	}
	return r.sdp, nil
}

// Solve searches for the optimum from many starts, and bounds it by the dense moment relaxation.
//
// The bound needs a range for every variable. Solve proves these from the constraints, the radius, and the
// fact that the optimum is no worse than the best point so far. When ctx ends, it returns that point with a
// valid bound. No polynomial of the problem may repeat a monomial: Simplify sees to that.
func Solve(ctx context.Context, problem polynomial.Problem, options Options) (Result, error) {
	s, err := newSolver(problem, options)
	if err == nil && !options.NoBound {
		err = checkSize(s.problem, s.order)
	}
	if err != nil {
		return Result{}, err
	}
	if s.box.empty {
		return Result{}, s.infeasible("a constraint fails everywhere in the range that the constraints allow")
	}
	s.search(ctx)
	for last := s.order + extraOrders; !options.NoBound && !s.escaped(); s.order++ {
		more := options.Order == 0 && s.order < last && moment.Count(problem.Variables, s.order+1) <= automaticRows &&
			2*s.order < polynomial.MaxDegree && checkSize(s.problem, s.order+1) == nil
		if err := s.solveRelaxation(ctx, more); err != nil {
			return Result{}, err
		}
		if !more || s.settled() || ctx.Err() != nil {
			break
		}
	}
	r := s.result
	r.Bound, r.Estimate = moment.Signed(problem, r.Bound), moment.Signed(problem, r.Estimate)
	if r.Cost = moment.Signed(problem, s.cost()); len(s.minima) > 0 {
		r.Point = s.minima[0]
	}
	return r, nil
}

type solver struct {
	// problem is the minimand and the constraints, the ball last among them.
	problem polynomial.Problem
	options Options
	order   int
	// box is what the constraints alone allow.
	box *box
	// minima holds local minima, the best first.
	minima [][]float64
	result Result
}

func newSolver(problem polynomial.Problem, options Options) (*solver, error) {
	if err := cmp.Or(problem.Check(), options.Check(problem), checkTerms(problem)); err != nil {
		return nil, err
	}
	if problem.Variables > MaxVariables {
		return nil, fmt.Errorf("the problem has %d variables; the limit is %d", problem.Variables, MaxVariables)
	}
	problem.Objective, problem.Maximize = problem.Minimand(), false
	if options.Radius > 0 {
		problem.Inequalities = append(slices.Clip(problem.Inequalities), polynomial.Ball(problem.Variables, options.Radius))
	}
	least := max(1, (degree(problem)+1)/2)
	if options.Order != 0 && options.Order < least {
		return nil, fmt.Errorf("the order is %d; a problem of degree %d needs at least %d", options.Order, degree(problem), least)
	}
	return &solver{
		problem: problem, options: options, order: max(least, options.Order), box: newBox(problem.Variables, sources(problem)),
		result: Result{Bound: math.Inf(-1), Estimate: math.NaN()},
	}, nil
}

// checkTerms refuses what would make the relaxation inexact: terms to be added up, which rounds, and
// coefficients so small that scaling them could underflow.
func checkTerms(problem polynomial.Problem) error {
	const tiny = 1e-100
	for _, p := range slices.Concat([]polynomial.Polynomial{problem.Objective}, problem.Equalities, problem.Inequalities) {
		nonzero := make(polynomial.Polynomial, 0, len(p))
		for _, t := range p {
			if size := math.Abs(t.Coefficient); size >= tiny {
				nonzero = append(nonzero, t)
			} else if size > 0 {
				return fmt.Errorf("a coefficient is %g; it must be zero or of magnitude at least %g", t.Coefficient, tiny)
			}
		}
		if len(nonzero.Simplify()) < len(nonzero) {
			return errors.New("a polynomial repeats a monomial: add up its like terms with Simplify")
		}
	}
	return nil
}

func (s *solver) infeasible(why string) error {
	if s.options.Radius > 0 {
		return fmt.Errorf("%w within the radius %g: %s", ErrInfeasible, s.options.Radius, why)
	}
	return fmt.Errorf("%w: %s", ErrInfeasible, why)
}

func (s *solver) cost() float64 {
	if len(s.minima) == 0 {
		return math.Inf(1)
	}
	return s.problem.Objective.At(s.minima[0])
}

// offer keeps the best few distinct minima.
func (s *solver) offer(x []float64) {
	const (
		kept = 32
		same = 1e-7 // about the root of the rounding unit, as is the accuracy of a flat minimum
	)
	near := func(a, b float64) bool { return math.Abs(a-b) <= same*(math.Abs(a)+math.Abs(b)) }
	cost := s.problem.Objective.At(x)
	if math.IsNaN(cost) || math.IsInf(cost, 0) || slices.ContainsFunc(s.minima, func(y []float64) bool { return slices.EqualFunc(x, y, near) }) {
		return
	}
	place := slices.IndexFunc(s.minima, func(y []float64) bool { return cost < s.problem.Objective.At(y) })
	if place < 0 {
		place = len(s.minima)
	}
	s.minima = slices.Insert(s.minima, place, x)
	s.minima = s.minima[:min(len(s.minima), kept)]
}

// search runs local search from the given starts and from random ones.
func (s *solver) search(ctx context.Context) {
	sc, d := newScaled(s.problem, s.box, math.Inf(1)), s.problem.Variables
	var starts [][]float64
	for _, x := range s.options.Starts {
		starts = append(starts, sc.convert(x, -1))
	}
	random := rand.New(rand.NewPCG(s.options.Seed, 0))
	for k := 0; k < max(4, min(32, 1000/d)) && !s.options.Cold; k++ {
		x, spread := make([]float64, d), math.Pow(3, float64((k+1)%3-1))
		for i := range x {
			if x[i] = spread * random.NormFloat64(); !math.IsInf(s.box.extent(i), 1) {
				// Some starts are near the origin, in case the box is far wider than the feasible set.
				x[i] = math.Ldexp(min(spread, 1)*(random.Float64()*(s.box.reach[2*i]+s.box.reach[2*i+1])-s.box.reach[2*i+1]), -sc.shifts[i])
			}
		}
		starts = append(starts, x)
	}
	parallel.For(len(starts), func(k int) {
		start := starts[k]
		if starts[k] = nil; k == 0 || ctx.Err() == nil {
			starts[k] = newLocal(sc.Problem).minimize(ctx, start)
		}
	})
	for _, x := range starts {
		if x != nil {
			s.offer(sc.convert(x, 1))
		}
	}
}

// escaped reports whether the best point is one that local search left on its way to infinity. No
// relaxation can bound such a problem.
func (s *solver) escaped() bool {
	if len(s.minima) == 0 || dense.Norm(s.minima[0]) < farAway/10 {
		return false
	}
	b, _ := s.enclose()
	s.result.Unbounded = b.unbounded()
	return len(s.result.Unbounded) > 0
}

// settled reports whether a higher order has nothing left to gain.
func (s *solver) settled() bool {
	if len(s.result.Unbounded) > 0 {
		const rough = 1e-6 // what residuals within the tolerance may do to the relaxation's value
		return moment.Closed(s.cost(), s.result.Estimate, max(rough, s.options.Tolerance))
	}
	return moment.Closed(s.cost(), s.result.Bound, s.options.Tolerance)
}

// enclose returns a box that holds every feasible point whose cost is at most the level that it returns.
func (s *solver) enclose() (*box, float64) {
	if len(s.minima) == 0 {
		return s.box, math.Inf(1)
	}
	const room = 1e-3 // above the best cost, so that the level is never what limits the bound
	level := s.cost() + room*magnitude(s.problem.Objective, s.minima[0]) + safety
	below := append(s.problem.Objective.Scaled(-1), polynomial.Term{Coefficient: level})
	return newBox(s.problem.Variables, append(sources(s.problem), below)), level
}

func (s *solver) solveRelaxation(ctx context.Context, trial bool) error {
	b, level := s.enclose()
	typical := math.Inf(1)
	if len(s.minima) > 0 {
		typical = max(1, slices.Max(s.minima[0]), -slices.Min(s.minima[0]))
	}
	if len(b.unbounded()) == 0 {
		s.raise(b.floor(s.problem.Objective), b, level, func() moment.Evidence { return moment.NewEvidence(0) })
	}
	r, err := newRelaxation(ctx, newScaled(s.problem, b, typical), b, s.order)
	if err != nil && errors.Is(err, ctx.Err()) {
		s.result.OutOfTime = true
		return nil
	} else if err != nil {
		return err
	}
	options := stride.Options{Tolerance: s.options.Tolerance, NoFaceSearch: s.options.Cold, Progress: s.options.Progress}
	for _, x := range s.minima {
		options.Starts = append(options.Starts, r.convert(x, -1))
	}
	if trial {
		options.MaxIterations = trialIterations
	}
	solution, err := stride.Solve(ctx, r.sdp, options)
	if err != nil {
		return err
	}
	if solution.Point != nil {
		s.offer(r.convert(solution.Point, 1))
	}
	if solution.Status == stride.PrimalInfeasible && len(s.minima) == 0 {
		return s.infeasible(fmt.Sprintf("its relaxation of order %d has no solution, to the solver's tolerance", s.order))
	}
	moment.Chain(s.result.SDP, &solution)
	s.result.Order, s.result.SDP, s.result.Unbounded = s.order, &solution, b.unbounded()
	if s.result.Estimate = math.NaN(); len(s.result.Unbounded) > 0 && (solution.Status == stride.Solved || solution.Status == stride.AlmostSolved) {
		s.result.Estimate = solution.DualValue
	}
	s.raise(solution.LowerBound, b, level, func() moment.Evidence { return r.evidence(solution.Proof) })
	return nil
}

// raise keeps a bound on the points of b that cost at most the level, if it is the best so far.
func (s *solver) raise(bound float64, b *box, level float64, identity func() moment.Evidence) {
	if bound = min(bound, level); bound > s.result.Bound {
		s.result.Bound = bound
		s.result.Evidence = func() map[string][]float64 {
			e := identity()
			e[proof.BoxSection] = b.steps
			if !math.IsInf(level, 1) {
				e[proof.LevelSection] = []float64{level}
			}
			return e
		}
	}
}
