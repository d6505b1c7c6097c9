package dense

import (
	"context"
	"math"
)

// reduction brings a symmetric matrix to tridiagonal form by Householder
// reflections, from the last row up, so that each reflector is a stretch of a row.
//
// The rank-two updates v·wᵀ + w·vᵀ of a panel of rows are held back and applied
// in one matrix product (Dongarra, Hammarling and Sorensen). That leaves half of
// the work in one symmetric matrix-vector product for each row.
type reduction[T float] struct {
	k *kernels[T]
	n int
	// a holds the reflectors in the rows that are done. In the others it holds the
	// lower triangle with its diagonal halved and zeros after it: the matrix is then
	// a + aᵀ, and the product with a vector needs no special case at the diagonal.
	a        matrix[T]
	strength []T       // reflector i is I - strength[i]·v·vᵀ, for v row i of a
	diagonal []float64 // of the result
	coupling []float64 // coupling[i] joins rows i-1 and i of the result

	pairs, swapped matrix[T] // the held-back updates as rows v, w, v, w… and w, v, w, v…
	held           int       // rows of pairs in use
	weights        []T       // one for each row of pairs

	team     team
	order    int       // of the part that is not yet reduced
	bands    int       // tasks of the product in hand
	partials matrix[T] // a row for each of those, and one for the held-back updates

	back backWork[T]
}

const (
	maxPanel = 32 // reflectors whose updates are held back
	// maxBands bounds the cores of one product. The bands depend on the size alone,
	// because they set the order of the sums.
	maxBands = 16
)

func (r *reduction[T]) reduce(ctx context.Context, k *kernels[T], a Matrix, scale float64) error {
	r.load(k, a, scale)
	for order := r.n; order > 0; {
		if err := ctx.Err(); err != nil {
			return err
		}
		// A wide panel speeds up the matrix product, but slows down every row.
		width := min(max(order/16&^3, 8), maxPanel, order)
		clear(r.pairs.Data[:roundUp(2*width, maxStrip)*r.pairs.Stride])
		clear(r.weights)
		for r.held = 0; r.held < 2*width; r.held += 2 {
			order--
			r.reduceRow(order)
		}
		r.applyHeld(order)
	}
	return nil
}

func (r *reduction[T]) load(k *kernels[T], a Matrix, scale float64) {
	n := a.Rows
	r.k, r.n = k, n
	r.a.resizePadded(roundUp(n, maxStrip), n)
	r.pairs.resizePadded(2*maxPanel, n)
	r.swapped.resizePadded(2*maxPanel, n)
	r.partials.resizePadded(maxBands+1, n+padding) // the end of a row is its task's scratch
	r.strength, r.weights = grow(r.strength, n), grow(r.weights, 2*maxPanel)
	r.diagonal, r.coupling = grow(r.diagonal, n), grow(r.coupling, n)
	for i := range r.a.Rows {
		// Most of the upper triangle is never touched, and so takes no memory.
		row := r.a.from(i, 0)[:min(r.a.Stride, i+maxBackPanel+padding)]
		if i >= n {
			clear(row)
			continue
		}
		convert(row, scale, a.from(i, 0)[:i+1])
		clear(row[i+1:])
		row[i] /= 2
	}
}

// reduceRow turns row i into its reflector, and holds back the update of the rows above it.
func (r *reduction[T]) reduceRow(i int) {
	k, stride := r.k, r.pairs.Stride
	row := r.a.from(i, 0)[:roundUp(i+1, padding)]
	row[i] *= 2
	for p := range r.held {
		r.weights[p^1] = -r.pairs.Data[p*stride+i]
	}
	r.addHeld(row)
	r.diagonal[i] = float64(row[i])
	clear(row[i:])
	r.coupling[i], r.strength[i] = r.reflector(row, i)
	if r.strength[i] == 0 {
		return
	}
	length := roundUp(i, padding)
	v, w := r.pairs.from(r.held, 0)[:length], r.pairs.from(r.held+1, 0)[:length]
	r.multiply(i, w)
	copy(v, row)
	k.scal(r.strength[i], w)
	k.axpy(-r.strength[i]/2*k.dot(v, w), v, w)
}

// addHeld adds the weighted rows of pairs to y.
func (r *reduction[T]) addHeld(y []T) {
	for p := 0; p < r.held; p += r.k.strip {
		r.k.axpys(r.pairs.from(p, 0), r.pairs.Stride, r.weights[p:], y)
	}
}

// reflector overwrites x, which is zero from entry n on, with the vector of a
// reflection that leaves only entry n-1. It returns that entry and the strength.
func (r *reduction[T]) reflector(x []T, n int) (float64, T) {
	if n == 0 {
		return 0, 0
	}
	last := float64(x[n-1])
	x[n-1] = 0
	rest := float64(r.k.dot(x, x))
	// The matrix has unit scale, so dropping this much is far below its rounding errors.
	if negligible := roundoff[T]() / 16; rest <= negligible*negligible {
		clear(x)
		return last, 0
	}
	image := -math.Copysign(math.Sqrt(last*last+rest), last)
	r.k.scal(T(1/(last-image)), x)
	x[n-1] = 1
	return image, T((image - last) / image)
}

// multiply sets w, which is zero, to the product of the reflector in row order
// with the up-to-date matrix above it.
func (r *reduction[T]) multiply(order int, w []T) {
	const rowsPerBand = 192
	r.order, r.bands = order, min(max(order/rowsPerBand&^1, 1), maxBands)
	r.team.run(r, r.bands+1, workersFor(streamCost*order*order/2*8/r.k.lanes))
	copy(w, r.partials.from(r.bands, 0))
	for band := range r.bands {
		r.k.axpy(1, r.partials.from(band, 0)[:min(r.bandStart(band+1), len(w))], w)
	}
	clear(w[order:])
}

// bandStart cuts the triangle into bands of equal area.
func (r *reduction[T]) bandStart(band int) int {
	return roundUp(int(float64(r.order)*math.Sqrt(float64(band)/float64(r.bands))), padding)
}

func (r *reduction[T]) runTask(task int) {
	v := r.a.from(r.order, 0)
	switch {
	case task == r.bands:
		r.multiplyHeld(v[:roundUp(r.order, padding)], r.partials.from(task, 0))
	case r.order%2 == 0:
		r.multiplyBand(task, v)
	default:
		// Every other product runs backwards, and so starts on what is still in the cache.
		r.multiplyBand(r.bands-1-task, v)
	}
}

func (r *reduction[T]) multiplyHeld(v, y []T) {
	k := r.k
	for p := 0; p < r.held; p += k.strip {
		k.dots(r.pairs.from(p, 0), r.pairs.Stride, v, r.weights[p:])
	}
	for p := 0; p < r.held; p += 2 {
		r.weights[p], r.weights[p+1] = -r.weights[p+1], -r.weights[p]
	}
	clear(y[:len(v)])
	r.addHeld(y[:len(v)])
}

// multiplyBand may run into the rows that are done; v is zero there.
func (r *reduction[T]) multiplyBand(band int, v []T) {
	k, y := r.k, r.partials.from(band, 0)[:r.partials.Stride]
	low, high := r.bandStart(band), r.bandStart(band+1)
	clear(y[:high])
	products := y[len(y)-k.strip:]
	strips := ceilDiv(min(high, r.order)-low, k.strip)
	i, step := low, k.strip
	if r.order%2 != 0 {
		i, step = low+(strips-1)*step, -step
	}
	for range strips {
		length := k.whole(i + k.strip + k.lanes - 1)
		k.symv(r.a.from(i, 0), r.a.Stride, v[:length], products, v[i:], y)
		for j, product := range products {
			y[i+j] += product
		}
		i += step
	}
}

// applyHeld subtracts the held-back updates from the first order rows.
func (r *reduction[T]) applyHeld(order int) {
	for p := range r.held {
		copy(r.swapped.from(p^1, 0)[:order], r.pairs.from(p, 0))
	}
	r.scaleDiagonal(order, 2)
	r.k.multiply(operands[T]{
		ta: Trans, lower: true, alpha: -1, beta: 1,
		a: r.pairs.Slice(0, r.held, 0, order), b: r.swapped.Slice(0, r.held, 0, order), c: r.a.Slice(0, order, 0, order),
	})
	r.scaleDiagonal(order, 0.5)
}

func (r *reduction[T]) scaleDiagonal(order int, factor T) {
	for i := range order {
		r.a.Data[i*(r.a.Stride+1)] *= factor
	}
}
