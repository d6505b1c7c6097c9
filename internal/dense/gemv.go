package dense

// streamCost is how many multiply-adds of a matrix product take as long as
// reading one entry of a large matrix.
const streamCost = 8

// Gemv sets y = alpha·op(a)·x + beta·y. With beta zero, y is not read.
func Gemv(t Transpose, alpha float64, a Matrix, x []float64, beta float64, y []float64) {
	rows, cols := a.shape(t)
	mustFit(a.valid() && len(x) == cols && len(y) == rows, "Gemv")
	double.rescale(beta, y)
	if rows == 0 || cols == 0 {
		return
	}
	g := borrow[gemv](&double.gemvs)
	workers := workersFor(streamCost * rows * cols)
	g.t, g.alpha, g.a, g.x, g.y = t, alpha, a, x, y
	g.step = roundUp(ceilDiv(rows, workers), padding)
	g.team.run(g, ceilDiv(rows, g.step), workers)
	g.a, g.x, g.y = Matrix{}, nil, nil
	double.gemvs.Put(g)
}

// gemv shares out the entries of y, in steps that keep the kernels' arithmetic the same.
type gemv struct {
	team  team
	t     Transpose
	alpha float64
	a     Matrix
	x, y  []float64
	step  int
}

func (g *gemv) runTask(task int) {
	s := borrow[scratch[float64]](&double.scratches)
	low := task * g.step
	high := min(low+g.step, len(g.y))
	if g.t {
		g.addRows(g.a.from(0, low), g.y[low:high], s.tile[:double.strip])
	} else {
		g.addProducts(g.a.from(low, 0), g.y[low:high], s.tile[:double.strip])
	}
	double.scratches.Put(s)
}

func (g *gemv) addProducts(a, y, products []float64) {
	k, x, lda := double, g.x, g.a.Stride
	head, i := k.whole(len(x)), 0
	for ; i+k.strip <= len(y); i += k.strip {
		k.dots(a[i*lda:], lda, x[:head], products)
		for r, sum := range products {
			y[i+r] += g.alpha * (sum + k.dotAny(x[head:], a[(i+r)*lda+head:]))
		}
	}
	for ; i < len(y); i++ {
		y[i] += g.alpha * k.dotAny(x, a[i*lda:])
	}
}

func (g *gemv) addRows(a, y, weights []float64) {
	k, x, lda := double, g.x, g.a.Stride
	head, i := k.whole(len(y)), 0
	for ; i+k.strip <= len(x); i += k.strip {
		convert(weights, g.alpha, x[i:i+k.strip])
		k.axpys(a[i*lda:], lda, weights, y[:head])
		for r, weight := range weights {
			axpyGo(weight, a[(i+r)*lda:][head:len(y)], y[head:])
		}
	}
	for ; i < len(x); i++ {
		k.axpyAny(g.alpha*x[i], a[i*lda:][:len(y)], y)
	}
}
