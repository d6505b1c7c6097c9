package polynomial

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
)

// Limits on a problem. The solvers have tighter ones of their own, on the size of the relaxation.
const (
	// MaxDegree is the largest degree of a term.
	MaxDegree = 64
	// MaxVariables is the largest number of variables.
	MaxVariables = 1_000_000
	// MaxCoefficient is the largest magnitude of a coefficient. It leaves room for the squares and
	// sums of coefficients that the solvers form.
	MaxCoefficient = 1e50
)

// Problem is to minimise, or maximise, a polynomial where some polynomials vanish and others are not
// negative.
type Problem struct {
	// Variables is the number of variables.
	Variables int
	// Names is nil, or holds a name for each variable.
	Names     []string
	Objective Polynomial
	Maximize  bool
	// Equalities must be zero, and Inequalities zero or more.
	Equalities, Inequalities []Polynomial
}

// Name returns the name of variable i. Without Names they are x1, x2 and so on.
func (p Problem) Name(i int) string {
	if i >= 0 && i < len(p.Names) {
		return p.Names[i]
	}
	return "x" + strconv.Itoa(i+1)
}

// Check returns an error if the problem is malformed or past the limits.
func (p Problem) Check() error {
	switch {
	case p.Variables < 1:
		return errors.New("the problem has no variables")
	case p.Variables > MaxVariables:
		return fmt.Errorf("the problem has %d variables; the limit is %d", p.Variables, MaxVariables)
	case p.Names != nil && len(p.Names) != p.Variables:
		return fmt.Errorf("the problem has %d names for %d variables", len(p.Names), p.Variables)
	}
	if err := p.Objective.check(p.Variables); err != nil {
		return fmt.Errorf("objective: %w", err)
	}
	for k, h := range p.Equalities {
		if err := h.check(p.Variables); err != nil {
			return fmt.Errorf("equality %d: %w", k+1, err)
		}
	}
	for k, g := range p.Inequalities {
		if err := g.check(p.Variables); err != nil {
			return fmt.Errorf("inequality %d: %w", k+1, err)
		}
	}
	return nil
}

func (p Polynomial) check(variables int) error {
	for k, t := range p {
		m := t.Monomial
		switch {
		case !(math.Abs(t.Coefficient) <= MaxCoefficient):
			return fmt.Errorf("term %d has the coefficient %g; it must be a number of magnitude at most %g",
				k+1, t.Coefficient, MaxCoefficient)
		case len(m) > MaxDegree:
			return fmt.Errorf("term %d has degree %d; the limit is %d", k+1, len(m), MaxDegree)
		case !slices.IsSorted(m):
			return fmt.Errorf("term %d has the variables %v, which are not in ascending order", k+1, m)
		case len(m) > 0 && (m[0] < 0 || m[len(m)-1] >= variables):
			return fmt.Errorf("term %d has the variables %v; they must be from 0 to %d", k+1, m, variables-1)
		}
	}
	return nil
}

// Violation returns the largest amount by which x misses a constraint, or zero.
func (p Problem) Violation(x []float64) float64 {
	worst := 0.0
	for _, h := range p.Equalities {
		worst = max(worst, math.Abs(h.At(x)))
	}
	for _, g := range p.Inequalities {
		worst = max(worst, -g.At(x))
	}
	return worst
}

// Ball returns radius² - |x|², which is zero on the sphere of that radius and positive inside it.
func Ball(variables int, radius float64) Polynomial {
	ball := Constant(radius * radius)
	for i := range variables {
		ball = append(ball, Term{-1, Monomial{i, i}})
	}
	return ball
}

// Minimand returns the polynomial to minimise: the objective, or its negative if it is maximised.
func (p Problem) Minimand() Polynomial {
	if p.Maximize {
		return p.Objective.Scaled(-1)
	}
	return p.Objective
}
