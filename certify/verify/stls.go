package verify

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/internal/memory"
)

const (
	// maxMultiplier keeps what underflow loses in a product below underflowError.
	maxMultiplier = 1e100
	// maxDatum keeps the sum of the squares of the data finite.
	maxDatum = 1e140
)

// STLS re-checks a proof about structured total least squares, for the structure that the proof states. It
// returns nil if the proof was made for these data, its parameters have the stated cost and a matrix that is
// rank deficient to working precision, no parameters with an exactly rank-deficient matrix cost less than its
// bound, and its status follows. For the status optimal, the step to parameters whose matrix is exactly
// rank deficient must leave the gap closed. If ctx ends first, it returns the context's error.
func STLS(ctx context.Context, data []float64, p *proof.Proof) error {
	s, err := checkSeriesClaims(ctx, data, p)
	if err != nil || p.Bound <= 0 { // no cost is negative
		return err
	}
	proves := s.singularValueProves
	if p.Has(proof.MultipliersSection) {
		proves = s.multipliersProve
	}
	holds, err := proves(ctx, data, p)
	if err == nil && !holds {
		return reject("it does not prove the bound %.12g", p.Bound)
	}
	return err
}

// STLSFit is [STLS] without the check of the bound, which takes far longer. The solver asks it before it calls a
// fit optimal.
func STLSFit(ctx context.Context, data []float64, p *proof.Proof) error {
	_, err := checkSeriesClaims(ctx, data, p)
	return err
}

func checkSeriesClaims(ctx context.Context, data []float64, p *proof.Proof) (*structure, error) {
	if len(data) == 0 || slices.ContainsFunc(data, func(x float64) bool { return !(math.Abs(x) <= maxDatum) }) {
		return nil, fmt.Errorf("the data must be one or more numbers of magnitude at most %g", maxDatum)
	}
	if err := checkHeader(p, proof.HashSeries(data), "other data"); err != nil {
		return nil, err
	}
	if p.Kind != proof.KindSTLS || p.Scope != proof.ScopeSTLS {
		return nil, reject("its kind %q and scope %q are not about a structured matrix", p.Kind, p.Scope)
	}
	if err := checkStatus(p); err != nil {
		return nil, err
	}
	if p.Status == proof.StatusSuboptimal || p.Status == proof.StatusOptimal && !closesAtScale(p, p.Cost, data) {
		return nil, reject("its status %q does not follow from its cost and bound at the size of these data", p.Status)
	}
	s, err := readStructure(p, len(data))
	if err != nil {
		return nil, err
	}
	return s, s.checkFit(ctx, data, p)
}

// closesAtScale reports whether a cost closes the gap, also with the mean square of the data in place of its 1.
func closesAtScale(p *proof.Proof, cost float64, data []float64) bool {
	return closes(p, cost) && cost-p.Bound <= p.Tolerance*(meanSquare(data)+cost+p.Bound)
}

// meanSquare rounds up, so that the solver's own sum is never larger.
func meanSquare(data []float64) float64 {
	squares := 0.0
	for _, x := range data {
		squares += x * x
	}
	return squares / float64(len(data)) * (1 + 4*float64(len(data))*unitRoundoff)
}

// singularValueProves checks a bound that has no multipliers. A kernel z of L(u) has
// |z'L(data)|² = |z'(L(data) - L(u))|² <= gain |u - data|², so the least eigenvalue of L(data) L(data)'
// over the gain bounds the cost.
func (s *structure) singularValueProves(ctx context.Context, data []float64, p *proof.Proof) (bool, error) {
	cells := make([]wide, s.rows*s.cols)
	for _, t := range s.terms {
		at := t.col*s.rows + t.row
		cells[at] = cells[at].plus(exactProduct(t.coefficient, t.factor(data)))
	}
	gram := newSlackMatrix(s.rows)
	for col := range s.cols {
		if err := ctx.Err(); err != nil {
			return false, err
		}
		column := cells[col*s.rows:][:s.rows]
		for a, x := range column {
			for b, y := range column[:a+1] {
				gram.add(a, b, x.times(y))
			}
		}
	}
	cellError := termError*s.depth()*s.depth()*s.magnitude(data, data) + underflowError
	needed := math.Sqrt(s.gain(len(data)))*math.Sqrt(p.Bound) + cellError
	return gram.isAbove(ctx, needed*needed*(1+16*unitRoundoff))
}

// multipliersProve checks a bound by the multipliers of the semidefinite relaxation.
//
// Let v = (u - data) / scale and x = [z, v_1 z, ...] for a unit kernel z of L(u). Then the cost is scale² x'Cx,
// where C is the identity but for a first block of zeros. The multipliers weigh z'z = 1 and forms that
// vanish at every such x, so x'Cx = y_0 + x'Sx for the slack S. A point that cost less than the bound would
// have x'x < 1 + bound / scale².
func (s *structure) multipliersProve(ctx context.Context, data []float64, p *proof.Proof) (bool, error) {
	blocks := len(data) + 1
	n := blocks * s.rows
	if err := memory.Check("the proof's slack matrix", 8*float64(n)*float64(n)); err != nil {
		return false, err
	}
	y, scale, err := readMultipliers(p, 1+s.cols*n+blocks*(blocks-1)/2*(s.rows*(s.rows-1)/2))
	if err != nil {
		return false, err
	}
	slack := newSlackMatrix(n)
	for i := range n {
		if i < s.rows {
			slack.add(i, i, wide{hi: -y[0]})
		} else {
			slack.add(i, i, wide{hi: 1})
		}
	}
	for _, t := range s.terms {
		if err := ctx.Err(); err != nil {
			return false, err
		}
		// The term is coefficient (datum / scale + v) z[row], in column col of z'L(u) / scale.
		weights := y[1+t.col*n:][:n]
		subtractProduct(slack, t.row, exactProduct(t.coefficient, t.factor(data)/scale), weights)
		if t.parameter >= 0 {
			subtractProduct(slack, (t.parameter+1)*s.rows+t.row, wide{hi: t.coefficient}, weights)
		}
	}
	subtractSymmetries(slack, blocks, s.rows, y[1+s.cols*n:])
	bound := math.Nextafter(p.Bound/scale/scale, math.Inf(1))
	return slack.provesBound(ctx, wide{hi: y[0]}, math.Nextafter(1+bound, math.Inf(1)), bound)
}

func readMultipliers(p *proof.Proof, count int) (y []float64, scale float64, err error) {
	y, err = p.Section(proof.MultipliersSection, count)
	if err != nil {
		return nil, 0, reject("%w", err)
	}
	for _, x := range y {
		if math.Abs(x) > maxMultiplier {
			return nil, 0, reject("it has the multiplier %g, and the limit is %g", x, maxMultiplier)
		}
	}
	scale, err = p.Number(proof.ScaleSection)
	if err != nil {
		return nil, 0, reject("%w", err)
	}
	if fraction, _ := math.Frexp(scale); fraction != 0.5 {
		return nil, 0, reject("its scale %g is not a power of two", scale)
	}
	return y, scale, nil
}

// subtractProduct takes the form value x[index] (weights'x) from the slack.
func subtractProduct(slack *slackMatrix, index int, value wide, weights []float64) {
	for i, weight := range weights {
		if i != index {
			weight /= 2
		}
		slack.add(index, i, value.times(wide{hi: -weight}))
	}
}

// subtractSymmetries takes the forms x[ia] x[jb] - x[ib] x[ja], for i > j and a > b, from the slack.
func subtractSymmetries(slack *slackMatrix, blocks, side int, weights []float64) {
	for i := range blocks {
		for j := range i {
			for a := range side {
				for b := range a {
					slack.add(i*side+a, j*side+b, wide{hi: -weights[0] / 2})
					slack.add(i*side+b, j*side+a, wide{hi: weights[0] / 2})
					weights = weights[1:]
				}
			}
		}
	}
}
