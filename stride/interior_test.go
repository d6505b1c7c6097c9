package stride_test

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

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

func TestInteriorStartSolvesWithoutAStrictlyFeasiblePoint(t *testing.T) {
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
