package moment

import (
	"strconv"

	"github.com/certipose/certipose/internal/dense"
	"github.com/certipose/certipose/pop/polynomial"
	"github.com/certipose/certipose/stride"
)

// Evidence is the sections of a saved proof. docs/polynomials.md describes them.
type Evidence map[string][]float64

// NewEvidence starts the identity minimand - constant = sum of squares + multiples of the equalities.
func NewEvidence(constant float64) Evidence { return Evidence{"constant": {constant}} }

// FromSlack returns the identity that multipliers y prove for a relaxation with these bases, one for
// each block. Factors, which may be nil, multiply each block of the slack.
func FromSlack(sdp stride.Problem, y []float64, bases []polynomial.Polynomial, factors []float64) Evidence {
	e := NewEvidence(dense.Dot(sdp.B, y))
	slack := stride.NewMatrix(sdp.A.Blocks())
	sdp.A.Adjoint(slack, y)
	for k, basis := range bases {
		n, factor := len(basis), 1.0
		if factors != nil {
			factor = factors[k]
		}
		gram := make([]float64, 0, n*(n+1)/2)
		for a := range n {
			for b := range a + 1 {
				gram = append(gram, factor*(sdp.C.At(k, a, b)-slack.At(k, a, b)))
			}
		}
		e["gram "+strconv.Itoa(k)] = gram
		e.Put("basis", k, basis)
	}
	return e
}

// Put saves a polynomial as section "name k": for each term its coefficient, degree and variables.
func (e Evidence) Put(name string, k int, p polynomial.Polynomial) {
	numbers := []float64{}
	for _, t := range p {
		numbers = append(numbers, t.Coefficient, float64(len(t.Monomial)))
		for _, i := range t.Monomial {
			numbers = append(numbers, float64(i))
		}
	}
	e[name+" "+strconv.Itoa(k)] = numbers
}
