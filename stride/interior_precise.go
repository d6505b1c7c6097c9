package stride

import (
	"context"

	"github.com/certipose/certipose/internal/dense"
)

// With X = L L' and S = R R', the Schur matrix is the Gram matrix of the B_i = L' A_i inv(R)'. Forming it squares
// their condition number, which near a degenerate solution leaves its factor no correct digit. The triangle of their
// QR factorisation is the same factor with twice the digits, and is dearer as it cannot use that the A_i are sparse.

// preciseWork is the time that sharpen takes, in indexed operations.
func (s *schur) preciseWork() float64 {
	cubes, values := cubes(s.blocks)
	m := float64(len(s.rows))
	return m * (cubes + m*values) * productShare
}

// sharpen turns the factor into that triangle, by a second pass of Cholesky QR (the first pass's ridge is its shift).
// The factors of X and S must be zero above the diagonal.
func (s *schur) sharpen(ctx context.Context, xFactor, sFactor *Matrix) error {
	m := len(s.rows)
	s.scaled.Resize(m, len(xFactor.data))
	s.scaled.Zero()
	for i, row := range s.rows {
		if err := ctx.Err(); err != nil {
			return err
		}
		for entries := range byBlock(row) {
			scaleEntries(s.scaled.Row(i), entries, xFactor, sFactor)
		}
	}
	dense.Trsm(dense.Left, dense.NoTrans, s.lower, s.scaled)
	if err := ctx.Err(); err != nil {
		return err
	}
	dense.Syrk(dense.NoTrans, 1, s.scaled, 0, s.matrix)
	// The diagonal is at most 1. The ridge covers the product's rounding, which is all that a dependent constraint leaves.
	const ridge = 1e-12
	for i := range m {
		s.matrix.Row(i)[i] += ridge
	}
	err := dense.Cholesky(ctx, s.matrix)
	s.sharpened = err == nil
	return err
}

// scaleEntries sets one zeroed block of dst, which is laid out as a Matrix, to the transpose of L' A inv(R)'.
func scaleEntries(dst []float64, entries []Entry, xFactor, sFactor *Matrix) {
	k := entries[0].Block
	dst = dst[xFactor.starts[k]:]
	if xFactor.blocks[k].Diagonal {
		for _, e := range entries {
			dst[e.Row] = e.Value * xFactor.Block(k)[e.Row] / sFactor.Block(k)[e.Row]
		}
		return
	}
	l := xFactor.square(k)
	out := dense.View(l.Rows, l.Rows, dst)
	for _, e := range entries {
		dense.Axpy(e.Value, l.Row(e.Col), out.Row(e.Row))
		if e.Row != e.Col {
			dense.Axpy(e.Value, l.Row(e.Row), out.Row(e.Col))
		}
	}
	dense.Trsm(dense.Left, dense.NoTrans, sFactor.square(k), out)
}

// multiplyPrecisely sets dst to half of X middle inv(S) in block k, through the factors, as sharpen sees them.
func (p *path) multiplyPrecisely(dst, middle dense.Matrix, k int) {
	spare := p.spare.square(k)
	dense.Gemm(dense.Trans, dense.NoTrans, 1, p.xFactor.square(k), middle, 0, spare)
	dense.Trsm(dense.Right, dense.Trans, p.sFactor.square(k), spare)
	dense.Trsm(dense.Right, dense.NoTrans, p.sFactor.square(k), spare)
	dense.Gemm(dense.NoTrans, dense.NoTrans, 0.5, p.xFactor.square(k), spare, 0, dst)
}
