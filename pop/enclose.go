package pop

import (
	"context"
	"math"
	"slices"

	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/pop/polynomial"
)

// safety widens every number below by far more than its rounding errors, and than those of the
// re-check, so that the re-check accepts each step.
const safety = 1e-6

// underflow stands in for any smaller product, whose rounding error would not be relative.
const underflow = 1e-290

// quickVariables is the size of problem whose box and polish take about a millisecond, and so ignore a deadline.
const quickVariables = 16

// box proves how far each variable reaches from zero. Ray 2i is the positive side of variable i and ray
// 2i+1 its negative side.
//
// It bounds a polynomial g from above by a constant plus, for each variable, a polynomial in its distance
// from zero along one ray. Where g >= 0, none of these can be more negative than the others make up for.
type box struct {
	reach []float64
	// steps holds the argument, as a proof saves it.
	steps []float64
	// empty is set once some source is negative on the whole box.
	empty bool
}

// sources lists polynomials that are not negative at a feasible point: each equality and its negative,
// then the inequalities.
func sources(problem polynomial.Problem) []polynomial.Polynomial {
	var all []polynomial.Polynomial
	for _, h := range problem.Equalities {
		all = append(all, h, h.Scaled(-1))
	}
	return append(all, problem.Inequalities...)
}

// newBox narrows until the steps gain little, or ctx ends: the box is valid after any step.
func newBox(ctx context.Context, variables int, sources []polynomial.Polynomial) *box {
	const extraRounds = 8 // a chain of constraints needs a round for each variable
	b := &box{reach: slices.Repeat([]float64{math.Inf(1)}, 2*variables), steps: []float64{}}
	for range variables + extraRounds {
		before := len(b.steps)
		for k, g := range sources {
			if ctx.Err() != nil && variables > quickVariables {
				return b
			}
			b.narrow(k, g)
		}
		if len(b.steps) == before || b.empty {
			break
		}
	}
	return b
}

// extent returns the largest magnitude of variable i.
func (b *box) extent(i int) float64 { return max(b.reach[2*i], b.reach[2*i+1]) }

func (b *box) unbounded() []int {
	var variables []int
	for i := range len(b.reach) / 2 {
		if math.IsInf(b.extent(i), 1) {
			variables = append(variables, i)
		}
	}
	return variables
}

// narrow takes every step that source k, which is g, allows and that gains enough to be worth recording.
func (b *box) narrow(k int, g polynomial.Polynomial) {
	const worthwhile = 0.9
	constant, variables, rays := b.separate(g)
	peaks, finite, infinite := make([]float64, len(variables)), 0.0, 0
	for n, i := range variables {
		peaks[n] = max(rays[2*i].peak(b.reach[2*i]), rays[2*i+1].peak(b.reach[2*i+1]))
		if math.IsInf(peaks[n], 1) {
			infinite++
		} else {
			finite += peaks[n]
		}
	}
	b.empty = b.empty || infinite == 0 && constant+finite*(1+safety) < 0
	var gains []proof.RayReach
	for n, i := range variables {
		// The sum is widened by more than its rounding error, which the subtraction may lay bare.
		others := finite * (1 + safety*safety)
		if !math.IsInf(peaks[n], 1) {
			others -= peaks[n]
		}
		if infinite > 1 || infinite == 1 && !math.IsInf(peaks[n], 1) {
			continue
		}
		for ray := 2 * i; ray <= 2*i+1; ray++ {
			if reach := rays[ray].end(constant + others*(1+safety)); reach < worthwhile*b.reach[ray] {
				b.reach[ray], gains = reach, append(gains, proof.RayReach{Ray: ray, Reach: reach})
			}
		}
	}
	if len(gains) > 0 {
		b.steps = proof.AppendBoxStep(b.steps, proof.BoxStep{Source: k, Rays: gains})
	}
}

// curve holds the coefficients of t, t², ... in a polynomial of the distance t along a ray.
type curve []float64

// separate returns the bound on g, with the variables that it involves.
func (b *box) separate(g polynomial.Polynomial) (constant float64, variables []int, rays map[int]curve) {
	rays = map[int]curve{}
	degree := g.Degree()
	add := func(i, power int, positive, negative float64) {
		if rays[2*i] == nil {
			rays[2*i], rays[2*i+1], variables = make(curve, degree), make(curve, degree), append(variables, i)
		}
		rays[2*i][power-1] += widened(positive)
		rays[2*i+1][power-1] += widened(negative)
	}
	for _, t := range g {
		m, c := t.Monomial, t.Coefficient
		switch {
		case len(m) == 0:
			constant += widened(c)
		case m[0] == m[len(m)-1]:
			add(m[0], len(m), c, c*float64(1-len(m)%2*2))
		case c >= 0 || !isSquare(m):
			// A product of k distances is at most the mean of their k-th powers.
			size, free := math.Abs(c)*(1+safety), []int(nil)
			for _, i := range m {
				if math.IsInf(b.extent(i), 1) {
					free = append(free, i)
				} else {
					size = max(size*b.extent(i), underflow)
				}
			}
			for _, i := range free {
				add(i, len(free), size/float64(len(free)), size/float64(len(free)))
			}
			if len(free) == 0 {
				constant += size
			}
		}
	}
	return constant, variables, rays
}

func widened(x float64) float64 { return x + safety*math.Abs(x) }

func isSquare(m polynomial.Monomial) bool {
	for k := 0; k < len(m); k += 2 {
		if k+1 == len(m) || m[k] != m[k+1] {
			return false
		}
	}
	return true
}

// negativeBeyond reports whether constant + c(s) < 0 for every s > t. By Laguerre's rule it is enough
// that no partial sum of Horner's scheme is positive, and that they are not all zero.
func (c curve) negativeBeyond(t, constant float64) bool {
	sum, falls := 0.0, false
	for _, coefficient := range slices.Backward(c) {
		sum = sum*t + coefficient
		if !(sum <= 0) {
			return false
		}
		falls = falls || sum < 0
	}
	return falls && sum*t+constant <= 0
}

// end returns a distance beyond which constant + c is negative, or +Inf.
func (c curve) end(constant float64) float64 {
	low, high := -40.0, 80.0 // powers of two: a tighter range gains nothing, and a wider one proves nothing
	switch {
	case c.negativeBeyond(0, constant):
		return 0
	case !c.negativeBeyond(math.Exp2(high), constant):
		return math.Inf(1)
	}
	for high-low > 1e-3 {
		if middle := (low + high) / 2; c.negativeBeyond(math.Exp2(middle), constant) {
			high = middle
		} else {
			low = middle
		}
	}
	return math.Exp2(high) * (1 + 1e-3)
}

// peak returns a bound on c from 0 to reach. It adds up what each power can contribute, less its share
// of the leading term where that is negative.
func (c curve) peak(reach float64) float64 {
	top, rising := len(c)-1, 0.0
	for top >= 0 && c[top] == 0 {
		top--
	}
	for _, a := range c {
		if a > 0 {
			rising++
		}
	}
	sum := 0.0
	for k, a := range c {
		if a <= 0 || reach == 0 {
			continue
		}
		power, t, fraction := float64(k+1), reach, 1.0
		if c[top] < 0 {
			// a·t^p - b·t^n is greatest where t^(n-p) = a·p/(b·n), and is there a·t^p·(1 - p/n).
			n := float64(top + 1)
			if turn := math.Pow(a*power*rising/(-c[top]*n), 1/(n-power)); turn < reach {
				t, fraction = turn, 1-power/n
			}
		}
		sum += max(a*max(math.Pow(t, power), underflow), underflow) * fraction
	}
	return sum * (1 + safety)
}

// corner returns the greatest magnitude of each variable.
func (b *box) corner() []float64 {
	corner := make([]float64, len(b.reach)/2)
	for i := range corner {
		corner[i] = b.extent(i)
	}
	return corner
}

// floor bounds p from below in a finite box, term by term.
func (b *box) floor(p polynomial.Polynomial) float64 {
	corner, constant, rest := b.corner(), 0.0, 0.0
	for _, t := range p {
		if len(t.Monomial) == 0 {
			constant += t.Coefficient // there is at most one that is not zero
			continue
		}
		size := math.Abs(t.Coefficient)
		for _, i := range t.Monomial {
			size = max(size*corner[i], underflow)
		}
		rest += size
	}
	return math.Nextafter(constant-rest*(1+safety), math.Inf(-1))
}
