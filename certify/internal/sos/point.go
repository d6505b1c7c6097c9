package sos

import (
	"math"
	"slices"

	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/pop/polynomial"
)

// Witness shows that an exactly feasible point lies beside a point x that rounding has left just off the
// constraints. It moves x to x + M z, with one entry of z in [-1, 1] for each active constraint. If every
// active constraint is positive where its own entry is 1, and negative where that is -1, then they all
// vanish at some z, by the theorem of Poincaré and Miranda. The zero Witness claims that x is feasible.
type Witness struct {
	// Active lists constraints, numbered with the equalities first.
	Active []int
	// Moves holds the columns of M.
	Moves [][]float64
}

// Save adds the witness to a proof.
func (w Witness) Save(p *proof.Proof) {
	p.Numbers[proof.ActiveSection], p.Numbers[proof.MovesSection] = proof.EncodeIndices(w.Active), slices.Concat(w.Moves...)
}

// Check reports whether the witness holds at x. If so, it returns a cost that is no better than that of
// the feasible point.
func (w Witness) Check(problem polynomial.Problem, x []float64) (cost float64, ok bool) {
	radii := make([]float64, len(x))
	for _, move := range w.Moves {
		for i, v := range move {
			radii[i] += above(math.Abs(v), headroom)
		}
	}
	for k, c := range slices.Concat(problem.Equalities, problem.Inequalities) {
		value := evaluate(c, x)
		linear, curved := variation(c, x, radii)
		if own := slices.Index(w.Active, k); own >= 0 {
			ok = w.changesSign(own, c, x, math.Abs(value.value)+value.err+curved)
		} else {
			value.err += linear + curved
			ok = value.low() >= 0 && (k >= len(problem.Equalities) || value.high() <= 0)
		}
		if !ok {
			return 0, false
		}
	}
	value := evaluate(problem.Objective, x)
	linear, curved := variation(problem.Objective, x, radii)
	value.err += linear + curved
	if problem.Maximize {
		return value.low(), true
	}
	return value.high(), true
}

// changesSign reports whether c's slope along its own move outweighs those along the others, and the rest.
func (w Witness) changesSign(own int, c polynomial.Polynomial, x []float64, rest float64) bool {
	slopes := make([]number, len(w.Moves))
	gradient := gradientOf(c, x)
	for k, move := range w.Moves {
		for i, g := range gradient {
			slopes[k].add(g.times(move[i]))
		}
		if k != own {
			rest += math.Abs(slopes[k].value) + slopes[k].err
		}
	}
	return slopes[own].low() > headroom*rest
}

// Gradient returns the gradient of p at x.
func Gradient(p polynomial.Polynomial, x []float64) []float64 {
	values := make([]float64, len(x))
	for i, g := range gradientOf(p, x) {
		values[i] = g.value
	}
	return values
}

func gradientOf(p polynomial.Polynomial, x []float64) []number {
	gradient := make([]number, len(x))
	for _, t := range p {
		for a, i := range t.Monomial {
			slope := number{value: t.Coefficient}
			for b, j := range t.Monomial {
				if a != b {
					slope = slope.times(x[j])
				}
			}
			gradient[i].add(slope)
		}
	}
	return gradient
}

// Value returns p at x, and a bound on its error: about one rounding, however much the terms cancel.
func Value(p polynomial.Polynomial, x []float64) (value, err float64) {
	n := evaluate(p, x)
	return n.value, headroom * n.err
}

// evaluate works in twice the precision. The error is zero if no operation rounded.
func evaluate(p polynomial.Polynomial, x []float64) number {
	var high float64
	var low number
	for _, t := range p {
		head, tail := t.Coefficient, number{}
		for _, i := range t.Monomial {
			product := float64(head * x[i])
			tail = tail.times(x[i])
			if math.Abs(product) < underflow/unit && head != 0 && x[i] != 0 {
				tail.err += underflow
			}
			tail.add(number{value: math.FMA(head, x[i], -product)})
			head = product
		}
		sum := high + head
		kept := sum - high
		low.add(number{value: (high - (sum - kept)) + (head - kept)})
		low.add(tail)
		high = sum
	}
	low.add(number{value: high})
	return low
}

// variation bounds how p changes when each variable moves by at most its radius: the linear part, and the rest.
func variation(p polynomial.Polynomial, x, radii []float64) (linear, curved float64) {
	for _, t := range p {
		size, first, higher := math.Abs(t.Coefficient), 0.0, 0.0
		for _, i := range t.Monomial {
			at, radius := math.Abs(x[i]), radii[i]
			higher = above(higher, at+radius) + above(first, radius)
			first = above(first, at) + above(size, radius)
			size = above(size, at)
		}
		linear, curved = linear+first, curved+higher
	}
	// Far from the origin the terms' slopes cancel. The re-check allows for that from half this size on.
	const harmless = 0x1p-32
	if linear > harmless {
		sloped := 0.0
		for i, slope := range gradientOf(p, x) {
			sloped += above(math.Abs(slope.value)+slope.err, radii[i])
		}
		linear = min(linear, headroom*sloped)
	}
	return linear, curved
}

// Violation bounds by how much x misses a constraint.
func Violation(problem polynomial.Problem, x []float64) float64 {
	worst := 0.0
	for k, c := range slices.Concat(problem.Equalities, problem.Inequalities) {
		value := evaluate(c, x)
		worst = max(worst, -value.low())
		if k < len(problem.Equalities) {
			worst = max(worst, value.high())
		}
	}
	return worst
}
