// Package sos works out what the evidence about a polynomial problem shows: which bound its sum-of-squares identity
// gives, and that a feasible point lies at or beside its answer. Package certify claims no more than that.
//
// Package verify makes the same argument in exact arithmetic, with code of its own, and so confirms every such
// claim. Products are converted explicitly wherever a compiler might fuse them, so a proof has the same bound on
// every processor.
package sos

import (
	"math"
	"slices"

	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/pop/polynomial"
)

const (
	unit = 0x1p-53
	// headroom multiplies sums of fewer than 2^30 magnitudes, and covers their rounding.
	headroom = 1 + 0x1p-20
	// underflow stands in for any smaller product, whose rounding error would not be relative.
	underflow = 1e-295
)

// Sense returns the factor that turns the objective into what is minimised.
func Sense(problem polynomial.Problem) float64 {
	if problem.Maximize {
		return -1
	}
	return 1
}

// Confined returns the problem inside the proof's radius, if it has one.
func Confined(problem polynomial.Problem, p *proof.Proof) (polynomial.Problem, error) {
	if !p.Has(proof.RadiusSection) {
		return problem, nil
	}
	radius, err := p.Section(proof.RadiusSection, 1)
	if err != nil {
		return problem, err
	}
	problem.Inequalities = append(slices.Clip(problem.Inequalities), polynomial.Ball(problem.Variables, radius[0]))
	return problem, problem.Check()
}

// number is a sum, with a bound on its error.
type number struct{ value, err float64 }

func (n *number) add(x number) {
	sum := n.value + x.value
	kept := sum - n.value
	n.err += math.Abs((n.value-(sum-kept))+(x.value-kept)) + x.err
	n.value = sum
}

func (n number) times(x float64) number {
	product := float64(n.value * x)
	err := above(n.err, math.Abs(x)) + math.Abs(math.FMA(n.value, x, -product))
	if math.Abs(product) < underflow && n.value != 0 && x != 0 {
		err += underflow
	}
	return number{product, err}
}

// low and high enclose the number.
func (n number) low() float64 {
	if n.err == 0 {
		return n.value
	}
	return math.Nextafter(n.value-float64(headroom*n.err), math.Inf(-1))
}

func (n number) high() float64 { return -number{-n.value, n.err}.low() }

// above returns the product of two magnitudes, which underflow never makes too small.
func above(a, b float64) float64 {
	if a == 0 || b == 0 {
		return 0
	}
	return max(float64(a*b), underflow)
}

// largest returns the greatest magnitude of a term in a box, to within headroom.
func largest(t polynomial.Term, extents []float64) float64 {
	size := math.Abs(t.Coefficient)
	for _, i := range t.Monomial {
		size = above(size, extents[i])
	}
	return size
}
