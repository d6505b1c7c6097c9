// Package dense is the dense linear algebra under the SDP solver: matrix
// products, Cholesky factorisation and symmetric eigensolvers.
//
// Three conventions hold throughout. Matrices are row-major. A symmetric or
// triangular matrix is its lower triangle: the entries above the diagonal are
// neither read nor written. Eigenvectors are the rows of a matrix.
//
// Results do not depend on the number of cores. Mismatched shapes are a bug in
// the caller, and panic. An output must not overlap an input.
package dense

import (
	"errors"
	"fmt"
)

// Errors of the factorisations. They also return the error of their context.
var (
	ErrNotPositiveDefinite = errors.New("matrix is not positive definite")
	ErrNotFinite           = errors.New("matrix holds a NaN or an infinity")
	ErrNoConvergence       = errors.New("eigenvalue iteration did not converge")
)

type float interface{ float32 | float64 }

// Matrix is a view of a row-major matrix: entry (i, j) is Data[i*Stride+j].
// It converts to and from gonum's blas64.General.
type Matrix = matrix[float64]

type matrix[T float] struct {
	Rows, Cols int
	Data       []T
	Stride     int
}

// New returns a matrix of zeros.
func New(rows, cols int) Matrix {
	return View(rows, cols, make([]float64, rows*cols))
}

// View returns the matrix whose rows follow one another at the start of data.
func View(rows, cols int, data []float64) Matrix {
	return Matrix{Rows: rows, Cols: cols, Data: data[:rows*cols], Stride: cols}
}

// Resize makes m a rows×cols matrix with no gaps between rows, reusing its
// storage if that is large enough. The entries are left unspecified.
func (m *matrix[T]) Resize(rows, cols int) {
	*m = matrix[T]{Rows: rows, Cols: cols, Data: grow(m.Data, rows*cols), Stride: cols}
}

// At returns entry (i, j).
func (m matrix[T]) At(i, j int) T { return m.Data[i*m.Stride+j] }

// Set assigns entry (i, j).
func (m matrix[T]) Set(i, j int, v T) { m.Data[i*m.Stride+j] = v }

// Row returns row i, sharing its storage.
func (m matrix[T]) Row(i int) []T {
	if m.Cols == 0 {
		return nil
	}
	return m.Data[i*m.Stride : i*m.Stride+m.Cols]
}

// Slice returns rows i0 to i1-1 and columns j0 to j1-1, sharing their storage.
func (m matrix[T]) Slice(i0, i1, j0, j1 int) matrix[T] {
	mustFit(0 <= i0 && i0 <= i1 && i1 <= m.Rows && 0 <= j0 && j0 <= j1 && j1 <= m.Cols, "Slice")
	s := matrix[T]{Rows: i1 - i0, Cols: j1 - j0, Stride: m.Stride}
	if i0 < i1 && j0 < j1 {
		s.Data = m.Data[i0*m.Stride+j0 : (i1-1)*m.Stride+j1]
	}
	return s
}

// Zero sets every entry to zero.
func (m matrix[T]) Zero() {
	for i := range m.Rows {
		clear(m.Row(i))
	}
}

// CopyFrom overwrites m with src, which has the same shape.
func (m matrix[T]) CopyFrom(src matrix[T]) {
	mustFit(m.Rows == src.Rows && m.Cols == src.Cols, "CopyFrom")
	for i := range m.Rows {
		copy(m.Row(i), src.Row(i))
	}
}

// from returns the storage from entry (i, j) on.
func (m *matrix[T]) from(i, j int) []T { return m.Data[i*m.Stride+j:] }

// valid reports whether the storage holds every entry, which the assembly takes on trust.
func (m *matrix[T]) valid() bool {
	return m.Rows == 0 || m.Cols == 0 || m.Stride >= m.Cols && len(m.Data) >= (m.Rows-1)*m.Stride+m.Cols
}

func (m *matrix[T]) square() bool { return m.Rows == m.Cols && m.valid() }

// MirrorLower copies the lower triangle of the square matrix a onto the upper.
func MirrorLower(a Matrix) {
	mustFit(a.square(), "MirrorLower")
	const band = 16
	for i0 := 0; i0 < a.Rows; i0 += band {
		i1 := min(i0+band, a.Rows)
		double.transposeInto(a.from(0, i0), a.Stride, a.from(i0, 0), a.Stride, i1-i0, i0)
		for i := i0; i < i1; i++ {
			for j := i0; j < i; j++ {
				a.Data[j*a.Stride+i] = a.Data[i*a.Stride+j]
			}
		}
	}
}

func mustFit(ok bool, operation string) {
	if !ok {
		panic(fmt.Sprintf("dense: %s: mismatched shapes", operation))
	}
}
