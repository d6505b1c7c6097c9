package sparse

import (
	"context"
	"math"
	"math/big"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/certipose/certipose/internal/dense"
)

// blockSystem is a random positive definite matrix of a graph, in both forms.
type blockSystem struct {
	*Blocks
	links [][2]int
	whole *mat.SymDense
}

// newBlockSystem links nodes at random, some twice and some not at all. Rows differ in scale by up to a factor spread.
func newBlockSystem(t *testing.T, random *rand.Rand, nodes, links, size int, spread float64) blockSystem {
	s := blockSystem{whole: mat.NewSymDense(nodes*size, nil)}
	for len(s.links) < links {
		if i, j := random.IntN(nodes), random.IntN(nodes); i != j {
			s.links = append(s.links, [2]int{i, j})
		}
	}
	pattern, err := NewPattern(t.Context(), nodes, s.links)
	require.NoError(t, err)
	s.Blocks, err = NewBlocks(pattern, size)
	require.NoError(t, err)
	scales := make([]float64, nodes*size)
	for i := range scales {
		scales[i] = math.Pow(spread, random.Float64())
	}
	add := func(i, j int, entry func(r, c int) float64) {
		block := make([]float64, size*size)
		for r := range size {
			for c := range size {
				if a, b := i*size+r, j*size+c; i != j || c <= r {
					block[r*size+c] = entry(r, c) * scales[a] * scales[b]
					s.whole.SetSym(a, b, s.whole.At(a, b)+block[r*size+c])
				}
			}
		}
		s.Add(i, j, block, size)
	}
	dominant := func(r, c int) float64 {
		if r == c {
			return float64(size)
		}
		return 0.1 * random.Float64()
	}
	for i := range nodes {
		add(i, i, dominant)
	}
	for _, link := range s.links {
		add(link[0], link[1], func(int, int) float64 { return 1.6*random.Float64() - 0.8 })
		add(link[0], link[0], dominant)
		add(link[1], link[1], dominant)
	}
	return s
}

func TestBlocksAgreeWithGonum(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, shape := range [][3]int{{1, 0, 3}, {2, 1, 1}, {40, 30, 2}, {60, 150, 1}, {50, 120, 6}, {80, 2500, 3}} {
		s, size := newBlockSystem(t, random, shape[0], shape[1], shape[2], 1), shape[2]
		var want mat.Dense
		require.NoError(t, want.Inverse(s.whole))
		require.NoError(t, s.Factor(t.Context()))
		n := shape[0] * size
		x := make([]float64, n)
		for i := range x {
			x[i] = random.NormFloat64()
		}
		var solution mat.VecDense
		solution.MulVec(&want, mat.NewVecDense(n, x))
		halves := append([]float64(nil), x...)
		s.Solve(x)
		require.InDeltaSlice(t, solution.RawVector().Data, x, 1e-12)
		s.Forward(halves)
		s.Backward(dense.View(n, 1, halves))
		require.InDeltaSlice(t, x, halves, 1e-12)

		require.NoError(t, s.Invert(t.Context()))
		block := make([]float64, size*size)
		for _, link := range append(s.links[:min(len(s.links), 100)], [2]int{0, 0}) {
			s.Block(link[0], link[1], block, size)
			got, i, j := mat.NewDense(size, size, block), link[0]*size, link[1]*size
			require.True(t, mat.EqualApprox(want.Slice(i, i+size, j, j+size), got, 1e-12), "%v, block %v", shape, link)
		}
	}
}

// lower returns L with its rows and columns by node.
func (s blockSystem) lower() *mat.Dense {
	n := s.whole.SymmetricDim()
	l := mat.NewDense(n, n, nil)
	index := func(k int) int { return s.pattern.order[k/s.size]*s.size + k%s.size }
	s.eachRow(func(row, first int, stretch []float64) {
		for c, entry := range stretch {
			l.Set(index(row), index(first+c), entry)
		}
	})
	return l
}

// exactMiss returns |a - x'y| without rounding before the end.
func exactMiss(a float64, x, y []float64) float64 {
	exact := func(v float64) *big.Float { return new(big.Float).SetPrec(1000).SetFloat64(v) }
	sum := exact(a)
	for k := range x {
		if x[k] != 0 && y[k] != 0 {
			sum.Sub(sum, exact(0).Mul(exact(x[k]), exact(y[k])))
		}
	}
	miss, _ := sum.Float64()
	return math.Abs(miss)
}

func TestErrorBoundsCoverTheExactErrors(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 1))
	s := newBlockSystem(t, random, 25, 60, 4, 1e6)
	require.NoError(t, s.Factor(t.Context()))
	l, bounds, x := s.lower(), s.ErrorBounds(), make([]float64, 100)
	for i := range x {
		x[i] = random.NormFloat64()
	}
	y := append([]float64(nil), x...)
	s.Forward(y)
	solveBounds, largestShare := s.ForwardError(y), 0.0
	for i, bound := range bounds {
		require.LessOrEqual(t, exactMiss(x[i], l.RawRowView(i), y), solveBounds[i])
		// Scaled to a unit diagonal, diag(c) dominates the errors' matrix.
		sum := 0.0
		for j, other := range bounds {
			sum += exactMiss(s.whole.At(i, j), l.RawRowView(i), l.RawRowView(j)) / math.Sqrt(bound*other)
		}
		largestShare = max(largestShare, sum)
	}
	require.Less(t, largestShare, 1.0)
	require.Greater(t, largestShare, 0.01, "the bounds are needlessly loose")
}

func TestBlocksRefuseAnIndefiniteMatrixAndAnEndedContext(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 1))
	for _, bad := range []float64{-1, 0, math.NaN()} {
		for _, links := range []int{20, 400} {
			s := newBlockSystem(t, random, 30, links, 3, 1)
			s.MapDiagonal(func(index int, value float64) float64 {
				if index == 50 {
					return bad
				}
				return value
			})
			require.ErrorIs(t, s.Factor(t.Context()), dense.ErrNotPositiveDefinite)
		}
	}
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	s := newBlockSystem(t, random, 10, 20, 2, 1)
	require.ErrorIs(t, s.Factor(ended), context.Canceled)
	require.ErrorIs(t, s.Invert(ended), context.Canceled)
	_, err := NewPattern(ended, 10, s.links)
	require.ErrorIs(t, err, context.Canceled)
}
