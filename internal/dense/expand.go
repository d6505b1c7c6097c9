package dense

import "context"

// expansion multiplies out chosen eigenvectors of a mergeTree, from the root
// down, in at most 2·k·n² operations for k vectors.
type expansion[T float] struct {
	k    *kernels[T]
	tree *mergeTree
	// explicit[d] holds all eigenvectors of a node at depth d, where they are worth forming.
	explicit        []matrix[T]
	factor, product matrix[T]
	counting        []int // 0, 1, 2…

	// What the loop over rows is doing: see visit.
	loop   rootLoop
	step   expansionStep
	node   *node
	chosen []int
	rows   matrix[T]
}

type expansionStep int

const (
	writeChosen expansionStep = iota
	writeFactor
	scatterProduct
)

// expand writes the chosen eigenvectors to the rows of y. It stops early if ctx ends.
func (x *expansion[T]) expand(ctx context.Context, k *kernels[T], tree *mergeTree, chosen []int, y matrix[T]) {
	x.k, x.tree, x.counting = k, tree, grow(x.counting, y.Cols)
	for i := range x.counting {
		x.counting[i] = i
	}
	depths := 1
	for size := y.Cols; size > maxLeaf; size = ceilDiv(size, 2) {
		depths++
	}
	if len(x.explicit) < depths {
		x.explicit = make([]matrix[T], depths)
	}
	x.vectors(ctx, 0, 0, chosen, y)
}

// vectors writes the chosen eigenvectors of a node to the rows of y.
func (x *expansion[T]) vectors(ctx context.Context, index, depth int, chosen []int, y matrix[T]) {
	n := &x.tree.nodes[index]
	if n.isLeaf() {
		for row, j := range chosen {
			convert(y.from(row, 0), 1, n.leaf.Row(j))
		}
		return
	}
	x.chosen = chosen
	x.eachRow(writeChosen, n, y)
	x.descend(ctx, index, depth, y)
}

// descend takes the rows of y from the eigenvectors of a node's halves to plain coordinates.
func (x *expansion[T]) descend(ctx context.Context, index, depth int, y matrix[T]) {
	half := y.Cols / 2
	x.transform(ctx, 2*index+1, depth+1, y.Slice(0, y.Rows, 0, half))
	x.transform(ctx, 2*index+2, depth+1, y.Slice(0, y.Rows, half, y.Cols))
}

// transform takes the rows of y from the eigenvectors of a node to plain coordinates.
func (x *expansion[T]) transform(ctx context.Context, index, depth int, y matrix[T]) {
	if ctx.Err() != nil {
		return
	}
	n := &x.tree.nodes[index]
	if n.isLeaf() || worthForming(n, y.Rows) {
		basis := &x.explicit[depth]
		basis.resizePadded(n.size, n.size)
		x.vectors(ctx, index, depth, x.counting[:n.size], *basis)
		x.product.resizePadded(y.Rows, n.size)
		x.product.CopyFrom(y)
		x.k.multiply(operands[T]{alpha: 1, a: x.product, b: *basis, c: y})
		return
	}
	roots := n.equation.size
	x.factor.resizePadded(n.size, n.size) // room for any number of roots
	x.factor.resizePadded(roots, roots)
	x.eachRow(writeFactor, n, x.factor)
	x.product.resizePadded(y.Rows, n.size)
	x.k.multiply(operands[T]{alpha: 1, a: y.Slice(0, y.Rows, 0, roots), b: x.factor, c: x.product.Slice(0, y.Rows, 0, roots)})
	x.eachRow(scatterProduct, n, y)
	x.descend(ctx, index, depth, y)
}

// worthForming reports whether multiplying that many rows by the node's explicit
// eigenvectors is cheaper than by their factors, which shrink with deflation.
func worthForming(n *node, rows int) bool {
	const small = 128 // up to here, moving entries costs more than multiplying them
	return rows > n.size && (n.size <= small || 4*n.equation.size > 3*n.size)
}

func (x *expansion[T]) eachRow(step expansionStep, n *node, rows matrix[T]) {
	x.step, x.node, x.rows = step, n, rows
	x.loop.run(x, rows.Rows, n.size, 3)
}

func (x *expansion[T]) visit(i int, s *secularScratch) {
	n, row := x.node, x.rows.Row(i)
	roots := n.equation.size
	switch x.step {
	case writeFactor:
		convert(row, n.equation.direction(i, s), s.quotients[:roots])
	case writeChosen:
		clear(row)
		if j := x.chosen[i]; j < roots {
			scale := n.equation.direction(j, s)
			for p, source := range n.source[:roots] {
				row[source] = T(scale * s.quotients[p])
			}
		} else {
			row[n.source[j]] = 1
		}
		undoRotations(n.rotations, row)
	case scatterProduct:
		product := x.product.Row(i)
		copy(product[roots:], row[roots:])
		for p, source := range n.source {
			row[source] = product[p]
		}
		undoRotations(n.rotations, row)
	}
}

func undoRotations[T float](rotations []rotation, x []T) {
	for i := len(rotations) - 1; i >= 0; i-- {
		r := &rotations[i]
		cos, sin := T(r.cos), T(r.sin)
		x[r.u], x[r.v] = cos*x[r.u]-sin*x[r.v], sin*x[r.u]+cos*x[r.v]
	}
}
