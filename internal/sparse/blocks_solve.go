package sparse

import (
	"math"

	"github.com/certipose/certipose/internal/dense"
	"github.com/certipose/certipose/internal/numeric"
)

// Solve overwrites x with the solution of L L' x = x.
func (b *Blocks) Solve(x []float64) {
	b.toOrder(x)
	b.forward()
	b.backward()
	b.fromOrder(x)
}

// Forward overwrites x with the solution of L x = x.
func (b *Blocks) Forward(x []float64) {
	b.toOrder(x)
	b.forward()
	b.fromOrder(x)
}

func (b *Blocks) forward() {
	for k := range b.pattern.supernodes {
		s := &b.pattern.supernodes[k]
		entries, width := b.panel(s)
		own := b.ordered[s.first*b.size:][:width]
		for i := range own {
			own[i] = (own[i] - dot(own[:i], entries[i*width:])) / entries[i*width+i]
		}
		entries = entries[width*width:]
		products := b.gathered[:(len(s.rows)-s.width)*b.size]
		if width >= longVector {
			dense.Gemv(dense.NoTrans, 1, dense.View(len(products), width, entries), own, 0, products)
		} else {
			for i := range products {
				products[i] = dot(own, entries[i*width:])
			}
		}
		for i, row := range s.rows[s.width:] {
			for r := range b.size {
				b.ordered[row*b.size+r] -= products[i*b.size+r]
			}
		}
	}
}

func (b *Blocks) backward() {
	for k := len(b.pattern.supernodes) - 1; k >= 0; k-- {
		s := &b.pattern.supernodes[k]
		entries, width := b.panel(s)
		own, below, known := b.ordered[s.first*b.size:][:width], entries[width*width:], b.gathered[:0]
		for _, row := range s.rows[s.width:] {
			known = append(known, b.ordered[row*b.size:][:b.size]...)
		}
		if width >= longVector {
			dense.Gemv(dense.Trans, -1, dense.View(len(known), width, below), known, 1, own)
		} else {
			for c := range own {
				sum := 0.0
				for i, x := range known {
					sum += x * below[i*width+c]
				}
				own[c] -= sum
			}
		}
		for i := width - 1; i >= 0; i-- {
			own[i] /= entries[i*width+i]
			addScaled(-own[i], entries[i*width:][:i], own)
		}
	}
}

// Backward overwrites each column of x with the solution of L' x = x. The rows of x have no gaps between them.
func (b *Blocks) Backward(x dense.Matrix) {
	var work dense.Matrix
	length := b.size * x.Cols
	for k := len(b.pattern.supernodes) - 1; k >= 0; k-- {
		s := &b.pattern.supernodes[k]
		entries, width := b.panel(s)
		work.Resize(len(s.rows)*b.size, x.Cols)
		for i, row := range s.rows {
			copy(work.Data[i*length:], x.Data[b.pattern.order[row]*length:][:length])
		}
		own := work.Slice(0, width, 0, x.Cols)
		if work.Rows > width {
			below := dense.View(work.Rows-width, width, entries[width*width:])
			dense.Gemm(dense.Trans, dense.NoTrans, -1, below, work.Slice(width, work.Rows, 0, x.Cols), 1, own)
		}
		dense.Trsm(dense.Left, dense.Trans, dense.View(width, width, entries), own)
		for i, row := range s.rows[:s.width] {
			copy(x.Data[b.pattern.order[row]*length:], work.Data[i*length:][:length])
		}
	}
}

func (b *Blocks) toOrder(x []float64) {
	for k, node := range b.pattern.order {
		for r := range b.size {
			b.ordered[k*b.size+r] = x[node*b.size+r]
		}
	}
}

func (b *Blocks) fromOrder(x []float64) {
	for k, node := range b.pattern.order {
		for r := range b.size {
			x[node*b.size+r] = b.ordered[k*b.size+r]
		}
	}
}

// eachRow visits the stretches of the rows of L. Indices are those of b.ordered.
func (b *Blocks) eachRow(visit func(row, firstColumn int, stretch []float64)) {
	for k := range b.pattern.supernodes {
		s := &b.pattern.supernodes[k]
		entries, width := b.panel(s)
		for at, row := range s.rows {
			for r := range b.size {
				i := at*b.size + r
				visit(row*b.size+r, s.first*b.size, entries[i*width:][:min(i+1, width)])
			}
		}
	}
}

// gammas returns for each row of L a bound on the relative error of any sum that Factor or Forward forms with it.
// With k stored entries that is (k + 2) u / (1 - (k + 2) u) (Higham, Accuracy and Stability of Numerical
// Algorithms, lemma 8.4, and one rounding for a kernel that multiplies by a pivot's reciprocal).
// The factor 1.01 covers the denominator, and the rounding of the sums of positive terms in the bounds themselves.
func (b *Blocks) gammas() []float64 {
	gammas := make([]float64, len(b.ordered))
	b.eachRow(func(row, _ int, stretch []float64) { gammas[row] += float64(len(stretch)) })
	for i, count := range gammas {
		gammas[i] = 1.01 * (count + 2) * numeric.Roundoff
	}
	return gammas
}

// ErrorBounds returns c such that A + diag(c) - L L' is positive semidefinite in exact arithmetic, barring
// underflow, where A is the matrix that Factor was given.
//
// |A - L L'| is at most N = G |L| |L'| G, for G = diag(sqrt(gamma)), and x'Nx is at most the sum of
// x_i^2 (N w)_i / w_i for any positive w. Taking w_i = 1 / (G_ii |row i of L|) makes c independent of units.
func (b *Blocks) ErrorBounds() []float64 {
	lengths, sums := make([]float64, len(b.ordered)), make([]float64, len(b.ordered))
	b.eachRow(func(row, _ int, stretch []float64) { lengths[row] += dot(stretch, stretch) })
	for i, squared := range lengths {
		lengths[i] = math.Sqrt(squared)
	}
	b.eachRow(func(row, first int, stretch []float64) {
		weight := 1 / lengths[row]
		for c, entry := range stretch {
			sums[first+c] += math.Abs(entry) * weight
		}
	})
	return b.roundingOf(sums, lengths)
}

// ForwardError returns a bound on each entry of L y - x, where Forward made y from x.
func (b *Blocks) ForwardError(y []float64) []float64 {
	b.toOrder(y)
	sizes, ones := make([]float64, len(y)), make([]float64, len(y))
	for i, entry := range b.ordered {
		sizes[i], ones[i] = math.Abs(entry), 1
	}
	return b.roundingOf(sizes, ones)
}

// roundingOf returns gamma_i scale_i (|L| v)_i for each row, by node.
func (b *Blocks) roundingOf(v, scale []float64) []float64 {
	clear(b.ordered)
	b.eachRow(func(row, first int, stretch []float64) {
		sum := 0.0
		for c, entry := range stretch {
			sum += math.Abs(entry) * v[first+c]
		}
		b.ordered[row] += sum
	})
	for i, gamma := range b.gammas() {
		b.ordered[i] *= gamma * scale[i]
	}
	bounds := make([]float64, len(v))
	b.fromOrder(bounds)
	return bounds
}
