package dense

// RoughGemm is Gemm with the sums in single precision, at up to twice the speed.
// The entries of alpha·a and of b, and their products, must be within the range of
// a float32. It is for searches, never for a bound.
func RoughGemm(ta, tb Transpose, alpha float64, a, b Matrix, beta float64, c Matrix) {
	multiplyRoughly(operands[float64]{ta: ta, tb: tb, alpha: alpha, beta: beta, a: a, b: b, c: c})
}

// RoughGemmLower is to GemmLower what RoughGemm is to Gemm.
func RoughGemmLower(ta, tb Transpose, alpha float64, a, b Matrix, beta float64, c Matrix) {
	mustFit(c.square(), "RoughGemmLower")
	multiplyRoughly(operands[float64]{ta: ta, tb: tb, lower: true, alpha: alpha, beta: beta, a: a, b: b, c: c})
}

// roughProduct narrows the operands while it packs them. Each task sums its
// rectangle in whole tiles of its own, and widens them into c at the end.
type roughProduct struct {
	operands[float64]
	team             team
	cuts             cuts
	terms, depthStep int
}

func multiplyRoughly(o operands[float64]) {
	terms, rows, cols := o.depth(), o.c.Rows, o.c.Cols
	if min(rows, cols, terms) <= fewRows { // reading and writing take the time, not the sums
		multiply(o)
		return
	}
	p := borrow[roughProduct](&double.roughProducts)
	work := rows*cols*(terms/2+streamCost) + streamCost*cols*terms
	workers := workersFor(work)
	p.operands, p.terms, p.depthStep = o, terms, evenDepth(terms)
	p.cuts = cut(single, &p.operands, single.blockCols, work, workers)
	p.team.run(p, p.cuts.count(), workers)
	p.operands = operands[float64]{}
	double.roughProducts.Put(p)
}

func (p *roughProduct) runTask(task int) {
	i0, i1, j0, j1 := p.cuts.rectangle(task)
	if j0 >= j1 {
		return
	}
	b := block[float32]{scratch: borrow[scratch[float32]](&single.scratches), j0: j0, j1: j1}
	stride := roundUp(j1-j0, single.tileCols())
	b.a, b.turning = grow(b.a, blockRows*(blockDepth+padding)), grow(b.turning, blockRows*blockDepth)
	b.b, b.sums = grow(b.b, stride*p.depthStep), grow(b.sums, stride*roundUp(i1-i0, single.strip))
	for b.first = 0; b.first < p.terms; b.first += p.depthStep {
		b.depth = min(p.depthStep, p.terms-b.first)
		p.pack(&b)
		for i := i0; i < i1; i += blockRows {
			p.multiplyRows(&b, i, min(i+blockRows, i1), b.sums[(i-i0)*stride:], stride)
		}
		b.beta = 1
	}
	p.store(&b, i0, i1, stride)
	single.scratches.Put(b.scratch)
}

// narrowBlock writes alpha times the rows×cols block of op(m) at (i, j) to dst.
func narrowBlock(b *block[float32], dst []float32, ldd int, alpha float64, t Transpose, m *Matrix, i, j, rows, cols int) {
	if t {
		narrowInto(b.turning, rows, alpha, m.from(j, i), m.Stride, cols, rows)
		single.transposeInto(dst, ldd, b.turning, rows, cols, rows)
	} else {
		narrowInto(dst, ldd, alpha, m.from(i, j), m.Stride, rows, cols)
	}
}

func (p *roughProduct) pack(b *block[float32]) {
	width, step := single.tileCols(), maxStrip
	if p.tb {
		step = b.depth
	}
	if ragged := (b.j1 - b.j0) % width; ragged != 0 {
		clear(b.b[(b.j1-b.j0-ragged)*b.depth:][:width*b.depth])
	}
	for row := 0; row < b.depth; row += step {
		for j := b.j0; j < b.j1; j += width {
			narrowBlock(b, b.b[(j-b.j0)*b.depth+row*width:], width, 1, p.tb, &p.b,
				b.first+row, j, min(step, b.depth-row), min(width, b.j1-j))
		}
	}
}

func (p *roughProduct) multiplyRows(b *block[float32], i0, i1 int, sums []float32, stride int) {
	k, width, lda := single, single.tileCols(), b.depth|padding
	narrowBlock(b, b.a, lda, p.alpha, p.ta, &p.a, i0, b.first, i1-i0, b.depth)
	for i := 0; i < i1-i0; i += k.strip {
		a, cols := b.a[i*lda:], min(b.j1, p.rowEnd(i0+i+k.strip-1))-b.j0
		for j := 0; j < cols; j += width {
			tile := k.tile[ceilDiv(min(width, cols-j), k.lanes)-1]
			tile(b.depth, 1, a, lda, b.b[j*b.depth:], width, b.beta, sums[i*stride+j:], stride, a)
		}
	}
}

func (p *roughProduct) store(b *block[float32], i0, i1, stride int) {
	wide := borrow[scratch[float64]](&double.scratches)
	for i := i0; i < i1; i++ {
		row, sums := p.wanted(i, b.j0, b.j1), b.sums[(i-i0)*stride:]
		if p.beta == 0 {
			widenAny(sums, row)
			continue
		}
		wide.sums = grow(wide.sums, len(row))
		widenAny(sums, wide.sums)
		double.rescale(p.beta, row)
		double.axpyAny(1, wide.sums, row)
	}
	double.scratches.Put(wide)
}
