//go:build openblas

// Package openblas calls the BLAS and LAPACK of OpenBLAS on row-major matrices,
// none of them empty. It is apart from package dense because a package cannot
// hold both cgo and Go assembly.
//
// The Fortran interface is column-major: it sees each matrix transposed, and a
// lower triangle as an upper one.
package openblas

/*
#cgo LDFLAGS: -lopenblas
#include <stddef.h>

// Each character argument has a hidden length at the end.
void dgemm_(char*, char*, int*, int*, int*, double*, double*, int*, double*, int*, double*, double*, int*, size_t, size_t);
void dsyrk_(char*, char*, int*, int*, double*, double*, int*, double*, double*, int*, size_t, size_t);
void dtrsm_(char*, char*, char*, char*, int*, int*, double*, double*, int*, double*, int*, size_t, size_t, size_t, size_t);
void dpotrf_(char*, int*, double*, int*, int*, size_t);
void dsyevd_(char*, char*, int*, double*, int*, double*, double*, int*, int*, int*, int*, size_t, size_t);
*/
import "C"

import "gonum.org/v1/gonum/blas/blas64"

func integer(n int) *C.int { return new(C.int(n)) }

func number(x float64) *C.double { return new(C.double(x)) }

func array(x []float64) *C.double { return (*C.double)(&x[0]) }

func letter(c byte) *C.char { return new(C.char(c)) }

func either(condition bool, yes, no byte) *C.char {
	if condition {
		return letter(yes)
	}
	return letter(no)
}

// Gemm sets c = alpha·op(a)·op(b) + beta·c, with depth terms in each sum.
func Gemm(transposeA, transposeB bool, depth int, alpha float64, a, b blas64.General, beta float64, c blas64.General) {
	C.dgemm_(either(transposeB, 'T', 'N'), either(transposeA, 'T', 'N'), integer(c.Cols), integer(c.Rows), integer(depth),
		number(alpha), array(b.Data), integer(b.Stride), array(a.Data), integer(a.Stride),
		number(beta), array(c.Data), integer(c.Stride), 1, 1)
}

// Syrk sets the lower triangle of c to alpha·op(a)·op(a)ᵀ + beta·c, with depth terms in each sum.
func Syrk(transpose bool, depth int, alpha float64, a blas64.General, beta float64, c blas64.General) {
	C.dsyrk_(letter('U'), either(transpose, 'N', 'T'), integer(c.Rows), integer(depth),
		number(alpha), array(a.Data), integer(a.Stride), number(beta), array(c.Data), integer(c.Stride), 1, 1)
}

// Trsm overwrites b with op(l)⁻¹·b, or on the right with b·op(l)⁻¹.
func Trsm(right, transpose bool, l, b blas64.General) {
	C.dtrsm_(either(right, 'L', 'R'), letter('U'), either(transpose, 'T', 'N'), letter('N'), integer(b.Cols), integer(b.Rows),
		number(1), array(l.Data), integer(l.Stride), array(b.Data), integer(b.Stride), 1, 1, 1, 1)
}

// Potrf overwrites the lower triangle of a with its Cholesky factor. It may report success after a NaN.
func Potrf(a blas64.General) bool {
	var info C.int
	C.dpotrf_(letter('U'), integer(a.Rows), array(a.Data), integer(a.Stride), &info, 1)
	return info == 0
}

// Syevd is the workspace of LAPACK's divide-and-conquer eigensolver.
type Syevd struct {
	work    []float64
	indices []C.int
}

// Solve finds the eigenvalues of a from its upper triangle. If vectors is set, it
// overwrites the rows of a with the eigenvectors. It reports whether it converged.
func (s *Syevd) Solve(a blas64.General, values []float64, vectors bool) bool {
	const panelRoom = 256 // numbers for each row, so that LAPACK can block its work
	n := a.Rows
	room := 1 + panelRoom*n
	if vectors {
		room += 2 * n * n
	}
	if len(s.work) < room || len(s.indices) < 3+5*n {
		s.work, s.indices = make([]float64, room), make([]C.int, 3+5*n)
	}
	var info C.int
	C.dsyevd_(either(vectors, 'V', 'N'), letter('L'), integer(n), array(a.Data), integer(a.Stride), array(values),
		array(s.work), integer(room), &s.indices[0], integer(len(s.indices)), &info, 1, 1)
	return info == 0
}
