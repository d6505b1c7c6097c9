package stride_test

import (
	"context"
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/stride"
)

// forgottenConstant leaves a constant out of the SDP that its own cost has.
type forgottenConstant struct{ quartic }

func (f forgottenConstant) Search(ctx context.Context, start []float64) ([]float64, float64) {
	point, cost := f.quartic.Search(ctx, start)
	return point, cost + 1000
}

// swappedLifting has the right cost under swappedCost, and misses the constraints.
type swappedLifting struct{ quartic }

func (swappedLifting) Lift(p []float64) [][]float64 { return [][]float64{{p[0], 1, p[0] * p[0]}} }

func (s swappedLifting) Search(ctx context.Context, start []float64) ([]float64, float64) {
	point, _ := s.quartic.Search(ctx, start)
	return point, 0
}

func TestLiftingThatDisagreesIsNamed(t *testing.T) {
	for _, starts := range [][][]float64{nil, {{2}}} {
		p, err := quarticRelaxation()
		require.NoError(t, err)
		p.Original = forgottenConstant{}
		_, err = stride.Solve(t.Context(), p, stride.Options{Starts: starts})
		require.ErrorContains(t, err, "costs 973.3333333, but its lifting has <C, X> = -26.66666667")

		p.Original, p.C = swappedLifting{}, stride.NewMatrix(p.A.Blocks())
		_, err = stride.Solve(t.Context(), p, stride.Options{Starts: [][]float64{{2}}})
		require.ErrorContains(t, err, "gives constraint")
	}
}

func TestMatrixSurvivesAnyArguments(t *testing.T) {
	for _, m := range []*stride.Matrix{nil, {}, stride.NewMatrix(nil), stride.NewMatrix([]stride.Block{{Size: -2, Diagonal: true}})} {
		m.Add(stride.Entry{Value: 1})
		require.Empty(t, m.Data())
		require.Empty(t, m.Entries())
		require.Empty(t, m.Block(0))
		require.True(t, math.IsNaN(m.At(0, 0, 0)))
	}
	for _, e := range []stride.Entry{{Block: 1}, {Row: 5}, {Row: 1, Col: -1}} {
		p := pentagon(t, 1, 1)
		require.True(t, math.IsNaN(p.C.At(e.Block, e.Row, e.Col)))
		p.C.Add(e)
		_, err := stride.Solve(t.Context(), p, stride.Options{})
		require.ErrorContains(t, err, "outside its blocks")
	}
}

func TestOperatorSurvivesAnyArguments(t *testing.T) {
	p := pentagon(t, 1, 1)
	for _, a := range []stride.Operator{(*stride.SparseOperator)(nil), &stride.SparseOperator{}, p.A} {
		for _, call := range []func(dst []float64){
			func(dst []float64) { a.Apply(dst, nil) },
			func(dst []float64) { a.Apply(dst[:2], p.C) },
			func(dst []float64) { a.SolveNormal(dst, nil) },
			func(dst []float64) { a.SolveNormal(dst[:2], p.B) },
		} {
			dst := make([]float64, len(p.B))
			call(dst)
			require.True(t, math.IsNaN(dst[0]))
		}
		m := stride.NewMatrix(p.C.Blocks())
		a.Adjoint(nil, p.B)
		a.Adjoint(m, nil)
		require.True(t, math.IsNaN(m.At(0, 0, 0)))
		require.Empty(t, a.Entries(a.Entries(nil, -1), 99))
		_, err := stride.Solve(t.Context(), stride.Problem{A: a, C: p.C}, stride.Options{})
		require.Error(t, err)
	}
	require.Empty(t, (*stride.SparseOperator)(nil).Dependent())
	_, err := stride.NewSparseOperator(nil, nil)
	require.ErrorContains(t, err, "no blocks")
	_, err = stride.Bound(t.Context(), stride.Problem{}, nil)
	require.ErrorContains(t, err, "needs both")
	_, err = stride.Bound(t.Context(), p, nil)
	require.ErrorContains(t, err, "multipliers")
}
