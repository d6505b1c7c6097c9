package bqp_test

import (
	"context"
	"fmt"
	"math"
	"runtime"
	"runtime/debug"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/internal/realdata"
	"github.com/certipose/certipose/pop"
	"github.com/certipose/certipose/pop/bqp"
	"github.com/certipose/certipose/pop/polynomial"
	"github.com/certipose/certipose/stride"
)

func Example() {
	pentagon := bqp.Graph{Vertices: 5}
	for i := range 5 {
		pentagon.Edges = append(pentagon.Edges, bqp.Edge{From: i, To: (i + 1) % 5, Weight: 1})
	}
	problem, _ := bqp.MaxCut(pentagon)
	r, err := bqp.Solve(context.Background(), problem, pop.Options{})
	fmt.Println(r.Cost, r.Bound, err)
	// Output: 4 4 <nil>
}

// enumerate returns the least x'Qx + e'x, for x at low or 1, by fixing one variable after another.
func enumerate(q mat.Matrix, e []float64, low float64) float64 {
	d := len(e)
	fields, values := make([][]float64, d+1), mat.DenseCopyOf(q)
	values.Add(values, q.T())
	for i := range fields {
		fields[i] = append([]float64(nil), e...)
	}
	var least func(i int) float64
	least = func(i int) float64 {
		if i == d {
			return 0
		}
		best, row := math.Inf(1), values.RawRowView(i)
		for _, x := range [2]float64{low, 1} {
			for j := i + 1; j < d; j++ {
				fields[i+1][j] = fields[i][j] + row[j]*x
			}
			best = min(best, x*(fields[i][i]+x*row[i]/2)+least(i+1))
		}
		return best
	}
	return least(0)
}

func random(t *testing.T, d int, seed uint64) (*mat.SymDense, []float64, polynomial.Problem) {
	t.Helper()
	q, e, err := synthetic.BQP(d, seed)
	require.NoError(t, err)
	problem, err := bqp.FromMatrix(q, e, bqp.Signs)
	require.NoError(t, err)
	return q, e, problem
}

func requireSolved(t *testing.T, r pop.Result) {
	t.Helper()
	require.LessOrEqual(t, r.Bound, r.Cost)
	require.LessOrEqual(t, (r.Cost-r.Bound)/(1+math.Abs(r.Cost)+math.Abs(r.Bound)), 1e-8)
}

func TestAgreesWithEnumeration(t *testing.T) {
	for d := 1; d <= 20; d++ {
		for domain, low := range map[bqp.Domain]float64{bqp.Signs: -1, bqp.Bits: 0} {
			q, e, _ := random(t, d, uint64(d))
			problem, err := bqp.FromMatrix(q, e, domain)
			require.NoError(t, err)
			r, err := bqp.Solve(t.Context(), problem, pop.Options{})
			require.NoError(t, err)
			require.InDelta(t, enumerate(q, e, low), r.Cost, 1e-11, d)
			require.Zero(t, problem.Violation(r.Point))
			requireSolved(t, r)
		}
	}
}

func TestPaperInstances(t *testing.T) {
	sizes := []int{10, 20, 30}
	if realdata.IsLong() {
		sizes = append(sizes, 40, 50, 60)
	}
	for _, d := range sizes {
		for seed := uint64(1); seed <= 3; seed++ {
			_, _, problem := random(t, d, seed)
			r, err := bqp.Solve(t.Context(), problem, pop.Options{})
			require.NoError(t, err)
			requireSolved(t, r)
			require.LessOrEqual(t, r.SDP.Residuals.Max(), 1e-8)
		}
	}
}

func TestColdStart(t *testing.T) {
	for seed := uint64(1); seed <= 3; seed++ {
		q, e, problem := random(t, 10, seed)
		r, err := bqp.Solve(t.Context(), problem, pop.Options{Cold: true, Progress: func(p stride.Progress) {
			require.NotEqual(t, stride.PhaseFace, p.Phase)
		}})
		require.NoError(t, err)
		require.InDelta(t, enumerate(q, e, -1), r.Cost, 1e-11)
		requireSolved(t, r)
		require.LessOrEqual(t, r.SDP.Residuals.Max(), 1e-8)
	}
}

// Small whole weights bring ties, and bounds that are rounded up. Neither may pass the optimum, wherever the solve stops.
func TestBoundsHoldWhenStoppedEarly(t *testing.T) {
	for seed := range uint64(120) {
		source, d := synthetic.NewRandom(seed), 4+int(seed%8)
		q, e, unit := mat.NewDense(d, d, nil), make([]float64, d), []float64{1, 3, 0.25, 0.1}[seed%4]
		q.Apply(func(_, _ int, _ float64) float64 { return unit * float64(source.IntN(3)-1) }, q)
		domain := bqp.Domain(seed / 4 % 2)
		problem, err := bqp.FromMatrix(q, e, domain)
		require.NoError(t, err)
		ctx, cancel := context.WithCancel(t.Context())
		steps := source.IntN(6)
		r, err := bqp.Solve(ctx, problem, pop.Options{Cold: seed%3 == 0, Progress: func(stride.Progress) {
			if steps--; steps < 0 {
				cancel()
			}
		}})
		cancel()
		require.NoError(t, err)
		optimum := enumerate(q, e, float64(domain-1))
		require.LessOrEqual(t, r.Bound, optimum+1e-14, seed) // the enumeration rounds too
		require.GreaterOrEqual(t, r.Cost, optimum-1e-13, seed)
	}
}

func TestLargeGraphsGetTheirCutAndABound(t *testing.T) {
	for _, side := range []int{12, 70} { // the second is too large for any relaxation
		torus := bqp.Graph{Vertices: side * side}
		for v := range torus.Vertices {
			torus.Edges = append(torus.Edges,
				bqp.Edge{From: v, To: (v + side) % torus.Vertices, Weight: 1}, bqp.Edge{From: v, To: v/side*side + (v+1)%side, Weight: 1})
		}
		problem, err := bqp.MaxCut(torus)
		require.NoError(t, err)
		r, err := bqp.Solve(t.Context(), problem, pop.Options{})
		require.NoError(t, err)
		require.Equal(t, float64(len(torus.Edges)), r.Bound, "an even torus is bipartite")
		require.Greater(t, r.Cost, 0.97*r.Bound)
	}
}

func TestSameResultOnAnyNumberOfCores(t *testing.T) {
	_, _, problem := random(t, 22, 3)
	solve := func(cores int) [2]float64 {
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(cores))
		r, err := bqp.Solve(t.Context(), problem, pop.Options{})
		require.NoError(t, err)
		return [2]float64{r.Cost, r.Bound}
	}
	require.Equal(t, solve(1), solve(3))
}

func TestBadInputIsRefused(t *testing.T) {
	_, _, problem := random(t, 120, 1)
	_, err := bqp.Solve(t.Context(), problem, pop.Options{Order: 2})
	require.ErrorContains(t, err, "the limit at order 2 is 101")
	_, err = bqp.Relaxation(problem, 3)
	require.ErrorContains(t, err, "orders 1 and 2")
	problem.Equalities[1] = problem.Equalities[0]
	require.ErrorContains(t, bqp.Check(problem), "one for each variable")
	problem.Objective = problem.Objective[:1].Times(problem.Equalities[0])
	require.ErrorContains(t, bqp.Check(problem), "degree 3")
	_, err = bqp.MaxCut(bqp.Graph{Vertices: 2, Edges: []bqp.Edge{{From: 0, To: 2}}})
	require.ErrorContains(t, err, "edge 0")
	_, err = bqp.FromMatrix(mat.NewDense(1, 1, []float64{math.NaN()}), nil, bqp.Signs)
	require.ErrorContains(t, err, "NaN")
}

func TestMatrixIsRefusedIfMemoryCannotHoldItsTerms(t *testing.T) {
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(40 << 20))
	q, e, err := synthetic.BQP(700, 1)
	require.NoError(t, err)
	_, err = bqp.FromMatrix(q, e, bqp.Signs)
	require.ErrorContains(t, err, "too large for memory")
}
