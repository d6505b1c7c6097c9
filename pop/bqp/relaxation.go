package bqp

import (
	"context"
	"fmt"
	"math"
	"slices"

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
	sdp     stride.Problem
	// multipliers are those of the first-order relaxation, once they are known.
	multipliers []float64
}

// rows returns the size of the relaxation of order 1 or 2.
func (f *form) rows(order int) int {
	if signs := len(f.links); order == 2 {
		return 1 + signs*(signs-1)/2
	}
	return len(f.links)
}

// checkSize returns an error if the relaxation of the given order is too large.
func (f *form) checkSize(order int) error {
	n, limit := f.rows(order), MaxFirstOrder
	if order == 2 {
		limit = MaxSecondOrder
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

	// The diagonal is one class, so fixing the trace makes each of its entries 1.
	n := float64(len(basis))
	a := moment.NewOperator(r.classes, [][]stride.Entry{r.classes.AppendMean(nil, 0, n)}, func(dst, r []float64) { dst[0] = r[0] / n })
	r.sdp = stride.Problem{
		A: a, B: make([]float64, a.Constraints()), C: stride.NewMatrix(a.Blocks()), Original: r,
		TraceBounds: []float64{n}, CostError: f.lost + 2*moment.Unit*(f.size+math.Abs(f.constant)),
	}
	r.sdp.B[len(r.sdp.B)-1] = n
	r.classes.AddMatrix(r.sdp.C.Data(), 1, r.classes.Means(coefficients))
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
	y[len(y)-1] = mean + r.constant/float64(len(y))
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

// Face implements stride.FaceBuilder, at order 2.
func (r *relaxation) Face(minima [][]float64) *stride.Face {
	// Where costs come in steps, a bound that is less than a step too low proves the minimum. If that is a
	// fair share of the depth of the minimum, the search need not even know of the other minima.
	const used, fair = 0.98, 1e-3
	const small = 12 // up to here, the steps that the frame saves cost less than its projections
	cost, allowance := r.cost(minima[0]), used*r.step
	if allowance < fair*(r.constant-cost) {
		allowance = 0
	}
	if r.order != 2 || len(r.links) < 3 || allowance == 0 && (len(minima) > 1 || len(r.links) <= small) {
		return nil
	}
	if r.multipliers == nil {
		r.multipliers = r.firstOrderMultipliers(context.Background(), 0)
	}
	return newFace(r.form, minima[0], r.multipliers, cost-allowance)
}
