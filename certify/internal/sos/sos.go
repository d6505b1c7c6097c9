// Package sos checks the evidence about a polynomial problem: that a sum-of-squares identity bounds its
// optimum, and that a feasible point lies at or beside its answer.
//
// It is the polynomial part of package verify, and like it shares no code with the solvers. It stands
// apart so that package certify can put its own answers to the same test. Products are converted
// explicitly wherever a compiler might fuse them, so a proof has the same bound on every processor.
package sos

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/pop/polynomial"
)

// The kinds of proof, by how they use the constraints.
const (
	// Binary rewrites the objective in signs, and replaces each square by 1.
	Binary proof.Kind = "bqp"
	// Sphere multiplies terms of low degree by x'x, which is 1.
	Sphere proof.Kind = "q4s"
	// General has a multiplier for each constraint, and proves a box.
	General proof.Kind = "pop"
)

const (
	unit = 0x1p-53
	// headroom multiplies sums of fewer than 2^30 magnitudes, and covers their rounding.
	headroom = 1 + 0x1p-20
	// underflow stands in for any smaller product, whose rounding error would not be relative.
	underflow = 1e-295
)

// Hash identifies a problem by its numbers. Names do not count.
func Hash(problem polynomial.Problem) string {
	return proof.Hash(func(add func(...float64)) {
		add(float64(problem.Variables), Sense(problem), float64(len(problem.Equalities)), float64(len(problem.Inequalities)))
		var numbers []float64
		for _, p := range slices.Concat([]polynomial.Polynomial{problem.Objective}, problem.Equalities, problem.Inequalities) {
			add(float64(len(p)))
			for _, t := range p {
				numbers = append(numbers[:0], t.Coefficient, float64(len(t.Monomial)))
				for _, i := range t.Monomial {
					numbers = append(numbers, float64(i))
				}
				add(numbers...)
			}
		}
	})
}

// Sense returns the factor that turns the objective into what is minimised.
func Sense(problem polynomial.Problem) float64 {
	if problem.Maximize {
		return -1
	}
	return 1
}

// Confined returns the problem inside the proof's radius, if it has one.
func Confined(problem polynomial.Problem, p *proof.Proof) (polynomial.Problem, error) {
	if _, ok := p.Numbers["radius"]; !ok {
		return problem, nil
	}
	radius, err := p.Section("radius", 1)
	if err != nil {
		return problem, err
	}
	problem.Inequalities = append(slices.Clip(problem.Inequalities), polynomial.Ball(problem.Variables, radius[0]))
	return problem, problem.Check()
}

// index returns x as a whole number below the limit.
func index(x float64, limit int) (int, bool) {
	if !(x >= 0 && x < float64(limit)) || x != math.Trunc(x) {
		return 0, false
	}
	return int(x), true
}

// readPolynomial reads section "name k". A section that is absent is zero.
func readPolynomial(p *proof.Proof, name string, k, variables int) (polynomial.Polynomial, error) {
	name += " " + strconv.Itoa(k)
	var terms polynomial.Polynomial
	for numbers := p.Numbers[name]; len(numbers) > 0; {
		degree, ok := index(numbers[min(1, len(numbers)-1)], min(len(numbers)-1, polynomial.MaxDegree+1))
		t := polynomial.Term{Coefficient: numbers[0], Monomial: make(polynomial.Monomial, degree)}
		for a := 0; a < degree && ok; a++ {
			t.Monomial[a], ok = index(numbers[2+a], variables)
		}
		if !ok || !slices.IsSorted(t.Monomial) {
			return nil, fmt.Errorf("term %d of its section %q is malformed", len(terms)+1, name)
		}
		terms, numbers = append(terms, t), numbers[2+degree:]
	}
	return terms, nil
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
