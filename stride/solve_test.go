package stride_test

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/certipose/certipose/stride"
)

type entries = []stride.Entry

func listedProblem(t *testing.T, blocks []stride.Block, cost entries, constraints []entries, b ...float64) stride.Problem {
	t.Helper()
	a, err := stride.NewSparseOperator(blocks, constraints)
	require.NoError(t, err)
	c := stride.NewMatrix(blocks)
	for _, e := range cost {
		c.Add(e)
	}
	return stride.Problem{A: a, B: b, C: c}
}

func mustSolve(t *testing.T, p stride.Problem, options stride.Options) stride.Result {
	t.Helper()
	r, err := stride.Solve(t.Context(), p, options)
	require.NoError(t, err)
	return r
}

func leastEigenvalue(t *testing.T, m *stride.Matrix) float64 {
	t.Helper()
	least := math.Inf(1)
	for k, b := range m.Blocks() {
		values := m.Block(k)
		if !b.Diagonal {
			var eigen mat.EigenSym
			require.True(t, eigen.Factorize(mat.NewSymDense(b.Size, values), false))
			values = eigen.Values(nil)
		}
		least = min(least, slices.Min(values))
	}
	return least
}

// requireKKT recomputes a result's residuals from its X, Y and S.
func requireKKT(t *testing.T, p stride.Problem, r stride.Result) {
	t.Helper()
	require.Equal(t, stride.Solved, r.Status)
	ax, miss := make([]float64, len(p.B)), stride.NewMatrix(p.A.Blocks())
	p.A.Apply(ax, r.X)
	p.A.Adjoint(miss, r.Y)
	floats.Add(miss.Data(), r.S.Data())
	primal, dual := floats.Dot(p.C.Data(), r.X.Data()), floats.Dot(p.B, r.Y)
	assert.InDelta(t, floats.Distance(ax, p.B, 2)/(1+floats.Norm(p.B, 2)), r.Residuals.Primal, 1e-12)
	assert.InDelta(t, floats.Distance(miss.Data(), p.C.Data(), 2)/(1+floats.Norm(p.C.Data(), 2)), r.Residuals.Dual, 1e-12)
	gap := math.Abs(primal-dual) / (1 + math.Abs(primal) + math.Abs(dual))
	if min(floats.Norm(p.B, 2), floats.Norm(p.C.Data(), 2)) < 1.0/16 {
		assert.LessOrEqual(t, gap, r.Residuals.Gap+1e-12, "small data are scaled up, which is stricter")
	} else {
		assert.InDelta(t, gap, r.Residuals.Gap, 1e-12)
	}
	assert.LessOrEqual(t, r.Residuals.Max(), stride.DefaultTolerance)
	assert.Greater(t, leastEigenvalue(t, r.X), -1e-12*(1+floats.Norm(r.X.Data(), 2)))
	assert.Greater(t, leastEigenvalue(t, r.S), -1e-12*(1+floats.Norm(r.S.Data(), 2)))
}

func TestQuarticFromEveryStart(t *testing.T) {
	p, err := quarticRelaxation()
	require.NoError(t, err)
	for _, starts := range [][][]float64{nil, {{-2}}, {{-1}}, {{1}}, {{2}}} {
		for _, noFace := range []bool{false, true} {
			r := mustSolve(t, p, stride.Options{Starts: starts, NoFaceSearch: noFace})
			requireKKT(t, p, r)
			assert.Equal(t, []float64{2}, r.Point)
			assert.LessOrEqual(t, r.LowerBound, -80.0/3)
			assert.LessOrEqual(t, r.Gap, stride.DefaultTolerance)
		}
	}
}

func TestDualStartIsOnlyChecked(t *testing.T) {
	p, err := quarticRelaxation()
	require.NoError(t, err)
	options := stride.Options{Starts: [][]float64{{2}}}
	options.DualStart = mustSolve(t, p, options).Proof
	r := mustSolve(t, p, options)
	requireKKT(t, p, r)
	assert.Equal(t, []stride.Phase{stride.PhaseCheck}, phases(r))

	bound, err := stride.Bound(t.Context(), p, r.Proof)
	require.NoError(t, err)
	assert.InDelta(t, r.LowerBound, bound, 1e-9)

	options.DualStart, options.NoFaceSearch = []float64{100, -7, 3}, true
	requireKKT(t, p, mustSolve(t, p, options))
}

// pentagon returns the SDP whose minimum is minus the Lovasz number of a 5-cycle, the root of 5.
func pentagon(t *testing.T, costUnit, traceUnit float64) stride.Problem {
	t.Helper()
	var cost, trace entries
	var edges []entries
	for i := range 5 {
		trace, edges = append(trace, stride.Entry{Row: i, Col: i, Value: 1}), append(edges, entries{{Row: i, Col: (i + 1) % 5, Value: 1}})
		for j := range i + 1 {
			cost = append(cost, stride.Entry{Row: i, Col: j, Value: -costUnit})
		}
	}
	// The first edge comes twice, so the constraints are dependent.
	return listedProblem(t, []stride.Block{{Size: 5}}, cost, append(edges, edges[0], trace), 0, 0, 0, 0, 0, 0, traceUnit)
}

func TestPlainSDPInAnyUnits(t *testing.T) {
	for _, units := range [][2]float64{{1, 1}, {1e6, 1}, {1, 1e6}, {1e-3, 1e3}} {
		p := pentagon(t, units[0], units[1])
		r := mustSolve(t, p, stride.Options{})
		requireKKT(t, p, r)
		value := -math.Sqrt(5) * units[0] * units[1]
		assert.InEpsilon(t, value, r.PrimalValue, 1e-7)
		assert.True(t, math.IsInf(r.LowerBound, -1), "no trace bound, no lower bound")

		p.TraceBounds = []float64{units[1]}
		r = mustSolve(t, p, stride.Options{})
		assert.LessOrEqual(t, r.LowerBound, value)
		assert.InEpsilon(t, value, r.LowerBound, 1e-6)
	}
}

// With a total trace of 1, the minimum is the least eigenvalue of any block of C.
func TestSeveralBlocks(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	blocks := []stride.Block{{Size: 4}, {Size: 3, Diagonal: true}, {Size: 1}, {Size: 6}}
	for range 10 {
		var cost, trace entries
		for k, b := range blocks {
			for i := range b.Size {
				trace = append(trace, stride.Entry{Block: k, Row: i, Col: i, Value: 1})
				cost = append(cost, stride.Entry{Block: k, Row: i, Col: i, Value: 3 * random.NormFloat64()})
				if !b.Diagonal {
					cost = append(cost, stride.Entry{Block: k, Row: i, Value: random.NormFloat64()})
				}
			}
		}
		p := listedProblem(t, blocks, cost, []entries{trace}, 1)
		r := mustSolve(t, p, stride.Options{})
		requireKKT(t, p, r)
		assert.InDelta(t, leastEigenvalue(t, p.C), r.PrimalValue, 1e-6)
	}
}

func TestRays(t *testing.T) {
	blocks := []stride.Block{{Size: 2}}
	corner, edge := entries{{Value: 1}}, entries{{Col: 1, Value: 1}}
	for name, p := range map[string]stride.Problem{
		"not semidefinite": listedProblem(t, blocks, corner, []entries{{{Value: 1}, {Row: 1, Col: 1, Value: 1}}, edge}, 1, 4),
		"contradictory":    listedProblem(t, blocks, corner, []entries{corner, edge, corner}, 1, 0, 2),
	} {
		r := mustSolve(t, p, stride.Options{})
		require.Equal(t, stride.PrimalInfeasible, r.Status, name)
		ray := stride.NewMatrix(blocks)
		p.A.Adjoint(ray, r.Y)
		floats.Scale(-1, ray.Data())
		assert.InDelta(t, 1, floats.Dot(p.B, r.Y), 1e-12, name)
		assert.Greater(t, leastEigenvalue(t, ray), -1e-7, name)
	}

	p := listedProblem(t, blocks, entries{{Row: 1, Col: 1, Value: -1}}, []entries{corner}, 1)
	r := mustSolve(t, p, stride.Options{})
	require.Equal(t, stride.DualInfeasible, r.Status)
	assert.InDelta(t, -1, floats.Dot(p.C.Data(), r.X.Data()), 1e-12)
	assert.InDelta(t, 0, r.X.At(0, 0, 0), 1e-12)
	assert.Greater(t, leastEigenvalue(t, r.X), -1e-7)
}

func TestEquationsThatFixXGiveNoRay(t *testing.T) {
	random, blocks := rand.New(rand.NewPCG(1, 0)), []stride.Block{{Size: 2, Diagonal: true}}
	diagonal := func(a, b float64) entries { return entries{{Value: a}, {Row: 1, Col: 1, Value: b}} }
	for range 100 {
		a, b, c, d := random.NormFloat64(), random.NormFloat64(), random.NormFloat64(), random.NormFloat64()
		p := listedProblem(t, blocks, diagonal(-1, 2), []entries{diagonal(a, b), diagonal(c, d)}, a+3*b, c+3*d)
		r := mustSolve(t, p, stride.Options{})
		require.Equal(t, stride.Solved, r.Status)
		require.InDelta(t, 5, r.PrimalValue, 1e-5)
	}
}

func TestAConstraintInSmallUnitsStillCounts(t *testing.T) {
	blocks := []stride.Block{{Size: 2, Diagonal: true}}
	large, small := entries{{Value: 1e6}}, entries{{Row: 1, Col: 1, Value: 1e-6}}
	r := mustSolve(t, listedProblem(t, blocks, entries{{Value: 1}}, []entries{large, small}, 1e6, -1e-6), stride.Options{})
	require.Equal(t, stride.PrimalInfeasible, r.Status)
}

func TestSmallUnitsChangeNothing(t *testing.T) {
	const unit = 1e-10
	blocks := []stride.Block{{Size: 2}}
	trace, edge := entries{{Value: 1}, {Row: 1, Col: 1, Value: 1}}, entries{{Col: 1, Value: unit}}
	p := listedProblem(t, blocks, edge, []entries{trace}, unit)
	r := mustSolve(t, p, stride.Options{})
	require.Equal(t, stride.Solved, r.Status)
	assert.InEpsilon(t, -unit*unit, r.PrimalValue, 1e-6)
	assert.InEpsilon(t, -unit*unit, r.DualValue, 1e-6)
	assert.InEpsilon(t, -unit/2, r.X.At(0, 0, 1), 1e-6)
	assert.InEpsilon(t, -unit, r.Y[0], 1e-6)
	assert.Equal(t, []float64{unit}, p.B)

	r = mustSolve(t, listedProblem(t, blocks, edge, []entries{trace}, -unit), stride.Options{})
	require.Equal(t, stride.PrimalInfeasible, r.Status)
	assert.InEpsilon(t, -1/unit, r.Y[0], 1e-12)

	p = listedProblem(t, blocks, entries{{Row: 1, Col: 1, Value: -unit}}, []entries{{{Value: 1}}}, 1)
	r = mustSolve(t, p, stride.Options{})
	require.Equal(t, stride.DualInfeasible, r.Status)
	assert.InDelta(t, -1, floats.Dot(p.C.Data(), r.X.Data()), 1e-12)
}

func TestStoppedSolveKeepsItsBound(t *testing.T) {
	p, err := quarticRelaxation()
	require.NoError(t, err)
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	r, err := stride.Solve(ended, p, stride.Options{Starts: [][]float64{{-2}}})
	require.NoError(t, err)
	assert.Equal(t, stride.Stopped, r.Status)
	assert.Equal(t, []float64{-2}, r.Point)
	assert.True(t, r.LowerBound <= -80.0/3 && r.LowerBound > -1e3)

	for limit := 1; limit < 60; limit++ {
		var seen []stride.Progress
		r := mustSolve(t, p, stride.Options{MaxIterations: limit, NoFaceSearch: true, Progress: func(p stride.Progress) { seen = append(seen, p) }})
		assert.True(t, r.LowerBound <= -80.0/3 && r.LowerBound > -1e4, "limit %d", limit)
		assert.Equal(t, seen, r.History)
	}
}

type shortLifting struct{ quartic }

func (shortLifting) Lift([]float64) [][]float64 { return [][]float64{{1}} }

func TestBadInput(t *testing.T) {
	for message, spoil := range map[string]func(*stride.Problem, *stride.Options){
		"needs both":          func(p *stride.Problem, _ *stride.Options) { p.C = nil },
		"Problem.B has 1":     func(p *stride.Problem, _ *stride.Options) { p.B = p.B[:1] },
		"NaN":                 func(p *stride.Problem, _ *stride.Options) { p.B[0] = math.NaN() },
		"not symmetric":       func(p *stride.Problem, _ *stride.Options) { p.C.Data()[1] = 7 },
		"that of Problem.C":   func(p *stride.Problem, _ *stride.Options) { p.C = stride.NewMatrix([]stride.Block{{Size: 2}}) },
		"TraceBounds is -1":   func(p *stride.Problem, _ *stride.Options) { p.TraceBounds[0] = -1 },
		"CostError is -1":     func(p *stride.Problem, _ *stride.Options) { p.CostError = -1 },
		"of a lifting":        func(p *stride.Problem, _ *stride.Options) { p.Original = shortLifting{} },
		"Tolerance is -1":     func(_ *stride.Problem, o *stride.Options) { o.Tolerance = -1 },
		"MaxIterations is -1": func(_ *stride.Problem, o *stride.Options) { o.MaxIterations = -1 },
		"DualStart":           func(_ *stride.Problem, o *stride.Options) { o.DualStart = []float64{1} },
		"Starts needs":        func(p *stride.Problem, o *stride.Options) { p.Original, o.Starts = nil, [][]float64{{1}} },
	} {
		p, err := quarticRelaxation()
		require.NoError(t, err)
		var options stride.Options
		spoil(&p, &options)
		_, err = stride.Solve(t.Context(), p, options)
		require.ErrorContains(t, err, message)
	}
	require.ErrorContains(t, stride.CheckSize([]stride.Block{{Size: math.MaxInt}}, 1), "memory")
}
