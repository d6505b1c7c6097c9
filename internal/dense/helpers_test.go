package dense

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"
)

func newRandom() *rand.Rand { return rand.New(rand.NewPCG(1, 2)) }

// eachKernel runs a test on every code path that this processor has.
func eachKernel(t *testing.T, test func(t *testing.T)) {
	t.Helper()
	savedSingle, savedDouble := single, double
	defer func() { single, double = savedSingle, savedDouble }()
	for _, set := range kernelSets() {
		single, double = set.single, set.double
		t.Run(set.name, test)
	}
}

// guarded is a random matrix in the middle of storage that is otherwise NaN. Reading
// outside it spoils the result, and requireIntact notices writing there.
type guarded struct {
	Matrix
	frame Matrix
}

const guardWidth = 3

func newGuarded(random *rand.Rand, rows, cols int) guarded {
	frame := New(rows+2*guardWidth, cols+2*guardWidth)
	fill(frame.Data, guard)
	g := guarded{frame.Slice(guardWidth, guardWidth+rows, guardWidth, guardWidth+cols), frame}
	for i := range rows {
		copy(g.Row(i), randomVector[float64](random, cols))
	}
	return g
}

// guard is a signalling NaN: any arithmetic on it changes its bits.
var guard = math.Float64frombits(0x7ff0_0000_dead_beef)

func isGuard(x float64) bool { return math.Float64bits(x) == math.Float64bits(guard) }

func (g guarded) guardUpper() {
	for i := range g.Rows {
		fill(g.Row(i)[i+1:], guard)
	}
}

func (g guarded) requireIntact(t *testing.T, lower bool) {
	t.Helper()
	for at, v := range g.frame.Data {
		i, j := at/g.frame.Cols-guardWidth, at%g.frame.Cols-guardWidth
		inside := 0 <= i && i < g.Rows && 0 <= j && j < g.Cols && (!lower || j <= i)
		if !inside && !isGuard(v) {
			t.Fatalf("entry (%d, %d) outside a %d×%d matrix was written", i, j, g.Rows, g.Cols)
		}
	}
}

func fill[T float](x []T, v T) {
	for i := range x {
		x[i] = v
	}
}

func randomVector[T float](random *rand.Rand, n int) []T {
	x := make([]T, n)
	for i := range x {
		x[i] = T(2*random.Float64() - 1)
	}
	return x
}

func randomMatrix(random *rand.Rand, rows, cols int) Matrix {
	return View(rows, cols, randomVector[float64](random, rows*cols))
}

func randomPositive(random *rand.Rand, n int) guarded {
	a := newGuarded(random, n, n)
	for i := range n {
		a.Set(i, i, a.At(i, i)+2*math.Sqrt(float64(n))+1)
	}
	a.guardUpper()
	return a
}

func clone(a Matrix) Matrix {
	c := New(a.Rows, a.Cols)
	c.CopyFrom(a)
	return c
}

// lowerPart returns a with zeros above the diagonal.
func lowerPart(a Matrix) Matrix {
	c := clone(a)
	for i := range c.Rows {
		clear(c.Row(i)[i+1:])
	}
	return c
}

func symmetrised(a Matrix) Matrix {
	c := clone(a)
	for i := range c.Rows {
		for j := range i {
			c.Set(j, i, c.At(i, j))
		}
	}
	return c
}

func toGonum(a Matrix, t Transpose) mat.Matrix {
	var m mat.Dense
	m.SetRawMatrix(blas64.General(a))
	if t {
		return m.T()
	}
	return &m
}

// reference returns op(a)·op(b) as gonum computes it.
func reference(ta, tb Transpose, a, b Matrix) Matrix {
	rows, depth := a.shape(ta)
	_, cols := b.shape(tb)
	if rows*depth*cols == 0 {
		return New(rows, cols)
	}
	var product mat.Dense
	product.Mul(toGonum(a, ta), toGonum(b, tb))
	return Matrix(product.RawMatrix())
}

// distance returns the largest difference of entries; it is NaN if any entry is.
func distance(a, b Matrix) float64 {
	largest := 0.0
	for i := range a.Rows {
		for j, v := range a.Row(i) {
			largest = max(largest, math.Abs(v-b.At(i, j)))
		}
	}
	return largest
}

func requireClose(t *testing.T, want, got Matrix, tolerance float64, label string) {
	t.Helper()
	require.Equal(t, [2]int{want.Rows, want.Cols}, [2]int{got.Rows, got.Cols}, label)
	if d := distance(want, got); math.IsNaN(d) || d > tolerance {
		t.Fatalf("%s: error %g is above %g", label, d, tolerance)
	}
}

func asRow(x []float64) Matrix { return View(1, len(x), x) }

// sumTolerance bounds the rounding error of a sum of n terms of size one with random signs, generously.
func sumTolerance[T float](n int) float64 { return 8 * float64(n+2) * roundoff[T]() }
