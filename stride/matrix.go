package stride

import (
	"math"

	"github.com/certipose/certipose/internal/dense"
	"github.com/certipose/certipose/internal/parallel"
)

// chunk is how many entries one task of an entrywise loop takes: enough to pay for starting it.
const chunk = 1 << 16

// Block is the shape of one diagonal block of the SDP variable.
type Block struct {
	// Size is the number of rows.
	Size int
	// Diagonal marks a block of Size nonnegative scalars, as in a linear program.
	Diagonal bool
}

// length is the number of values that the block stores.
func (b Block) length() int {
	if b.Size < 1 {
		return 0
	}
	if b.Diagonal {
		return b.Size
	}
	return b.Size * b.Size
}

// Matrix is a symmetric block-diagonal matrix. A full block stores both triangles, row by row, and a
// diagonal block stores its diagonal. The blocks lie one after another in a single slice, so the dot
// product of two matrices' Data is their trace inner product.
type Matrix struct {
	blocks []Block
	starts []int
	data   []float64
	// stray is the first entry that Add could not place.
	stray *Entry
}

// NewMatrix returns the zero matrix with the given blocks. Call [CheckSize] first on untrusted sizes.
func NewMatrix(blocks []Block) *Matrix {
	starts := make([]int, len(blocks)+1)
	for k, b := range blocks {
		starts[k+1] = starts[k] + b.length()
	}
	return &Matrix{blocks: append([]Block(nil), blocks...), starts: starts, data: make([]float64, starts[len(blocks)])}
}

// Blocks returns the shape of m. The caller must not change it.
func (m *Matrix) Blocks() []Block {
	if m == nil {
		return nil
	}
	return m.blocks
}

// Data returns the storage of all blocks, not a copy.
func (m *Matrix) Data() []float64 {
	if m == nil {
		return nil
	}
	return m.data
}

// Block returns the storage of block k, not a copy: entry (i, j) of a full block is at i*Size+j. It is nil if there
// is no such block.
func (m *Matrix) Block(k int) []float64 {
	if uint(k) >= uint(len(m.Blocks())) {
		return nil
	}
	return m.data[m.starts[k]:m.starts[k+1]:m.starts[k+1]]
}

// At returns entry (i, j) of block k, or NaN if there is none.
func (m *Matrix) At(k, i, j int) float64 {
	if m.Block(k) == nil || min(i, j) < 0 || max(i, j) >= m.blocks[k].Size {
		return math.NaN()
	}
	if at, _, ok := m.locate(Entry{Block: k, Row: i, Col: j}); ok {
		return m.data[at]
	}
	return 0
}

// Entries returns the nonzeros of the upper triangle, block by block and row by row.
func (m *Matrix) Entries() []Entry {
	var entries []Entry
	for k, b := range m.Blocks() {
		for i := range b.Size {
			for j := i; j < b.Size && (j == i || !b.Diagonal); j++ {
				if value := m.At(k, i, j); value != 0 {
					entries = append(entries, Entry{Block: k, Row: i, Col: j, Value: value})
				}
			}
		}
	}
	return entries
}

// Add adds e.Value to the entry that e names and, off the diagonal, to its mirror image. If there is no such
// entry, [Solve] will refuse the matrix and name it.
func (m *Matrix) Add(e Entry) {
	switch {
	case m == nil:
	case e.isInside(m.blocks):
		m.put(e)
	case m.stray == nil:
		m.stray = new(e)
	}
}

// put is Add for an entry that is known to fit.
func (m *Matrix) put(e Entry) {
	b, data := m.blocks[e.Block], m.data[m.starts[e.Block]:]
	if b.Diagonal {
		data[e.Row] += e.Value
		return
	}
	data[e.Row*b.Size+e.Col] += e.Value
	if e.Row != e.Col {
		data[e.Col*b.Size+e.Row] += e.Value
	}
}

// square returns a view of the full block k.
func (m *Matrix) square(k int) dense.Matrix {
	return dense.View(m.blocks[k].Size, m.blocks[k].Size, m.Block(k))
}

func (m *Matrix) dot(other *Matrix) float64 { return dense.Dot(m.data, other.data) }

func (m *Matrix) norm() float64 { return math.Sqrt(m.dot(m)) }

// combine sets m = a x + b y. Either operand may be m itself.
func (m *Matrix) combine(a float64, x *Matrix, b float64, y *Matrix) {
	parallel.Chunks(len(m.data), chunk, func(low, high int) {
		dst, xs, ys := m.data[low:high], x.data[low:high], y.data[low:high]
		for i := range dst {
			dst[i] = a*xs[i] + b*ys[i]
		}
	})
}

// add adds a x to m.
func (m *Matrix) add(a float64, x *Matrix) {
	parallel.Chunks(len(m.data), chunk, func(low, high int) { dense.Axpy(a, x.data[low:high], m.data[low:high]) })
}

// setLifting sets m to the rank-one blocks that [Original.Lift] describes.
func (m *Matrix) setLifting(lifting [][]float64) {
	for k, v := range lifting {
		if m.blocks[k].Diagonal {
			copy(m.Block(k), v)
			continue
		}
		for i, vi := range v {
			row := m.square(k).Row(i)
			for j, vj := range v {
				row[j] = vi * vj
			}
		}
	}
}

// diagonalStep is the distance in storage between a block's diagonal entries.
func (b Block) diagonalStep() int {
	if b.Diagonal {
		return 1
	}
	return b.Size + 1
}

// addDiagonal adds value to the diagonal of block k.
func (m *Matrix) addDiagonal(k int, value float64) {
	data, step := m.Block(k), m.blocks[k].diagonalStep()
	for i := range m.blocks[k].Size {
		data[i*step] += value
	}
}

// order is the sum of the block sizes.
func order(blocks []Block) int {
	n := 0
	for _, b := range blocks {
		n += b.Size
	}
	return n
}
