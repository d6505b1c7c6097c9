package sos

import (
	"errors"
	"math"
	"slices"

	"github.com/certipose/certipose/pop/polynomial"
)

// addInSigns adds the minimand of a binary problem, with (1+s)/2 for each variable that is 0 or 1. It
// returns the lattice of its values.
func (r *remainder) addInSigns(problem polynomial.Problem) (lattice, error) {
	isBit, err := binaryDomains(problem)
	if err != nil {
		return lattice{}, err
	}
	var expand func(c number, done, rest polynomial.Monomial)
	expand = func(c number, done, rest polynomial.Monomial) {
		if len(rest) == 0 {
			r.add(c, done)
			return
		}
		if isBit[rest[0]] {
			c = c.times(0.5)
			expand(c, done, rest[1:])
		}
		expand(c, append(done, rest[0]), rest[1:])
	}
	done := make(polynomial.Monomial, 0, 2)
	for _, t := range problem.Objective {
		expand(number{value: Sense(problem) * t.Coefficient}, done, t.Monomial)
	}
	return newLattice(r.coefficients), nil
}

// binaryDomains checks that each variable has a constraint c·x² - c = 0 or c·x² - c·x = 0.
func binaryDomains(problem polynomial.Problem) (isBit []bool, err error) {
	isBit, constrained := make([]bool, problem.Variables), make([]bool, problem.Variables)
	for _, h := range problem.Equalities {
		if len(h) != 2 || h[0].Coefficient == 0 || h[0].Coefficient+h[1].Coefficient != 0 {
			continue
		}
		for k, t := range h {
			m, other := t.Monomial, h[1-k].Monomial
			if len(m) == 2 && m[0] == m[1] && (len(other) == 0 || slices.Equal(other, m[:1])) {
				isBit[m[0]], constrained[m[0]] = len(other) == 1, true
			}
		}
	}
	if slices.Contains(constrained, false) || len(problem.Inequalities) > 0 || problem.Objective.Degree() > 2 {
		return nil, errors.New("the problem is not a binary quadratic one")
	}
	return isBit, nil
}

// lattice says that every cost is origin plus a whole multiple of step. A step of zero says nothing.
type lattice struct{ origin, step float64 }

// newLattice takes the coefficients of a polynomial in signs, the constant first. Its value at all ones is
// their sum, and other signs change that by twice some of them.
func newLattice(coefficients []number) lattice {
	const scale, exact = 1 << 10, 1 << 51 // whole numbers below exact add without rounding
	var sum, size float64
	var divisor int64
	for k, c := range coefficients {
		whole := c.value * scale
		sum, size = sum+c.value, size+math.Abs(whole)
		if c.err != 0 || whole != math.Trunc(whole) || !(size < exact) {
			return lattice{}
		}
		for rest := int64(math.Abs(whole)); k > 0 && rest != 0; {
			divisor, rest = rest, divisor%rest
		}
	}
	return lattice{sum, 2 * float64(divisor) / scale}
}

// raise returns the least cost on the lattice that is not below the bound. Rounding is monotonic and the
// lattice's points are exact, so it can only make that cost lower.
func (l lattice) raise(bound float64) float64 {
	if l.step == 0 || !(math.Abs(bound-l.origin) < 1<<42) {
		return bound
	}
	return max(bound, l.origin+float64(l.step*math.Ceil((bound-l.origin)/l.step)))
}

// checkSphere checks that the one constraint is c·x'x - c = 0.
func checkSphere(problem polynomial.Problem) error {
	notSphere := errors.New("the problem is not confined to the unit sphere")
	if len(problem.Inequalities) > 0 || len(problem.Equalities) != 1 || len(problem.Equalities[0]) != problem.Variables+1 {
		return notSphere
	}
	coefficients := make([]float64, problem.Variables+1)
	for _, t := range problem.Equalities[0] {
		switch m := t.Monomial; {
		case len(m) == 0:
			coefficients[problem.Variables] = -t.Coefficient
		case len(m) == 2 && m[0] == m[1]:
			coefficients[m[0]] = t.Coefficient
		}
	}
	if coefficients[0] == 0 || slices.Min(coefficients) != slices.Max(coefficients) {
		return notSphere
	}
	return nil
}
