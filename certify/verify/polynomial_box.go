package verify

import (
	"context"
	"maps"
	"math"
	"slices"

	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/pop/polynomial"
)

// This file replays the steps that bound the variables. Every operation rounds up, so it needs no allowance.

// checkBox sets the program's level and extents.
func (g *program) checkBox(ctx context.Context, p *proof.Proof) (err error) {
	var sources [][]exactTerm // none is negative at a point that counts
	for _, h := range g.equalities {
		sources = append(sources, h, negated(h))
	}
	sources = append(sources, g.inequalities...)
	if p.Has(proof.LevelSection) {
		g.level, err = p.Number(proof.LevelSection)
		if err != nil {
			return reject("%w", err)
		}
		sources = append(sources, append(negated(g.minimand), exactTerm{exact(g.level), nil}))
	}
	steps, err := p.Box(len(sources), len(g.extents))
	if err != nil {
		return reject("%w", err)
	}
	b := box(slices.Repeat([]float64{math.Inf(1)}, 2*len(g.extents)))
	for _, step := range steps {
		if err := ctx.Err(); err != nil {
			return err
		}
		m := b.majorant(sources[step.Source])
		for _, r := range step.Rays {
			if !m.isNegativeBeyond(r) {
				return reject("its box claims, without cause, that variable %d stays within %g", r.Ray/2+1, r.Reach)
			}
			b[r.Ray] = min(b[r.Ray], r.Reach)
		}
	}
	for i := range g.extents {
		g.extents[i] = b.extent(i)
	}
	if slices.Contains(g.extents, math.Inf(1)) {
		return reject("its box leaves a variable unbounded")
	}
	return nil
}

// box holds how far each variable reaches above zero, and then below it: its two rays.
type box []float64

func (b box) extent(variable int) float64 { return max(b[2*variable], b[2*variable+1]) }

// majorant bounds a polynomial from above, in a box, by a constant plus a function of each variable. Along each ray
// that is a polynomial in the distance from zero.
type majorant struct {
	constant float64
	// rays holds the coefficients by their degree, for the variables that occur.
	rays map[int][]float64
	// peaks bounds the function of each of those variables in the box.
	peaks []peak
}

type peak struct {
	variable int
	height   float64
}

func (b box) majorant(terms []exactTerm) *majorant {
	m := &majorant{rays: map[int][]float64{}}
	for _, t := range terms {
		switch degree := len(t.monomial); {
		case degree == 0:
			m.constant = sumUp(m.constant, roundUp(t.coefficient))
		case t.monomial[0] != t.monomial[degree-1]:
			m.addMixed(t, b)
		case degree%2 == 0:
			m.add(t.monomial[0], degree, roundUp(t.coefficient), roundUp(t.coefficient))
		default:
			m.add(t.monomial[0], degree, roundUp(t.coefficient), -roundDown(t.coefficient))
		}
	}
	for _, ray := range slices.Sorted(maps.Keys(m.rays)) {
		if ray%2 == 0 {
			m.peaks = append(m.peaks, peak{ray / 2, max(peakOf(m.rays[ray], b[ray]), peakOf(m.rays[ray+1], b[ray+1]))})
		}
	}
	return m
}

// add adds a power of a variable's distance from zero, with a coefficient for each side.
func (m *majorant) add(variable, degree int, above, below float64) {
	for side, c := range []float64{above, below} {
		ray := m.rays[2*variable+side]
		ray = append(ray, make([]float64, max(degree+1-len(ray), 0))...)
		ray[degree] = sumUp(ray[degree], c)
		m.rays[2*variable+side] = ray
	}
}

// addMixed adds a term in several variables. Those with an extent take that, and a product of n others is at most
// the mean of their n-th powers.
func (m *majorant) addMixed(t exactTerm, b box) {
	if t.coefficient.Sign() < 0 && isSquare(t.monomial) {
		return
	}
	size := magnitudeUp(t.coefficient)
	var unbounded []int
	for _, i := range t.monomial {
		if math.IsInf(b.extent(i), 1) {
			unbounded = append(unbounded, i)
		} else {
			size = productUp(size, b.extent(i))
		}
	}
	if len(unbounded) == 0 {
		m.constant = sumUp(m.constant, size)
	}
	for _, i := range unbounded {
		share := productUp(size, next(1/float64(len(unbounded))))
		m.add(i, len(unbounded), share, share)
	}
}

func isSquare(m polynomial.Monomial) bool {
	for len(m) > 1 && m[0] == m[1] {
		m = m[2:]
	}
	return len(m) == 0
}

// peakOf bounds a polynomial without a constant from 0 to reach. Each positive term is at most its value at the
// reach, and at most its greatest excess over an equal share of a negative leading term.
func peakOf(coefficients []float64, reach float64) float64 {
	lead, positive := 0, 0
	for k, c := range coefficients {
		if c != 0 {
			lead = k
		}
		if c > 0 {
			positive++
		}
	}
	sum := 0.0
	for k, c := range coefficients {
		if c <= 0 {
			continue
		}
		height := powerUp(c, reach, k)
		if coefficients[lead] < 0 {
			// c t^k - share t^lead is greatest where t^(lead - k) = c k / (share lead), and is then c t^k (1 - k / lead).
			power := productUp(productUp(c, next(float64(k*positive)/float64(lead))), next(-1/coefficients[lead]))
			height = min(height, productUp(powerUp(c, rootUp(power, lead-k), k), next(float64(lead-k)/float64(lead))))
		}
		sum = sumUp(sum, height)
	}
	return sum
}

// rootUp returns a number whose k-th power is at least x. It does not rely on the accuracy of math.Pow.
func rootUp(x float64, k int) float64 {
	const least, room = 1e-300, 1 + 0x1p-36 // above underflow, and well above Pow's usual error
	root := room * math.Pow(max(x, least), 1/float64(k))
	if -powerUp(-1, root, k) >= x {
		return root
	}
	return math.Inf(1)
}

// isNegativeBeyond reports whether the majorant is negative wherever the distance along the ray exceeds the reach.
// Dividing by (distance - reach) leaves the partial sums of Horner's scheme: it is, if none is positive.
func (m *majorant) isNegativeBeyond(r proof.RayReach) bool {
	rest := m.constant
	for _, p := range m.peaks {
		if p.variable != r.Ray/2 {
			rest = sumUp(rest, p.height)
		}
	}
	sum, falls, coefficients := 0.0, false, m.rays[r.Ray]
	for k := len(coefficients) - 1; k > 0; k-- {
		sum = sumUp(productUp(sum, r.Reach), coefficients[k])
		if !(sum <= 0) {
			return false
		}
		falls = falls || sum < 0
	}
	return falls && sumUp(productUp(sum, r.Reach), rest) <= 0
}
