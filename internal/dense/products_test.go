package dense

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
)

var bothWays = []Transpose{NoTrans, Trans}

func newOperand(random *rand.Rand, t Transpose, rows, cols int) Matrix {
	if t {
		rows, cols = cols, rows
	}
	return newGuarded(random, rows, cols).Matrix
}

// checkProduct requires that run sets c, or its lower triangle, to alpha·product + beta·c.
func checkProduct(t *testing.T, random *rand.Rand, product Matrix, tolerance float64, lower bool, run func(alpha, beta float64, c Matrix)) {
	t.Helper()
	c := newGuarded(random, product.Rows, product.Cols)
	alpha, beta := random.Float64()-1.5, []float64{0, 1, -0.5}[random.IntN(3)]
	want := clone(c.Matrix)
	floats.Scale(beta, want.Data)
	floats.AddScaled(want.Data, alpha, product.Data)
	if beta == 0 {
		fill(c.frame.Data, guard)
	}
	if lower {
		c.guardUpper()
	}
	run(alpha, beta, c.Matrix)
	c.requireIntact(t, lower)
	got := c.Matrix
	if lower {
		want, got = lowerPart(want), lowerPart(got)
	}
	requireClose(t, want, got, tolerance, fmt.Sprint("shape ", c.Rows, c.Cols, " beta ", beta))
}

type gemmFunc func(ta, tb Transpose, alpha float64, a, b Matrix, beta float64, c Matrix)

func TestProductsMatchGonum(t *testing.T) { checkProducts(t, Gemm, GemmLower, sumTolerance[float64]) }

func TestRoughProductsMatchGonum(t *testing.T) {
	checkProducts(t, RoughGemm, RoughGemmLower, sumTolerance[float32])
}

func checkProducts(t *testing.T, whole, lower gemmFunc, tolerance func(depth int) float64) {
	t.Helper()
	eachKernel(t, func(t *testing.T) {
		random := newRandom()
		shapes := [][3]int{{0, 3, 2}, {3, 0, 2}, {3, 2, 0}, {1, 1, 1}, {8, 24, 4}, {9, 500, 270}, {261, 250, 70}, {70, 35, 530}, {33, 1001, 40}}
		for range 30 {
			shapes = append(shapes, [3]int{1 + random.IntN(90), 1 + random.IntN(90), 1 + random.IntN(70)})
		}
		for _, shape := range shapes {
			rows, cols, depth := shape[0], shape[1], shape[2]
			for way := range 4 {
				ta, tb := bothWays[way/2], bothWays[way%2]
				a, b, square := newOperand(random, ta, rows, depth), newOperand(random, tb, depth, cols), newOperand(random, tb, depth, rows)
				checkProduct(t, random, reference(ta, tb, a, b), tolerance(depth), false, func(alpha, beta float64, c Matrix) {
					whole(ta, tb, alpha, a, b, beta, c)
				})
				checkProduct(t, random, reference(ta, tb, a, square), tolerance(depth), true, func(alpha, beta float64, c Matrix) {
					lower(ta, tb, alpha, a, square, beta, c)
				})
			}
		}
	})
}

func TestSymmetricUpdatesMatchGonum(t *testing.T) {
	const n, depth = 53, 17
	random := newRandom()
	for _, way := range bothWays {
		a, b := newOperand(random, way, n, depth), newOperand(random, way, n, depth)
		checkProduct(t, random, reference(way, !way, a, a), sumTolerance[float64](depth), true, func(alpha, beta float64, c Matrix) {
			Syrk(way, alpha, a, beta, c)
		})
		sum := reference(way, !way, a, b)
		floats.Add(sum.Data, reference(way, !way, b, a).Data)
		checkProduct(t, random, sum, sumTolerance[float64](2*depth), true, func(alpha, beta float64, c Matrix) { Syr2k(way, alpha, a, b, beta, c) })
	}
}

func TestMatrixVectorProductsMatchGonum(t *testing.T) {
	eachKernel(t, func(t *testing.T) {
		random := newRandom()
		for _, shape := range [][2]int{{0, 3}, {3, 0}, {1, 1}, {7, 9}, {16, 32}, {45, 21}, {700, 801}} {
			rows, cols := shape[0], shape[1]
			x := newGuarded(random, 1, cols).Matrix
			for _, way := range bothWays {
				a := newOperand(random, way, rows, cols)
				checkProduct(t, random, reference(NoTrans, !way, x, a), sumTolerance[float64](cols), false, func(alpha, beta float64, y Matrix) {
					Gemv(way, alpha, a, x.Row(0), beta, y.Row(0))
				})
			}
		}
	})
}

func TestVectorsMatchGonum(t *testing.T) {
	eachKernel(t, func(t *testing.T) {
		random := newRandom()
		for n := range 70 {
			x, y, tolerance := randomVector[float64](random, n), randomVector[float64](random, n), sumTolerance[float64](n)
			require.InDelta(t, floats.Dot(x, y), Dot(x, y), tolerance)
			require.InDelta(t, floats.Norm(x, 2), Norm(x), tolerance)
			want := slices.Clone(y)
			floats.AddScaled(want, 0.3, x)
			floats.Scale(-2, want)
			Axpy(0.3, x, y)
			Scal(-2, y)
			requireClose(t, asRow(want), asRow(y), tolerance, "Axpy and Scal")
		}
	})
}

func TestNormOfExtremeNumbers(t *testing.T) {
	for _, scale := range []float64{1e-300, 1e-160, 1e160, 1e300} {
		require.InEpsilon(t, 5*scale, Norm([]float64{3 * scale, 0, -4 * scale}), sumTolerance[float64](3))
	}
	require.Zero(t, Norm([]float64{0, 0}))
	require.True(t, math.IsInf(Norm([]float64{1, math.Inf(-1)}), 1))
	require.True(t, math.IsNaN(Norm([]float64{0, math.NaN()})))
}

func TestMirrorLower(t *testing.T) {
	eachKernel(t, func(t *testing.T) {
		for _, n := range []int{0, 1, 5, 16, 17, 50} {
			a := newGuarded(newRandom(), n, n)
			want := symmetrised(a.Matrix)
			MirrorLower(a.Matrix)
			requireClose(t, want, a.Matrix, 0, "mirror")
			a.requireIntact(t, false)
		}
	})
}

func TestMismatchedShapesPanic(t *testing.T) {
	short := Matrix{Rows: 9, Cols: 9, Stride: 9, Data: make([]float64, 80)}
	require.Panics(t, func() { Gemm(NoTrans, NoTrans, 1, New(2, 3), New(2, 3), 0, New(2, 3)) })
	require.Panics(t, func() { Gemm(NoTrans, NoTrans, 1, short, New(9, 9), 0, New(9, 9)) })
	require.Panics(t, func() { Gemv(NoTrans, 1, short, make([]float64, 9), 0, make([]float64, 9)) })
	require.Panics(t, func() { Dot(make([]float64, 16), make([]float64, 8)) })
	require.Panics(t, func() { Trsm(Right, Trans, New(3, 3), New(3, 2)) })
}
