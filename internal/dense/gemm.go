package dense

// Transpose says whether an operand is used as it is or transposed.
type Transpose bool

// The two ways to use an operand.
const (
	NoTrans Transpose = false
	Trans   Transpose = true
)

func (m *matrix[T]) shape(t Transpose) (rows, cols int) {
	if t {
		return m.Cols, m.Rows
	}
	return m.Rows, m.Cols
}

// operands describe c = alpha·op(a)·op(b) + beta·c.
type operands[T float] struct {
	ta, tb      Transpose
	lower       bool // only entries (i, j) of c with j ≤ i
	alpha, beta T
	a, b, c     matrix[T]
}

// depth checks the shapes and returns the length of the sums.
func (o *operands[T]) depth() int {
	rows, depth := o.a.shape(o.ta)
	inner, cols := o.b.shape(o.tb)
	mustFit(rows == o.c.Rows && cols == o.c.Cols && depth == inner && o.a.valid() && o.b.valid() && o.c.valid(), "Gemm")
	return depth
}

// Gemm sets c = alpha·op(a)·op(b) + beta·c. With beta zero, c is not read.
func Gemm(ta, tb Transpose, alpha float64, a, b Matrix, beta float64, c Matrix) {
	multiply(operands[float64]{ta: ta, tb: tb, alpha: alpha, beta: beta, a: a, b: b, c: c})
}

// GemmLower is Gemm for the lower triangle of a square c alone, at half the cost.
func GemmLower(ta, tb Transpose, alpha float64, a, b Matrix, beta float64, c Matrix) {
	mustFit(c.square(), "GemmLower")
	multiply(operands[float64]{ta: ta, tb: tb, lower: true, alpha: alpha, beta: beta, a: a, b: b, c: c})
}

// Syrk sets the lower triangle of c to alpha·op(a)·op(a)ᵀ + beta·c. With Trans
// that sums the outer products of the rows of a.
func Syrk(t Transpose, alpha float64, a Matrix, beta float64, c Matrix) {
	GemmLower(t, !t, alpha, a, a, beta, c)
}

// Syr2k sets the lower triangle of c to alpha·(op(a)·op(b)ᵀ + op(b)·op(a)ᵀ) + beta·c.
func Syr2k(t Transpose, alpha float64, a, b Matrix, beta float64, c Matrix) {
	GemmLower(t, !t, alpha, a, b, beta, c)
	GemmLower(t, !t, alpha, b, a, 1, c)
}

const (
	blockDepth = 256 // terms summed in registers before they are added to c
	blockRows  = 64  // rows of a transposed a that are turned at once
	taskRows   = 1024
	// With at most fewRows rows in c, packing b costs more than it saves. Then b is
	// read in place, in as many rows at a time as the hardware can prefetch.
	fewRows      = 32
	inPlaceDepth = 16
)

// product is one multiplication, cut into rectangles of c. The sum for an entry
// is the same chain of operations wherever the cuts fall, so they may follow the
// number of cores.
type product[T float] struct {
	operands[T]
	team             team
	k                *kernels[T]
	terms, depthStep int
	inPlace          bool
	rowStep, colStep int
}

// scratch is the working memory of one task.
type scratch[T float] struct {
	tile [maxStrip * maxTileCols]T
	a, b []T
}

func (k *kernels[T]) multiply(o operands[T]) {
	terms, rows, cols := o.depth(), o.c.Rows, o.c.Cols
	if rows == 0 || cols == 0 {
		return
	}
	if terms == 0 {
		for i := range rows {
			k.rescale(o.beta, o.c.Row(i)[:o.rowEnd(i)])
		}
		return
	}
	p := borrow[product[T]](&k.products)
	p.operands, p.k, p.terms = o, k, terms
	workers := p.plan()
	p.team.run(p, ceilDiv(rows, p.rowStep)*ceilDiv(cols, p.colStep), workers)
	p.operands = operands[T]{}
	k.products.Put(p)
}

// rowEnd returns how many entries of row i of c are wanted.
func (o *operands[T]) rowEnd(i int) int {
	if o.lower {
		return min(i+1, o.c.Cols)
	}
	return o.c.Cols
}

// plan sizes the blocks and returns the number of workers.
func (p *product[T]) plan() int {
	rows, cols, k := p.c.Rows, p.c.Cols, p.k
	work := rows * cols * (p.terms + streamCost)
	p.inPlace = rows <= fewRows && p.tb == NoTrans
	if p.inPlace {
		workers := workersFor(work + streamCost*cols*p.terms)
		p.depthStep, p.rowStep = inPlaceDepth, rows
		p.colStep = roundUp(ceilDiv(cols, workers), k.tileCols())
		return workers
	}
	p.depthStep = ceilDiv(p.terms, ceilDiv(p.terms, blockDepth))
	// A shallow product gets wider blocks, and so longer runs through the rows of c.
	colBlocks := ceilDiv(cols, k.blockCols*min(blockDepth/p.depthStep, 4))
	p.colStep = roundUp(ceilDiv(cols, colBlocks), k.tileCols())
	workers, tasks := workersFor(work), 1
	if workers > 1 {
		// More tasks even out the load, but each packs its own part of b.
		const workOfTask = 16 << 20
		tasks = workers * min(max(work/(workers*workOfTask), 1), 6)
		if p.lower {
			tasks *= 2
		}
	}
	rowBlocks := max(ceilDiv(rows, taskRows), ceilDiv(tasks, colBlocks))
	p.rowStep = roundUp(ceilDiv(rows, rowBlocks), k.strip)
	return workers
}

// block is the part of a product in hand: columns j0 to j1-1 and depth terms from first on.
type block[T float] struct {
	*scratch[T]
	j0, j1, first, depth int
	beta                 T
}

func (p *product[T]) runTask(task int) {
	// The bottom rows come first: in a triangle they are the longest.
	colBlocks := ceilDiv(p.c.Cols, p.colStep)
	i0, j0 := (ceilDiv(p.c.Rows, p.rowStep)-1-task/colBlocks)*p.rowStep, task%colBlocks*p.colStep
	i1 := min(i0+p.rowStep, p.c.Rows)
	j1 := min(j0+p.colStep, p.rowEnd(i1-1))
	if j0 >= j1 {
		return
	}
	if p.lower {
		i0 = max(i0, j0)
	}
	b := block[T]{scratch: borrow[scratch[T]](&p.k.scratches), j0: j0, j1: j1, beta: p.beta}
	b.a = grow(b.a, blockRows*(blockDepth+padding))
	for b.first = 0; b.first < p.terms; b.first += p.depthStep {
		b.depth = min(p.depthStep, p.terms-b.first)
		p.pack(&b)
		for i := i0; i < i1; i += blockRows {
			p.multiplyRows(&b, i, min(i+blockRows, i1))
		}
		b.beta = 1
	}
	p.k.scratches.Put(b.scratch)
}

// pack copies the block's part of op(b) into panels one tile wide, each without gaps.
func (p *product[T]) pack(b *block[T]) {
	width, j0 := p.k.tileCols(), b.j0
	if p.inPlace {
		j0 += (b.j1 - j0) / width * width // only a ragged last panel is packed
	}
	size := roundUp(b.j1-j0, width) * b.depth
	b.b = grow(b.b, size)
	if (b.j1-j0)%width != 0 {
		clear(b.b[size-width*b.depth:])
	}
	if p.tb {
		for j := j0; j < b.j1; j += width {
			p.k.transposeInto(b.b[(j-j0)*b.depth:], width, p.b.from(j, b.first), p.b.Stride, min(width, b.j1-j), b.depth)
		}
		return
	}
	for row := 0; row < b.depth; row += maxStrip {
		rows := min(maxStrip, b.depth-row)
		for j := j0; j < b.j1; j += width {
			copyInto(b.b[(j-j0)*b.depth+row*width:], width, p.b.from(b.first+row, j), p.b.Stride, rows, min(width, b.j1-j))
		}
	}
}

// multiplyRows updates rows i0 to i1-1 of the block. The kernel reads a in place,
// unless it is transposed or its last strip is short.
func (p *product[T]) multiplyRows(b *block[T], i0, i1 int) {
	strip, turned := p.k.strip, b.depth|padding
	if p.ta {
		p.k.transposeInto(b.a, turned, p.a.from(b.first, i0), p.a.Stride, b.depth, i1-i0)
	}
	for i := i0; i < i1; i += strip {
		rows := min(strip, i1-i)
		switch {
		case p.ta == Trans:
			p.multiplyStrip(b, i, rows, b.a[(i-i0)*turned:], turned)
		case rows < strip:
			copyInto(b.a, turned, p.a.from(i, b.first), p.a.Stride, rows, b.depth)
			p.multiplyStrip(b, i, rows, b.a, turned)
		default:
			p.multiplyStrip(b, i, rows, p.a.from(i, b.first), p.a.Stride)
		}
	}
}

func (p *product[T]) multiplyStrip(b *block[T], i, rows int, a []T, lda int) {
	k, ldc := p.k, p.c.Stride
	width, end, solid := k.tileCols(), min(b.j1, p.rowEnd(i+rows-1)), min(b.j1, p.rowEnd(i))
	if rows < k.strip {
		solid = 0
	}
	c, next := p.c.from(i, 0), k.strip*lda
	for j := b.j0; j < end; j, next = j+width, next+lda {
		panel, ldb := b.b, width
		if !p.inPlace {
			panel = panel[(j-b.j0)*b.depth:]
		} else if j+width <= b.j1 {
			panel, ldb = p.b.from(b.first, j), p.b.Stride
		}
		ahead := a[min(next, len(a)-1):] // each tile fetches one row of the next strip
		if j+width <= solid {
			k.tile[tileVectors-1](b.depth, p.alpha, a, lda, panel, ldb, b.beta, c[j:], ldc, ahead)
			continue
		}
		vectors := ceilDiv(min(width, end-j), k.lanes)
		if j+vectors*k.lanes <= solid {
			k.tile[vectors-1](b.depth, p.alpha, a, lda, panel, ldb, b.beta, c[j:], ldc, ahead)
			continue
		}
		// A ragged tile goes through a whole one, so that its arithmetic is the same.
		for r := 0; r < rows && b.beta != 0; r++ {
			copy(b.tile[r*width:], p.wanted(i+r, j, min(j+width, end)))
		}
		k.tile[vectors-1](b.depth, p.alpha, a, lda, panel, ldb, b.beta, b.tile[:], width, ahead)
		for r := range rows {
			copy(p.wanted(i+r, j, min(j+width, end)), b.tile[r*width:])
		}
	}
}

// wanted returns those of entries j0 to j1-1 of row i of c that the product sets.
func (p *product[T]) wanted(i, j0, j1 int) []T {
	return p.c.from(i, 0)[j0:max(j0, min(j1, p.rowEnd(i)))]
}
