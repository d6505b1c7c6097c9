package stride

import (
	"context"
	"math"
	"slices"

	"github.com/certipose/certipose/internal/dense"
)

// dependence is the share of a row, or of a diagonal entry, below which what elimination leaves of it counts as
// rounding error. A wrong call only spoils an iterate, which the solver judges by its own residuals.
const dependence = 1e-11

// parametric states an SDP by the solutions of its equations: X = origin + sum of z_j N_j. A moment relaxation has
// far fewer z_j than equations, and so a far smaller Schur matrix in this form. As a listing it has the cost origin,
// the rows -N_j and the right-hand side -<C, N_j>, so that its slack is X, its y is z and its X is the slack.
type parametric struct {
	*listing
	origin     []Entry
	directions [][]Entry
	// kept lists the rows of each block that the listing holds. If every X has some vector in its null space, none
	// is definite and the method would lose its way. But then X is semidefinite if the kept rows and columns are.
	kept    [][]int
	reduced bool
}

// elimination solves the equations of a listing for some entries of X, in terms of the others. An equation that
// has an entry of its own, as most do in a relaxation, is solved for that. The others are the core.
type elimination struct {
	*listing
	// own holds, for each equation, the place in it of an entry that no other has, or -1.
	own []int
	// core lists the other equations, and columns numbers the places of their entries.
	core    []int
	columns map[int]int
}

// place returns where a Matrix stores the entry.
func (l *listing) place(e Entry) int { return l.c.starts[e.Block] + e.position(l.blocks) }

func newElimination(l *listing) *elimination {
	el := &elimination{listing: l, own: make([]int, len(l.rows)), columns: map[int]int{}}
	uses := make([]int32, len(l.c.data))
	for _, row := range l.rows {
		for _, e := range row {
			uses[l.place(e)]++
		}
	}
	for i, row := range l.rows {
		el.own[i] = -1
		for k, e := range row {
			if uses[l.place(e)] == 1 && (el.own[i] < 0 || math.Abs(e.Value) >= math.Abs(row[el.own[i]].Value)) {
				el.own[i] = k
			}
		}
		if el.own[i] >= 0 {
			continue
		}
		el.core = append(el.core, i)
		for _, e := range row {
			if _, known := el.columns[l.place(e)]; !known {
				el.columns[l.place(e)] = len(el.columns)
			}
		}
	}
	return el
}

// coreWork bounds the time of solving the core, in indexed operations.
func (el *elimination) coreWork() float64 {
	rows, cols := float64(len(el.core)), float64(len(el.columns))
	return rows * cols * (1 + min(rows, cols)*vectorShare)
}

// solveCore runs Gauss-Jordan elimination with complete pivoting. It returns the reduced equations, each with its
// right-hand side last, and for each column the equation that is solved for it, or -1.
func (el *elimination) solveCore(ctx context.Context) (dense.Matrix, []int, error) {
	cols := len(el.columns)
	a, solvedBy := dense.New(len(el.core), cols+1), slices.Repeat([]int{-1}, cols)
	sizes := make([]float64, a.Rows) // of each equation's largest entry, and zero once it is used
	for r, i := range el.core {
		for _, e := range el.rows[i] {
			a.Set(r, el.columns[el.place(e)], e.copies()*e.Value)
		}
		a.Set(r, cols, el.b[i])
		if len(el.rows[i]) > 0 {
			dense.Scal(1/math.Abs(a.At(r, largestAt(a.Row(r)[:cols]))), a.Row(r))
			sizes[r] = 1
		}
	}
	for len(sizes) > 0 && ctx.Err() == nil {
		r := largestAt(sizes)
		if sizes[r] <= dependence {
			break
		}
		top := a.Row(r)
		col := largestAt(top[:cols])
		dense.Scal(1/top[col], top)
		top[col], solvedBy[col], sizes[r] = 1, r, 0
		for other := range a.Rows {
			row := a.Row(other)
			if other == r || row[col] == 0 {
				continue
			}
			dense.Axpy(-row[col], top, row)
			if sizes[other] > 0 {
				sizes[other] = math.Abs(row[largestAt(row[:cols])])
			}
		}
	}
	return a, solvedBy, ctx.Err()
}

// parametrise returns the parametric form, or nil if it would have more than the given number of entries.
func (el *elimination) parametrise(ctx context.Context, mostEntries int) (*parametric, error) {
	core, solvedBy, err := el.solveCore(ctx)
	if err != nil {
		return nil, err
	}
	// Each entry of X is a combination of the parameters, of which number 0 is the constant 1.
	values, count := el.freeEntries(solvedBy)
	places := make([]int, len(el.columns))
	for place, col := range el.columns {
		places[col] = place
	}
	for col, r := range solvedBy {
		if r < 0 {
			continue
		}
		value := []term{{0, core.At(r, len(places))}}
		for other, v := range core.Row(r)[:len(places)] {
			if solvedBy[other] < 0 && math.Abs(v) > unit {
				value = append(value, term{values[places[other]][0].index, -v})
			}
		}
		values[places[col]] = value
	}
	for i, own := range el.own {
		if own < 0 {
			continue
		}
		pivot := el.rows[i][own].copies() * el.rows[i][own].Value
		value := []term{{0, el.b[i] / pivot}}
		for k, e := range el.rows[i] {
			for _, t := range values[el.place(e)] {
				if k != own {
					value = append(value, term{t.index, -e.copies() * e.Value * t.value / pivot})
				}
			}
		}
		values[el.place(el.rows[i][own])] = value
		mostEntries -= len(value)
		if mostEntries < 0 || ctx.Err() != nil {
			return nil, ctx.Err()
		}
	}
	matrices := make([][]Entry, count)
	for e := range lowerTriangle(el.blocks) {
		for _, t := range values[el.place(e)] {
			e.Value = t.value
			matrices[t.index] = append(matrices[t.index], e)
		}
	}
	for j := range matrices {
		matrices[j] = merged(matrices[j])
	}
	return newParametric(ctx, el.listing, matrices)
}

// freeEntries gives a parameter, from 1 on, to each entry that no equation is solved for. It returns their values by
// place, and one more than the last parameter.
func (el *elimination) freeEntries(solvedBy []int) ([][]term, int) {
	bound := make([]bool, len(el.c.data))
	for place, col := range el.columns {
		bound[place] = solvedBy[col] >= 0
	}
	for i, own := range el.own {
		if own >= 0 {
			bound[el.place(el.rows[i][own])] = true
		}
	}
	values, count := make([][]term, len(bound)), 1
	for e := range lowerTriangle(el.blocks) {
		if !bound[el.place(e)] {
			values[el.place(e)] = []term{{count, 1}}
			count++
		}
	}
	return values, count
}

// lowerTriangle yields the places of a matrix's lower triangle in order.
func lowerTriangle(blocks []Block) func(yield func(Entry) bool) {
	return func(yield func(Entry) bool) {
		for k, b := range blocks {
			for i := range b.Size {
				first := 0
				if b.Diagonal {
					first = i
				}
				for j := first; j <= i; j++ {
					if !yield(Entry{Block: k, Row: i, Col: j}) {
						return
					}
				}
			}
		}
	}
}

// newParametric takes the origin and then the directions. It returns nil if they leave nothing to choose.
func newParametric(ctx context.Context, given *listing, matrices [][]Entry) (*parametric, error) {
	f := &parametric{listing: &listing{}, origin: matrices[0], directions: matrices[1:]}
	squares := sumOfSquares(given.blocks, matrices)
	blockOf, slots := make([]int, len(given.blocks)), make([][]int, len(given.blocks))
	for k, b := range given.blocks {
		kept := independentRows(ctx, squares, k)
		f.kept, f.reduced = append(f.kept, kept), f.reduced || len(kept) < b.Size
		blockOf[k], slots[k] = len(f.blocks), slices.Repeat([]int{-1}, b.Size)
		for slot, row := range kept {
			slots[k][row] = slot
		}
		if len(kept) > 0 {
			f.blocks = append(f.blocks, Block{Size: len(kept), Diagonal: b.Diagonal})
		}
	}
	if len(f.blocks) == 0 || len(f.directions) == 0 || ctx.Err() != nil {
		return nil, ctx.Err()
	}
	restrict := func(entries []Entry, sign float64) (kept []Entry) {
		for _, e := range entries {
			if row, col := slots[e.Block][e.Row], slots[e.Block][e.Col]; min(row, col) >= 0 {
				kept = append(kept, Entry{Block: blockOf[e.Block], Row: row, Col: col, Value: sign * e.Value})
			}
		}
		return kept
	}
	f.c = NewMatrix(f.blocks)
	for _, e := range restrict(f.origin, 1) {
		f.c.Add(e)
	}
	for _, direction := range f.directions {
		f.rows, f.b = append(f.rows, restrict(direction, -1)), append(f.b, -given.c.inner(direction))
	}
	return f, nil
}

// sumOfSquares returns the sum of the matrices' squares, whose null space is the one that they all share.
func sumOfSquares(blocks []Block, matrices [][]Entry) *Matrix {
	sum := NewMatrix(blocks)
	var both []Entry
	for _, entries := range matrices {
		both = append(both[:0], entries...)
		for _, e := range entries {
			if e.Row != e.Col {
				both = append(both, Entry{Block: e.Block, Row: e.Col, Col: e.Row, Value: e.Value})
			}
		}
		both = merged(both)
		for i, a := range both {
			for _, b := range both[i:] {
				if b.Block != a.Block || b.Row != a.Row {
					break
				}
				sum.Add(Entry{Block: a.Block, Row: b.Col, Col: a.Col, Value: a.Value * b.Value})
			}
		}
	}
	return sum
}

// independentRows returns, in order, as many independent rows of block k of a semidefinite matrix as its rank, by
// Cholesky's method with pivoting. It spoils the block.
func independentRows(ctx context.Context, m *Matrix, k int) []int {
	var kept []int
	n := m.blocks[k].Size
	left := make([]float64, n)
	for i := range left {
		left[i] = m.At(k, i, i)
	}
	// A row whose entries are all rounding errors has their squares on the diagonal.
	noise, first := dependence*dependence*slices.Max(left), slices.Clone(left)
	for ctx.Err() == nil {
		r := largestAt(left)
		if left[r] == 0 {
			break
		}
		pivot := left[r]
		left[r] = 0
		if pivot <= max(noise, dependence*first[r]) {
			continue
		}
		kept = append(kept, r)
		for i := 0; i < n && !m.blocks[k].Diagonal; i++ {
			if a := m.square(k); left[i] != 0 && a.At(i, r) != 0 {
				dense.Axpy(-a.At(i, r)/pivot, a.Row(r), a.Row(i))
				left[i] = a.At(i, i)
			}
		}
	}
	slices.Sort(kept)
	return kept
}

// read sets the X and S of an iterate of the given problem from a path of this form.
func (f *parametric) read(it *iterate, p *path) {
	if f.reduced {
		clear(it.x.data)
		for _, e := range f.origin {
			it.x.Add(e)
		}
		(&listing{rows: f.directions}).adjoint(it.s, p.y)
		it.x.add(1, it.s)
	}
	clear(it.s.data)
	from := 0
	for k, kept := range f.kept {
		if len(kept) == 0 {
			continue
		}
		for e := range lowerTriangle(f.blocks[from : from+1]) {
			at, mirror, _ := it.s.locate(Entry{Block: k, Row: kept[e.Row], Col: kept[e.Col]})
			x, s := p.s.At(from, e.Row, e.Col), p.x.At(from, e.Row, e.Col)
			it.x.data[at], it.x.data[mirror], it.s.data[at], it.s.data[mirror] = x, x, s, s
		}
		from++
	}
}
