package bqp

import (
	"context"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/certipose/certipose/internal/dense"
	"github.com/certipose/certipose/pop/internal/moment"
	"github.com/certipose/certipose/pop/polynomial"
	"github.com/certipose/certipose/stride"
)

// face is the set of Gram matrices, in the products of a frame's variables, of the quartic forms that equal
// the cost less a bound on the cube. The minimum lifts to the product w_0², so a slack annihilates it if
// it does not use that product at all.
//
// The products are more than the SDP has rows, as the differences z_i² - z_j² vanish on the cube. A reflection
// takes their span to the squares w_a², which are left out. What remains is the face's basis: w_0², and
// the reflected w_a·w_b.
type face struct {
	frame
	classes *moment.Classes
	// targets holds the moments of one form with the right values. Any other adds a sum of L_i·z_i².
	targets []float64
	// squares holds each z_i² less their mean, packed. The reflection is I - mirror'·mirror.
	squares, mirror dense.Matrix
	system          *multiplierSystem
	// allowance is the minimum less the bound, and scale a typical eigenvalue.
	allowance, scale float64

	// full is a matrix in all the products but w_0², and forms holds a packed form for each sign.
	full, forms, small dense.Matrix
	excess             []float64
}

// During the search, a projection removes all but roughShare of the error of the last one's multipliers, and
// takes safetyMargin times a typical eigenvalue off its result. A slack that passes for definite then still
// is so after the last projection, which is exact but for rounding.
const (
	roughShare   = 0.03
	safetyMargin = 3e-3
	exactly      = 1e-12
)

// newFace returns the face for the minimum x and a bound, or nil if it cannot be set up.
func newFace(f *form, x, multipliers []float64, bound float64) *stride.Face {
	fr, ok := newFrame(f, x, multipliers)
	if !ok {
		return nil
	}
	d := len(x)
	var basis polynomial.Polynomial
	eachProduct(d, func(_, a, b int, weight float64) {
		basis = append(basis, polynomial.Term{Coefficient: weight, Monomial: polynomial.Monomial{b, a}})
	})
	n := len(basis)
	c := &face{
		frame: fr, classes: moment.NewClasses(d, basis, false), allowance: f.cost(x) - bound,
		squares: dense.New(d, n), full: dense.New(n, n), forms: dense.New(d, n), small: dense.New(d-1, d-1),
	}
	c.excess = make([]float64, c.classes.Len())
	c.setTargets(f, x, bound)
	c.system, ok = newMultiplierSystem(fr.backward)
	if !ok || !c.setMirror() {
		return nil
	}
	// These three settings took the fewest steps on random problems.
	const scaleShare, margin, relaxation = 0.85, 0.06, 1.5
	c.scale = scaleShare * (f.constant - bound) / c.meanSquaredLength()
	null := make([]float64, n-d+2)
	null[0] = 1
	return &stride.Face{
		Null: [][][]float64{{null}}, Project: c.roughly, Exact: true, Unscale: c.unscale,
		Scale: max(c.scale, 0), Margin: margin, Relaxation: relaxation, Plain: true,
	}
}

// meanSquaredLength returns the mean of |w|⁴ over the cube, where the cost less the bound is about the scale times that.
func (c *face) meanSquaredLength() float64 {
	d := c.forward.Rows
	h, trace, squares := dense.New(d, d), 0.0, 0.0
	dense.Syrk(dense.Trans, 1, c.forward, 0, h)
	for i := range d {
		trace, squares = trace+h.At(i, i), squares+dense.Dot(h.Row(i)[:i], h.Row(i)[:i])
	}
	return trace*trace + 4*squares
}

// setTargets sets squares and the targets. With Q the cost less the bound, as a quadratic form, the quartic is
// Q·mean(z_i²) + w_0²·sum(m_i·z_i²), where the m_i add up to zero and cancel the terms in w_0³.
func (c *face) setTargets(f *form, x []float64, bound float64) {
	d, n, t := len(x), c.full.Rows, c.backward
	cost, mean, rest, pull := make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, d)
	for i, links := range f.links {
		addPacked(c.squares.Row(i), 1, t.Row(i), t.Row(i))
		clear(pull)
		dense.Axpy((f.constant-bound)/float64(d), t.Row(i), pull)
		for _, l := range links {
			dense.Axpy(l.weight*x[i]*x[l.other]/2, t.Row(l.other), pull)
		}
		addPacked(cost, 1, t.Row(i), pull)
		dense.Axpy(c.allowance*(2*x[i]*c.forward.At(0, i)-1/float64(d))-pull[0], c.squares.Row(i), rest)
	}
	centre(c.squares, mean)
	dense.Axpy(1, cost, rest)
	dense.Axpy(c.allowance, mean, rest)
	dense.Syr2k(dense.Trans, 0.5, dense.View(1, n, cost), dense.View(1, n, mean), 0, c.full)
	c.targets = make([]float64, c.classes.Len())
	c.classes.Excess(c.targets, c.full.Data, nil)
	for place, term := range c.classes.Basis {
		if term.Monomial[0] > 0 {
			class := c.classes.Index(term.Monomial, polynomial.Monomial{0, 0})
			c.targets[class] += term.Coefficient * rest[place] / c.classes.Norm(class)
		}
	}
}

// setMirror builds the reflection from an orthonormal basis A of the squares, turned so that its first
// columns are a positive semidefinite B: it is I - V'(I + B)⁻¹V, where V is A with I added to B.
func (c *face) setMirror() bool {
	ctx, m, n := context.Background(), c.small.Rows, c.full.Rows
	basis := dense.New(m, n)
	basis.CopyFrom(c.squares.Slice(0, m, 0, n))
	for range 2 { // the second pass restores what the first loses to the condition of the squares
		dense.Syrk(dense.NoTrans, 1, basis, 0, c.small)
		if dense.Cholesky(ctx, c.small) != nil {
			return false
		}
		dense.Trsm(dense.Left, dense.NoTrans, c.small, basis)
	}
	var svd mat.SVD
	if !svd.Factorize(mat.NewDense(m, n, basis.Data).Slice(0, m, 0, m), mat.SVDFull) {
		return false
	}
	// With the first columns U·S·W', the rows of U'A + W' over the roots of 1 + S are such a mirror.
	var left, right mat.Dense
	svd.UTo(&left)
	svd.VTo(&right)
	c.mirror = dense.New(m, n)
	dense.Gemm(dense.Trans, dense.NoTrans, 1, dense.Matrix(left.RawMatrix()), basis, 0, c.mirror)
	for k, value := range svd.Values(nil) {
		dense.Axpy(1, mat.Col(nil, k, &right), c.mirror.Row(k)[:m])
		dense.Scal(1/math.Sqrt(1+value), c.mirror.Row(k))
	}
	return true
}

// reflect reflects full on both sides. It reads both triangles, and writes the lower one.
func (c *face) reflect() {
	image := c.forms.Slice(0, c.mirror.Rows, 0, c.mirror.Cols)
	dense.Gemm(dense.NoTrans, dense.NoTrans, 1, c.mirror, c.full, 0, image)
	dense.Gemm(dense.NoTrans, dense.Trans, 1, image, c.mirror, 0, c.small)
	dense.Gemm(dense.NoTrans, dense.NoTrans, -0.5, c.small, c.mirror, 1, image)
	dense.Syr2k(dense.Trans, -1, image, c.mirror, 1, c.full)
}

// project projects s onto the face, to within the accuracy times a typical eigenvalue or else the share of
// the error that it starts with.
func (c *face) project(s dense.Matrix, accuracy, share float64) {
	m, n := c.mirror.Rows, c.full.Rows
	own, kept := s.Slice(1, s.Rows, 1, s.Rows), c.full.Slice(m, n, m, n)
	c.full.Slice(0, m, 0, n).Zero()
	c.full.Slice(m, n, 0, m).Zero()
	kept.CopyFrom(own)
	c.reflect()
	c.classes.Excess(c.excess, c.full.Data, c.targets)

	c.classes.SetMatrix(c.full.Data, c.excess)
	dense.Gemm(dense.NoTrans, dense.NoTrans, 1, c.squares, c.full, 0, c.forms)
	c.system.solve(c.forms, accuracy*c.scale, share)
	dense.Syr2k(dense.Trans, -0.5, c.forms, c.squares, 1, c.full)
	c.classes.Excess(c.excess, c.full.Data, nil)

	c.classes.SetMatrix(c.full.Data, c.excess)
	c.reflect()
	clear(s.Row(0))
	for i := range own.Rows {
		s.Set(i+1, 0, 0)
		dense.Axpy(-1, kept.Row(i)[:i+1], own.Row(i)[:i+1])
	}
	dense.MirrorLower(own)
}

func square(s *stride.Matrix) dense.Matrix {
	n := s.Blocks()[0].Size
	return dense.View(n, n, s.Data())
}

// shift adds a multiple of the scale to the diagonal, but for w_0².
func (c *face) shift(s dense.Matrix, multiple float64) {
	for i := 1; i < s.Rows; i++ {
		s.Set(i, i, s.At(i, i)+multiple*c.scale)
	}
}

func (c *face) roughly(slack *stride.Matrix) {
	s := square(slack)
	c.shift(s, safetyMargin)
	c.project(s, safetyMargin, roughShare)
	c.shift(s, -safetyMargin)
}

// unscale returns a slack to the SDP's basis. Row a of the change is what element a of that basis, which is 1
// or z_i·z_j, adds to w w'.
func (c *face) unscale(slack *stride.Matrix) {
	s := square(slack)
	c.shift(s, safetyMargin)
	c.project(s, exactly, 0)
	s.Set(0, 0, c.allowance)

	d, m, n := c.forward.Rows, c.mirror.Rows, c.full.Rows
	columns, change, firsts := dense.New(d, d), c.full.Slice(0, s.Rows, 0, n), make([]float64, s.Rows)
	for k, v := range c.forward.Data {
		columns.Set(k%d, k/d, v)
	}
	change.Zero()
	for i := range d {
		for j := range i + 1 {
			a, factor := 1+i*(i-1)/2+j, 2.0
			if i == j {
				a, factor = 0, 1
			}
			addPacked(change.Row(a), factor, columns.Row(i), columns.Row(j))
			firsts[a] += factor * columns.At(i, 0) * columns.At(j, 0)
		}
	}
	along := dense.New(s.Rows, m)
	dense.Gemm(dense.NoTrans, dense.Trans, 1, change, c.mirror, 0, along)
	dense.Gemm(dense.NoTrans, dense.NoTrans, -1, along, c.mirror, 1, change)
	change = change.Slice(0, s.Rows, m-1, n) // the last square's column makes room for w_0²
	for a, first := range firsts {
		change.Set(a, 0, first)
	}
	half := dense.New(s.Rows, s.Rows)
	dense.Gemm(dense.NoTrans, dense.NoTrans, 1, change, s, 0, half)
	dense.GemmLower(dense.NoTrans, dense.Trans, 1, half, change, 0, s)
	dense.MirrorLower(s)
}
