package bqp

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/certipose/certipose/internal/dense"
	"github.com/certipose/certipose/pop/internal/moment"
	"github.com/certipose/certipose/pop/polynomial"
	"github.com/certipose/certipose/stride"
)

// relaxation is a moment relaxation of a form. Its basis is the signs at order 1, and at order 2 it is 1
// and the products of two different signs. That is the usual basis, up to degree 2, of the variables that
// are left when one sign is fixed.
type relaxation struct {
	*form
	order   int
	classes *moment.Classes
	// means holds the moments whose matrix is C.
	means []float64
	sdp   stride.Problem
}

// checkSize returns an error if the relaxation of the given order is too large.
func (f *form) checkSize(order int) error {
	signs, n, limit := len(f.links), len(f.links), MaxFirstOrder
	if order == 2 {
		n, limit = 1+signs*(signs-1)/2, MaxSecondOrder
	}
	switch {
	case order > 2:
		return fmt.Errorf("the order is %d; a binary quadratic problem has the orders 1 and 2", order)
	case len(f.domains) > limit:
		return fmt.Errorf("the problem has %d variables; the limit at order %d is %d", len(f.domains), order, limit)
	}
	return stride.CheckSize([]stride.Block{{Size: n}}, n+(order-1)*n*n/3)
}

func (f *form) relax(order int) *relaxation {
	var basis []polynomial.Monomial
	if order == 2 {
		basis = append(basis, nil)
	}
	for i := range f.links {
		for j := 0; j < i && order == 2; j++ {
			basis = append(basis, polynomial.Monomial{j, i})
		}
		if order == 1 {
			basis = append(basis, polynomial.Monomial{i})
		}
	}
	r := &relaxation{form: f, order: order, classes: moment.NewClasses(len(f.links), moment.Unweighted(basis), true)}
	coefficients := make([]float64, r.classes.Len())
	coefficients[0] = f.constant
	for i, links := range f.links {
		for _, l := range links {
			coefficients[r.classes.Index(polynomial.Monomial{i}, polynomial.Monomial{l.other})] = l.weight
		}
	}
	r.means = r.classes.Means(coefficients)

	// The diagonal is one class, so fixing the trace makes each of its entries 1.
	n := float64(len(basis))
	a := moment.NewOperator(r.classes, [][]stride.Entry{r.classes.AppendMean(nil, 0, n)}, func(dst, r []float64) { dst[0] = r[0] / n })
	r.sdp = stride.Problem{
		A: a, B: make([]float64, a.Constraints()), C: stride.NewMatrix(a.Blocks()), Original: r,
		TraceBounds: []float64{n}, CostError: f.lost + 2*moment.Unit*(f.size+math.Abs(f.constant)),
	}
	r.sdp.B[len(r.sdp.B)-1] = n
	r.classes.AddMatrix(r.sdp.C.Data(), 1, r.means)
	return r
}

// dualStart turns multipliers of the first-order constraints X_ii = 1 into those of the SDP's own.
func (r *relaxation) dualStart(multipliers []float64) []float64 {
	y, sum := make([]float64, len(multipliers)), 0.0
	for _, m := range multipliers {
		sum += m
	}
	mean := sum / float64(len(y))
	for i, m := range multipliers[1:] {
		y[i] = m - mean
	}
	y[len(y)-1] = mean + r.means[0]
	return y
}

// evidence returns the identity that y proves, in which the appended sign is 1.
func (r *relaxation) evidence(y []float64) moment.Evidence {
	basis := slices.Clone(r.classes.Basis)
	for a, t := range basis {
		if last := len(t.Monomial) - 1; last >= 0 && t.Monomial[last] == len(r.domains) {
			basis[a].Monomial = t.Monomial[:last]
		}
	}
	return moment.FromSlack(r.sdp, y, moment.Identity{Bases: []polynomial.Polynomial{basis}})
}

// Round implements stride.Original. At order 2 it reads the products with the last sign.
func (r *relaxation) Round(vector []float64) []float64 {
	if r.order == 2 {
		vector = append(slices.Clone(vector[len(vector)-len(r.links)+1:]), vector[0])
	}
	z := make([]float64, len(vector))
	for i, v := range vector {
		z[i] = math.Copysign(1, v)
	}
	return z
}

// Search implements stride.Original.
func (r *relaxation) Search(_ context.Context, start []float64) ([]float64, float64) {
	z := r.descend(start)
	return z, r.cost(z)
}

// Lift implements stride.Original.
func (r *relaxation) Lift(z []float64) [][]float64 { return [][]float64{r.classes.Lift(z)} }

// Face implements stride.FaceBuilder, at order 2. A slack is a matrix whose sum over each class is that
// monomial's coefficient in the form less the minimum.
func (r *relaxation) Face(minima [][]float64) *stride.Face {
	n := float64(len(r.classes.Basis))
	targets, excess := slices.Clone(r.means), make([]float64, len(r.means))
	targets[0] -= r.cost(minima[0]) / n
	face := &stride.Face{Scale: max(targets[0], 0), Margin: tune("M", 0.02), Relaxation: 1.9, Plain: true, Project: func(s *stride.Matrix) {
		r.classes.Excess(excess, s.Data(), targets)
		r.classes.AddMatrix(s.Data(), -1, excess)
	}}
	// With a step between costs, a slack whose eigenvalues are above -step/n proves the minimum. If that
	// is a fair share of a typical eigenvalue, the search need not even know of the other minima.
	const used, fair = 0.98, 1e-3
	shift := used * r.step / n
	if shift < fair*face.Scale {
		shift = 0
	} else {
		minima = minima[:1]
	}
	for _, z := range minima {
		face.Null = append(face.Null, r.Lift(z))
	}
	if len(minima) > 1 {
		return face
	}
	lifting := face.Null[0][0]
	x := moment.Normalized(lifting)
	project := moment.Exact(face.Project, x, newGram(len(r.links), lifting).apply)
	face.Project, face.Exact = project, true
	if shift > 0 {
		face.Unscale = func(s *stride.Matrix) { addShift(s, -shift, x) }
		face.Project = func(s *stride.Matrix) {
			project(s) // it ignores the shift, which is orthogonal to the face
			addShift(s, shift, x)
		}
	}
	return face
}

// addShift adds shift to the eigenvalues of s on the complement of the unit vector x.
func addShift(s *stride.Matrix, shift float64, x []float64) {
	moment.AddProducts(s.Data(), -shift/2, x, x)
	for i := range x {
		s.Data()[i*(len(x)+1)] += shift
	}
}

// gram is the map w -> P(w x' + x w') x, where P takes the mean off every class and x is the unit lifting.
// Once the signs are flipped so that the lifting is all ones, it only needs sums over the pairs' ends.
type gram struct {
	lifting, flipped []float64
	// ends[i] is the sum of w over the pairs that hold sign i, and meanEnds that of the classes' means.
	ends, meanEnds []float64
}

func newGram(signs int, lifting []float64) *gram {
	return &gram{lifting, make([]float64, len(lifting)), make([]float64, signs), make([]float64, signs)}
}

func (g *gram) eachPair(visit func(a, i, j int)) {
	a := 1
	for i := range g.ends {
		for j := range i {
			visit(a, i, j)
			a++
		}
	}
}

func (g *gram) apply(dst, w []float64) {
	y, d, n := g.flipped, float64(len(g.ends)), float64(len(w))
	for a, sign := range g.lifting {
		y[a] = sign * w[a]
	}
	total := dense.Dot(g.lifting, w)
	clear(g.ends)
	clear(g.meanEnds)
	g.eachPair(func(a, i, j int) {
		g.ends[i] += y[a]
		g.ends[j] += y[a]
	})
	// dst first holds the mean of each pair's class, and then the sum of the means along each row.
	dst[0] = 0
	g.eachPair(func(a, i, j int) {
		dst[a] = (y[0] - y[a] + g.ends[i] + g.ends[j]) / (d - 1)
		dst[0] += dst[a]
		g.meanEnds[i] += dst[a]
		g.meanEnds[j] += dst[a]
	})
	g.eachPair(func(a, i, j int) {
		touching := g.ends[i] + g.ends[j] - 2*y[a]
		apart := total - y[0] - y[a] - touching
		quadruples := ((d-2)*(d-3)/2*y[a] + (d-3)*touching + apart) / 3
		dst[a] = g.meanEnds[i] + g.meanEnds[j] - dst[a] + quadruples
	})
	for a, sign := range g.lifting {
		dst[a] = w[a] + sign*(total-2*total/n-dst[a])/n
	}
}
