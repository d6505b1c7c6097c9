package stls

import (
	"context"
	"math"
	"math/big"

	"github.com/certipose/certipose/internal/dense"
	"github.com/certipose/certipose/stride"
)

// layout describes the lifting x = (z, v_1 z, ..., v_N z): blocks pieces of the kernel's length.
//
// Each block of x x' is symmetric. That is one constraint for each block (i, j) with i > j and each of its
// entries (a, b) with a > b, in the order of i, j, a, b: X[ia, jb] - X[ib, ja] = 0. Their matrices are orthonormal.
type layout struct {
	blocks, side int
}

// size is the length of x.
func (l layout) size() int { return l.blocks * l.side }

func pairs(n int) int { return n * (n - 1) / 2 }

func (l layout) symmetries() int { return pairs(l.blocks) * pairs(l.side) }

// block returns the values that belong to block (i, j), out of one for each symmetry constraint.
func (l layout) block(values []float64, i, j int) []float64 {
	count := pairs(l.side)
	return values[(pairs(i)+j)*count:][:count]
}

// asymmetry overwrites dst with the symmetry constraints at the lower triangle of x.
func (l layout) asymmetry(dst []float64, x dense.Matrix) {
	for i := range l.blocks {
		for j := range i {
			out, cells := l.block(dst, i, j), x.Data[(i*x.Stride+j)*l.side:]
			for a := range l.side {
				for b := range a {
					out[pairs(a)+b] = cells[a*x.Stride+b] - cells[b*x.Stride+a]
				}
			}
		}
	}
}

// addSkew adds factor times the adjoint of asymmetry at y to the lower triangle of x.
func (l layout) addSkew(x dense.Matrix, factor float64, y []float64) {
	for i := range l.blocks {
		for j := range i {
			in, cells := l.block(y, i, j), x.Data[(i*x.Stride+j)*l.side:]
			for a := range l.side {
				for b := range a {
					half := factor / 2 * in[pairs(a)+b]
					cells[a*x.Stride+b] += half
					cells[b*x.Stride+a] -= half
				}
			}
		}
	}
}

// nonzero is an entry of a sparse vector.
type nonzero struct {
	index int
	value float64
}

// operator holds the constraints of the relaxation in v = (u - data) / scale. In order they are: the trace
// of the first block is one; X a_j = 0, row by row, for each column j, where a_j'x is that column of
// z'L(u) / scale; and the symmetries of layout.
type operator struct {
	layout
	// columns holds each a_j.
	columns [][]nonzero
	// rounded reports whether any of their values is not exact.
	rounded bool
	normal  *normalSolver
	// solving cuts SolveNormal short when it ends: one call can take as long as hundreds of eigendecompositions.
	solving context.Context //nolint:containedctx // stride.Operator's methods take none
}

func newOperator(m *model, scale float64) *operator {
	o := &operator{layout: layout{blocks: len(m.data) + 1, side: m.rows}, columns: make([][]nonzero, m.cols), solving: context.Background()}
	cells := make([][]Entry, m.rows*m.cols)
	for _, entries := range [][]Entry{m.constants, m.terms} {
		for _, e := range entries {
			cells[e.Col*m.rows+e.Row] = append(cells[e.Col*m.rows+e.Row], e)
		}
	}
	for at, entries := range cells {
		value, exact := cellValue(entries, m.data)
		o.rounded = o.rounded || !exact
		if value != 0 {
			o.columns[at/m.rows] = append(o.columns[at/m.rows], nonzero{at % m.rows, value / scale})
		}
	}
	for _, e := range m.terms {
		if e.Coefficient != 0 {
			o.columns[e.Col] = append(o.columns[e.Col], nonzero{(e.Parameter+1)*m.rows + e.Row, e.Coefficient})
		}
	}
	return o
}

// cellValue returns the sum of a cell's entries at the data, rounded once however much it cancels.
func cellValue(entries []Entry, data []float64) (value float64, exact bool) {
	datum := func(e Entry) float64 {
		if e.Parameter == Constant {
			return 1
		}
		return data[e.Parameter]
	}
	if len(entries) == 1 && math.Abs(entries[0].Coefficient) == 1 {
		return entries[0].Coefficient * datum(entries[0]), true
	}
	var sum, a, b big.Rat
	for _, e := range entries {
		sum.Add(&sum, a.Mul(a.SetFloat64(e.Coefficient), b.SetFloat64(datum(e))))
	}
	return sum.Float64()
}

// Blocks returns the one block of X.
func (o *operator) Blocks() []stride.Block { return []stride.Block{{Size: o.size()}} }

// Constraints returns the number of constraints.
func (o *operator) Constraints() int { return 1 + len(o.columns)*o.size() + o.symmetries() }

// split returns the part of y for X a_j = 0, a row for each j, and the part for the symmetries.
func (o *operator) split(y []float64) (kernel dense.Matrix, symmetry []float64) {
	kernel = dense.View(len(o.columns), o.size(), y[1:])
	return kernel, y[1+len(kernel.Data):]
}

func (o *operator) view(x *stride.Matrix) dense.Matrix {
	return dense.View(o.size(), o.size(), x.Data())
}

// Apply overwrites dst with A(x).
func (o *operator) Apply(dst []float64, x *stride.Matrix) {
	kernel, symmetry := o.split(dst)
	dst[0] = o.leadingTrace(o.view(x))
	o.multiply(kernel, o.view(x))
	o.asymmetry(symmetry, o.view(x))
}

// Adjoint overwrites dst with the sum of y[i] A_i.
func (o *operator) Adjoint(dst *stride.Matrix, y []float64) {
	kernel, symmetry := o.split(y)
	x := o.view(dst)
	o.spread(x, kernel)
	o.addLeading(x, y[0])
	o.addSkew(x, 1, symmetry)
	dense.MirrorLower(x)
}

func (l layout) leadingTrace(x dense.Matrix) float64 {
	sum := 0.0
	for a := range l.side {
		sum += x.At(a, a)
	}
	return sum
}

func (l layout) addLeading(x dense.Matrix, value float64) {
	for a := range l.side {
		x.Row(a)[a] += value
	}
}

// multiply overwrites row j of dst with X a_j, reading both triangles of x.
func (o *operator) multiply(dst, x dense.Matrix) {
	dst.Zero()
	for j, column := range o.columns {
		for _, e := range column {
			dense.Axpy(e.value, x.Row(e.index), dst.Row(j))
		}
	}
}

// spread overwrites the lower triangle of x with the adjoint of multiply at y.
func (o *operator) spread(x, y dense.Matrix) {
	x.Zero()
	for j, column := range o.columns {
		for _, e := range column {
			dense.Axpy(e.value/2, y.Row(j), x.Row(e.index))
		}
	}
	for i := range x.Rows {
		row := x.Row(i)[:i+1]
		for j := range row {
			row[j] += x.Data[j*x.Stride+i]
		}
	}
}

// denseColumns returns each a_j as a row.
func (o *operator) denseColumns() dense.Matrix {
	a := dense.New(len(o.columns), o.size())
	for j, column := range o.columns {
		for _, e := range column {
			a.Row(j)[e.index] += e.value
		}
	}
	return a
}

// Entries appends the nonzeros of constraint i.
func (o *operator) Entries(dst []stride.Entry, i int) []stride.Entry {
	n := o.size()
	if i == 0 {
		for a := range o.side {
			dst = append(dst, stride.Entry{Row: a, Col: a, Value: 1})
		}
		return dst
	}
	if i--; i < len(o.columns)*n {
		row := i % n
		for _, e := range o.columns[i/n] {
			value := e.value / 2
			if e.index == row {
				value = e.value
			}
			dst = append(dst, stride.Entry{Row: max(row, e.index), Col: min(row, e.index), Value: value})
		}
		return dst
	}
	i -= len(o.columns) * n
	row, col := unpair(i / pairs(o.side))
	a, b := unpair(i % pairs(o.side))
	return append(dst,
		stride.Entry{Row: row*o.side + a, Col: col*o.side + b, Value: 0.5},
		stride.Entry{Row: row*o.side + b, Col: col*o.side + a, Value: -0.5})
}

// unpair returns the i > j with pairs(i) + j = index.
func unpair(index int) (i, j int) {
	i = int((1 + math.Sqrt(float64(1+8*index))) / 2)
	return i, index - pairs(i)
}

// complete sets the multipliers of X a_j = 0 from the others, so that the slack is the identity along the a_j,
// whose basis is given. It leaves the lower triangle of that slack in its last argument.
func (o *operator) complete(y []float64, columns basis, slack dense.Matrix) {
	kernel, symmetry := o.split(y)
	o.setSlack(slack, y[0], symmetry)
	taken := dense.New(len(columns.kept), o.size())
	restrict(slack, columns.vectors, taken, 1)
	dense.Trsm(dense.Left, dense.Trans, columns.triangle, taken)
	for i, j := range columns.kept {
		dense.Axpy(2, taken.Row(i), kernel.Row(j))
	}
}

// setSlack sets both triangles of slack to the cost less the adjoint at the multipliers of the trace and the symmetries.
func (l layout) setSlack(slack dense.Matrix, level float64, symmetry []float64) {
	slack.Zero()
	l.addCost(slack)
	l.addLeading(slack, -level)
	l.addSkew(slack, -1, symmetry)
	dense.MirrorLower(slack)
}
