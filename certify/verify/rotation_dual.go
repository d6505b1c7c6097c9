package verify

import (
	"context"
	"math"

	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/geometry"
)

// checkRotationDual checks a bound by the multipliers of a semidefinite relaxation.
//
// For a unit quaternion q, and v_i = 1 for its inliers and 0 for the others, let x = [q, v_1 q, ...].
// The cost is x'Cx, where C has the diagonal blocks N I and Q_i - I. The multipliers weigh forms that
// vanish at every such x, and q'q = 1, so the cost is y_0 + x'Sx for the slack S, and x'x <= N + 1.
func checkRotationDual(ctx context.Context, matches []geometry.Match, p *proof.Proof) error {
	if p.Bound <= 0 {
		return nil // no cost is negative
	}
	if p.Scope != proof.ScopeRotation {
		return reject("its multipliers bound a rotation, not the scope %q", p.Scope)
	}
	n := len(matches)
	y, err := p.Section(proof.MultipliersSection, 1+16*n+3*n*(n-1))
	if err != nil {
		return reject("%w", err)
	}
	slack, dual := newSlackMatrix(4*n+4), y[0]
	for a := range 4 {
		slack.add(a, a, exactSum(float64(n), -dual))
	}
	spent := 0.0
	for i, m := range matches {
		spent += addMatchCost(slack, 4*i+4, m)
	}
	subtractMultipliers(slack, n, y[1:])
	spent *= 1 + 2*float64(n)*unitRoundoff // for the rounding of its sum
	holds, err := slack.provesBound(ctx, exactSum(dual, -spent), float64(n+1), p.Bound)
	if err == nil && !holds {
		return reject("its multipliers do not prove the bound %.12g", p.Bound)
	}
	return err
}

// addMatchCost adds Q - I to the block that starts at row first, where q'Qq is the match's squared
// residual over its squared bound. Multipliers are made for a rounded Q, so it also adds as much of
// the identity as covers that rounding, and returns this amount: the most that it adds to x'Sx.
func addMatchCost(slack *slackMatrix, first int, m geometry.Match) float64 {
	// A match whose lengths differ by more than its bound always costs 1, as it does with Q = 2 I.
	source, target := coordinates(m.Source), coordinates(m.Target)
	diagonal, size := 1.0, 2.0
	if math.Abs(m.Source.Norm()-m.Target.Norm()) <= 1.01*m.Bound+8*unitRoundoff*(m.Source.Norm()+m.Target.Norm()) {
		diagonal, size = -1, 0
		var d, s [3]wide
		for k := range 3 {
			d[k] = exactSum(target[k], -source[k]).over(wide{hi: m.Bound})
			s[k] = exactSum(target[k], source[k]).over(wide{hi: m.Bound})
			size += d[k].hi*d[k].hi + s[k].hi*s[k].hi
		}
		// These rows take q to the quaternion (target q - q source) / bound, whose length is the residual's.
		for _, row := range [4][4]wide{
			{{}, s[2].negated(), s[1], d[0]},
			{s[2], {}, s[0].negated(), d[1]},
			{s[1].negated(), s[0], {}, d[2]},
			{d[0], d[1], d[2], {}},
		} {
			for a := range 4 {
				for b := range a + 1 {
					slack.add(first+a, first+b, row[a].times(row[b]))
				}
			}
		}
	}
	cover := 15.5 * unitRoundoff * (size + 1)
	for a := range 4 {
		slack.add(first+a, first+a, exactSum(diagonal, cover))
	}
	return cover
}

// subtractMultipliers subtracts the weighted forms that vanish at every x.
func subtractMultipliers(slack *slackMatrix, n int, y []float64) {
	// subtract takes weight times x[i] x[j] off the slack's form.
	subtract := func(i, j int, weight float64) {
		if i != j {
			weight /= 2
		}
		slack.add(i, j, wide{hi: -weight})
	}
	for i := 4; i <= 4*n; i += 4 { // v_i v_i = v_i
		for k, weight := range y[:16] {
			subtract(i+k/4, i+k%4, weight)
			subtract(i+k/4, k%4, -weight)
		}
		y = y[16:]
	}
	for i := 8; i <= 4*n; i += 4 { // v_i v_j q q' is symmetric
		for j := 4; j < i; j += 4 {
			for a := range 4 {
				for b := a + 1; b < 4; b++ {
					subtract(i+a, j+b, 2*y[0])
					subtract(i+b, j+a, -2*y[0])
					y = y[1:]
				}
			}
		}
	}
}
