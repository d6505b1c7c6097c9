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
	mustFit(l.square() && len(x) == l.Rows, "CholeskySolve")
	const band = 32
	n := len(x)
	for low := 0; low < n; low += band {
		high := min(low+band, n)
		Gemv(NoTrans, -1, l.Slice(low, high, 0, low), x[:low], 1, x[low:high])
		for i := low; i < high; i++ {
			row := l.from(i, 0)
			x[i] = (x[i] - double.dotAny(row[low:i], x[low:i])) / row[i]
		}
	}
	for low := roundUp(n, band) - band; low >= 0; low -= band {
		high := min(low+band, n)
		for i := high - 1; i >= low; i-- {
			row := l.from(i, 0)
			x[i] /= row[i]
			double.axpyAny(-x[i], row[low:i], x[low:i])
		}
		Gemv(Trans, -1, l.Slice(low, high, 0, low), x[low:high], 1, x[:low])
	}
}
