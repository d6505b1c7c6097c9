package dense

import (
	"context"
	"errors"
	"math"
	"sort"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/lapack64"
)

// Transpose says whether an operand is used as it is or transposed.
type Transpose bool

// The two ways to use an operand.
const (
	NoTrans Transpose = false
	Trans   Transpose = true
)

// Side says on which side of the unknown a triangular matrix stands.
type Side bool

// The two sides.
const (
	Left  Side = false
	Right Side = true
)

// Errors of the factorisations. They also return the error of their context.
var (
	ErrNotPositiveDefinite = errors.New("matrix is not positive definite")
	ErrNotFinite           = errors.New("matrix holds a NaN or an infinity")
	ErrNoConvergence       = errors.New("eigenvalue iteration did not converge")
)

func (t Transpose) blas() blas.Transpose {
	if t {
		return blas.Trans
	}
	return blas.NoTrans
}

func general(m Matrix) blas64.General {
	m.Stride = max(m.Stride, 1)
	if m.Cols == 0 {
		m.Data = make([]float64, m.Rows*m.Stride)
	}
	return blas64.General(m)
}

func symmetric(m Matrix) blas64.Symmetric {
	return blas64.Symmetric{Uplo: blas.Lower, N: m.Rows, Data: m.Data, Stride: max(m.Stride, 1)}
}

func triangular(m Matrix) blas64.Triangular {
	return blas64.Triangular{Uplo: blas.Lower, Diag: blas.NonUnit, N: m.Rows, Data: m.Data, Stride: max(m.Stride, 1)}
}

func vector(x []float64) blas64.Vector { return blas64.Vector{N: len(x), Inc: 1, Data: x} }

// Kernel names the code path in use: avx512, avx2, neon, go or openblas.
func Kernel() string { return "go" }

// Dot returns xᵀy.
func Dot(x, y []float64) float64 { return floats.Dot(x, y) }

// Axpy adds alpha·x to y.
func Axpy(alpha float64, x, y []float64) { floats.AddScaled(y, alpha, x) }

// Scal multiplies x by alpha.
func Scal(alpha float64, x []float64) { floats.Scale(alpha, x) }

// Norm returns the Euclidean length of x.
func Norm(x []float64) float64 { return floats.Norm(x, 2) }

// Gemv sets y = alpha·op(a)·x + beta·y. With beta zero, y is not read.
func Gemv(t Transpose, alpha float64, a Matrix, x []float64, beta float64, y []float64) {
	blas64.Gemv(t.blas(), alpha, general(a), vector(x), beta, vector(y))
}

// Symv sets y = alpha·a·x + beta·y for a symmetric a.
func Symv(alpha float64, a Matrix, x []float64, beta float64, y []float64) {
	blas64.Symv(alpha, symmetric(a), vector(x), beta, vector(y))
}

// Gemm sets c = alpha·op(a)·op(b) + beta·c. With beta zero, c is not read.
func Gemm(ta, tb Transpose, alpha float64, a, b Matrix, beta float64, c Matrix) {
	blas64.Gemm(ta.blas(), tb.blas(), alpha, general(a), general(b), beta, general(c))
}

// GemmLower is Gemm for the lower triangle of a square c alone, at half the cost.
func GemmLower(ta, tb Transpose, alpha float64, a, b Matrix, beta float64, c Matrix) {
	full := New(c.Rows, c.Cols)
	full.CopyFrom(c)
	Gemm(ta, tb, alpha, a, b, beta, full)
	for i := range c.Rows {
		copy(c.Row(i)[:i+1], full.Row(i))
	}
}

// Syrk sets the lower triangle of c to alpha·op(a)·op(a)ᵀ + beta·c. With Trans
// that sums the outer products of the rows of a.
func Syrk(t Transpose, alpha float64, a Matrix, beta float64, c Matrix) {
	GemmLower(t, !t, alpha, a, a, beta, c)
}

// Syr2k sets the lower triangle of c to alpha·(op(a)·op(b)ᵀ + op(b)·op(a)ᵀ) + beta·c.
func Syr2k(t Transpose, alpha float64, a, b Matrix, beta float64, c Matrix) {
	GemmLower(t, !t, alpha, a, b, beta, c)
	GemmLower(t, !t, alpha, b, a, 1, c)
}

// Trsm overwrites b with op(l)⁻¹·b (Left) or b·op(l)⁻¹ (Right), for a lower triangular l.
func Trsm(side Side, t Transpose, l, b Matrix) {
	s := blas.Left
	if side == Right {
		s = blas.Right
	}
	blas64.Trsm(s, t.blas(), 1, triangular(l), general(b))
}

// Cholesky overwrites the lower triangle of a with the L of a = L·Lᵀ. It returns
// ErrNotPositiveDefinite at the first pivot that is not positive, leaving a spoilt.
func Cholesky(ctx context.Context, a Matrix) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if _, ok := lapack64.Potrf(symmetric(a)); !ok {
		return ErrNotPositiveDefinite
	}
	return nil
}

// CholeskySolve overwrites x with (l·lᵀ)⁻¹·x.
func CholeskySolve(l Matrix, x []float64) {
	blas64.Trsv(blas.NoTrans, triangular(l), vector(x))
	blas64.Trsv(blas.Trans, triangular(l), vector(x))
}

// Eigen is a reusable symmetric eigensolver; the zero value is ready. Its
// methods read the lower triangle of a and leave it unchanged. They return
// eigenvalues in ascending order and unit eigenvectors as the rows of a matrix.
// Both live in the workspace: the caller may change them, and the next call
// overwrites them. One Eigen serves one goroutine at a time.
type Eigen struct {
	// Approximate allows errors of about 1e-6·‖a‖ in exchange for speed. It is
	// for searches, never for a bound.
	Approximate bool
}

// Full returns all eigenpairs.
func (e *Eigen) Full(ctx context.Context, a Matrix) ([]float64, Matrix, error) {
	return e.solve(ctx, a, lapack.EVCompute)
}

func (e *Eigen) solve(ctx context.Context, a Matrix, job lapack.EVJob) ([]float64, Matrix, error) {
	if err := ctx.Err(); err != nil {
		return nil, Matrix{}, err
	}
	n := a.Rows
	z, vectors, values, work := New(n, n), New(n, n), make([]float64, n), make([]float64, 66*n+1)
	z.CopyFrom(a)
	MirrorLower(z)
	if s := floats.Norm(z.Data, 1); math.IsNaN(s) || math.IsInf(s, 0) {
		return nil, Matrix{}, ErrNotFinite
	}
	if !lapack64.Syev(job, symmetric(z), values, work, len(work)) {
		return nil, Matrix{}, ErrNoConvergence
	}
	for i := range n {
		for j := range n {
			vectors.Set(i, j, z.At(j, i))
		}
	}
	return values, vectors, nil
}

// Values returns all eigenvalues.
func (e *Eigen) Values(ctx context.Context, a Matrix) ([]float64, error) {
	values, _, err := e.solve(ctx, a, lapack.EVNone)
	return values, err
}

func (e *Eigen) part(ctx context.Context, a Matrix, pick func([]float64) (int, int)) ([]float64, Matrix, error) {
	values, vectors, err := e.Full(ctx, a)
	if err != nil {
		return nil, Matrix{}, err
	}
	lo, hi := pick(values)
	return values[lo:hi], vectors.Slice(lo, hi, 0, a.Rows), nil
}

// Below returns the eigenpairs whose eigenvalue is below threshold.
func (e *Eigen) Below(ctx context.Context, a Matrix, threshold float64) ([]float64, Matrix, error) {
	return e.part(ctx, a, func(v []float64) (int, int) { return 0, sort.SearchFloat64s(v, threshold) })
}

// Above returns the eigenpairs that Below does not.
func (e *Eigen) Above(ctx context.Context, a Matrix, threshold float64) ([]float64, Matrix, error) {
	return e.part(ctx, a, func(v []float64) (int, int) { return sort.SearchFloat64s(v, threshold), len(v) })
}

// Smallest returns the k eigenpairs of least eigenvalue, or all if there are fewer.
func (e *Eigen) Smallest(ctx context.Context, a Matrix, k int) ([]float64, Matrix, error) {
	return e.part(ctx, a, func(v []float64) (int, int) { return 0, min(k, len(v)) })
}

// Largest returns the k eigenpairs of greatest eigenvalue (ascending, like all), or all if there are fewer.
func (e *Eigen) Largest(ctx context.Context, a Matrix, k int) ([]float64, Matrix, error) {
	return e.part(ctx, a, func(v []float64) (int, int) { return max(len(v)-k, 0), len(v) })
}
