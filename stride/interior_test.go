package stride_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/certipose/certipose/stride"
)

// cycleBisection relaxes the bisection of a cycle: minimise <L, X> with a unit diagonal and <ee', X> = 0.
// No feasible X is definite. Row i is scaled by stretch^i, which changes nothing but the conditioning.
func cycleBisection(t *testing.T, n int, stretch float64) stride.Problem {
	blocks := []stride.Block{{Size: n}}
	scale := func(i, j int) float64 { return math.Pow(stretch, float64(i+j)) }
	cost, constraints := stride.NewMatrix(blocks), make([][]stride.Entry, n+1)
	for i := range n {
		constraints[i+1] = []stride.Entry{{Row: i, Col: i, Value: scale(i, i)}}
		for j := range i + 1 {
			constraints[0] = append(constraints[0], stride.Entry{Row: i, Col: j, Value: scale(i, j)})
		}
		next := (i + 1) % n
		for _, e := range []stride.Entry{{Row: i, Col: i, Value: 2}, {Row: i, Col: next, Value: -1}} {
			e.Value *= scale(e.Row, e.Col)
			cost.Add(e)
		}
	}
	operator, err := stride.NewSparseOperator(blocks, constraints)
	require.NoError(t, err)
	return stride.Problem{A: operator, B: append([]float64{0}, slices.Repeat([]float64{1}, n)...), C: cost}
}

func TestInteriorPointSolvesWithoutAStrictlyFeasiblePoint(t *testing.T) {
	const n = 12
	result, err := stride.Solve(t.Context(), cycleBisection(t, n, 1.5), stride.Options{MaxIterations: 2000})
	require.NoError(t, err)
	require.Equal(t, stride.Solved, result.Status)
	require.True(t, slices.ContainsFunc(result.History, func(p stride.Progress) bool { return p.Phase == stride.PhaseInterior }))
	// The optimum spreads the nodes evenly round a circle: n times the Laplacian's second eigenvalue.
	require.InDelta(t, n*(2-2*math.Cos(2*math.Pi/n)), result.DualValue, 1e-6)
}

func TestSparseOperatorRefusesBadEntries(t *testing.T) {
	blocks := []stride.Block{{Size: 2}, {Size: 2, Diagonal: true}}
	for _, e := range []stride.Entry{{Block: 2}, {Row: 2}, {Col: -1}, {Block: 1, Row: 1}, {Value: math.NaN()}} {
		_, err := stride.NewSparseOperator(blocks, [][]stride.Entry{{{Value: 1}}, {e}})
		require.ErrorContains(t, err, "constraint 1", "%+v", e)
	}
}

// largestEigenvalue asks for the least t with t I - G semidefinite, in a form with an equation for nearly every entry
// of X = t I - G. If padded, each X also has a last row that repeats its first, and so none is definite.
func largestEigenvalue(t *testing.T, g *mat.SymDense, padded bool) stride.Problem {
	t.Helper()
	n := g.SymmetricDim()
	var rows []entries
	var b []float64
	for i := 1; i < n; i++ {
		rows, b = append(rows, entries{{Row: i, Col: i, Value: 1}, {Value: -1}}), append(b, g.At(0, 0)-g.At(i, i))
		for j := range i {
			rows, b = append(rows, entries{{Row: i, Col: j, Value: 0.5}}), append(b, -g.At(i, j))
		}
	}
	size := n
	if padded {
		size++
		for j := range size {
			own, first := stride.Entry{Row: n, Col: j, Value: 0.5}, stride.Entry{Row: j % n, Value: -0.5}
			if j == n {
				own.Value = 1
			}
			if j%n == 0 {
				first.Value = -1
			}
			rows, b = append(rows, entries{own, first}), append(b, 0)
		}
	}
	return listedProblem(t, []stride.Block{{Size: size}}, entries{{Value: 1}}, rows, b...)
}

// With 5000 equations, only the form in the one free entry is quick enough to be chosen at once.
func TestInteriorPointInTheFreeEntries(t *testing.T) {
	const n = 100
	random, g := rand.New(rand.NewPCG(4, 4)), mat.NewSymDense(n, nil)
	for i := range n * n {
		g.SetSym(i/n, i%n, random.NormFloat64())
	}
	var eigen mat.EigenSym
	require.True(t, eigen.Factorize(g, false))
	for _, padded := range []bool{false, true} {
		p := largestEigenvalue(t, g, padded)
		r := mustSolve(t, p, stride.Options{})
		requireKKT(t, p, r)
		require.Equal(t, []stride.Phase{stride.PhaseInterior, stride.PhaseCheck}, phases(r))
		require.InEpsilon(t, eigen.Values(nil)[n-1]-g.At(0, 0), r.PrimalValue, 1e-7)
		require.Zero(t, r.Accuracy)
	}
}

func TestReducedAccuracyIsReported(t *testing.T) {
	r := mustSolve(t, cycleBisection(t, 9, 1.7), stride.Options{Tolerance: 1e-17})
	require.Equal(t, stride.AlmostSolved, r.Status)
	require.Equal(t, stride.StopStall, r.Stop)
	require.GreaterOrEqual(t, r.Accuracy, r.Residuals.Max())
	require.Positive(t, r.Accuracy)
}
