package stride

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/certipose/certipose/internal/dense"
)

// randomDefinite returns a matrix whose eigenvalues are from 1 to 2.
func randomDefinite(random *rand.Rand, blocks []Block) *Matrix {
	m := NewMatrix(blocks)
	for k, b := range blocks {
		values := make([]float64, b.Size)
		for i := range values {
			values[i] = 1 + random.Float64()
		}
		if b.Diagonal {
			copy(m.Block(k), values)
			continue
		}
		a, _ := withSpectrum(random, values)
		m.square(k).CopyFrom(a)
	}
	return m
}

// mixedConstraints returns constraints of every kind that the Schur matrix tells apart.
func mixedConstraints(random *rand.Rand, blocks []Block) [][]Entry {
	var rows [][]Entry
	for i := range 24 {
		factors := make([][]float64, 1+i%2)
		for t := range factors {
			for range blocks[0].Size {
				factors[t] = append(factors[t], random.NormFloat64())
			}
		}
		var row []Entry
		for e := range lowerTriangle(blocks) {
			if e.Block == 0 && i%3 == 0 {
				for t, v := range factors {
					e.Value += float64(1-2*t) * v[e.Row] * v[e.Col]
				}
			} else if random.Float64() < []float64{0.3, 0.002, 0.5}[i%3] {
				e.Value = random.NormFloat64()
			}
			row = append(row, e)
		}
		rows = append(rows, merged(row))
	}
	return rows
}

func whole(m *Matrix) *mat.Dense {
	n, first := order(m.blocks), 0
	a := mat.NewDense(n, n, nil)
	for k, b := range m.blocks {
		for i := range b.Size * b.Size {
			a.Set(first+i/b.Size, first+i%b.Size, m.At(k, i/b.Size, i%b.Size))
		}
		first += b.Size
	}
	return a
}

func TestSchurMatrixIsItsDefinition(t *testing.T) {
	random, blocks := rand.New(rand.NewPCG(1, 1)), []Block{{Size: 40}, {Size: 5, Diagonal: true}, {Size: 3}}
	l := &listing{blocks: blocks, rows: mixedConstraints(random, blocks)}
	x, inverse := randomDefinite(random, blocks), randomDefinite(random, blocks)
	s, err := newSchur(t.Context(), l)
	require.NoError(t, err)
	kinds := map[[2]bool]bool{}
	for _, p := range s.parts[0].pieces {
		kinds[[2]bool{p.factored(), p.whole}] = true
	}
	require.GreaterOrEqual(t, len(kinds), 3, "the constraints must reach each formula")
	require.NoError(t, s.form(t.Context(), x, inverse))
	var matrices []*mat.Dense
	for _, row := range l.rows {
		a := NewMatrix(blocks)
		for _, e := range row {
			a.Add(e)
		}
		matrices = append(matrices, whole(a))
	}
	for i, a := range matrices {
		var product, entrywise mat.Dense
		product.Product(whole(x), a, whole(inverse))
		for j, b := range matrices[:i+1] {
			entrywise.MulElem(&product, b)
			require.InDelta(t, mat.Sum(&entrywise), s.matrix.At(i, j), 1e-9, "entry %d, %d", i, j)
		}
	}
}

func TestRoomEndsAtTheBoundary(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for _, n := range []int{1, 7, lanczosFrom, 130} {
		blocks := []Block{{Size: n}}
		m, change, factor := randomDefinite(random, blocks), randomDefinite(random, blocks), NewMatrix(blocks)
		change.addDiagonal(0, -2.1)
		dense.Scal(5, change.data)
		copy(factor.data, m.data)
		require.NoError(t, factor.cholesky(t.Context(), nil))
		length, err := new(ruler).room(t.Context(), m, factor, change, 100)
		require.NoError(t, err)
		for share, definite := range map[float64]bool{0.98: true, 1.02: false} {
			factor.combine(1, m, share*length, change)
			require.Equal(t, definite, new(mat.Cholesky).Factorize(mat.NewSymDense(n, factor.data)), "size %d", n)
		}
	}
}

func TestGradedFloorHoldsExactly(t *testing.T) {
	random, proved := rand.New(rand.NewPCG(3, 3)), 0
	for range 30 {
		a, _ := withSpectrum(random, []float64{1e-14 * random.NormFloat64(), 1e-9, 1, 1, 2})
		for i := range 25 {
			a.Data[i] *= float64(int(1) << (4 * (i/5 + i%5)))
		}
		f := newFloorProver(a, dense.New(5, 5))
		for _, shift := range []float64{0, -1e-14, -1e-12, -1e-10, -1e-8} {
			if f.graded(t.Context(), shift) {
				require.True(t, exactlyAbove(a, shift))
				proved++
			}
		}
	}
	require.Greater(t, proved, 30)
	require.Less(t, proved, 150)
}
