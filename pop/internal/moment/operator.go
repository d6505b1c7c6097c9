package moment

import (
	"github.com/certipose/certipose/stride"
)

// Operator holds the constraints of a relaxation with one block. First come the equations within the
// classes: each entry holds the same moment as its class's first. Then come some extra rows, which
// are orthogonal to those.
type Operator struct {
	*Classes
	// firstRows[c] is the first equation of class c, and rowPlaces the entry that each is about.
	firstRows []int32
	rowPlaces []place

	extra      [][]stride.Entry
	solveExtra func(dst, r []float64)
}

// NewOperator takes extra rows made by AppendMean, and the solver of their own normal equations.
func NewOperator(c *Classes, extra [][]stride.Entry, solveExtra func(dst, r []float64)) *Operator {
	o := &Operator{Classes: c, extra: extra, solveExtra: solveExtra}
	o.firstRows, o.rowPlaces = make([]int32, c.Len()), make([]place, 0, len(c.places))
	for class := range o.firstRows {
		o.firstRows[class] = int32(len(o.rowPlaces))
		if members := c.members(class); len(members) > 1 {
			o.rowPlaces = append(o.rowPlaces, members[1:]...)
		}
	}
	return o
}

// Blocks implements stride.Operator.
func (o *Operator) Blocks() []stride.Block { return []stride.Block{{Size: len(o.Basis)}} }

// Constraints implements stride.Operator.
func (o *Operator) Constraints() int { return len(o.rowPlaces) + len(o.extra) }

// Entries implements stride.Operator.
func (o *Operator) Entries(dst []stride.Entry, i int) []stride.Entry {
	if i >= len(o.rowPlaces) {
		return append(dst, o.extra[i-len(o.rowPlaces)]...)
	}
	p := o.rowPlaces[i]
	return append(dst, o.entry(p, 1), o.Pick(int(o.table[int(p.row)*len(o.Basis)+int(p.col)]), -1))
}

// eachGroup calls task, in parallel, with the first entry of each class that has equations, its other
// entries, and the number of its first equation.
func (o *Operator) eachGroup(task func(first place, others []place, row int)) {
	o.eachClass(func(low, high int) {
		for class := low; class < high; class++ {
			if members := o.members(class); len(members) > 1 {
				task(members[0], members[1:], int(o.firstRows[class]))
			}
		}
	})
}

// Apply implements stride.Operator.
func (o *Operator) Apply(dst []float64, x *stride.Matrix) {
	n, data := len(o.Basis), x.Data()
	o.eachGroup(func(first place, others []place, row int) {
		moment := data[int(first.row)*n+int(first.col)] / o.weight(first)
		for k, p := range others {
			dst[row+k] = data[int(p.row)*n+int(p.col)]/o.weight(p) - moment
		}
	})
	for i, entries := range o.extra {
		sum := 0.0
		for _, e := range entries {
			sum += place{uint16(e.Row), uint16(e.Col)}.copies() * e.Value * data[e.Row*n+e.Col]
		}
		dst[len(o.rowPlaces)+i] = sum
	}
}

// Adjoint implements stride.Operator.
func (o *Operator) Adjoint(dst *stride.Matrix, y []float64) {
	n, data := len(o.Basis), dst.Data()
	clear(data)
	set := func(e stride.Entry) { data[e.Row*n+e.Col], data[e.Col*n+e.Row] = e.Value, e.Value }
	o.eachGroup(func(first place, others []place, row int) {
		sum := 0.0
		for k, p := range others {
			sum += y[row+k]
			set(o.entry(p, y[row+k]))
		}
		set(o.entry(first, -sum))
	})
	for i, entries := range o.extra {
		for _, e := range entries {
			e.Value *= y[len(o.rowPlaces)+i]
			dst.Add(e)
		}
	}
}

// SolveNormal implements stride.Operator. Within a class the matrix is a diagonal plus a constant, which
// the Sherman-Morrison formula inverts.
func (o *Operator) SolveNormal(dst, r []float64) {
	stiffness := func(p place) float64 { return p.copies() * o.weight(p) * o.weight(p) }
	o.eachGroup(func(first place, others []place, row int) {
		sum, total := 0.0, stiffness(first)
		for k, p := range others {
			sum += stiffness(p) * r[row+k]
			total += stiffness(p)
		}
		for k, p := range others {
			dst[row+k] = stiffness(p) * (r[row+k] - sum/total)
		}
	})
	o.solveExtra(dst[len(o.rowPlaces):], r[len(o.rowPlaces):])
}
