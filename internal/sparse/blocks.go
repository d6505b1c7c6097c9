package sparse

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/certipose/certipose/internal/dense"
	"github.com/certipose/certipose/internal/memory"
)

// smallPanel is the number of entries up to which plain loops beat the calls into package dense.
const smallPanel = 128

// Blocks is a symmetric matrix of square blocks, and after Factor its Cholesky factor L. A vector has the entries
// of node 0, then those of node 1, and so on. One goroutine may use it at a time.
type Blocks struct {
	pattern *Pattern
	size    int
	values  []float64

	update, ordered, gathered []float64
	targets                   []int
}

// NewBlocks returns the zero matrix with blocks of size by size, or an error if memory cannot hold its factor.
func NewBlocks(p *Pattern, size int) (*Blocks, error) {
	tallest := 0
	for _, s := range p.supernodes {
		tallest = max(tallest, len(s.rows))
	}
	updates := tallest * min(tallest, widestPanel)
	job := fmt.Sprintf("the Cholesky factor of a graph of %d nodes", len(p.order))
	if err := memory.Check(job, 8*float64(size*size)*float64(p.blocks+updates)); err != nil {
		return nil, err
	}
	return &Blocks{
		pattern: p, size: size, values: make([]float64, p.blocks*size*size), update: make([]float64, updates*size*size),
		ordered: make([]float64, len(p.order)*size), gathered: make([]float64, tallest*size), targets: make([]int, tallest),
	}, nil
}

// Clear makes b the zero matrix.
func (b *Blocks) Clear() { clear(b.values) }

// panel returns the entries of a supernode, and the length of their rows.
func (b *Blocks) panel(s *supernode) (entries []float64, width int) {
	area := b.size * b.size
	return b.values[s.offset*area:][:len(s.rows)*s.width*area], s.width * b.size
}

// locate returns where block (i, j) or its mirror image starts, and how far apart its rows are.
func (b *Blocks) locate(i, j int) (entries []float64, width int, transposed bool) {
	i, j = b.pattern.place[i], b.pattern.place[j]
	row, column := max(i, j), min(i, j)
	s := &b.pattern.supernodes[b.pattern.owner[column]]
	at := row - s.first
	if at >= s.width {
		at, _ = slices.BinarySearch(s.rows, row)
	}
	entries, width = b.panel(s)
	return entries[(at*width+column-s.first)*b.size:], width, i < j
}

// Add adds to block (i, j), and so to its mirror image, the block whose rows start stride apart.
// The nodes are linked or the same. Of a block on the diagonal only the lower triangle counts.
func (b *Blocks) Add(i, j int, block []float64, stride int) {
	entries, width, transposed := b.locate(i, j)
	across := 1
	if transposed {
		stride, across = across, stride
	}
	for r := range b.size {
		line := entries[r*width:][:b.size]
		for c := range line {
			line[c] += block[r*stride+c*across]
		}
	}
}

// MapDiagonal replaces each entry of the diagonal by what change returns for its index and value.
func (b *Blocks) MapDiagonal(change func(index int, value float64) float64) {
	for k := range b.pattern.supernodes {
		s := &b.pattern.supernodes[k]
		entries, width := b.panel(s)
		for column, node := range b.pattern.order[s.first:][:s.width] {
			for c := range b.size {
				entry := &entries[(column*b.size+c)*(width+1)]
				*entry = change(node*b.size+c, *entry)
			}
		}
	}
}

// Factor overwrites the matrix with L. It returns the error of ctx, or dense.ErrNotPositiveDefinite, and then leaves
// the matrix spoilt. It is the classical algorithm with its sums reordered: ErrorBounds rests on that.
func (b *Blocks) Factor(ctx context.Context) error {
	for k := range b.pattern.supernodes {
		if err := ctx.Err(); err != nil {
			return err
		}
		s := &b.pattern.supernodes[k]
		entries, width := b.panel(s)
		if err := factorPanel(ctx, entries, width); err != nil {
			return err
		}
		for from := s.width; from < len(s.rows); {
			from = b.updateAncestor(s, from)
		}
	}
	return nil
}

func factorPanel(ctx context.Context, entries []float64, width int) error {
	height := len(entries) / width
	if len(entries) > smallPanel {
		top := dense.View(width, width, entries)
		if err := dense.Cholesky(ctx, top); err != nil {
			return err
		}
		dense.Trsm(dense.Right, dense.Trans, top, dense.View(height-width, width, entries[width*width:]))
		return nil
	}
	for j := range width {
		top := entries[j*width:][:j]
		pivot := entries[j*width+j] - dot(top, top)
		if !(pivot > 0 && pivot <= math.MaxFloat64) {
			return dense.ErrNotPositiveDefinite
		}
		pivot = math.Sqrt(pivot)
		entries[j*width+j] = pivot
		for at := (j + 1) * width; at < len(entries); at += width {
			entries[at+j] = (entries[at+j] - dot(top, entries[at:])) / pivot
		}
	}
	return nil
}

// updateAncestor subtracts the products of s from the supernode that owns s.rows[from]. It returns the first of
// the rows of s that belongs to a later one.
func (b *Blocks) updateAncestor(s *supernode, from int) (next int) {
	ancestor := &b.pattern.supernodes[b.pattern.owner[s.rows[from]]]
	rows, at, columns := s.rows[from:], 0, 0
	for k, row := range rows {
		for ancestor.rows[at] != row {
			at++
		}
		b.targets[k] = at * b.size
		if at < ancestor.width {
			columns++
		}
	}
	source, depth := b.panel(s)
	source = source[from*b.size*depth:]
	target, width := b.panel(ancestor)
	height, breadth := len(rows)*b.size, columns*b.size
	update := b.update[:height*breadth]
	if len(source) > smallPanel/2 {
		dense.Gemm(dense.NoTrans, dense.Trans, 1, dense.View(height, depth, source), dense.View(breadth, depth, source),
			0, dense.View(height, breadth, update))
	} else {
		for i := range height {
			for j := range min(i+1, breadth) {
				update[i*breadth+j] = dot(source[i*depth:][:depth], source[j*depth:])
			}
		}
	}
	for low := 0; low < columns; {
		high := low + 1 // columns low to high-1 are neighbours in the ancestor too
		for high < columns && rows[high] == rows[high-1]+1 {
			high++
		}
		for k := low; k < len(rows); k++ {
			for r := range b.size {
				line := update[(k*b.size+r)*breadth:][low*b.size : min(high*b.size, k*b.size+r+1)]
				addScaled(-1, line, target[(b.targets[k]+r)*width+b.targets[low]:])
			}
		}
		low = high
	}
	return from + columns
}

// longVector is the length from which the kernels of package dense repay their call.
const longVector = 24

// dot returns x'y. The vector y may be longer.
func dot(x, y []float64) float64 {
	y = y[:len(x)]
	sum := 0.0
	for k, v := range x {
		sum += v * y[k]
	}
	return sum
}

// addScaled adds a x to y, which may be longer.
func addScaled(a float64, x, y []float64) {
	y = y[:len(x)]
	if len(x) >= longVector {
		dense.Axpy(a, x, y)
		return
	}
	for k, v := range x {
		y[k] += a * v
	}
}
