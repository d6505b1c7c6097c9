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

import "fmt"

// Matrix is a view of a row-major matrix: entry (i, j) is Data[i*Stride+j].
// It converts to and from gonum's blas64.General.
type Matrix struct {
	Rows, Cols int
	Data       []float64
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
func (m *Matrix) Resize(rows, cols int) {
	*m = View(rows, cols, grow(m.Data, rows*cols))
}

// At returns entry (i, j).
func (m Matrix) At(i, j int) float64 { return m.Data[i*m.Stride+j] }

// Set assigns entry (i, j).
func (m Matrix) Set(i, j int, v float64) { m.Data[i*m.Stride+j] = v }

// Row returns row i, sharing its storage.
func (m Matrix) Row(i int) []float64 {
	if m.Cols == 0 {
		return nil
	}
	return m.Data[i*m.Stride : i*m.Stride+m.Cols]
}

// Slice returns rows i0 to i1-1 and columns j0 to j1-1, sharing their storage.
func (m Matrix) Slice(i0, i1, j0, j1 int) Matrix {
	mustFit(0 <= i0 && i0 <= i1 && i1 <= m.Rows && 0 <= j0 && j0 <= j1 && j1 <= m.Cols, "Slice")
	s := Matrix{Rows: i1 - i0, Cols: j1 - j0, Stride: m.Stride}
	if i0 < i1 && j0 < j1 {
		s.Data = m.Data[i0*m.Stride+j0 : (i1-1)*m.Stride+j1]
	}
	return s
}

// Zero sets every entry to zero.
func (m Matrix) Zero() {
	for i := range m.Rows {
		clear(m.Row(i))
	}
}

// CopyFrom overwrites m with src, which has the same shape.
func (m Matrix) CopyFrom(src Matrix) {
	mustFit(m.Rows == src.Rows && m.Cols == src.Cols, "CopyFrom")
	for i := range m.Rows {
		copy(m.Row(i), src.Row(i))
	}
}

// MirrorLower copies the lower triangle of the square matrix a onto the upper.
func MirrorLower(a Matrix) {
	mustFit(a.Rows == a.Cols, "MirrorLower")
	const tile = 16
	for i0 := 0; i0 < a.Rows; i0 += tile {
		i1 := min(i0+tile, a.Rows)
		for j := range i1 {
			row := a.Row(j)
			for i := max(i0, j+1); i < i1; i++ {
				row[i] = a.Data[i*a.Stride+j]
			}
		}
	}
}

// grow returns a slice of length n, in the storage of s if that has room.
func grow[T any](s []T, n int) []T {
	if cap(s) < n {
		return make([]T, n)
	}
	return s[:n]
}

func mustFit(ok bool, operation string) {
	if !ok {
		panic(fmt.Sprintf("dense: %s: mismatched shapes", operation))
	}
}
