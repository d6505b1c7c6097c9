package sos

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/pop/polynomial"
)

// slack widens each coefficient by more than the rounding of all the sums that it enters.
const slack = 1e-8

// checkBox replays the steps that bound the variables, and returns their extents. These hold at every
// feasible point whose minimand is at most the level, which is +Inf if the proof has none.
func checkBox(problem polynomial.Problem, p *proof.Proof) (extents []float64, level float64, err error) {
	var nonnegative []polynomial.Polynomial
	for _, h := range problem.Equalities {
		nonnegative = append(nonnegative, h, h.Scaled(-1))
	}
	nonnegative, level = append(nonnegative, problem.Inequalities...), math.Inf(1)
	if saved, err := p.Section(proof.LevelSection, 1); err == nil {
		level = saved[0]
		nonnegative = append(nonnegative, append(problem.Objective.Scaled(-Sense(problem)), polynomial.Term{Coefficient: level}))
	}
	steps, err := p.Box(len(nonnegative), problem.Variables)
	if err != nil {
		return nil, 0, err
	}
	reach := slices.Repeat([]float64{math.Inf(1)}, 2*problem.Variables)
	for _, step := range steps {
		m := majorise(nonnegative[step.Source], reach)
		for _, r := range step.Rays {
			if !m.negativeBeyond(r.Ray, r.Reach) {
				return nil, 0, fmt.Errorf("its box claims, without cause, that %s stays within %g", problem.Name(r.Ray/2), r.Reach)
			}
			reach[r.Ray] = min(reach[r.Ray], r.Reach)
		}
	}
	if slices.Contains(reach, math.Inf(1)) {
		return nil, 0, errors.New("its box leaves a variable unbounded")
	}
	return extentsOf(reach), level, nil
}

// extentsOf takes how far each variable reaches above zero and then below it.
func extentsOf(reach []float64) []float64 {
	var extents []float64
	for pair := range slices.Chunk(reach, 2) {
		extents = append(extents, max(pair[0], pair[1]))
	}
	return extents
}

// majorant bounds a polynomial from above, in a box, by a constant plus one function of each variable. On
// each side of zero that is a polynomial in the distance t, with rays[ray][k] the coefficient of t^k.
type majorant struct {
	constant float64
	rays     [][]float64
	// peaks bounds each variable's function in the box, and is never negative.
	peaks []float64
}

func majorise(g polynomial.Polynomial, reach []float64) majorant {
	extents, degree := extentsOf(reach), g.Degree()
	m := majorant{rays: make([][]float64, len(reach)), peaks: make([]float64, len(extents))}
	for ray := range m.rays {
		m.rays[ray] = make([]float64, degree+1)
	}
	for _, t := range g {
		m.addTerm(t, extents)
	}
	for ray, coefficients := range m.rays {
		m.peaks[ray/2] = max(m.peaks[ray/2], peakOf(coefficients, reach[ray]))
	}
	return m
}

func (m *majorant) addTerm(t polynomial.Term, extents []float64) {
	c, degree := t.Coefficient, len(t.Monomial)
	room := float64(slack * math.Abs(c))
	if degree == 0 {
		m.constant += c + room
		return
	}
	if i := t.Monomial[0]; i == t.Monomial[degree-1] {
		m.rays[2*i][degree] += c + room
		if degree%2 == 1 {
			c = -c
		}
		m.rays[2*i+1][degree] += c + room
		return
	}
	isOdd := map[int]bool{}
	var bounded, free polynomial.Monomial
	for _, i := range t.Monomial {
		isOdd[i] = !isOdd[i]
		if math.IsInf(extents[i], 1) {
			free = append(free, i)
		} else {
			bounded = append(bounded, i)
		}
	}
	if c < 0 && !slices.ContainsFunc(t.Monomial, func(i int) bool { return isOdd[i] }) {
		return // minus a square
	}
	size := largest(polynomial.Term{Coefficient: math.Abs(c) + room, Monomial: bounded}, extents)
	if len(free) == 0 {
		m.constant += size
	}
	for _, i := range free { // the inequality of the means
		m.rays[2*i][len(free)] += size / float64(len(free))
		m.rays[2*i+1][len(free)] += size / float64(len(free))
	}
}

// peakOf bounds a polynomial without a constant from 0 to reach. A negative leading term is shared equally
// among the positive ones, and the greatest value of each such pair has a closed form.
func peakOf(coefficients []float64, reach float64) float64 {
	var positive []int
	lead := 0
	for k, c := range coefficients {
		if c != 0 {
			lead = k
		}
		if !(c <= 0) {
			positive = append(positive, k)
		}
	}
	sum := 0.0
	for _, k := range positive {
		power := func(t float64) float64 { return above(coefficients[k], max(math.Pow(t, float64(k)), underflow)) }
		peak := power(reach)
		if share, ratio := -coefficients[lead]/float64(len(positive)), float64(k)/float64(lead); share > 0 {
			turn := math.Pow(max(coefficients[k]*ratio/share, underflow), 1/float64(lead-k))
			peak = min(peak, power(turn)*(1-ratio))
		}
		if reach > 0 {
			sum += peak
		}
	}
	return sum * (1 + slack)
}

// negativeBeyond reports whether the majorant is negative wherever the distance along a ray exceeds t.
// Dividing by (distance - t) leaves the partial sums of Horner's scheme: it is, if none is positive.
func (m majorant) negativeBeyond(ray int, t float64) bool {
	rest := m.constant
	for i, peak := range m.peaks {
		if i != ray/2 {
			rest += peak
		}
	}
	sum, least := 0.0, 0.0
	for _, c := range slices.Backward(m.rays[ray][1:]) {
		sum = float64(sum*t) + c
		if !(sum <= 0) {
			return false
		}
		least = min(least, sum)
	}
	return least < 0 && float64(sum*t)+rest <= 0
}
