//go:build openblas

package dense

import (
	"context"

	"gonum.org/v1/gonum/blas/blas64"

	"github.com/certipose/certipose/internal/dense/openblas"
)

// Kernel names the code path in use: avx512, avx2, neon, go or openblas.
func Kernel() string { return "openblas" }

func multiply(o operands[float64]) {
	depth, a, c := o.depth(), blas64.General(o.a), blas64.General(o.c)
	switch {
	case c.Rows == 0 || c.Cols == 0 || depth == 0:
		double.multiply(o)
	case !o.lower:
		openblas.Gemm(bool(o.ta), bool(o.tb), depth, o.alpha, a, blas64.General(o.b), o.beta, c)
	case o.ta != o.tb && &a.Data[0] == &o.b.Data[0] && a.Stride == o.b.Stride:
		openblas.Syrk(bool(o.ta), depth, o.alpha, a, o.beta, c)
	default: // the BLAS has no triangle of a general product
		double.multiply(o)
	}
}

func trsm(side Side, t Transpose, l, b Matrix) {
	openblas.Trsm(side == Right, bool(t), blas64.General(l), blas64.General(b))
}

func cholesky(ctx context.Context, a Matrix) error {
	if err := ctx.Err(); err != nil || a.Rows == 0 {
		return err
	}
	if !openblas.Potrf(blas64.General(a)) {
		return ErrNotPositiveDefinite
	}
	for i := range a.Rows {
		if !usablePivot(a.At(i, i)) {
			return ErrNotPositiveDefinite
		}
	}
	return nil
}

// exactSolver finds the whole spectrum, and selects from it.
type exactSolver struct {
	lapack  openblas.Syevd
	vectors Matrix
	values  []float64
}

func (s *exactSolver) solve(_ context.Context, a Matrix, want selection) ([]float64, Matrix, error) {
	if _, err := unitScale(a); err != nil {
		return nil, Matrix{}, err
	}
	n := a.Rows
	s.values = grow(s.values, n)
	s.vectors.Resize(n, n)
	s.vectors.CopyFrom(a)
	MirrorLower(s.vectors)
	if !s.lapack.Solve(blas64.General(s.vectors), s.values, !want.valuesOnly) {
		return nil, Matrix{}, ErrNoConvergence
	}
	low, high := want.ranks(s.values)
	return s.values[low:high], s.vectors.Slice(low, high, 0, n), nil
}
