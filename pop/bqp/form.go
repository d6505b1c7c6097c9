package bqp

import (
	"math"
	"slices"

	"github.com/certipose/certipose/pop/internal/moment"
	"github.com/certipose/certipose/pop/polynomial"
)

// link is one end of a product of two signs.
type link struct {
	other  int
	weight float64
}

// form is the minimand as constant + sum over i < j of weight·z_i·z_j, in signs z. A bit is (1+z)/2.
// If there are linear terms, one more sign is appended to multiply them; z and -z then give the same point.
type form struct {
	domains  []Domain
	links    [][]link
	constant float64
	// lost bounds the error of the form at any point, from rounding its coefficients.
	lost float64
	// size is the sum of the weights' magnitudes, rounded up.
	size float64
	// step divides the difference between any two costs. It is zero if no such number is known.
	step float64
}

func newForm(problem polynomial.Problem) (*form, error) {
	all, err := domains(problem)
	if err != nil {
		return nil, err
	}
	f := &form{domains: all, links: make([][]link, len(all)+1)}
	var tally moment.Tally
	for _, t := range problem.Minimand() {
		f.addTerm(t, &tally)
	}
	f.mergeLinks(&tally)
	if len(f.links[len(all)]) == 0 {
		f.links = f.links[:len(all)]
	}
	// Twice the tally covers its own rounding, and the second term the halving of subnormal numbers.
	f.lost = 2*tally.Lost + 4*float64(len(problem.Objective))*math.SmallestNonzeroFloat64
	if tally.Lost == 0 {
		f.step = 2 * f.commonDivisor()
	}
	return f, nil
}

// addTerm expands a term as a product of two factors. Each is z_i, or (z_i + z_last)/2, or z_last for 1.
func (f *form) addTerm(t polynomial.Term, tally *moment.Tally) {
	last := len(f.domains)
	factors, counts, weight := [2][2]int{{last, last}, {last, last}}, [2]int{1, 1}, t.Coefficient
	for k, i := range t.Monomial {
		factors[k][0] = i
		if f.domains[i] == Bits {
			counts[k], weight = 2, weight/2
		}
	}
	for _, i := range factors[0][:counts[0]] {
		for _, j := range factors[1][:counts[1]] {
			if i == j {
				tally.Add(&f.constant, weight)
			} else {
				f.links[min(i, j)] = append(f.links[min(i, j)], link{max(i, j), weight})
			}
		}
	}
}

// mergeLinks adds up the links that addTerm left at each pair's lower end, and copies them to the upper.
func (f *form) mergeLinks(tally *moment.Tally) {
	var size moment.Tally
	for i, links := range slices.Backward(f.links) {
		slices.SortStableFunc(links, func(a, b link) int { return a.other - b.other })
		merged := links[:0]
		for _, l := range links {
			if k := len(merged) - 1; k >= 0 && merged[k].other == l.other {
				tally.Add(&merged[k].weight, l.weight)
			} else {
				merged = append(merged, l)
			}
		}
		f.links[i] = slices.DeleteFunc(merged, func(l link) bool { return l.weight == 0 })
		for _, l := range f.links[i] {
			f.links[l.other] = append(f.links[l.other], link{i, l.weight})
			size.Add(&f.size, math.Abs(l.weight))
		}
	}
	f.size = -moment.Below(-f.size - 2*size.Lost)
}

// commonDivisor returns the greatest common divisor of the weights, or zero unless they and the constant
// are whole multiples of 2^-10 and so small that every cost is computed exactly.
func (f *form) commonDivisor() float64 {
	const perUnit = 1 << 10
	whole := func(x float64) bool { return x*perUnit == math.Trunc(x*perUnit) }
	if !whole(f.constant) || (f.size+math.Abs(f.constant))*perUnit > 1<<50 {
		return 0
	}
	var divisor int64
	for _, links := range f.links {
		for _, l := range links {
			if !whole(l.weight) {
				return 0
			}
			for rest := int64(math.Abs(l.weight) * perUnit); rest != 0; {
				divisor, rest = rest, divisor%rest
			}
		}
	}
	return float64(divisor) / perUnit
}

// cost returns the form at z.
func (f *form) cost(z []float64) float64 {
	twice := 0.0
	for i := range z {
		twice += z[i] * f.field(i, z)
	}
	return f.constant + twice/2
}

// field returns the derivative of the form by z_i.
func (f *form) field(i int, z []float64) float64 {
	sum := 0.0
	for _, l := range f.links[i] {
		sum += l.weight * z[l.other]
	}
	return sum
}

// entries returns the work of one pass over all links.
func (f *form) entries() int {
	count := len(f.links)
	for _, links := range f.links {
		count += len(links)
	}
	return count
}

// signs rounds a point of the problem.
func (f *form) signs(x []float64) []float64 {
	z := slices.Repeat([]float64{1}, len(f.links))
	for i, value := range x {
		if f.domains[i] == Bits {
			value -= 0.5
		}
		z[i] = math.Copysign(1, value)
	}
	return z
}

// point undoes signs. Where x and -x are equally good, it returns the one whose last sign is 1.
func (f *form) point(z []float64) []float64 {
	x := make([]float64, len(f.domains))
	for i, domain := range f.domains {
		x[i] = z[i] * z[len(z)-1]
		if domain == Bits {
			x[i] = (1 + x[i]) / 2
		}
	}
	return x
}

// tighten raises a bound to the next cost that is possible, given one that is attained.
func (f *form) tighten(bound, cost float64) float64 {
	if f.step == 0 {
		return bound
	}
	// Rounding is monotonic and the multiples of step are exact, so this never counts too few steps.
	return cost - f.step*math.Floor((cost-bound)/f.step)
}
