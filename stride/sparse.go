package stride

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/certipose/certipose/internal/sparse"
)

// SparseOperator is the [Operator] of constraints that are listed entry by entry. It solves with A A* by a
// sparse Cholesky factor in a fill-reducing order, or by conjugate gradients where that factor would be too
// large. The constraints may be linearly dependent. Several solves may share one SparseOperator. A method
// whose arguments have the wrong shape fills dst with NaN.
type SparseOperator struct {
	blocks  []Block
	starts  []int // constraint i is entries[starts[i]:starts[i+1]]
	entries []Entry
	normal  *sparse.Normal
}

// NewSparseOperator copies the constraint matrices. Entries may come from either triangle, and repeats add up.
func NewSparseOperator(blocks []Block, constraints [][]Entry) (*SparseOperator, error) {
	return NewSparseOperatorContext(context.Background(), blocks, constraints)
}

// NewSparseOperatorContext is [NewSparseOperator], but gives up with ctx's error when that ends. Factoring
// millions of constraints takes seconds.
func NewSparseOperatorContext(ctx context.Context, blocks []Block, constraints [][]Entry) (*SparseOperator, error) {
	offsets := make([]int, len(blocks)+1)
	for k, block := range blocks {
		if block.Size < 1 {
			return nil, fmt.Errorf("stride: block %d has size %d; it must be at least 1", k, block.Size)
		}
		offsets[k+1] = offsets[k] + block.length()
	}
	if err := CheckSize(blocks, len(constraints)); err != nil {
		return nil, err
	}
	a := &SparseOperator{blocks: append([]Block(nil), blocks...), starts: []int{0}}
	var rows sparse.Matrix
	var terms []sparse.Term
	for i, constraint := range constraints {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		terms = terms[:0]
		for _, e := range constraint {
			if !e.fits(blocks) {
				return nil, fmt.Errorf("stride: constraint %d has the entry %+v, which is outside its block or not finite", i, e)
			}
			e.Row, e.Col = max(e.Row, e.Col), min(e.Row, e.Col)
			term := sparse.Term{Index: offsets[e.Block] + e.position(blocks), Value: e.Value}
			if e.Row != e.Col {
				term.Value *= math.Sqrt2 // it stands for two entries
			}
			a.entries, terms = append(a.entries, e), append(terms, term)
		}
		a.starts = append(a.starts, len(a.entries))
		rows.AppendRow(terms)
	}
	limits := sparse.DefaultLimits()
	limits.Done = ctx.Done()
	a.normal = sparse.NewNormal(rows, limits)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return a, nil
}

func (e Entry) fits(blocks []Block) bool {
	return e.isInside(blocks) && !math.IsNaN(e.Value) && !math.IsInf(e.Value, 0)
}

func (e Entry) isInside(blocks []Block) bool {
	return e.Block >= 0 && e.Block < len(blocks) &&
		min(e.Row, e.Col) >= 0 && max(e.Row, e.Col) < blocks[e.Block].Size && (e.Row == e.Col || !blocks[e.Block].Diagonal)
}

// position is the entry's place in its block's storage.
func (e Entry) position(blocks []Block) int {
	if blocks[e.Block].Diagonal {
		return e.Row
	}
	return e.Row*blocks[e.Block].Size + e.Col
}

// Blocks returns the shape of X.
func (a *SparseOperator) Blocks() []Block {
	if a == nil {
		return nil
	}
	return a.blocks
}

// Constraints returns the number of constraints.
func (a *SparseOperator) Constraints() int {
	if a == nil {
		return 0
	}
	return max(0, len(a.starts)-1)
}

// refuses fills dst with NaN and reports true, unless the operator has so many constraints and the given shape.
func (a *SparseOperator) refuses(dst []float64, constraints int, blocks []Block) bool {
	if constraints > 0 && constraints == a.Constraints() && slices.Equal(blocks, a.blocks) {
		return false
	}
	for i := range dst {
		dst[i] = math.NaN()
	}
	return true
}

// Apply overwrites dst with A(x).
func (a *SparseOperator) Apply(dst []float64, x *Matrix) {
	if a.refuses(dst, len(dst), x.Blocks()) {
		return
	}
	for i := range dst {
		diagonal, off := 0.0, 0.0
		for _, e := range a.constraint(i) {
			if product := e.Value * x.data[x.starts[e.Block]+e.position(a.blocks)]; e.Row == e.Col {
				diagonal += product
			} else {
				off += product
			}
		}
		dst[i] = diagonal + 2*off
	}
}

// Adjoint overwrites dst with the sum of y[i] A_i.
func (a *SparseOperator) Adjoint(dst *Matrix, y []float64) {
	if a.refuses(dst.Data(), len(y), dst.Blocks()) {
		return
	}
	clear(dst.data)
	for i, weight := range y {
		for _, e := range a.constraint(i) {
			e.Value *= weight
			dst.put(e)
		}
	}
}

// SolveNormal overwrites dst with a solution of A A* dst = r.
func (a *SparseOperator) SolveNormal(dst, r []float64) {
	if !a.refuses(dst, len(r), a.Blocks()) && !a.refuses(dst, len(dst), a.Blocks()) {
		a.normal.Solve(dst, r)
	}
}

// Entries appends the nonzeros of constraint i, from the lower triangle.
func (a *SparseOperator) Entries(dst []Entry, i int) []Entry {
	if i < 0 || i >= a.Constraints() {
		return dst
	}
	return append(dst, a.constraint(i)...)
}

// Dependent lists, in ascending order, constraints whose matrices are combinations of the others'.
// Where conjugate gradients are in use it finds none.
func (a *SparseOperator) Dependent() []int {
	if a.Constraints() == 0 {
		return nil
	}
	return a.normal.Dependent()
}

func (a *SparseOperator) constraint(i int) []Entry { return a.entries[a.starts[i]:a.starts[i+1]] }
