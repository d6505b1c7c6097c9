package dense

const (
	blockDepth = 256 // terms summed in registers before they are added to c
	blockRows  = 64  // rows of a transposed a that are turned at once
	// With at most fewRows rows in c, packing b costs more than it saves. Then b is
	// read in place, in as many rows at a time as the hardware can prefetch.
	fewRows      = 32
	inPlaceDepth = 16
)

// cuts divide c into the rectangles of tasks. The sum for an entry is the same
// chain of operations wherever they fall, so they may follow the number of cores.
type cuts struct {
	rows, cols       int
	lower            bool
	rowStep, colStep int
}

// cut makes rectangles of whole tiles, at most maxCols wide, and enough of them for the workers.
func cut[T, S float](k *kernels[T], o *operands[S], maxCols, work, workers int) cuts {
	const (
		maxRows    = 1024 // so that the rectangle stays in the last-level cache
		workOfTask = 16 << 20
		// Each task packs its own part of b, so rows are cut only when the columns run out.
		leastCols = 96
	)
	c := cuts{rows: o.c.Rows, cols: o.c.Cols, lower: o.lower}
	tasks, colBlocks := 1, ceilDiv(c.cols, maxCols)
	if workers > 1 {
		tasks = workers * min(max(work/(workers*workOfTask), 1), 6)
		if c.lower {
			tasks *= 2
		}
	}
	if c.rows < c.cols && c.cols >= leastCols*workers {
		colBlocks = roundUp(colBlocks, workers)
		tasks = min(tasks, colBlocks*ceilDiv(c.rows, 2*leastCols))
	}
	rowBlocks := max(ceilDiv(c.rows, maxRows), ceilDiv(tasks, colBlocks))
	c.rowStep = roundUp(ceilDiv(c.rows, rowBlocks), k.strip)
	c.colStep = roundUp(ceilDiv(c.cols, colBlocks), k.tileCols())
	return c
}

func (c *cuts) count() int { return ceilDiv(c.rows, c.rowStep) * ceilDiv(c.cols, c.colStep) }

// rectangle returns the rows and columns of a task; in a triangle there may be no
// columns. The bottom rows come first, as in a triangle they are the longest.
func (c *cuts) rectangle(task int) (i0, i1, j0, j1 int) {
	colBlocks := ceilDiv(c.cols, c.colStep)
	i0, j0 = (ceilDiv(c.rows, c.rowStep)-1-task/colBlocks)*c.rowStep, task%colBlocks*c.colStep
	i1, j1 = min(i0+c.rowStep, c.rows), min(j0+c.colStep, c.cols)
	if c.lower {
		i0, j1 = max(i0, j0), min(j1, i1)
	}
	return i0, i1, j0, j1
}

// product is one multiplication in progress.
type product[T float] struct {
	operands[T]
	team             team
	k                *kernels[T]
	cuts             cuts
	terms, depthStep int
	inPlace          bool
}

// scratch is the working memory of one task.
type scratch[T float] struct {
	tile          [maxStrip * maxTileCols]T
	a, b          []T
	turning, sums []T // for a rough product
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
	p.team.run(p, p.cuts.count(), workers)
	p.operands = operands[T]{}
	k.products.Put(p)
}

// plan sizes the blocks and returns the number of workers.
func (p *product[T]) plan() int {
	rows, cols := p.c.Rows, p.c.Cols
	work := rows*cols*(p.terms+streamCost) + streamCost*cols*p.terms
	workers, maxCols := workersFor(work), cols
	p.inPlace, p.depthStep = rows <= fewRows && p.tb == NoTrans, inPlaceDepth
	if !p.inPlace {
		p.depthStep = evenDepth(p.terms)
		// A shallow product gets wider blocks, and so longer runs through the rows of c.
		maxCols = p.k.blockCols * min(blockDepth/p.depthStep, 4)
	}
	p.cuts = cut(p.k, &p.operands, maxCols, work, workers)
	return workers
}

// evenDepth cuts the terms into equal blocks.
func evenDepth(terms int) int { return ceilDiv(terms, ceilDiv(terms, blockDepth)) }

// block is the part of a product in hand: columns j0 to j1-1 and depth terms from first on.
type block[T float] struct {
	*scratch[T]
	j0, j1, first, depth int
	beta                 T
}

func (p *product[T]) runTask(task int) {
	i0, i1, j0, j1 := p.cuts.rectangle(task)
	if j0 >= j1 {
		return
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
			p.k.copyInto(b.b[(j-j0)*b.depth+row*width:], width, p.b.from(b.first+row, j), p.b.Stride, rows, min(width, b.j1-j))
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
			p.k.copyInto(b.a, turned, p.a.from(i, b.first), p.a.Stride, rows, b.depth)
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
