package stls

import (
	"cmp"
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/certipose/certipose/internal/dense"
)

// errDegenerate means that the candidate's matrix has a kernel of more than one dimension.
var errDegenerate = errors.New("the kernel is not unique")

// face is the set of dual slacks that annihilate the lifting of a candidate (z, v), with nothing left to
// project onto.
//
// Its coordinates are centred on the candidate: v is taken off the parameters, and the kernel is written in
// the left singular vectors of the candidate's matrix, z first. The lifting is then the first unit vector,
// and annihilating it just fixes some multipliers of the symmetries. The others are free.
//
// The multipliers of X a_j = 0 are left out: they can make a slack positive semidefinite as soon as it is
// positive on the vectors that are orthogonal to every a_j. In such a vector the head, which is the first
// block, follows from the tail. On the tail the cost is the identity, and the slack differs from that by
// a matrix of low rank, so that only a few eigenvalues have to be lifted.
type face struct {
	layout
	relaxation *relaxation
	change     []float64
	cost       float64
	// frame holds the singular vectors as rows.
	frame dense.Matrix
	// head maps a tail to its head, and normals is an orthonormal basis of what a tail is orthogonal to.
	head, normals dense.Matrix
	// The multipliers of the symmetries are fixed + weights * w, entry by entry, for a free vector w. The
	// weights give each entry of w a like effect on the reduced slack.
	fixed, weights []float64

	whole, normalWork, lifted dense.Matrix
	symmetry                  []float64
}

func newFace(ctx context.Context, r *relaxation, c *candidate) (*face, error) {
	m, l := r.fitter.model, r.operator.layout
	s, err := decompose(m.matrix(c.Parameters), true)
	if err := cmp.Or(err, ctx.Err()); err != nil {
		return nil, err
	}
	if l.side > 1 && m.deficient(s.values[1], c.Parameters) {
		return nil, errDegenerate
	}
	alignFrame(s.left, c.Kernel)
	f := &face{
		layout: l, relaxation: r, change: r.change(c.Parameters), cost: r.scaled(c.Cost), frame: s.left,
		whole: dense.New(l.size(), l.size()), symmetry: make([]float64, l.symmetries()),
	}
	tails := f.constraintTails()
	f.fixMultipliers(tails, c.multipliers)
	if err := f.eliminateHead(ctx, tails, s); err != nil {
		return nil, err
	}
	f.weigh()
	return f, nil
}

// alignFrame makes z the first row of the orthonormal frame, whose other rows are nearly orthogonal to it.
func alignFrame(frame dense.Matrix, z []float64) {
	copy(frame.Row(0), z)
	for a := 1; a < frame.Rows; a++ {
		for b := range a {
			floats.AddScaled(frame.Row(a), -floats.Dot(frame.Row(a), frame.Row(b)), frame.Row(b))
		}
		normalise(frame.Row(a))
	}
}

func (f *face) tailSize() int { return f.size() - f.side }

// constraintTails returns the tail of each a_j as a row.
func (f *face) constraintTails() dense.Matrix {
	m := f.relaxation.fitter.model
	tails := dense.New(m.cols, f.tailSize())
	for _, e := range m.terms {
		block := tails.Row(e.Col)[e.Parameter*f.side:]
		for a := range f.side {
			block[a] += e.Coefficient * f.frame.At(a, e.Row)
		}
	}
	return tails
}

// fixMultipliers cancels the first row of the slack with the help of the candidate's own multipliers.
func (f *face) fixMultipliers(tails dense.Matrix, multipliers []float64) {
	row := make([]float64, tails.Cols)
	dense.Gemv(dense.Trans, 1/f.relaxation.scale, tails, multipliers, 0, row)
	f.fixed = make([]float64, f.symmetries())
	for i := 1; i < f.blocks; i++ {
		block := f.block(f.fixed, i, 0)
		for a := 1; a < f.side; a++ {
			block[pairs(a)] = 2 * row[(i-1)*f.side+a]
		}
	}
}

// eliminateHead turns the constraints by the right singular vectors. Each nonzero singular value then
// gives one entry of the head, and the other constraints hold for the tail alone.
func (f *face) eliminateHead(ctx context.Context, tails dense.Matrix, s spectrum) error {
	turned := dense.New(tails.Rows, tails.Cols)
	const panel = 64 // rows between looks at ctx: a few milliseconds for the largest relaxation
	for low := 0; low < turned.Rows; low += panel {
		if err := ctx.Err(); err != nil {
			return err
		}
		high := min(low+panel, turned.Rows)
		dense.Gemm(dense.NoTrans, dense.NoTrans, 1, s.right.Slice(low, high, 0, s.right.Cols), tails, 0, turned.Slice(low, high, 0, turned.Cols))
	}
	f.head = dense.New(f.side, tails.Cols)
	for a := 1; a < f.side; a++ {
		floats.ScaleTo(f.head.Row(a), -f.relaxation.scale/s.values[a], turned.Row(a))
	}
	copy(turned.Row(f.side-1), turned.Row(0))
	normals, err := orthonormalise(ctx, turned.Slice(f.side-1, turned.Rows, 0, turned.Cols))
	if err != nil {
		return err
	}
	f.normals, f.normalWork = normals.vectors, dense.New(normals.vectors.Rows, tails.Cols)
	parts := dense.New(f.side, f.normals.Rows)
	dense.Gemm(dense.NoTrans, dense.Trans, 1, f.head, f.normals, 0, parts)
	dense.Gemm(dense.NoTrans, dense.NoTrans, -1, parts, f.normals, 1, f.head)
	return nil
}

func (f *face) weigh() {
	f.weights = make([]float64, f.symmetries())
	for i := range f.weights {
		f.weights[i] = 1 / math.Sqrt2
	}
	first := make([]float64, pairs(f.side)) // the weights of the blocks (i, 0); zero where b is zero
	for a := range f.side {
		for b := 1; b < a; b++ {
			if size := math.Hypot(dense.Norm(f.head.Row(a)), dense.Norm(f.head.Row(b))); size > 0 {
				first[pairs(a)+b] = 1 / size
			}
		}
	}
	for i := 1; i < f.blocks; i++ {
		copy(f.block(f.weights, i, 0), first)
	}
}

func (f *face) setSymmetry(w []float64) {
	for i, fixed := range f.fixed {
		f.symmetry[i] = fixed + f.weights[i]*w[i]
	}
}

// slack returns the lower triangle of the reduced slack at w. It is the identity along the normals, and
// is valid until the next call of a method.
func (f *face) slack(w []float64) dense.Matrix {
	n := f.size()
	f.setSymmetry(w)
	f.whole.Zero()
	f.addCost(f.whole)
	f.addSkew(f.whole, -1, f.symmetry)
	for i := f.side; i < n; i++ {
		f.whole.Row(i)[i%f.side] += f.change[i/f.side-1]
	}
	dense.MirrorLower(f.whole)
	tail := f.whole.Slice(f.side, n, f.side, n)
	dense.Syr2k(dense.Trans, 1, f.head, f.whole.Slice(0, f.side, f.side, n), 1, tail)
	dense.MirrorLower(tail)
	restrict(tail, f.normals, f.normalWork, 1)
	return tail
}

// gradient overwrites dst with the derivative in w of minus the sum of t'St over the rows t of tails.
func (f *face) gradient(dst []float64, tails dense.Matrix) {
	f.lifted.Resize(tails.Rows, f.size())
	f.lifted.Slice(0, tails.Rows, f.side, f.size()).CopyFrom(tails)
	dense.Gemm(dense.NoTrans, dense.Trans, 1, tails, f.head, 0, f.lifted.Slice(0, tails.Rows, 0, f.side))
	dense.Syrk(dense.Trans, 1, f.lifted, 0, f.whole)
	f.asymmetry(dst, f.whole)
	floats.Mul(dst, f.weights)
}

// round returns the kernel that a tail suggests. The tail of a better point has negative curvature.
func (f *face) round(tail []float64) []float64 {
	z := make([]float64, f.side)
	if point := f.relaxation.Round(tail); point != nil {
		dense.Gemv(dense.Trans, 1, f.frame, point[:f.side], 0, z)
	}
	return z
}

// multipliers returns all multipliers of the operator for w. Their slack is the identity along the a_j.
func (f *face) multipliers(ctx context.Context, w []float64) ([]float64, error) {
	o := f.relaxation.operator
	columns, err := orthonormalise(ctx, o.denseColumns())
	if err != nil {
		return nil, err
	}
	y := make([]float64, o.Constraints())
	_, symmetry := o.split(y)
	y[0] = f.cost
	f.setSymmetry(w)
	f.uncentre(symmetry)
	o.complete(y, columns, f.whole)
	return y, nil
}

// uncentre writes the face's multipliers of the symmetries into the zeroed dst, in the operator's coordinates.
func (f *face) uncentre(dst []float64) {
	skew, half := dense.New(f.side, f.side), dense.New(f.side, f.side)
	for i := range f.blocks {
		for j := range i {
			out := f.block(dst, i, j)
			f.turnBack(out, f.block(f.symmetry, i, j), skew, half)
			if j > 0 { // the blocks (i, 0) and (j, 0) are written already
				floats.AddScaled(f.block(dst, i, 0), -f.change[j-1], out)
				floats.AddScaled(f.block(dst, j, 0), f.change[i-1], out)
			}
		}
	}
}

// turnBack overwrites out with frame' K frame for the skew matrix K whose lower triangle is in.
func (f *face) turnBack(out, in []float64, skew, half dense.Matrix) {
	for a := range f.side {
		skew.Set(a, a, 0)
		for b, value := range in[pairs(a):][:a] {
			skew.Set(a, b, value)
			skew.Set(b, a, -value)
		}
	}
	dense.Gemm(dense.NoTrans, dense.NoTrans, 1, skew, f.frame, 0, half)
	dense.Gemm(dense.Trans, dense.NoTrans, 1, f.frame, half, 0, skew)
	for a := range f.side {
		copy(out[pairs(a):][:a], skew.Row(a))
	}
}
