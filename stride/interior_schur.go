package stride

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/certipose/certipose/internal/dense"
	"github.com/certipose/certipose/internal/parallel"
)

// The time of an operation that is vectorised, and of one in a matrix product, as a share of the time of one
// that fetches its operands through an index.
const (
	vectorShare  = 1.0 / 6
	productShare = 1.0 / 30
)

// piece is the part of one constraint that lies in one full block, as a sum of outer products u v'. The u are
// the unit vectors of the rows that it touches, unless a factorisation has found far fewer terms.
type piece struct {
	constraint int
	entries    []Entry
	rows       []int
	// u and v hold the factors as rows, or are empty.
	u, v dense.Matrix
	// first and last delimit the piece's share of its block's cells or, if it is factored, of its block's u and v.
	first, last int
	// whole tells that forming all of X A inv(S) is cheaper than forming the entries that are needed.
	whole bool
}

func (p *piece) factored() bool { return p.u.Rows > 0 }

func (p *piece) terms() int { return cmp.Or(p.u.Rows, len(p.rows)) }

// cell is an entry of a piece, with half its value on the diagonal so that it can count twice like the others.
type cell struct {
	row, col, constraint int32
	value                float64
}

// schurBlock holds the pieces of one block: the factored ones, and then the others from the densest down. Each is
// paired with those after it, so a dense piece is read only by the few that come before (Fujisawa, Kojima and
// Nakata's order).
type schurBlock struct {
	pieces []piece
	cells  []cell
	// The first pieces, of which there are factored, have their factors stacked in u and v.
	factored int
	u, v     dense.Matrix
	// columns lists, for each entry of a diagonal block, the constraints that hold it, in ascending order.
	columns [][]term
}

// term is a coefficient of a sparse vector.
type term struct {
	index int
	value float64
}

// schur is the matrix of <A_i, X A_j inv(S)> and its Cholesky factor.
type schur struct {
	*listing
	parts []schurBlock
	// owned lists, for each constraint, the block and the place there of each of its pieces.
	owned [][][2]int
	// work is the time that forming the matrix takes, in indexed operations.
	work          float64
	matrix, lower dense.Matrix
	scratch       []schurScratch
	// sharpened tells that the factor is lower times a second one, which has taken the place of matrix.
	sharpened bool
	scaled    dense.Matrix
}

// schurScratch is one worker's memory.
type schurScratch struct {
	left, right, product, other dense.Matrix
	slots                       []int
}

// newSchur plans the matrix, and leaves its memory to the first factor.
func newSchur(ctx context.Context, l *listing) (*schur, error) {
	s := &schur{listing: l, parts: make([]schurBlock, len(l.blocks)), owned: make([][][2]int, len(l.rows))}
	for k, b := range l.blocks {
		if b.Diagonal {
			s.parts[k].columns = make([][]term, b.Size)
		}
	}
	for i, row := range l.rows {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		for entries := range byBlock(row) {
			part, block := &s.parts[entries[0].Block], l.blocks[entries[0].Block]
			if !block.Diagonal {
				part.pieces = append(part.pieces, newPiece(i, entries, block.Size))
				continue
			}
			for _, e := range entries {
				part.columns[e.Row] = append(part.columns[e.Row], term{i, e.Value})
				s.work += float64(len(part.columns[e.Row]))
			}
		}
	}
	for k, b := range l.blocks {
		s.work += s.parts[k].arrange(b.Size)
		for place, p := range s.parts[k].pieces {
			s.owned[p.constraint] = append(s.owned[p.constraint], [2]int{k, place})
		}
	}
	return s, nil
}

func newPiece(constraint int, entries []Entry, size int) piece {
	p := piece{constraint: constraint, entries: entries, rows: touchedRows(entries)}
	// Pairing two pieces of rank r takes 4 r² size vectorised operations, against one for each entry.
	if rank := int(math.Sqrt(float64(len(entries)) / (4 * vectorShare * float64(size)))); rank > 0 {
		p.factorise(size, min(rank, len(p.rows)/2))
	}
	return p
}

// factorise sets u and v by Gaussian elimination with complete pivoting, if the rank is at most the limit.
func (p *piece) factorise(size, limit int) {
	// What elimination leaves of an exact product is a few rounding errors of its largest entry.
	const leftOver = 16 * unit
	r := len(p.rows)
	rest, u, v := compressed(p.entries, p.rows), dense.New(limit, size), dense.New(limit, size)
	largest := math.Abs(rest.Data[largestAt(rest.Data)])
	for rank := 0; ; rank++ {
		at := largestAt(rest.Data)
		pivot := rest.Data[at]
		if math.Abs(pivot) <= leftOver*largest {
			p.u, p.v = u.Slice(0, rank, 0, size), v.Slice(0, rank, 0, size)
			return
		}
		if rank == limit {
			return
		}
		top := slices.Clone(rest.Row(at / r))
		for i, row := range p.rows {
			share := rest.At(i, at%r) / pivot
			u.Set(rank, row, share)
			v.Set(rank, row, top[i])
			dense.Axpy(-share, top, rest.Row(i))
		}
	}
}

// largestAt returns the place of the value of greatest magnitude.
func largestAt(values []float64) int {
	at, largest := 0, 0.0
	for i, v := range values {
		if math.Abs(v) > largest {
			at, largest = i, math.Abs(v)
		}
	}
	return at
}

// arrange orders the pieces, picks the cheaper formula for each, and returns their work.
func (b *schurBlock) arrange(size int) float64 {
	slices.SortStableFunc(b.pieces, func(p, q piece) int { return cmp.Or(q.u.Rows-p.u.Rows, len(q.entries)-len(p.entries)) })
	var us, vs []float64
	for k := range b.pieces {
		p := &b.pieces[k]
		if p.factored() {
			p.first, p.last = len(us)/size, len(us)/size+p.u.Rows
			us, vs = append(us, p.u.Data...), append(vs, p.v.Data...)
			b.factored++
			continue
		}
		p.first, p.last = len(b.cells), len(b.cells)+len(p.entries)
		for _, e := range p.entries {
			b.cells = append(b.cells, cell{int32(e.Row), int32(e.Col), int32(p.constraint), e.Value * e.copies() / 2})
		}
	}
	b.u, b.v = dense.View(len(us)/size, size, us), dense.View(len(vs)/size, size, vs)
	const call = 300 // what starting a product takes
	n, work := float64(size), 0.0
	for k := range b.pieces {
		p := &b.pieces[k]
		terms, needed := float64(p.terms()), float64(len(b.cells)-p.first)
		setUp := 2 * float64(len(p.entries)) * n
		if p.factored() {
			needed, setUp = float64(len(b.cells)), 2*terms*n*(n+float64(b.u.Rows-p.first))
		}
		single, whole := terms*needed, call+n*n*(vectorShare+terms*productShare)+needed
		p.whole = whole < single
		work += min(single, whole) + vectorShare*setUp
	}
	return work
}

// factor forms the matrix and factors it with the least ridge that works: dependent constraints, and a
// solution that is not unique, make it singular.
func (s *schur) factor(ctx context.Context, x, inverse *Matrix) error {
	s.sharpened = false
	if err := s.form(ctx, x, inverse); err != nil {
		return err
	}
	// The ridge is relative to each diagonal entry. The first is lost in rounding; the last leaves six digits.
	const firstRidge, lastRidge, growth = 1e-16, 1e-6, 10
	err := dense.ErrNotPositiveDefinite
	for ridge := firstRidge; ridge < lastRidge && errors.Is(err, dense.ErrNotPositiveDefinite); ridge *= growth {
		for i := range s.rows {
			row := s.lower.Row(i)[:i+1]
			copy(row, s.matrix.Row(i))
			row[i] = cmp.Or(math.Abs(row[i])*(1+ridge), 1) // zero belongs to an empty constraint
		}
		err = dense.Cholesky(ctx, s.lower)
	}
	return err
}

// form sets the lower triangle of the matrix. Constraint j writes to row j alone, on either side of the diagonal.
func (s *schur) form(ctx context.Context, x, inverse *Matrix) error {
	const leastShare = 2e5 // with less work than this for each, more workers cost more than they save
	m := len(s.rows)
	if s.scratch == nil {
		s.matrix, s.lower = dense.New(m, m), dense.New(m, m)
		s.scratch = make([]schurScratch, max(1, int(min(float64(parallel.Workers()), s.work/leastShare))))
	}
	parallel.ForWorkers(len(s.scratch), m, func(worker, j int) {
		if ctx.Err() != nil {
			return
		}
		row := s.matrix.Row(j)
		clear(row)
		for _, at := range s.owned[j] {
			s.parts[at[0]].addPiece(row, at[1], x.square(at[0]), inverse.square(at[0]), &s.scratch[worker])
		}
		for _, e := range s.rows[j] {
			if columns := s.parts[e.Block].columns; columns != nil {
				addColumn(row[:j+1], columns[e.Row], e.Value*x.Block(e.Block)[e.Row]*inverse.Block(e.Block)[e.Row])
			}
		}
	})
	foldUpper(s.matrix)
	return ctx.Err()
}

// addColumn adds factor times as much of a sorted sparse vector as fits in row.
func addColumn(row []float64, column []term, factor float64) {
	for _, t := range column {
		if t.index >= len(row) {
			return
		}
		row[t.index] += factor * t.value
	}
}

// foldUpper adds to each entry below the diagonal its mirror image.
func foldUpper(a dense.Matrix) {
	const tile = 32 // columns that stay in cache while their rows pass
	n := a.Rows
	for first := 0; first < n; first += tile {
		for i := first; i < n; i++ {
			row := a.Row(i)
			for j := first; j < min(i, first+tile); j++ {
				row[j] += a.Data[j*n+i]
			}
		}
	}
}

// addPiece adds to row the products of one piece with itself and with those after it.
func (b *schurBlock) addPiece(row []float64, place int, x, inverse dense.Matrix, w *schurScratch) {
	p, n := &b.pieces[place], x.Rows
	w.split(p, x, inverse)
	if p.factored() {
		b.addFactored(row, place, w)
	}
	cells := b.cells
	if !p.factored() {
		cells = cells[p.first:]
	}
	if !p.whole {
		for t := range w.left.Rows {
			addOuter(row, cells, w.left.Row(t), w.right.Row(t))
		}
		return
	}
	w.product.Resize(n, n)
	dense.Gemm(dense.Trans, dense.NoTrans, 1, w.left, w.right, 0, w.product)
	const long = 6 // cells to a piece, from which a loop for each piece beats one for all
	if others := b.pieces[max(place, b.factored):]; len(cells) >= long*len(others) {
		for k := range others {
			row[others[k].constraint] += sumCells(b.cells[others[k].first:others[k].last], w.product.Data, n)
		}
		return
	}
	addCells(row, cells, w.product.Data, n)
}

// addOuter adds to each constraint's place in row its product with left right'.
func addOuter(row []float64, cells []cell, left, right []float64) {
	right = right[:len(left)]
	for _, c := range cells {
		row[c.constraint] += c.value * (left[c.row]*right[c.col] + left[c.col]*right[c.row])
	}
}

// addCells adds to each constraint's place in row its product with a matrix of n rows.
func addCells(row []float64, cells []cell, product []float64, n int) {
	for _, c := range cells {
		row[c.constraint] += c.times(product, n)
	}
}

func sumCells(cells []cell, product []float64, n int) (sum float64) {
	for _, c := range cells {
		sum += c.times(product, n)
	}
	return sum
}

func (c cell) times(product []float64, n int) float64 {
	return c.value * (product[int(c.row)*n+int(c.col)] + product[int(c.col)*n+int(c.row)])
}

// split sets left and right so that left' right is X A inv(S), for the piece A.
func (w *schurScratch) split(p *piece, x, inverse dense.Matrix) {
	w.left.Resize(p.terms(), x.Rows)
	w.right.Resize(p.terms(), x.Rows)
	if p.factored() {
		dense.Gemm(dense.NoTrans, dense.NoTrans, 1, p.u, x, 0, w.left)
		dense.Gemm(dense.NoTrans, dense.NoTrans, 1, p.v, inverse, 0, w.right)
		return
	}
	w.slots = slices.Grow(w.slots[:0], x.Rows)[:x.Rows]
	for slot, row := range p.rows {
		copy(w.left.Row(slot), x.Row(row))
		w.slots[row] = slot
	}
	clear(w.right.Data)
	for _, e := range p.entries {
		dense.Axpy(e.Value, inverse.Row(e.Col), w.right.Row(w.slots[e.Row]))
		if e.Row != e.Col {
			dense.Axpy(e.Value, inverse.Row(e.Row), w.right.Row(w.slots[e.Col]))
		}
	}
}

// addFactored pairs a factored piece with the factored ones from itself on: <u v', l r'> is (u'l)(v'r).
func (b *schurBlock) addFactored(row []float64, place int, w *schurScratch) {
	first, n := b.pieces[place].first, b.u.Cols
	count := b.u.Rows - first
	w.product.Resize(w.left.Rows, count)
	w.other.Resize(w.left.Rows, count)
	for t := range w.left.Rows {
		lefts, rights := w.product.Row(t), w.other.Row(t)
		dense.Gemv(dense.NoTrans, 1, b.u.Slice(first, b.u.Rows, 0, n), w.left.Row(t), 0, lefts)
		dense.Gemv(dense.NoTrans, 1, b.v.Slice(first, b.v.Rows, 0, n), w.right.Row(t), 0, rights)
		for k := place; k < b.factored; k++ {
			q := &b.pieces[k]
			row[q.constraint] += dense.Dot(lefts[q.first-first:q.last-first], rights[q.first-first:q.last-first])
		}
	}
}

// solve overwrites x with the inverse of the matrix times x.
func (s *schur) solve(x []float64) {
	dense.Trsv(dense.NoTrans, s.lower, x)
	if s.sharpened {
		dense.CholeskySolve(s.matrix, x)
	}
	dense.Trsv(dense.Trans, s.lower, x)
}
