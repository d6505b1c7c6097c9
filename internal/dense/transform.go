package dense

import "context"

// maxBackPanel is the most reflectors that are applied as one block.
const maxBackPanel = 96

// backWork is the working memory of transformBack.
type backWork[T float] struct{ gram, factor, products, weights matrix[T] }

// transformBack turns the rows of y from eigenvectors of the tridiagonal matrix
// into those of the original. It stops early if ctx ends.
func (r *reduction[T]) transformBack(ctx context.Context, y matrix[T]) {
	const fewVectors = 8 // up to here, building blocks costs more than it saves
	width := maxBackPanel
	if y.Rows <= 4*maxBackPanel {
		width = maxBackPanel / 2
	}
	for low := 0; low < r.n && ctx.Err() == nil; low += width {
		high := min(low+width, r.n)
		if y.Rows <= fewVectors {
			r.reflectSingly(low, high, y)
		} else {
			r.reflectBlock(low, high, y.Slice(0, y.Rows, 0, high))
		}
	}
}

func (r *reduction[T]) reflectSingly(low, high int, y matrix[T]) {
	for i := low; i < high; i++ {
		v := r.a.from(i, 0)[:min(roundUp(i, padding), r.n)]
		for row := range y.Rows {
			x := y.from(row, 0)
			r.k.axpyAny(-r.strength[i]*r.k.dotAny(v, x), v, x)
		}
	}
}

// reflectBlock applies reflectors low to high-1 as I - vᵀ·fᵀ·v, with f triangular
// (the compact WY form of Schreiber and Van Loan).
func (r *reduction[T]) reflectBlock(low, high int, y matrix[T]) {
	k, w, count := r.k, &r.back, high-low
	v := r.a.Slice(low, high, 0, high)
	w.gram.resizePadded(count, count)
	k.multiply(operands[T]{tb: Trans, lower: true, alpha: 1, a: v, b: v, c: w.gram})
	w.factor.resizePadded(count, count)
	clear(w.factor.Data)
	for i, strength := range r.strength[low:high] {
		row := w.factor.from(i, 0)
		for j, overlap := range w.gram.from(i, 0)[:i] {
			k.axpy(-strength*overlap, w.factor.from(j, 0)[:roundUp(j+1, padding)], row)
		}
		row[i] = strength
	}
	w.products.resizePadded(y.Rows, count)
	w.weights.resizePadded(y.Rows, count)
	k.multiply(operands[T]{tb: Trans, alpha: 1, a: y, b: v, c: w.products})
	k.multiply(operands[T]{tb: Trans, alpha: 1, a: w.products, b: w.factor, c: w.weights})
	k.multiply(operands[T]{alpha: -1, beta: 1, a: w.weights, b: v, c: y})
}
