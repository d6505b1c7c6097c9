package pop

import (
	"math"

	"github.com/certipose/certipose/pop/polynomial"
)

// scaled is a problem to minimise, in variables and units that make its numbers about 1. Every factor is a
// power of two, so the scaling is exact.
type scaled struct {
	polynomial.Problem
	// shifts[i] is the exponent of two that turns the scaled variable i into the original.
	shifts []int
	// unit is the original minimand over the scaled one. The other factors are the scaled constraints
	// over the original ones.
	unit                               float64
	equalityFactors, inequalityFactors []float64
}

// newScaled scales each variable to about its extent, so that the trace bounds do not magnify the solver's errors.
// One that has no range is taken to be of the typical size.
func newScaled(problem polynomial.Problem, b *box, typical float64) *scaled {
	// A monomial changes by at most 2^maxChange, which keeps all but absurd coefficients far from underflow.
	const maxChange = 200
	limit := maxChange / max(1, degree(problem))
	s := &scaled{Problem: polynomial.Problem{Variables: problem.Variables}, shifts: make([]int, problem.Variables)}
	for i := range s.shifts {
		size := b.extent(i)
		if math.IsInf(size, 1) {
			size = typical
		}
		if size > 0 {
			s.shifts[i] = min(max(int(math.Round(math.Log2(size))), -limit), limit)
		}
	}
	var factor float64
	s.Objective, factor = s.normalize(problem.Minimand())
	s.unit = 1 / factor
	for _, h := range problem.Equalities {
		h, factor = s.normalize(h)
		s.Equalities, s.equalityFactors = append(s.Equalities, h), append(s.equalityFactors, factor)
	}
	for _, g := range problem.Inequalities {
		g, factor = s.normalize(g)
		s.Inequalities, s.inequalityFactors = append(s.Inequalities, g), append(s.inequalityFactors, factor)
	}
	return s
}

// substitute returns p in the scaled variables, for a direction of 1, or in the original ones for -1.
func (s *scaled) substitute(p polynomial.Polynomial, direction int) polynomial.Polynomial {
	p = p.Scaled(1)
	for k, t := range p {
		exponent := 0
		for _, i := range t.Monomial {
			exponent += s.shifts[i]
		}
		p[k].Coefficient = math.Ldexp(t.Coefficient, direction*exponent)
	}
	return p
}

// normalize returns p in the scaled variables, times the factor that brings its largest coefficient,
// constants aside, to between 1 and 2.
func (s *scaled) normalize(p polynomial.Polynomial) (polynomial.Polynomial, float64) {
	const maxExponent = 100
	p = s.substitute(p, 1)
	largest := 0.0
	for _, t := range p {
		if len(t.Monomial) > 0 {
			largest = max(largest, math.Abs(t.Coefficient))
		}
	}
	_, exponent := math.Frexp(largest)
	factor := math.Ldexp(1, min(1-exponent, maxExponent))
	return p.Scaled(factor), factor
}

// convert returns a scaled point in the original variables, for a direction of 1, or the reverse for -1.
func (s *scaled) convert(x []float64, direction int) []float64 {
	converted := make([]float64, len(x))
	for i, v := range x {
		converted[i] = math.Ldexp(v, direction*s.shifts[i])
	}
	return converted
}

// degree returns the largest degree in a problem.
func degree(problem polynomial.Problem) int {
	most := problem.Objective.Degree()
	for _, list := range [][]polynomial.Polynomial{problem.Equalities, problem.Inequalities} {
		for _, p := range list {
			most = max(most, p.Degree())
		}
	}
	return most
}
