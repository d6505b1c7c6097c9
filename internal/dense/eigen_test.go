package dense

import (
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/certipose/certipose/internal/realdata"
)

// withSpectrum returns a dense matrix with the eigenvalues value(0), value(1)…
func withSpectrum(random *rand.Rand, n int, value func(i int) float64) Matrix {
	var qr mat.QR
	var q mat.Dense
	qr.Factorize(toGonum(randomMatrix(random, n, n), NoTrans))
	qr.QTo(&q)
	basis := Matrix(q.RawMatrix())
	scaled := clone(basis)
	for i := range n {
		floats.Scale(value(i), scaled.Row(i))
	}
	return reference(Trans, NoTrans, basis, scaled)
}

func tridiagonal(n int, entries func(i int) (diagonal, coupling float64)) Matrix {
	a := New(n, n)
	for i := range n {
		d, e := entries(i)
		a.Set(i, max(i-1, 0), e)
		a.Set(i, i, d)
	}
	return a
}

// hardMatrices are the kinds that break eigensolvers: clusters, grading, and tiny couplings.
func hardMatrices(random *rand.Rand, n int) map[string]Matrix {
	graded, ones := randomMatrix(random, n, n), New(n, n)
	for i := range graded.Data {
		graded.Data[i] *= math.Pow(10, -200*float64(i/n+i%n)/float64(n))
	}
	fill(ones.Data, 1)
	glue := math.Pow(10, -16*random.Float64())
	return map[string]Matrix{
		"random": randomMatrix(random, n, n), "zero": New(n, n), "ones": ones, "graded": graded,
		"two values": withSpectrum(random, n, func(i int) float64 { return float64(i%2*2 - 1) }),
		"clusters":   withSpectrum(random, n, func(i int) float64 { return float64(i%3) + glue*random.Float64() }),
		"geometric":  withSpectrum(random, n, func(i int) float64 { return math.Pow(10, -18*float64(i)/float64(n)) }),
		"diagonal":   tridiagonal(n, func(i int) (float64, float64) { return float64(i % 5), 0 }),
		"toeplitz":   tridiagonal(n, func(int) (float64, float64) { return 2, -1 }),
		"wilkinson":  tridiagonal(n, func(i int) (float64, float64) { return math.Abs(float64(i - n/2)), 1 }),
		"glued": tridiagonal(n, func(i int) (float64, float64) {
			if i%21 == 0 {
				return 10, glue
			}
			return math.Abs(float64(i%21 - 10)), 1
		}),
		"wild": tridiagonal(n, func(int) (float64, float64) {
			return math.Pow(10, -20*random.Float64()), math.Pow(10, -20*random.Float64())
		}),
	}
}

// spectrum is a matrix with its eigenvalues as gonum finds them.
type spectrum struct {
	input  guarded
	full   Matrix
	values []float64
}

func newSpectrum(t *testing.T, a Matrix) spectrum {
	t.Helper()
	s := spectrum{input: newGuarded(newRandom(), a.Rows, a.Rows), full: symmetrised(a)}
	s.input.CopyFrom(a)
	s.input.guardUpper()
	// gonum panics on a block of very small entries, so it gets the matrix shifted by its largest entry.
	shifted, shift := clone(s.full), floats.Norm(s.full.Data, math.Inf(1))
	for i := range a.Rows {
		shifted.Set(i, i, shifted.At(i, i)+shift)
	}
	var peer mat.EigenSym
	require.True(t, peer.Factorize(mat.NewSymDense(a.Rows, shifted.Data), false))
	s.values = peer.Values(nil)
	floats.AddConst(-shift, s.values)
	return s
}

// requirePairs checks the values from rank low on, the residuals, and orthonormality.
func (s spectrum) requirePairs(t *testing.T, e *Eigen, low int, values []float64, vectors Matrix, label string) {
	t.Helper()
	n, count := s.full.Rows, len(values)
	tolerance := sumTolerance[float64](n)
	if e.Approximate {
		tolerance = 1e-5
	}
	norm := floats.Norm(s.values, math.Inf(1))
	require.True(t, slices.IsSorted(values), label)
	requireClose(t, asRow(s.values[low:low+count]), asRow(values), tolerance*norm, label+": values")
	scaled, identity := clone(vectors), New(count, count)
	for i, value := range values {
		floats.Scale(value, scaled.Row(i))
		identity.Set(i, i, 1)
	}
	requireClose(t, scaled, reference(NoTrans, NoTrans, vectors, s.full), tolerance*norm, label+": residual")
	requireClose(t, identity, reference(NoTrans, Trans, vectors, vectors), tolerance, label+": orthogonality")
	requireClose(t, lowerPart(s.full), lowerPart(s.input.Matrix), 0, label+": input")
}

func checkHardMatrices(t *testing.T, random *rand.Rand, sizes ...int) {
	t.Helper()
	spectra := map[string]spectrum{}
	for _, n := range sizes {
		for name, a := range hardMatrices(random, n) {
			spectra[fmt.Sprint(name, " ", n)] = newSpectrum(t, a)
		}
	}
	eachKernel(t, func(t *testing.T) {
		for _, e := range []*Eigen{{}, {Approximate: true}} {
			for name, s := range spectra {
				n := s.full.Rows
				for _, count := range []int{n, min(3, n), n / 3} {
					values, vectors, err := e.Largest(t.Context(), s.input.Matrix, count)
					require.NoError(t, err)
					require.Len(t, values, count)
					s.requirePairs(t, e, n-count, values, vectors, fmt.Sprint(name, ", ", count, " pairs, approximate ", e.Approximate))
				}
			}
		}
	})
}

func TestEigenOnHardMatrices(t *testing.T) {
	checkHardMatrices(t, newRandom(), 1, 2, 3, 16, 17, 33, 64, 131)
}

func TestEigenOnManyHardMatrices(t *testing.T) {
	realdata.Long(t)
	random := newRandom()
	for n := 4; n < 150; n += 1 + n/40 {
		checkHardMatrices(t, random, n)
	}
	checkHardMatrices(t, random, 530)
}

func TestEigenSelections(t *testing.T) {
	const n = 410
	s := newSpectrum(t, randomMatrix(newRandom(), n, n))
	ctx, a, e := t.Context(), s.input.Matrix, new(Eigen)
	expect := func(low, high int) func([]float64, Matrix, error) {
		return func(values []float64, vectors Matrix, err error) {
			require.NoError(t, err)
			require.Len(t, values, high-low)
			s.requirePairs(t, e, low, values, vectors, fmt.Sprint("ranks ", low, " to ", high))
		}
	}
	between := (s.values[99] + s.values[100]) / 2
	expect(0, n)(e.Full(ctx, a))
	expect(0, 100)(e.Below(ctx, a, between))
	expect(100, n)(e.Above(ctx, a, between))
	expect(0, 0)(e.Below(ctx, a, math.Inf(-1)))
	expect(n, n)(e.Above(ctx, a, 1e3))
	expect(0, 1)(e.Smallest(ctx, a, 1))
	expect(0, n)(e.Smallest(ctx, a, n+1))
	values, err := e.Values(ctx, a)
	require.NoError(t, err)
	requireClose(t, asRow(s.values), asRow(values), sumTolerance[float64](n)*s.values[n-1], "values")
	values, _, err = e.Full(ctx, Matrix{})
	require.NoError(t, err)
	require.Empty(t, values)
}

func TestEigenAtExtremeScales(t *testing.T) {
	for _, scale := range []float64{1e-290, 1e-45, 1e45, 1e290} {
		a := randomMatrix(newRandom(), 40, 40)
		s := newSpectrum(t, a)
		floats.Scale(scale, a.Data)
		for _, e := range []*Eigen{{}, {Approximate: true}} {
			values, vectors, err := e.Full(t.Context(), a)
			require.NoError(t, err)
			floats.Scale(1/scale, values)
			s.requirePairs(t, e, 0, values, vectors, fmt.Sprint("scale ", scale))
		}
	}
}

func TestEigenRefusesWhatIsNotFinite(t *testing.T) {
	for _, bad := range []float64{math.NaN(), math.Inf(-1)} {
		a := randomMatrix(newRandom(), 30, 30)
		a.Set(20, 3, bad)
		for _, e := range []*Eigen{{}, {Approximate: true}} {
			_, _, err := e.Full(t.Context(), a)
			require.ErrorIs(t, err, ErrNotFinite)
		}
	}
}

// The workspaces are reused, so this also shows that no call depends on the one before.
func TestSameBitsOnAnyNumberOfCores(t *testing.T) {
	if Kernel() == "openblas" {
		t.Skip("OpenBLAS has its own threads")
	}
	const n = 1100 // large enough for every parallel loop
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	random := newRandom()
	a, b := symmetrised(randomPositive(random, n).Matrix), randomMatrix(random, 301, n)
	exact, rough := new(Eigen), &Eigen{Approximate: true}
	compute := func(cores int) (results []Matrix) {
		runtime.GOMAXPROCS(cores)
		l, product, few := clone(a), New(301, n), New(9, n)
		Gemm(NoTrans, NoTrans, 0.3, b, a, 0, product)
		Gemm(NoTrans, NoTrans, 0.3, b.Slice(0, 9, 0, n), a, 0, few)
		RoughGemm(NoTrans, Trans, 0.3, b, a, 0.7, product)
		RoughGemmLower(Trans, NoTrans, 1e-3, b, b, 1, l)
		Gemv(NoTrans, 0.3, a, b.Row(0), 0.7, few.Row(0))
		Gemv(Trans, 0.3, a, b.Row(1), 0.7, few.Row(1))
		results = append(results, clone(l))
		l.CopyFrom(a)
		require.NoError(t, Cholesky(t.Context(), l))
		for _, e := range []*Eigen{exact, rough} {
			values, vectors, err := e.Smallest(t.Context(), a, 200)
			require.NoError(t, err)
			results = append(results, clone(asRow(values)), clone(vectors))
		}
		return append(results, l, product, few)
	}
	want := compute(1)
	for _, cores := range []int{2, 7} {
		for i, got := range compute(cores) {
			requireClose(t, want[i], got, 0, fmt.Sprint("result ", i, " on ", cores, " cores"))
		}
	}
	l, values, vectors := lowerPart(want[5]), want[1].Data, want[2]
	requireClose(t, a.Slice(n-9, n, 0, n), reference(NoTrans, Trans, l.Slice(n-9, n, 0, n), l), sumTolerance[float64](n), "factor")
	residual := reference(NoTrans, NoTrans, vectors.Slice(0, 1, 0, n), a).Data
	floats.AddScaled(residual, -values[0], vectors.Row(0))
	require.Less(t, Norm(residual), sumTolerance[float64](n)*a.At(0, 0))
}

func TestConcurrentCallsAgree(t *testing.T) {
	const n, callers = 260, 3
	a := symmetrised(randomPositive(newRandom(), n).Matrix)
	var results [callers]Matrix
	var errs [callers]error
	var group sync.WaitGroup
	for i := range callers {
		group.Go(func() {
			square := New(n, n)
			RoughGemm(NoTrans, NoTrans, 1, a, a, 0, square)
			Syrk(Trans, 1, a, 1, square)
			if errs[i] = Cholesky(t.Context(), square); errs[i] == nil {
				_, results[i], errs[i] = new(Eigen).Full(t.Context(), square)
			}
		})
	}
	group.Wait()
	for i := range callers {
		require.NoError(t, errs[i])
		requireClose(t, results[0], results[i], 0, "eigenvectors")
	}
}
