package verify

import (
	"context"
	"math"

	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/internal/memory"
)

// maxMultiplier keeps what underflow loses in a product below underflowError.
const maxMultiplier = 1e100

// STLS re-checks a proof about structured total least squares, for the structure that the proof states. It
// returns nil if the proof was made for these data, its parameters have the stated cost and a matrix that is
// rank deficient to working precision, no parameters with an exactly rank-deficient matrix cost less than its
// bound, and its status follows. If ctx ends first, it returns the context's error.
func STLS(ctx context.Context, data []float64, p *proof.Proof) error {
	if p.Kind != "stls" || p.Scope != "stls" {
		return reject("its kind %q and scope %q are not about a structured matrix", p.Kind, p.Scope)
	}
	if proof.Hash(func(add func(...float64)) { add(data...) }) != p.InputHash {
		return reject("it was made for other data")
	}
	if err := checkSeriesStatus(data, p); err != nil {
		return err
	}
	s, err := readStructure(p, len(data))
	if err != nil {
		return err
	}
	if err := s.checkFit(data, p); err != nil || p.Bound <= 0 { // no cost is negative
		return err
	}
	proves := s.singularValueProves
	if _, ok := p.Numbers["multipliers"]; ok {
		proves = s.multipliersProve
	}
	holds, err := proves(ctx, data, p)
	if err == nil && !holds {
		return reject("it does not prove the bound %.12g", p.Bound)
	}
	return err
}

// checkSeriesStatus also asks that an optimum's gap be small against the mean square of the data.
func checkSeriesStatus(data []float64, p *proof.Proof) error {
	if err := checkStatus(p); err != nil {
		return err
	}
	squares := 0.0
	for _, x := range data {
		squares += x * x
	}
	meanSquare := squares / float64(len(data)) * (1 + 4*float64(len(data))*unitRoundoff)
	if p.Status == "suboptimal" || p.Status == "optimal" && !(p.Cost-p.Bound <= p.Tolerance*(meanSquare+p.Cost+p.Bound)) {
		return reject("its status %q does not follow from its cost and bound at the size of these data", p.Status)
	}
	return nil
}

// checkFit recomputes the cost of the parameters, and the product of their matrix with the kernel.
func (s *structure) checkFit(data []float64, p *proof.Proof) error {
	u, err := p.Section("parameters", len(data))
	if err != nil {
		return reject("%w", err)
	}
	z, err := p.Section("kernel", s.rows)
	if err != nil {
		return reject("%w", err)
	}
	cost, length, residual := 0.0, 0.0, 0.0
	for i, x := range u {
		cost += (x - data[i]) * (x - data[i])
	}
	if !(math.Abs(cost-p.Cost) <= 2*float64(len(u)+8)*unitRoundoff*p.Cost) {
		return reject("its parameters cost %.12g, not %.12g", cost, p.Cost)
	}
	for _, x := range z {
		length += x * x
	}
	if !(math.Abs(length-1) <= 8*float64(len(z)+8)*unitRoundoff) {
		return reject("its kernel is not a unit vector")
	}
	product := make([]wide, s.cols)
	for _, t := range s.terms {
		product[t.col] = product[t.col].plus(exactProduct(t.coefficient, t.factor(u)).times(wide{hi: z[t.row]}))
	}
	for _, x := range product {
		residual = math.Hypot(residual, x.hi)
	}
	if !(residual <= (4*s.depth()+16)*unitRoundoff*s.magnitude(u, data)) || math.IsInf(residual, 0) {
		return reject("its matrix is not rank deficient: it maps the kernel to length %.3g", residual)
	}
	return nil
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
	if y, err = p.Section("multipliers", count); err != nil {
		return nil, 0, reject("%w", err)
	}
	for _, x := range y {
		if math.Abs(x) > maxMultiplier {
			return nil, 0, reject("it has the multiplier %g, and the limit is %g", x, maxMultiplier)
		}
	}
	scales, err := p.Section("scale", 1)
	if err != nil {
		return nil, 0, reject("%w", err)
	}
	if fraction, _ := math.Frexp(scales[0]); fraction != 0.5 {
		return nil, 0, reject("its scale %g is not a power of two", scales[0])
	}
	return y, scales[0], nil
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
