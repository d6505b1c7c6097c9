package q4s

import (
	"math"

	"github.com/certipose/certipose/internal/dense"
	"github.com/certipose/certipose/pop/internal/moment"
	"github.com/certipose/certipose/pop/polynomial"
	"github.com/certipose/certipose/stride"
)

// linearWeight is the weight of the variables in the basis, beside their products. This one
// took the fewest steps on random problems.
const linearWeight = 0.625

// quartic is the minimand as v'Cv. The basis v holds linearWeight·x and then the lower triangle of x x',
// with weights that keep its Frobenius norm. On the sphere 1 = x'x, so the basis needs no constant: a
// constant term goes to the squares x_k², and a linear term x_i to the cubic ones x_i·x_k².
//
// C is the Gram matrix of least norm. Its blocks are the fully symmetric tensors of degrees 2, 3 and 4,
// so one product with it gives the value, the gradient and the Hessian.
type quartic struct {
	variables int
	classes   *moment.Classes
	// means holds the moments whose matrix is c.
	means []float64
	c     *stride.Matrix
	// lost bounds the error of v'Cv on the sphere, from rounding C.
	lost float64
	// size is the Frobenius norm of C, and the scale of the derivatives' rounding errors.
	size float64
}

// basisError bounds the relative error of a product of two weights, divided by a sum of squares of such.
const basisError = 32 * moment.Unit

func newQuartic(problem polynomial.Problem) *quartic {
	d := problem.Variables
	var basis polynomial.Polynomial
	for i := range d {
		basis = append(basis, polynomial.Term{Coefficient: linearWeight, Monomial: polynomial.Monomial{i}})
	}
	eachPair(d, func(_, i, j int, weight float64) {
		basis = append(basis, polynomial.Term{Coefficient: weight, Monomial: polynomial.Monomial{j, i}})
	})
	q := &quartic{variables: d, classes: moment.NewClasses(d, basis, false), c: stride.NewMatrix([]stride.Block{{Size: len(basis)}})}
	coefficients := make([]float64, q.classes.Len())
	var tally moment.Tally
	for _, t := range problem.Objective {
		coefficient := moment.Signed(problem, t.Coefficient)
		if len(t.Monomial) >= 2 {
			tally.Add(&coefficients[q.classes.Index(t.Monomial, nil)], coefficient)
			continue
		}
		for k := range d {
			tally.Add(&coefficients[q.classes.Index(t.Monomial, polynomial.Monomial{k, k})], coefficient)
		}
	}
	q.means = q.classes.Means(coefficients)
	q.classes.AddMatrix(q.c.Data(), 1, q.means)
	q.size = dense.Norm(q.c.Data())
	// The error of C is at most basisError·size in norm. Twice the sum covers its own rounding.
	q.lost = 2 * (tally.Lost + basisError*q.size*trace)
	return q
}

// trace is v'v on the sphere.
const trace = 1 + linearWeight*linearWeight

// eachPair visits the lower triangle of a symmetric matrix by rows, with each entry's place in the packed
// form and its weight there.
func eachPair(d int, visit func(a, i, j int, weight float64)) {
	a := 0
	for i := range d {
		for j := range i {
			visit(a+j, i, j, math.Sqrt2)
		}
		visit(a+i, i, i, 1)
		a += i + 1
	}
}

// unpack sets both triangles of m to factor times the packed matrix.
func unpack(m dense.Matrix, factor float64, packed []float64) {
	eachPair(m.Rows, func(a, i, j int, weight float64) {
		value := factor * packed[a] / weight
		m.Set(i, j, value)
		m.Set(j, i, value)
	})
}

// model is the value, the gradient and the Hessian in space at a point.
type model struct {
	x, gradient []float64
	value       float64
	hessian     dense.Matrix
}

func newModel(d int) *model {
	return &model{x: make([]float64, d), gradient: make([]float64, d), hessian: dense.New(d, d)}
}

// evaluator computes the models of many points at once, by one matrix product.
type evaluator struct {
	*quartic
	liftings, images dense.Matrix
}

func (q *quartic) newEvaluator(points int) *evaluator {
	n := len(q.classes.Basis)
	return &evaluator{q, dense.New(points, n), dense.New(points, n)}
}

// evaluate completes models whose x is set. With the tensors of f = T2(x,x) + 2·T3(x,x,x) + T4(x,x,x,x),
// C v holds g = T2(x) + T3(x,x), over linearWeight, and then W = T3(x) + T4(x,x). The value is
// x'g + x'W x, the gradient 2g + 4W x and the Hessian 2·T2 + 12W.
func (e *evaluator) evaluate(models []*model) {
	d, n := e.variables, e.liftings.Cols
	liftings, images := e.liftings.Slice(0, len(models), 0, n), e.images.Slice(0, len(models), 0, n)
	c := dense.View(n, n, e.c.Data())
	for k, m := range models {
		v := liftings.Row(k)
		for i, x := range m.x {
			v[i] = linearWeight * x
		}
		eachPair(d, func(a, i, j int, weight float64) { v[d+a] = weight * m.x[i] * m.x[j] })
	}
	if len(models) == 1 {
		dense.Gemv(dense.NoTrans, 1, c, liftings.Row(0), 0, images.Row(0))
	} else {
		dense.Gemm(dense.NoTrans, dense.Trans, 1, liftings, c, 0, images)
	}
	for k, m := range models {
		image := images.Row(k)
		m.value = dense.Dot(liftings.Row(k), image)
		unpack(m.hessian, 12, image[d:])
		copy(m.gradient, image)
		dense.Gemv(dense.NoTrans, 1.0/3, m.hessian, m.x, 2*linearWeight, m.gradient)
		for i := range d {
			dense.Axpy(2*linearWeight*linearWeight, c.Row(i)[:d], m.hessian.Row(i))
		}
	}
}
