// Package polynomial holds polynomials in several variables, and optimisation problems made of them.
// It only describes problems: package pop and its subpackages solve them, and package
// datasets/polytext reads and writes them as text.
package polynomial

import (
	"cmp"
	"math"
	"slices"
)

// Monomial is a product of variables, given by their indices in ascending order. A power repeats its
// index, so x0²·x3 is {0, 0, 3}. The empty monomial is 1.
type Monomial []int

// Compare orders monomials by degree, then lexicographically.
func (m Monomial) Compare(other Monomial) int {
	if len(m) != len(other) {
		return cmp.Compare(len(m), len(other))
	}
	return slices.Compare(m, other)
}

// Times returns the product of two monomials.
func (m Monomial) Times(other Monomial) Monomial {
	product := slices.Concat(m, other)
	slices.Sort(product)
	return product
}

// At returns the value of the monomial at x, or NaN if x lacks one of its variables.
func (m Monomial) At(x []float64) float64 {
	value := 1.0
	for _, i := range m {
		if uint(i) >= uint(len(x)) {
			return math.NaN()
		}
		value *= x[i]
	}
	return value
}

// Monomials returns every monomial in the given number of variables up to the given degree, in the
// order of [Monomial.Compare].
func Monomials(variables, degree int) []Monomial {
	all := []Monomial{nil}
	for from := 0; degree > 0 && variables > 0; degree-- {
		to := len(all)
		for _, m := range all[from:to] {
			first := 0
			if len(m) > 0 {
				first = m[len(m)-1]
			}
			for i := first; i < variables; i++ {
				all = append(all, append(slices.Clip(m), i))
			}
		}
		from = to
	}
	return all
}

// Term is a monomial with its coefficient.
type Term struct {
	Coefficient float64
	Monomial    Monomial
}

// Polynomial is a sum of terms, in any order. A monomial may occur in several of them. The methods
// leave their operands unchanged; their results may share monomials with them.
type Polynomial []Term

// Constant returns the polynomial c.
func Constant(c float64) Polynomial { return Polynomial{{Coefficient: c}} }

// Variable returns the polynomial x_i.
func Variable(i int) Polynomial { return Polynomial{{Coefficient: 1, Monomial: Monomial{i}}} }

// Degree returns the largest degree of a term, or zero if there is none.
func (p Polynomial) Degree() int {
	degree := 0
	for _, t := range p {
		degree = max(degree, len(t.Monomial))
	}
	return degree
}

// At returns the value of p at x. The sum is compensated, so its error does not grow with the number
// of terms.
func (p Polynomial) At(x []float64) float64 {
	var sum, lost float64
	for _, t := range p {
		value := float64(t.Coefficient * t.Monomial.At(x))
		next := sum + value
		kept := next - sum
		lost += (sum - (next - kept)) + (value - kept)
		sum = next
	}
	return sum + lost
}

// Simplify returns p with like terms added up, zeros dropped, and the rest in ascending order.
func (p Polynomial) Simplify() Polynomial {
	sorted := slices.Clone(p)
	byMonomial := func(a, b Term) int { return a.Monomial.Compare(b.Monomial) }
	if !slices.IsSortedFunc(sorted, byMonomial) {
		slices.SortFunc(sorted, func(a, b Term) int {
			return cmp.Or(byMonomial(a, b), cmp.Compare(a.Coefficient, b.Coefficient))
		})
	}
	merged := sorted[:0]
	for _, t := range sorted {
		if last := len(merged) - 1; last >= 0 && byMonomial(merged[last], t) == 0 {
			merged[last].Coefficient += t.Coefficient
		} else {
			merged = append(merged, t)
		}
	}
	return slices.DeleteFunc(merged, func(t Term) bool { return t.Coefficient == 0 })
}

// Plus returns p + q, simplified.
func (p Polynomial) Plus(q Polynomial) Polynomial { return slices.Concat(p, q).Simplify() }

// Scaled returns factor·p, term by term.
func (p Polynomial) Scaled(factor float64) Polynomial {
	scaled := slices.Clone(p)
	for k := range scaled {
		scaled[k].Coefficient *= factor
	}
	return scaled
}

// Times returns p·q, simplified.
func (p Polynomial) Times(q Polynomial) Polynomial {
	product := make(Polynomial, 0, len(p)*len(q))
	for _, a := range p {
		for _, b := range q {
			product = append(product, Term{a.Coefficient * b.Coefficient, a.Monomial.Times(b.Monomial)})
		}
	}
	return product.Simplify()
}
