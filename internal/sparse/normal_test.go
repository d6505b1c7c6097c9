package sparse

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"
)

// randomRows has rows of very different lengths, among them empty ones and sums of earlier ones.
func randomRows(random *rand.Rand, rows, columns int) *mat.Dense {
	a := mat.NewDense(rows, columns, nil)
	for i := range rows {
		switch kind := random.IntN(8); {
		case kind == 0 && i > 0:
			for j := range columns {
				a.Set(i, j, a.At(i-1, j)-2*a.At(i/2, j))
			}
		case kind != 1 || i == 0:
			size := math.Exp2(float64(random.IntN(7) - 3))
			for range 1 + random.IntN(4) {
				a.Set(i, random.IntN(columns), size*float64(1+random.IntN(3)))
			}
		}
	}
	return a
}

// fromDense gives each entry as two halves, which must add up.
func fromDense(a *mat.Dense) Matrix {
	var m Matrix
	for i := range a.RawMatrix().Rows {
		var terms []Term
		for j, v := range a.RawRowView(i) {
			terms = append(terms, Term{7 * j, v / 2}, Term{7 * j, v / 2})
		}
		m.AppendRow(terms)
	}
	return m
}

func TestSolveAgreesWithGonum(t *testing.T) {
	for seed := range uint64(300) {
		random := rand.New(rand.NewPCG(seed, 1))
		rows, columns := 1+random.IntN(50), 1+random.IntN(90)
		a := randomRows(random, rows, columns)
		point := mat.NewVecDense(columns, nil)
		for j := range columns {
			point.SetVec(j, random.NormFloat64())
		}
		var r, want mat.VecDense
		r.MulVec(a, point)
		var svd mat.SVD
		require.True(t, svd.Factorize(a, mat.SVDFull))
		rank := svd.Rank(1e-11)
		svd.SolveVecTo(&want, &r, rank) // the solution of least length is A'x for every x that solves A A' x = r

		for _, limits := range []Limits{DefaultLimits(), {}} {
			solver := NewNormal(fromDense(a), limits)
			require.Equal(t, limits.Fill > 0, solver.factor != nil)
			x := make([]float64, rows)
			solver.Solve(x, r.RawVector().Data)
			var got mat.VecDense
			got.MulVec(a.T(), mat.NewVecDense(rows, x))
			require.InDeltaSlice(t, want.RawVector().Data, got.RawVector().Data, 1e-7, "seed %d, %+v", seed, limits)
			if solver.factor != nil {
				require.Len(t, solver.Dependent(), rows-rank, "seed %d", seed)
			}
		}
	}
}

// grid returns the incidence matrix of a square grid, for which A A' is its Laplacian.
func grid(side int) Matrix {
	var m Matrix
	for node := range side * side {
		terms := []Term{{2 * node, 1}, {2*node + 1, 1}}
		if node%side > 0 {
			terms = append(terms, Term{2 * (node - 1), -1})
		}
		if node >= side {
			terms = append(terms, Term{2*(node-side) + 1, -1})
		}
		m.AppendRow(terms)
	}
	return m
}

func TestOrderReducesFill(t *testing.T) {
	const side = 100
	solver := NewNormal(grid(side), DefaultLimits())
	require.Less(t, len(solver.factor.values), side*side*side/3, "the natural order fills the band: side^3 entries")
	require.Nil(t, NewNormal(grid(side), Limits{Fill: 50_000, Work: 1e12}).factor)
}

func TestCrowdedRowGoesLast(t *testing.T) {
	const n = 2000
	var m Matrix
	trace := make([]Term, n)
	for j := range trace {
		trace[j] = Term{j, 1}
	}
	m.AppendRow(trace)
	for j := range n {
		m.AppendRow([]Term{{j, 1}})
	}
	solver := NewNormal(m, DefaultLimits())
	require.Len(t, solver.factor.values, n)
	require.Equal(t, []int{0}, solver.Dependent())
}
