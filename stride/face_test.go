package stride_test

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/stride"
)

// signProblem minimises x'Cx over signs. Its relaxation has three blocks, to exercise them all: x x',
// a diagonal block that holds 1 + x_0 x_1 and 1 - x_0 x_1, and a full one that holds the first of those.
type signProblem struct{ c *stride.Matrix }

func (p signProblem) cost(x []float64) (sum float64) {
	for i := range x {
		for j := range x {
			sum += x[i] * p.c.At(0, i, j) * x[j]
		}
	}
	return sum
}

func (p signProblem) Round(v []float64) []float64 { return v }

func (p signProblem) Search(_ context.Context, start []float64) (x []float64, cost float64) {
	for _, v := range start {
		x = append(x, math.Copysign(1, v))
	}
	return x, p.cost(x)
}

func (p signProblem) Lift(x []float64) [][]float64 {
	return [][]float64{x, {1 + x[0]*x[1], 1 - x[0]*x[1]}, {math.Sqrt(1 + x[0]*x[1])}}
}

// signRelaxation returns the relaxation for the given weights, and the minimum by enumeration.
func signRelaxation(t *testing.T, n int, weight func(i, j int) float64) (stride.Problem, float64) {
	t.Helper()
	var cost entries
	constraints := []entries{
		{{Block: 1, Value: 1}, {Col: 1, Value: -0.5}},
		{{Block: 1, Row: 1, Col: 1, Value: 1}, {Col: 1, Value: 0.5}},
		{{Block: 2, Value: 1}, {Col: 1, Value: -0.5}},
	}
	for i := range n {
		constraints = append(constraints, entries{{Row: i, Col: i, Value: 1}})
		for j := range i {
			cost = append(cost, stride.Entry{Row: i, Col: j, Value: weight(i, j)})
		}
	}
	blocks := []stride.Block{{Size: n}, {Size: 2, Diagonal: true}, {Size: 1}}
	p := listedProblem(t, blocks, cost, constraints, slices.Repeat([]float64{1}, n+3)...)
	original, least, x := signProblem{p.C}, math.Inf(1), make([]float64, n)
	p.Original, p.TraceBounds = original, []float64{float64(n), 2, 2}
	for bits := range 1 << n {
		for i := range x {
			x[i] = float64(1 - bits>>i&1*2)
		}
		least = min(least, original.cost(x))
	}
	return p, least
}

func phases(r stride.Result) (seen []stride.Phase) {
	for _, record := range r.History {
		if !slices.Contains(seen, record.Phase) {
			seen = append(seen, record.Phase)
		}
	}
	return seen
}

func TestFaceSearchThroughTheOperator(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 10 {
		hidden := make([]float64, 8)
		for i := range hidden {
			hidden[i] = float64(1 - 2*random.IntN(2))
		}
		p, least := signRelaxation(t, len(hidden), func(i, j int) float64 { return -hidden[i]*hidden[j] + 0.4*random.NormFloat64() })
		r := mustSolve(t, p, stride.Options{Starts: [][]float64{hidden}})
		requireKKT(t, p, r)
		assert.Equal(t, []stride.Phase{stride.PhaseFace, stride.PhaseCheck}, phases(r))
		assert.InDelta(t, least, r.LowerBound, 1e-9)
	}
}

// Two groups that do not interact give two minima, and a certificate must annihilate both.
func TestSeveralMinima(t *testing.T) {
	p, least := signRelaxation(t, 6, func(i, j int) float64 {
		if i/3 != j/3 {
			return 0
		}
		return -float64(1 + i + j)
	})
	same, opposite := []float64{1, 1, 1, 1, 1, 1}, []float64{1, 1, 1, -1, -1, -1}
	for _, starts := range [][][]float64{{same, opposite}, {same}} {
		r := mustSolve(t, p, stride.Options{Starts: starts})
		requireKKT(t, p, r)
		assert.Equal(t, []stride.Phase{stride.PhaseFace, stride.PhaseCheck}, phases(r))
		assert.InDelta(t, least, r.LowerBound, 1e-9)
	}
}

// A frustrated triangle costs -2 at best, and its relaxation -3.
func TestLooseRelaxationIsNotCertified(t *testing.T) {
	p, least := signRelaxation(t, 3, func(_, _ int) float64 { return 1 })
	r := mustSolve(t, p, stride.Options{})
	requireKKT(t, p, r)
	assert.InDelta(t, least, r.Cost, 0)
	assert.InDelta(t, -3, r.LowerBound, 1e-6)
	assert.Greater(t, r.Gap, 0.1)

	// Its costs are multiples of 4 apart, so that gap is closed all the same, and sooner.
	early := mustSolve(t, p, stride.Options{AbsoluteGap: 4})
	require.Equal(t, stride.Solved, early.Status)
	assert.Less(t, early.Cost-early.LowerBound, 4.0)
	assert.Less(t, early.Iterations, r.Iterations)
}

func TestBoundNeverExceedsEnumeration(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	for range 60 {
		p, least := signRelaxation(t, 3+random.IntN(5), func(_, _ int) float64 { return float64(random.IntN(7) - 3) })
		r := mustSolve(t, p, stride.Options{MaxIterations: 1 + random.IntN(300), NoFaceSearch: random.IntN(2) == 0})
		require.LessOrEqual(t, r.LowerBound, least)
		require.False(t, math.IsInf(r.LowerBound, -1))
		require.GreaterOrEqual(t, r.Cost, least)
	}
}
