package dense

import (
	"context"
	"fmt"
	"math"
	"math/big"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestCholeskyFactorsAndSolves(t *testing.T) {
	eachKernel(t, func(t *testing.T) {
		random := newRandom()
		for _, n := range []int{0, 1, 2, 23, 24, 25, 49, 100, 241, 390} {
			a := randomPositive(random, n)
			full := symmetrised(a.Matrix)
			require.NoError(t, Cholesky(t.Context(), a.Matrix))
			a.requireIntact(t, true)
			l := lowerPart(a.Matrix)
			requireClose(t, full, reference(NoTrans, Trans, l, l), sumTolerance[float64](n), fmt.Sprint("factor of ", n))

			b := randomVector[float64](random, n)
			x := slices.Clone(b)
			CholeskySolve(a.Matrix, x)
			requireClose(t, asRow(b), reference(NoTrans, NoTrans, asRow(x), full), sumTolerance[float64](n), "solve")
		}
	})
}

// The certifiers rely on this bound, which an inverted block would break on such a matrix.
func TestCholeskyMeetsTheClassicalBound(t *testing.T) {
	const n = 260
	a := New(n, n)
	for i := range n {
		for j := range i + 1 {
			a.Set(i, j, 1/float64(i+j+1)) // Hilbert's matrix, just positive definite after the shift
		}
		a.Set(i, i, a.At(i, i)+1e-13)
	}
	eachKernel(t, func(t *testing.T) {
		l := clone(a)
		require.NoError(t, Cholesky(t.Context(), l))
		random := newRandom()
		for range 300 {
			i := random.IntN(n)
			j := random.IntN(i + 1)
			residual, size := big.NewFloat(a.At(i, j)).SetPrec(300), 0.0
			for k := range j + 1 {
				term := big.NewFloat(l.At(i, k)).SetPrec(300)
				residual.Sub(residual, term.Mul(term, big.NewFloat(l.At(j, k))))
				size += math.Abs(l.At(i, k) * l.At(j, k))
			}
			got, _ := residual.Float64()
			require.LessOrEqual(t, math.Abs(got), float64(j+3)*roundoff[float64]()*size, "entry (%d, %d)", i, j)
		}
	})
}

func TestCholeskyRefuses(t *testing.T) {
	const n = 270
	eachKernel(t, func(t *testing.T) {
		good := randomPositive(newRandom(), n).Matrix
		for _, at := range [][2]int{{0, 0}, {30, 30}, {n - 1, n - 1}, {n - 1, 0}, {130, 100}} {
			for _, bad := range []float64{-1e3, math.NaN(), math.Inf(1), math.Inf(-1)} {
				a := clone(good)
				a.Set(at[0], at[1], bad)
				require.ErrorIs(t, Cholesky(t.Context(), a), ErrNotPositiveDefinite, "%g at %v", bad, at)
			}
		}
		require.ErrorIs(t, Cholesky(t.Context(), View(2, 2, []float64{1, 0, 1, 1})), ErrNotPositiveDefinite, "singular")
	})
}

func TestTrsmInvertsAProduct(t *testing.T) {
	eachKernel(t, func(t *testing.T) {
		random := newRandom()
		for _, shape := range [][2]int{{0, 2}, {2, 0}, {1, 1}, {13, 5}, {40, 75}, {500, 29}} {
			n, systems := shape[0], shape[1]
			l := randomPositive(random, n).Matrix
			for way := range 4 {
				side, transpose := Side(way/2 == 1), bothWays[way%2]
				x := newGuarded(random, n, systems)
				if side == Right {
					x = newGuarded(random, systems, n)
				}
				b := clone(x.Matrix)
				Trsm(side, transpose, l, x.Matrix)
				x.requireIntact(t, false)
				var back Matrix
				if side == Left {
					back = reference(transpose, NoTrans, lowerPart(l), x.Matrix)
				} else {
					back = reference(NoTrans, transpose, x.Matrix, lowerPart(l))
				}
				requireClose(t, b, back, sumTolerance[float64](n), fmt.Sprint(shape, side, transpose))
			}
		}
	})
}

// endsLater is a context that ends when it has been asked so many times.
type endsLater struct {
	context.Context
	left int
}

func (c *endsLater) Err() error {
	if c.left--; c.left < 0 {
		return context.Canceled
	}
	return nil
}

// TestCancellationAtEveryCheck also shows that a cancelled workspace stays usable.
func TestCancellationAtEveryCheck(t *testing.T) {
	if Kernel() == "openblas" {
		t.Skip("a call into OpenBLAS cannot be cancelled")
	}
	a := randomPositive(newRandom(), 100).Matrix
	var e Eigen
	for name, run := range map[string]func(context.Context) (Matrix, error){
		"Cholesky": func(ctx context.Context) (Matrix, error) {
			l := lowerPart(a)
			return l, Cholesky(ctx, l)
		},
		"Eigen": func(ctx context.Context) (Matrix, error) {
			_, vectors, err := e.Full(ctx, a)
			return clone(vectors), err
		},
	} {
		want, err := run(t.Context())
		require.NoError(t, err)
		for checks := 0; ; checks++ {
			got, err := run(&endsLater{t.Context(), checks})
			if err == nil {
				require.Greater(t, checks, 4, name)
				requireClose(t, want, got, 0, name)
				break
			}
			require.ErrorIs(t, err, context.Canceled)
		}
	}
}

func TestCholeskyInverse(t *testing.T) {
	for _, n := range []int{1, 5, 96, 200} {
		a, l, inverse, product := New(n, n), New(n, n), New(n, n), New(n, n)
		for i := range n * n {
			a.Data[i] = 1 / float64(1+max(i/n, i%n)-min(i/n, i%n))
		}
		l.CopyFrom(a)
		require.NoError(t, Cholesky(t.Context(), l))
		CholeskyInverse(t.Context(), inverse, l, product)
		Gemm(NoTrans, NoTrans, 1, a, inverse, 0, product)
		for i := range n {
			product.Row(i)[i]--
		}
		require.Less(t, Norm(product.Data), 1e-12, "size %d", n)
	}
}
