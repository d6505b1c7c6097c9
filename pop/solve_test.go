package pop_test

import (
	"context"
	"fmt"
	"math"
	"runtime/debug"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets/polytext"
	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/pop"
	"github.com/certipose/certipose/pop/bqp"
	"github.com/certipose/certipose/pop/polynomial"
	"github.com/certipose/certipose/pop/q4s"
	"github.com/certipose/certipose/stride"
)

const univariate = "minimize x^4 + 2/3*x^3 - 8*x^2 - 8*x; (x^2 - 4)*(x^2 - 1) = 0"

func Example() {
	problem, _ := polytext.Read(strings.NewReader(univariate), "example")
	r, err := pop.Solve(context.Background(), problem, pop.Options{})
	fmt.Printf("x = %g costs %.6f, and nothing costs less than %.6f; %v\n", r.Point[0], r.Cost, r.Bound, err)
	// Output: x = 2 costs -26.666667, and nothing costs less than -26.666667; <nil>
}

func parse(t *testing.T, text string) polynomial.Problem {
	t.Helper()
	problem, err := polytext.Read(strings.NewReader(text), "test")
	require.NoError(t, err)
	return problem
}

func randomBQP(t *testing.T, variables int, seed uint64) polynomial.Problem {
	t.Helper()
	q, e, err := synthetic.BQP(variables, seed)
	require.NoError(t, err)
	problem, err := bqp.FromMatrix(q, e, bqp.Signs)
	require.NoError(t, err)
	return problem
}

func TestUnivariateExampleEscapesFromMinusTwo(t *testing.T) {
	options := pop.Options{Starts: [][]float64{{-2}}, Cold: true, NoBound: true}
	r, err := pop.Solve(t.Context(), parse(t, univariate), options)
	require.NoError(t, err)
	require.Equal(t, []float64{-2}, r.Point, "local search alone stays there")

	var costs []float64
	options.NoBound, options.Progress = false, func(p stride.Progress) { costs = append(costs, p.Cost) }
	r, err = pop.Solve(t.Context(), parse(t, univariate), options)
	require.NoError(t, err)
	require.InDelta(t, -16.0/3, costs[0], 1e-12)
	require.Equal(t, []float64{2}, r.Point)
	require.InDelta(t, -80.0/3, r.Bound, 1e-7)
	require.LessOrEqual(t, r.Bound, r.Cost)
	require.Equal(t, 2, r.Order)
	require.LessOrEqual(t, r.SDP.Residuals.Max(), 1e-8)
}

func TestGeneralSolverAgreesWithTheSpecialOnes(t *testing.T) {
	quartic, err := synthetic.Q4S(4, 2)
	require.NoError(t, err)
	binary := randomBQP(t, 5, 2)
	binary.Objective = binary.Objective.Simplify()
	for _, c := range []struct {
		problem polynomial.Problem
		solve   func(context.Context, polynomial.Problem, pop.Options) (pop.Result, error)
	}{{quartic, q4s.Solve}, {binary, bqp.Solve}} {
		special, err := c.solve(t.Context(), c.problem, pop.Options{})
		require.NoError(t, err)
		general, err := pop.Solve(t.Context(), c.problem, pop.Options{})
		require.NoError(t, err)
		require.InDeltaSlice(t, special.Point, general.Point, 1e-9)
		require.InDelta(t, special.Bound, general.Bound, 1e-7)
	}
}

// Random cubics on a shifted disc, cut by a line: no point of a grid may beat the bound, whenever the solve stops.
func TestBoundIsBelowEveryFeasiblePoint(t *testing.T) {
	for seed := range uint64(12) {
		random := synthetic.NewRandom(seed)
		centre := 2 * random.NormFloat64()
		problem := parse(t, fmt.Sprintf("min x; (x - %g)^2 + 2y^2 <= 2; y <= %g*(x - %[1]g) + 0.3", centre, random.NormFloat64()))
		problem.Objective = nil
		for _, m := range polynomial.Monomials(2, 3) {
			problem.Objective = append(problem.Objective, polynomial.Term{Coefficient: random.NormFloat64(), Monomial: m})
		}
		least := math.Inf(1)
		for k := range 100 * 100 {
			if x := []float64{centre + 0.03*float64(k%100-50), 0.02 * float64(k/100-50)}; problem.Violation(x) == 0 {
				least = min(least, problem.Objective.At(x))
			}
		}
		ctx, cancel := context.WithCancel(t.Context())
		options := pop.Options{Cold: seed%2 == 1, Order: 2}
		if options.Cold {
			options.Progress = func(p stride.Progress) {
				if p.Iteration > int(seed)*3 {
					cancel()
				}
			}
		}
		r, err := pop.Solve(ctx, problem, options)
		cancel()
		require.NoError(t, err)
		require.False(t, math.IsInf(r.Bound, 0))
		require.LessOrEqual(t, r.Bound, least, seed)
		if !options.Cold {
			require.LessOrEqual(t, r.Cost, least, seed)
		}
	}
}

func TestWithoutARangeThereIsNoBound(t *testing.T) {
	rosenbrock := parse(t, "min (1 - x)^2 + 100(y - x^2)^2")
	r, err := pop.Solve(t.Context(), rosenbrock, pop.Options{})
	require.NoError(t, err)
	require.Equal(t, []float64{1, 1}, r.Point)
	require.True(t, math.IsInf(r.Bound, -1))
	require.Equal(t, []int{0, 1}, r.Unbounded)
	require.InDelta(t, 0, r.Estimate, 1e-5)
	require.Nil(t, r.Evidence)
}

func TestInfeasibleProblemsAreNamed(t *testing.T) {
	for _, text := range []string{
		"min x; x^2 + 1 = 0", "min x; x + y >= 3; x^2 + y^2 <= 1", "min x*y; x + y = 1; x + y = 2", "min x; x + y >= 1.5; x^2 + y^2 <= 1",
		"min x; x - y >= 0.3; y - z >= 0.1; z - x >= -0.2", "min x; x^2 + y^2 = 1; x*y >= 0.6",
	} {
		_, err := pop.Solve(t.Context(), parse(t, text), pop.Options{})
		require.ErrorIs(t, err, pop.ErrInfeasible, text)
	}
}

func TestBadInputIsRefused(t *testing.T) {
	good := parse(t, univariate)
	for message, options := range map[string]pop.Options{
		"needs at least 2": {Order: 1}, "order is -1": {Order: -1}, "radius is NaN": {Radius: math.NaN()},
		"tolerance is 2": {Tolerance: 2}, "has 2 values": {Starts: [][]float64{{1, 2}}}, "holds +Inf": {Starts: [][]float64{{math.Inf(1)}}},
	} {
		_, err := pop.Solve(t.Context(), good, options)
		require.ErrorContains(t, err, message)
	}
	for message, problem := range map[string]polynomial.Problem{
		"repeats a monomial": {Variables: 1, Objective: slices.Concat(good.Objective, good.Objective)},
		"moment matrix of":   {Variables: 200, Objective: good.Objective},
		"at least 1e-100":    {Variables: 1, Objective: good.Objective.Scaled(1e-200)},
	} {
		_, err := pop.Solve(t.Context(), problem, pop.Options{})
		require.ErrorContains(t, err, message)
	}
}

func TestEndedSolveBuildsNoRelaxation(t *testing.T) {
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	r, err := pop.Solve(ended, parse(t, "min 7 + x*y - 2x^3; x^2 <= 4; y^2 <= 1"), pop.Options{})
	require.NoError(t, err)
	require.Nil(t, r.SDP)
	require.LessOrEqual(t, r.Bound, -11.0)
	require.InDelta(t, -11, r.Bound, 0.1)
}

func TestListedConstraintsCountAgainstMemory(t *testing.T) {
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(400 << 20)) // the matrices alone would fit
	problem := polynomial.Problem{Variables: 20, Objective: polynomial.Polynomial{{Coefficient: 1, Monomial: make(polynomial.Monomial, 6)}}}
	_, err := pop.Solve(t.Context(), problem, pop.Options{})
	require.ErrorContains(t, err, "the relaxation of order 3 is too large for memory")
}
