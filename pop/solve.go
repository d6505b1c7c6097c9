package pop

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/internal/dense"
	"github.com/certipose/certipose/pop/internal/moment"
	"github.com/certipose/certipose/pop/polynomial"
	"github.com/certipose/certipose/stride"
)

// MaxVariables is the most variables of a problem for [Solve].
const MaxVariables = 500

// ErrInfeasible is wrapped by the error for a problem whose constraints are proved to contradict one another.
var ErrInfeasible = errors.New("the problem is infeasible")

const (
	// An open gap raises the order this many times whatever that gains, as a bound can stay flat before it jumps.
	extraOrders = 3
	// worthwhile is the share of the gap that two orders together must close for a further one to be tried.
	worthwhile = 0.05
	// automaticRows is the largest moment matrix that is tried where no deadline says how much time there is.
	automaticRows = 130
	// trialIterations is the budget of a relaxation when a higher order is still to come.
	trialIterations = 5000
)

// Relaxation returns the moment relaxation of the order in the options, or else of the least one, in
// scaled variables. It minimises, so for a problem that is maximised its value is the negative of the bound.
func Relaxation(problem polynomial.Problem, options Options) (stride.Problem, error) {
	ctx := context.Background()
	s, err := newSolver(ctx, problem, options)
	if err == nil {
		err = checkSize(s.given.problem, s.order)
	}
	if err != nil {
		return stride.Problem{}, err
	}
	r, err := newRelaxation(ctx, newScaled(s.given.problem, s.given.box, 1), s.given.box, s.order, false)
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
	s, err := newSolver(ctx, problem, options)
	if err == nil && !options.NoBound {
		err = checkSize(s.given.problem, s.order)
	}
	if err != nil {
		return Result{}, err
	}
	if s.given.box.empty {
		return Result{}, s.infeasible("a constraint fails everywhere in the range that the constraints allow")
	}
	s.search(ctx)
	if !options.NoBound && !s.escaped(ctx) {
		if err := s.climb(ctx); err != nil {
			return Result{}, err
		}
	}
	r, best := s.result, s.best()
	r.Stop, r.OutOfTime = moment.Stop(ctx, r.Stop, r.OutOfTime, moment.Closed(best.cost, r.Bound, options.Tolerance))
	r.Bound, r.Estimate = moment.Signed(problem, r.Bound), moment.Signed(problem, r.Estimate)
	r.Point, r.Cost = best.point, moment.Signed(problem, best.cost)
	return r, nil
}

type solver struct {
	// given holds the minimand and the constraints, the ball last among them.
	given   *frame
	options Options
	order   int
	// minima holds local minima, the best first, and doubtful the best that turned out to miss the constraints.
	minima   []minimum
	doubtful minimum
	result   Result
}

func newSolver(ctx context.Context, problem polynomial.Problem, options Options) (*solver, error) {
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
		given: newFrame(ctx, problem, nil), options: options, order: max(least, options.Order),
		result: Result{Bound: math.Inf(-1), Estimate: math.NaN()},
	}, nil
}

// checkTerms refuses what would make the relaxation inexact: terms to be added up, which rounds, and
// coefficients so small that scaling them could underflow.
func checkTerms(problem polynomial.Problem) error {
	const tiny = 1e-100
	for _, p := range polynomials(problem) {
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

// escaped reports whether the best point is one that local search left on its way to infinity. No
// relaxation can bound such a problem.
func (s *solver) escaped(ctx context.Context) bool {
	best := s.best().point
	if dense.Norm(best) < farAway/10 {
		return false
	}
	s.result.Unbounded = s.given.enclose(ctx, best).within.unbounded()
	return len(s.result.Unbounded) > 0
}

// climb solves relaxations of rising order until the gap is closed, or a higher one would not gain or not end in time.
func (s *solver) climb(ctx context.Context) error {
	problem := s.given.problem
	deadline, timed := ctx.Deadline()
	var gaps []float64
	for ; ; s.order++ {
		rows, next := moment.Count(problem.Variables, s.order), moment.Count(problem.Variables, s.order+1)
		more := s.options.Order == 0 && (timed || next <= automaticRows) && 2*s.order < polynomial.MaxDegree &&
			checkSize(problem, s.order+1) == nil
		began := time.Now()
		if err := s.solveOrder(ctx, more); err != nil {
			return err
		}
		if !more || s.settled() || ctx.Err() != nil || s.result.Stop == stride.StopTimeLimit {
			return nil
		}
		gaps = append(gaps, s.best().cost-s.result.Bound)
		if count := len(gaps); count > extraOrders && !(gaps[count-1] < (1-worthwhile)*gaps[count-3]) {
			return nil
		}
		if next <= automaticRows {
			continue
		}
		if len(s.result.Unbounded) > 0 {
			return nil // no order proves anything without a box
		}
		// Every method's time grows at least with the cube of the rows.
		if growth := next / rows; time.Since(began).Seconds()*growth*growth*growth > time.Until(deadline).Seconds() {
			s.result.OutOfTime = true
			return nil
		}
	}
}

// settled reports whether a higher order has nothing left to gain.
func (s *solver) settled() bool {
	if len(s.result.Unbounded) > 0 {
		const rough = 1e-6 // what residuals within the tolerance may do to the relaxation's value
		return moment.Closed(s.best().cost, s.result.Estimate, max(rough, s.options.Tolerance))
	}
	return moment.Closed(s.best().cost, s.result.Bound, s.options.Tolerance)
}

// solveOrder solves the relaxation in the given variables and, if its accuracy is what leaves the gap open, in
// variables centred on the best point. It starts with the latter where they shrink the terms a lot.
func (s *solver) solveOrder(ctx context.Context, trial bool) error {
	given := s.given.enclose(ctx, s.best().point)
	centred, ok := s.centre(ctx)
	first, second := given, centred
	if ok && centred.isTighter(given) {
		first, second = centred, given
	}
	cost := s.best().cost
	if err := s.solveRelaxation(ctx, first, trial); err != nil || s.settled() || s.isLoose() {
		return err
	}
	if s.best().cost < cost {
		second, ok = s.centre(ctx)
	}
	if !ok {
		return nil
	}
	return s.solveRelaxation(ctx, second, trial)
}

// centre returns the enclosure in variables centred on the best point, if there is a finite one.
func (s *solver) centre(ctx context.Context) (enclosure, bool) {
	best := s.best().point
	if best == nil || s.options.Cold {
		return enclosure{}, false
	}
	f := s.given.centredOn(ctx, best)
	if f == nil {
		return enclosure{}, false
	}
	e := f.enclose(ctx, best)
	return e, len(e.within.unbounded()) == 0
}

// isLoose reports whether the last relaxation was solved well enough to show that its value, which is the same in
// any frame, is below the cost.
func (s *solver) isLoose() bool {
	const clearly = 100 // times the distance between the relaxation's value and its bound
	sdp := s.result.SDP
	return sdp != nil && s.best().cost-sdp.PrimalValue > clearly*math.Abs(sdp.PrimalValue-sdp.LowerBound)
}

func (s *solver) solveRelaxation(ctx context.Context, e enclosure, trial bool) error {
	unbounded := e.within.unbounded()
	if len(unbounded) == 0 {
		s.raise(e.floor(), e, func() moment.Evidence { return moment.NewEvidence(0) })
	}
	r, err := s.relax(ctx, e)
	if ctx.Err() != nil {
		return nil //nolint:nilerr // the result so far stands
	}
	if err != nil {
		return err
	}
	options := stride.Options{Tolerance: s.options.Tolerance, NoFaceSearch: s.options.Cold, Progress: s.options.Progress}
	for _, m := range s.minima {
		options.Starts = append(options.Starts, r.convert(e.convert(m.point, -1), -1))
	}
	if trial {
		options.MaxIterations = trialIterations
	}
	solution, err := stride.Solve(ctx, r.sdp, options)
	if err != nil {
		return err
	}
	if solution.Point != nil {
		s.offer(e.convert(r.convert(solution.Point, 1), 1))
		s.clearDoubt(ctx)
	}
	if solution.Status == stride.PrimalInfeasible && len(s.minima) == 0 {
		if err := s.refute(ctx, r, solution.Y); err != nil {
			return err
		}
	}
	moment.Chain(s.result.SDP, &solution)
	s.result.Order, s.result.SDP, s.result.Stop, s.result.Estimate = s.order, &solution, solution.Stop, math.NaN()
	s.raise(solution.LowerBound, e, func() moment.Evidence { return r.evidence(solution.Proof) })
	s.result.Unbounded = nil
	if math.IsInf(s.result.Bound, -1) {
		s.result.Unbounded = unbounded
	}
	if len(s.result.Unbounded) > 0 && (solution.Status == stride.Solved || solution.Status == stride.AlmostSolved) {
		s.result.Estimate = solution.DualValue
	}
	return nil
}

// relax builds the relaxation of the current order in an enclosure.
func (s *solver) relax(ctx context.Context, e enclosure) (*relaxation, error) {
	typical := 1.0
	if best := s.best().point; best != nil {
		typical = max(1, floats.Norm(e.convert(best, -1), math.Inf(1)))
	}
	// Where a first-order method must solve it, a relaxation is better off without one more dense constraint.
	confine := !s.options.Cold && moment.Count(e.problem.Variables, s.order) <= automaticRows
	r, err := newRelaxation(ctx, newScaled(e.problem, e.within, typical), e.within, s.order, confine)
	if err == nil && e.origin != nil {
		r.sdp.EntryError, r.sdp.CostError = moment.Unit, e.costError()
	}
	return r, err
}

// raise keeps a bound on the points of an enclosure, if it is the best so far.
func (s *solver) raise(bound float64, e enclosure, identity func() moment.Evidence) {
	bound = min(bound, e.level)
	if !(bound > s.result.Bound) {
		return
	}
	s.result.Bound = bound
	s.result.Evidence = func() map[string][]float64 {
		evidence := identity()
		evidence[proof.BoxSection] = e.within.steps
		if !math.IsInf(e.level, 1) {
			evidence[proof.LevelSection] = []float64{e.level}
		}
		if e.origin != nil {
			evidence[proof.OriginSection] = e.origin
		}
		return evidence
	}
}
