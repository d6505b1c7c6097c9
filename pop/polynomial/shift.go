package polynomial

import (
	"fmt"
	"math"
	"math/big"
	"slices"
)

// Shifted returns the problem in the variables x - origin, simplified. It multiplies out exactly, and then rounds
// each coefficient to the nearest float64. A term can become two to the power of its degree.
func (p Problem) Shifted(origin []float64) (Problem, error) {
	if err := p.Check(); err != nil {
		return Problem{}, err
	}
	if len(origin) != p.Variables || slices.ContainsFunc(origin, func(v float64) bool { return !(math.Abs(v) <= MaxCoefficient) }) {
		return Problem{}, fmt.Errorf("the origin must be %d numbers of magnitude at most %g", p.Variables, MaxCoefficient)
	}
	shiftAll := func(list []Polynomial) (shifted []Polynomial) {
		for _, q := range list {
			shifted = append(shifted, q.shifted(origin))
		}
		return shifted
	}
	p.Objective, p.Equalities, p.Inequalities = p.Objective.shifted(origin), shiftAll(p.Equalities), shiftAll(p.Inequalities)
	return p, p.Check()
}

// exactTerm is a term whose coefficient is not rounded.
type exactTerm struct {
	coefficient *big.Float
	monomial    Monomial
}

// exactBits is the precision that holds any sum of products of MaxDegree + 1 float64s. Only the bits in use cost time.
const exactBits = (MaxDegree + 2) * 2100

func exact(x float64) *big.Float { return new(big.Float).SetPrec(exactBits).SetFloat64(x) }

func (p Polynomial) shifted(origin []float64) Polynomial {
	var all []exactTerm
	for _, t := range p {
		terms := []exactTerm{{exact(t.Coefficient), nil}}
		for _, i := range t.Monomial {
			next := make([]exactTerm, 0, 2*len(terms))
			for _, e := range terms {
				next = append(next, exactTerm{e.coefficient, append(slices.Clip(e.monomial), i)})
				if origin[i] != 0 {
					factor := exact(origin[i])
					next = append(next, exactTerm{factor.Mul(factor, e.coefficient), e.monomial})
				}
			}
			terms = addLikeTerms(next)
		}
		all = append(all, terms...)
	}
	var rounded Polynomial
	for _, e := range addLikeTerms(all) {
		if e.coefficient.Sign() != 0 {
			// A coefficient that underflows stays, so that the caller can see how small it is.
			value, _ := e.coefficient.Float64()
			rounded = append(rounded, Term{math.Copysign(max(math.Abs(value), math.SmallestNonzeroFloat64), value), e.monomial})
		}
	}
	return rounded
}

func addLikeTerms(terms []exactTerm) []exactTerm {
	slices.SortFunc(terms, func(a, b exactTerm) int { return a.monomial.Compare(b.monomial) })
	sums := terms[:0]
	for _, e := range terms {
		if last := len(sums) - 1; last >= 0 && slices.Equal(sums[last].monomial, e.monomial) {
			sums[last].coefficient.Add(sums[last].coefficient, e.coefficient)
		} else {
			sums = append(sums, e)
		}
	}
	return sums
}
