package dense

import (
	"cmp"
	"context"
	"math"
	"slices"
)

// mergeTree is the eigendecomposition of a tridiagonal matrix by divide and
// conquer (Cuppen; Gu and Eisenstat), kept in factored form. It takes O(n²) time
// to build, because a merge needs only the ends of its halves' eigenvectors. Any
// set of eigenvectors can then be expanded from it, orthogonal however close
// their eigenvalues are.
type mergeTree struct {
	nodes    []node // the halves of node i are nodes 2i+1 and 2i+2
	diagonal []float64
	coupling []float64
	roundoff float64
	// negligible is the size of a change to the matrix that is no worse than its rounding errors.
	negligible float64

	// The eigenvalues of both halves of the merge in hand, with the entries of their
	// eigenvectors at the cut and at the two ends.
	values, cut, first, last []float64
	order                    []int
	secular                  secularSolver
}

// A node is a stretch of the tridiagonal matrix. Its eigenpairs are numbered with
// the roots of the secular equation first, and those that deflated after them.
type node struct {
	low, size   int
	values      []float64
	first, last []float64 // entries of each eigenvector
	ascending   []int     // the eigenpairs by value

	leaf Matrix // the eigenvectors, if the node has no halves

	// After the rotations, pole i, or deflated eigenpair i, is eigenvector source[i] of the halves.
	source    []int
	rotations []rotation
	equation  secularEquation
}

// A rotation replaces vectors u and v by cos·u + sin·v and cos·v - sin·u.
type rotation struct {
	u, v     int
	cos, sin float64
}

func (r rotation) apply(x []float64) {
	x[r.u], x[r.v] = r.cos*x[r.u]+r.sin*x[r.v], r.cos*x[r.v]-r.sin*x[r.u]
}

const maxLeaf = 16

func (n *node) isLeaf() bool { return n.size <= maxLeaf }

func (t *mergeTree) root() *node { return &t.nodes[0] }

// solve decomposes the matrix, and spoils diagonal. coupling[i] joins rows i-1 and i.
func (t *mergeTree) solve(ctx context.Context, diagonal, coupling []float64, roundoff float64) error {
	n, count, largest := len(diagonal), 1, 0.0
	for size := n; size > maxLeaf; size = ceilDiv(size, 2) {
		count = 2*count + 1
	}
	if len(t.nodes) < count {
		t.nodes = make([]node, count)
	}
	for i, d := range diagonal {
		largest = max(largest, math.Abs(d), math.Abs(coupling[i]))
	}
	t.diagonal, t.coupling, t.roundoff, t.negligible = diagonal, coupling, roundoff, 4*roundoff*largest
	t.values, t.cut, t.first, t.last = grow(t.values, n), grow(t.cut, n), grow(t.first, n), grow(t.last, n)
	t.order = grow(t.order, n)
	return t.solveNode(ctx, 0, 0, n)
}

func (t *mergeTree) solveNode(ctx context.Context, index, low, size int) error {
	n := &t.nodes[index]
	n.low, n.size = low, size
	n.values, n.first, n.last = grow(n.values, size), grow(n.first, size), grow(n.last, size)
	n.ascending = grow(n.ascending, size)
	if n.isLeaf() {
		return t.solveLeaf(n)
	}
	// Taking |coupling| from the diagonal on both sides of the cut leaves a rank-one remainder.
	half := size / 2
	coupling := t.coupling[low+half]
	t.diagonal[low+half-1] -= math.Abs(coupling)
	t.diagonal[low+half] -= math.Abs(coupling)
	if err := t.solveNode(ctx, 2*index+1, low, half); err != nil {
		return err
	}
	if err := t.solveNode(ctx, 2*index+2, low+half, size-half); err != nil {
		return err
	}
	t.gather(&t.nodes[2*index+1], &t.nodes[2*index+2], coupling)
	t.deflate(n, math.Sqrt(2*math.Abs(coupling)))
	t.merge(n, index > 0)
	return ctx.Err()
}

// gather lists the halves' eigenpairs, so that the node's matrix is diag(values) + cut·cutᵀ.
func (t *mergeTree) gather(top, bottom *node, coupling float64) {
	half, size, scale := top.size, top.size+bottom.size, math.Sqrt(math.Abs(coupling))
	copy(t.values, top.values)
	copy(t.values[half:], bottom.values)
	convert(t.cut, scale, top.last)
	convert(t.cut[half:], math.Copysign(scale, coupling), bottom.first)
	copy(t.first, top.first)
	clear(t.first[half:size])
	clear(t.last[:half])
	copy(t.last[half:], bottom.last)
	u, v := top.ascending, bottom.ascending
	for i := range size {
		if len(v) == 0 || len(u) > 0 && top.values[u[0]] <= bottom.values[v[0]] {
			t.order[i], u = u[0], u[1:]
		} else {
			t.order[i], v = half+v[0], v[1:]
		}
	}
}

// deflate sets aside the eigenpairs that the merge leaves as they are: those with
// a negligible entry at the cut, and one of any two that are close, after a rotation
// has emptied its entry. The poles that remain are distinct and ascending.
func (t *mergeTree) deflate(n *node, cutLength float64) {
	n.source, n.rotations = grow(n.source, n.size), grow(n.rotations, n.size)[:0]
	kept, deflated := 0, n.size
	for _, i := range t.order[:n.size] {
		switch {
		case math.Abs(t.cut[i])*cutLength <= t.negligible:
			deflated--
			n.source[deflated] = i
		case kept > 0 && t.absorb(n, i, n.source[kept-1]):
			deflated--
			n.source[deflated], n.source[kept-1] = n.source[kept-1], i
		default:
			n.source[kept] = i
			kept++
		}
	}
	n.equation.resize(kept, n.size)
}

// absorb rotates the entry of v at the cut into that of u, if the coupling that this creates is negligible.
func (t *mergeTree) absorb(n *node, u, v int) bool {
	x, y, gap := t.cut[u], t.cut[v], t.values[u]-t.values[v]
	squared := x*x + y*y
	if math.Abs(gap*x*y) > t.negligible*squared {
		return false
	}
	length := math.Sqrt(squared)
	r := rotation{u: u, v: v, cos: x / length, sin: y / length}
	n.rotations = append(n.rotations, r)
	r.apply(t.first)
	r.apply(t.last)
	t.cut[u], t.cut[v] = length, 0
	// Rounding must not move u below v, where an earlier pole may be.
	moved := min(r.sin*r.sin, 1) * gap
	t.values[u], t.values[v] = max(t.values[u]-moved, t.values[v]), t.values[v]+moved
	return true
}

// merge finds the node's eigenvalues and, if it has a parent, the ends of its eigenvectors.
func (t *mergeTree) merge(n *node, needEnds bool) {
	e := &n.equation
	for i, source := range n.source {
		n.values[i], n.first[i], n.last[i] = t.values[source], t.first[source], t.last[source]
		if i < e.size {
			e.poles[i], e.weights[i] = t.values[source], t.cut[source]
		}
	}
	t.secular.solve(e, t.roundoff)
	if needEnds {
		t.secular.transform(e, n.first, n.last)
	}
	for i := range e.size {
		n.values[i] = e.origins[i] + e.shifts[i]
	}
	n.sort()
}

func (n *node) sort() {
	for i := range n.ascending {
		n.ascending[i] = i
	}
	slices.SortFunc(n.ascending, func(i, j int) int { return cmp.Compare(n.values[i], n.values[j]) })
}

// solveLeaf runs the implicit QL iteration with Wilkinson's shift.
func (t *mergeTree) solveLeaf(n *node) error {
	const maxSweeps = 60 // for one eigenvalue; two or three are usual
	var storage [maxLeaf]float64
	d, e := n.values, storage[:n.size] // e[i] joins rows i and i+1
	copy(d, t.diagonal[n.low:])
	copy(e, t.coupling[n.low+1:n.low+n.size])
	n.leaf.Resize(n.size, n.size)
	clear(n.leaf.Data)
	for i := range d {
		n.leaf.Data[i*(n.size+1)] = 1
	}
	for low, sweeps := 0, 0; low < n.size; sweeps++ {
		high := low
		for math.Abs(e[high]) > t.negligible/4 {
			high++
		}
		switch {
		case high == low:
			low, sweeps = low+1, 0
		case sweeps > maxSweeps:
			return ErrNoConvergence
		default:
			sweep(d[low:high+1], e[low:high+1], n.leaf.from(low, 0), n.size)
		}
	}
	for i := range d {
		n.first[i], n.last[i] = n.leaf.Data[i*n.size], n.leaf.Data[(i+1)*n.size-1]
	}
	n.sort()
	return nil
}

// sweep chases a bulge up an unreduced tridiagonal matrix, and rotates the rows of vectors with it.
func sweep(d, e, vectors []float64, width int) {
	// Below this a sum of squares may have lost digits to underflow; the matrix has then split.
	const leastSafeSum = 0x1p-960
	last := len(d) - 1
	g := (d[1] - d[0]) / (2 * e[0])
	g = d[last] - d[0] + e[0]/(g+math.Copysign(math.Sqrt(g*g+1), g))
	sin, cos, moved := 1.0, 1.0, 0.0
	for i := last - 1; i >= 0; i-- {
		bulge, b := sin*e[i], cos*e[i]
		squared := bulge*bulge + g*g
		if squared < leastSafeSum {
			d[i+1] -= moved
			e[i+1], e[last] = 0, 0
			return
		}
		e[i+1] = math.Sqrt(squared)
		sin, cos = bulge/e[i+1], g/e[i+1]
		g = d[i+1] - moved
		r := (d[i]-g)*sin + 2*cos*b
		moved = sin * r
		d[i+1], g = g+moved, cos*r-b
		upper, lower := vectors[i*width:][:width], vectors[(i+1)*width:][:width]
		for j, u := range upper {
			upper[j], lower[j] = cos*u-sin*lower[j], sin*u+cos*lower[j]
		}
	}
	d[0] -= moved
	e[0], e[last] = g, 0
}
