package dense

import (
	"context"
	"math"
)

// Cholesky overwrites the lower triangle of a with the L of a = L·Lᵀ. It returns
// ErrNotPositiveDefinite at the first pivot that is not positive and finite,
// leaving a spoilt.
//
// It is the classical algorithm with its sums reordered, so success implies the
// classical bound |a - L·Lᵀ| ≤ γ(n+1)·|L|·|L|ᵀ, barring underflow (Higham, Accuracy
// and Stability of Numerical Algorithms, theorem 10.3). OpenBLAS multiplies by
// reciprocals of pivots, which makes that γ(n+2).
func Cholesky(ctx context.Context, a Matrix) error {
	mustFit(a.square(), "Cholesky")
	return cholesky(ctx, a)
}

// smallPanel is the size of the blocks that are factored entry by entry.
const smallPanel = 24

// blockedCholesky is left-looking: a panel of columns is brought up to date only
// when its turn comes, so that a failure wastes no work on the columns after it.
func blockedCholesky(ctx context.Context, a Matrix) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	n, width := a.Rows, panelWidth
	switch {
	case n <= smallPanel:
		return smallCholesky(a)
	case n <= panelWidth:
		width = smallPanel
	case n <= 4*panelWidth:
		width = panelWidth / 2
	}
	for low := 0; low < n; low += width {
		high := min(low+width, n)
		double.multiply(operands[float64]{
			tb: Trans, lower: true, alpha: -1, beta: 1,
			a: a.Slice(low, n, 0, low), b: a.Slice(low, high, 0, low), c: a.Slice(low, n, low, high),
		})
		diagonal := a.Slice(low, high, low, high)
		if err := blockedCholesky(ctx, diagonal); err != nil {
			return err
		}
		if high < n {
			substitute(Right, false, diagonal, a.Slice(high, n, low, high))
		}
	}
	return nil
}

// smallCholesky goes column by column, so that the sums of a column do not wait for one another.
func smallCholesky(a Matrix) error {
	for j := range a.Rows {
		top, pivot := a.from(j, 0)[:j], 0.0
		for i := j; i < a.Rows; i++ {
			row := a.from(i, 0)[:j+1]
			sum := row[j]
			for k, v := range top {
				sum -= v * row[k]
			}
			switch {
			case i > j:
				row[j] = sum / pivot
			case usablePivot(sum):
				pivot = math.Sqrt(sum)
				row[j] = pivot
			default:
				return ErrNotPositiveDefinite
			}
		}
	}
	return nil
}

func usablePivot(pivot float64) bool { return pivot > 0 && pivot <= math.MaxFloat64 }

// CholeskySolve overwrites x with (l·lᵀ)⁻¹·x.
func CholeskySolve(l Matrix, x []float64) {
	Trsv(NoTrans, l, x)
	Trsv(Trans, l, x)
}

// CholeskyInverse sets both triangles of dst to (l·lᵀ)⁻¹. It spoils work, which has the same shape.
// If ctx ends it leaves dst unfinished.
func CholeskyInverse(ctx context.Context, dst, l, work Matrix) {
	const band = 96 // the inverse of l is triangular, and bands of this width skip most of its zeros
	n := l.Rows
	work.Zero()
	for i := range n {
		work.Set(i, i, 1)
	}
	for low := 0; low < n && ctx.Err() == nil; low += band {
		Trsm(Left, NoTrans, l.Slice(low, n, low, n), work.Slice(low, n, low, min(low+band, n)))
	}
	dst.Zero()
	for low := 0; low < n && ctx.Err() == nil; low += band {
		high := min(low+band, n)
		Syrk(Trans, 1, work.Slice(low, high, 0, high), 1, dst.Slice(0, high, 0, high))
	}
	MirrorLower(dst)
}
