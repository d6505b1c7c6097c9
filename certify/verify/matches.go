package verify

import (
	"context"
	"math"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/geometry"
)

// boundChecks has, for each kind of proof about matches, the check that no motion of the proof's scope costs
// less than its bound.
var boundChecks = map[proof.Kind]func(context.Context, []geometry.Match, *proof.Proof) error{
	"tree":          checkTree,
	"rotation-dual": checkRotationDual,
}

// Matches re-checks a proof about a rotation or a pose. It returns nil if the proof was made for these matches,
// its motion has the stated cost, no motion of its scope costs less than its bound, and its status follows.
// That holds for a proof of any status. If ctx ends first, it returns the context's error.
func Matches(ctx context.Context, matches []geometry.Match, p *proof.Proof) error {
	if err := geometry.CheckMatches(matches); err != nil {
		return err
	}
	checkBound, ok := boundChecks[p.Kind]
	if !ok {
		return reject("its kind %q is not about matches", p.Kind)
	}
	if hashMatches(matches) != p.InputHash {
		return reject("it was made for other matches, or for another noise bound")
	}
	if err := checkStatus(p); err != nil {
		return err
	}
	matches, err := subject(matches, p)
	if err != nil {
		return err
	}
	if err := checkCosts(matches, p); err != nil {
		return err
	}
	return checkBound(ctx, matches, p)
}

func hashMatches(matches []geometry.Match) string {
	return proof.Hash(func(add func(...float64)) {
		for _, m := range matches {
			add(m.Source.X, m.Source.Y, m.Source.Z, m.Target.X, m.Target.Y, m.Target.Z, m.Bound)
		}
	})
}

// subject returns the matches that the proof speaks of: the given ones, or differences of pairs of them.
func subject(matches []geometry.Match, p *proof.Proof) ([]geometry.Match, error) {
	if _, ok := p.Numbers["pairs"]; !ok {
		return matches, nil
	}
	pairs, err := p.Section("pairs", -1)
	if err != nil || len(pairs) == 0 || len(pairs)%2 != 0 || p.Scope != "rotation" {
		return nil, reject("its pairs are not pairs of rows for a rotation")
	}
	for _, row := range pairs {
		if row != math.Floor(row) || row < 0 || row >= float64(len(matches)) {
			return nil, reject("its pairs name the row %g, which does not exist", row)
		}
	}
	differences := make([]geometry.Match, len(pairs)/2)
	for k := range differences {
		a, b := matches[int(pairs[2*k])], matches[int(pairs[2*k+1])]
		differences[k] = geometry.Match{Source: a.Source.Sub(b.Source), Target: a.Target.Sub(b.Target), Bound: a.Bound + b.Bound}
	}
	return differences, nil
}

// checkCosts recomputes the cost of the answer, and for the status suboptimal that of the better motion.
func checkCosts(matches []geometry.Match, p *proof.Proof) error {
	cost, rounding, err := motionCost(matches, p, "pose")
	if err != nil {
		return err
	}
	if !(math.Abs(cost-p.Cost) <= rounding) {
		return reject("its motion costs %.12g, not %.12g", cost, p.Cost)
	}
	if p.Status != "suboptimal" {
		return nil
	}
	better, rounding, err := motionCost(matches, p, "better")
	if err == nil && (better >= p.Cost || gapBetween(p.Cost, better-rounding) <= p.Tolerance) {
		return reject("its better motion costs %.12g, which does not beat %.12g by the tolerance", better, p.Cost)
	}
	return err
}

// orthogonality is how far a rotation matrix in floating point may be from an exact one.
const orthogonality = 128 * unitRoundoff

// motionCost returns the cost of the motion in a section, and how far rounding may move that.
func motionCost(matches []geometry.Match, p *proof.Proof, section string) (cost, rounding float64, err error) {
	rows, err := p.Section(section, 12)
	if err != nil {
		return 0, 0, reject("%w", err)
	}
	if !isOfScope(rows, p.Scope) {
		return 0, 0, reject("its section %q is no motion of the scope %q", section, p.Scope)
	}
	// A translation takes up the rounding of the rotation at one point, so only distances from there count.
	var origin r3.Vector
	extent, scales := 0.0, 0.0
	for _, m := range matches {
		source, r := m.Source, 0.0
		for k, y := range coordinates(m.Target) {
			e := accurateDot([5]float64{rows[4*k], rows[4*k+1], rows[4*k+2], rows[4*k+3], -1}, [5]float64{source.X, source.Y, source.Z, 1, y}) / m.Bound
			r += e * e
		}
		if cost += min(r, 1); r <= 1 {
			if scales == 0 && p.Scope != "rotation" {
				origin = source
			}
			extent, scales = max(extent, source.Sub(origin).Norm()), scales+1/m.Bound
		}
	}
	return cost, 2*float64(len(matches)+8)*unitRoundoff*cost + orthogonality*extent*scales + unitRoundoff, nil
}

// isOfScope reports whether the rows of [R t] are a rigid motion of the scope.
func isOfScope(rows []float64, scope string) bool {
	x, y, z := vectorOf(rows[0:3]), vectorOf(rows[4:7]), vectorOf(rows[8:11])
	rigid := max(math.Abs(x.Dot(x)-1), math.Abs(y.Dot(y)-1), math.Abs(x.Dot(y)), x.Cross(y).Sub(z).Norm()) <= orthogonality
	switch scope {
	case "rotation":
		return rigid && vector(rows[3], rows[7], rows[11]) == r3.Vector{}
	case "yaw_pose":
		return rigid && z.X == 0 && z.Y == 0 && z.Z > 0
	}
	return rigid && scope == "pose"
}
