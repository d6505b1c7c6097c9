package dense

// Side says on which side of the unknown a triangular matrix stands.
type Side bool

// The two sides.
const (
	Left  Side = false
	Right Side = true
)

// panelWidth is the size of the diagonal blocks of triangular solves and of Cholesky.
const panelWidth = 240

// Trsm overwrites b with op(l)⁻¹·b (Left) or b·op(l)⁻¹ (Right), for a lower triangular l.
func Trsm(side Side, t Transpose, l, b Matrix) {
	unknowns, _ := b.shape(Transpose(side))
	mustFit(l.square() && b.valid() && unknowns == l.Rows, "Trsm")
	if b.Rows > 0 && b.Cols > 0 {
		trsm(side, t, l, b)
	}
}

// Trsv overwrites x with op(l)⁻¹·x, for a lower triangular l.
func Trsv(t Transpose, l Matrix, x []float64) {
	mustFit(l.square() && len(x) == l.Rows, "Trsv")
	const band = 32 // rows that are substituted one by one, after a product has removed the others
	n := len(x)
	if t == NoTrans {
		for low := 0; low < n; low += band {
			high := min(low+band, n)
			Gemv(NoTrans, -1, l.Slice(low, high, 0, low), x[:low], 1, x[low:high])
			for i := low; i < high; i++ {
				row := l.from(i, 0)
				x[i] = (x[i] - double.dotAny(row[low:i], x[low:i])) / row[i]
			}
		}
		return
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

// blockedTrsm substitutes a diagonal block at a time, after a product has
// removed the unknowns already found. No block is ever inverted.
func blockedTrsm(side Side, t Transpose, l, b Matrix) {
	n, backward := l.Rows, bool(t) != bool(side)
	unknowns := func(low, high int) Matrix {
		if side == Left {
			return b.Slice(low, high, 0, b.Cols)
		}
		return b.Slice(0, b.Rows, low, high)
	}
	for done := 0; done < n; done += panelWidth {
		low, high := done, min(done+panelWidth, n)
		coupling, known := l.Slice(low, high, 0, low), unknowns(0, low)
		if backward {
			low, high = n-high, n-low
			coupling, known = l.Slice(high, n, low, high), unknowns(high, n)
		}
		part := unknowns(low, high)
		if side == Left {
			Gemm(t, NoTrans, -1, coupling, known, 1, part)
		} else {
			Gemm(NoTrans, t, -1, known, coupling, 1, part)
		}
		substitute(side, backward, l.Slice(low, high, low, high), part)
	}
}

// substitution solves with one diagonal block, for a tile's width of right-hand sides at a time.
type substitution struct {
	team     team
	side     Side
	backward bool
	l        Matrix // a padded copy; for a backward solve, transposed with the unknowns in reverse order
	b        Matrix
}

func substitute(side Side, backward bool, l, b Matrix) {
	s := borrow[substitution](&double.solves)
	s.side, s.backward, s.b = side, backward, b
	s.load(l)
	n, systems := b.shape(Transpose(side))
	s.team.run(s, ceilDiv(systems, double.tileCols()), workersFor(systems*n*(n/2+4*streamCost)))
	s.b = Matrix{}
	double.solves.Put(s)
}

func (s *substitution) load(l Matrix) {
	n, padded := l.Rows, roundUp(l.Rows, double.strip)
	s.l.resizePadded(padded, padded)
	for i := range padded {
		row := s.l.from(i, 0)[:i+1]
		switch {
		case i >= n:
			clear(row)
			row[i] = 1
		case s.backward:
			for j := range row {
				row[j] = l.Data[(n-1-j)*l.Stride+n-1-i]
			}
		default:
			copy(row, l.from(i, 0))
		}
	}
}

func (s *substitution) runTask(task int) {
	k := double
	n, systems := s.b.shape(Transpose(s.side))
	width, work := k.tileCols(), borrow[scratch[float64]](&k.scratches)
	first := task * width
	count := min(width, systems-first)
	work.b = grow(work.b, s.l.Rows*width)
	x := work.b
	if count < width {
		clear(x)
	}
	clear(x[n*width:])
	if s.side == Left {
		k.copyInto(x, width, s.b.from(0, first), s.b.Stride, n, count)
		s.solve(x, n, work.tile[:width])
		k.copyInto(s.b.from(0, first), s.b.Stride, x, width, n, count)
	} else {
		k.transposeInto(x, width, s.b.from(first, 0), s.b.Stride, count, n)
		s.solve(x, n, work.tile[:width])
		k.transposeInto(s.b.from(first, 0), s.b.Stride, x, width, n, count)
	}
	k.scratches.Put(work)
}

// solve substitutes in x, whose n rows are as wide as spare.
func (s *substitution) solve(x []float64, n int, spare []float64) {
	k, width := double, len(spare)
	if s.backward {
		reverseRows(x, n, spare)
		defer reverseRows(x, n, spare)
	}
	for i := 0; i < n; i += k.strip {
		if i > 0 {
			k.tile[tileVectors-1](i, -1, s.l.from(i, 0), s.l.Stride, x, width, 1, x[i*width:], width, x)
		}
		k.substitute(s.l.from(i, i), s.l.Stride, x[i*width:])
	}
}

func reverseRows(x []float64, n int, spare []float64) {
	width := len(spare)
	for i := range n / 2 {
		top, bottom := x[i*width:][:width], x[(n-1-i)*width:][:width]
		copy(spare, top)
		copy(top, bottom)
		copy(bottom, spare)
	}
}
