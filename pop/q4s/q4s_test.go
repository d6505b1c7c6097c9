package q4s_test

import (
	"context"
	"fmt"
	"math"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/internal/realdata"
	"github.com/certipose/certipose/pop"
	"github.com/certipose/certipose/pop/polynomial"
	"github.com/certipose/certipose/pop/q4s"
	"github.com/certipose/certipose/stride"
)

func Example() {
	// x⁴ + y⁴ + z⁴ is least at the eight corners of a cube.
	var objective polynomial.Polynomial
	for i := range 3 {
		objective = append(objective, polynomial.Term{Coefficient: 1, Monomial: polynomial.Monomial{i, i, i, i}})
	}
	problem, _ := q4s.New(3, objective)
	r, err := q4s.Solve(context.Background(), problem, pop.Options{})
	fmt.Printf("%.8f %.8f %v\n", r.Cost, r.Bound, err)
	// Output: 0.33333333 0.33333333 <nil>
}

func solve(t *testing.T, d int, seed uint64, options pop.Options) pop.Result {
	t.Helper()
	problem, err := synthetic.Q4S(d, seed)
	require.NoError(t, err)
	r, err := q4s.Solve(t.Context(), problem, options)
	require.NoError(t, err)
	require.InDelta(t, 1, floats.Norm(r.Point, 2), 1e-15)
	require.LessOrEqual(t, r.Bound, r.Cost)
	require.LessOrEqual(t, max(r.SDP.Gap, r.SDP.Residuals.Max()), 1e-8)
	return r
}

func TestPaperInstances(t *testing.T) {
	sizes := []int{1, 2, 3, 10, 20, 30}
	if realdata.IsLong() {
		sizes = append(sizes, 40, 50, 60)
	}
	for _, d := range sizes {
		for seed := uint64(1); seed <= 3; seed++ {
			solve(t, d, seed, pop.Options{})
		}
	}
}

func TestColdStartFindsTheSameMinimum(t *testing.T) {
	for seed := uint64(1); seed <= 3; seed++ {
		require.InDeltaSlice(t, solve(t, 10, seed, pop.Options{}).Point, solve(t, 10, seed, pop.Options{Cold: true}).Point, 1e-10)
	}
}

func TestQuadraticFormGivesItsEigenvalues(t *testing.T) {
	q, _, err := synthetic.BQP(6, 1)
	require.NoError(t, err)
	var objective polynomial.Polynomial
	for k := range 36 {
		objective = append(objective, polynomial.Variable(k/6).Times(polynomial.Variable(k%6)).Scaled(q.At(k/6, k%6))...)
	}
	var eigen mat.EigenSym
	require.True(t, eigen.Factorize(q, false))
	problem, err := q4s.New(6, objective)
	require.NoError(t, err)
	for _, k := range []int{0, 5} {
		problem.Maximize = k > 0
		r, err := q4s.Solve(t.Context(), problem, pop.Options{})
		require.NoError(t, err)
		require.InDelta(t, eigen.Values(nil)[k], r.Cost, 1e-13)
		require.InDelta(t, r.Cost, r.Bound, 1e-8)
	}
}

func TestBoundIsBelowTheCircleWhenStoppedEarly(t *testing.T) {
	for seed := range uint64(30) {
		problem, err := synthetic.Q4S(2, seed)
		require.NoError(t, err)
		least := math.Inf(1)
		for k := range 2000 {
			sin, cos := math.Sincos(math.Pi * float64(k) / 1000)
			least = min(least, problem.Objective.At([]float64{cos, sin}))
		}
		ctx, cancel := context.WithCancel(t.Context())
		if seed == 0 {
			cancel()
		}
		r, err := q4s.Solve(ctx, problem, pop.Options{Cold: seed%2 == 1, Progress: func(p stride.Progress) {
			if p.Iteration >= int(seed) {
				cancel()
			}
		}})
		cancel()
		require.NoError(t, err)
		require.False(t, math.IsInf(r.Bound, 0))
		require.LessOrEqual(t, r.Bound, least)
		require.InDelta(t, 1, floats.Norm(r.Point, 2), 1e-15)
	}
}

func TestOtherProblemsAreRefused(t *testing.T) {
	_, err := q4s.New(1, polynomial.Polynomial{{Coefficient: 1, Monomial: make([]int, 5)}})
	require.ErrorContains(t, err, "degree 5")
	_, err = q4s.New(q4s.MaxVariables+1, nil)
	require.ErrorContains(t, err, "limit")
	_, err = q4s.Solve(t.Context(), polynomial.Problem{Variables: 2, Equalities: []polynomial.Polynomial{polynomial.Ball(2, 2)}}, pop.Options{})
	require.ErrorContains(t, err, "add up to 1")
}
