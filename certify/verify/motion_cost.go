package verify

import (
	"math"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/geometry"
)

// orthogonality is how far a rotation matrix in floating point may be from an exact one.
const orthogonality = 128 * unitRoundoff

// motionCost is what a saved motion costs. Its matrix is a rotation only to within rounding, and with small enough
// bounds such a matrix can beat every rotation. So low and high enclose two costs: that of the numbers as they were
// saved, and that of the exact rigid motion beside them.
type motionCost struct {
	saved, low, high float64
	// solverError is how far from saved a solver may come in plain floating point.
	solverError float64
}

// checkCosts recomputes the cost of the answer, and checks that the status follows from that.
func checkCosts(matches []geometry.Match, p *proof.Proof) error {
	cost, err := costOf(matches, p, proof.PoseSection)
	if err != nil {
		return err
	}
	if err := checkStatedCost(p, "motion", cost.saved, cost.solverError); err != nil {
		return err
	}
	if p.Status == proof.StatusOptimal && !closes(p, cost.high) {
		return overstated(cost.saved, "its motion may cost %.12g, which is not within the tolerance of its bound", cost.high)
	}
	if p.Status == proof.StatusSuboptimal {
		return checkBetter(matches, p, cost)
	}
	return nil
}

func checkBetter(matches []geometry.Match, p *proof.Proof, answer motionCost) error {
	better, err := costOf(matches, p, proof.BetterSection)
	if err != nil {
		return err
	}
	beats := func(cost, other float64) bool { return cost < other && gapBetween(cost, other) > p.Tolerance }
	const why = "its better motion costs %.12g, which does not beat %.12g by the tolerance"
	if !beats(better.saved-better.solverError, p.Cost) {
		return reject(why, better.saved, p.Cost)
	}
	if !beats(better.high, answer.low) {
		return overstated(answer.saved, why, better.high, answer.low)
	}
	return nil
}

// costOf returns the cost of the motion in a section.
func costOf(matches []geometry.Match, p *proof.Proof, section string) (motionCost, error) {
	pose, err := p.Motion(section)
	if err != nil {
		return motionCost{}, reject("%w", err)
	}
	if !isOfScope(pose, p.Scope) {
		return motionCost{}, reject("its section %q is no motion of the scope %q", section, p.Scope)
	}
	// The exact motion agrees with the saved one at the anchor, so only distances from there count.
	anchor, spread := r3.Vector{}, 0.0
	if p.Scope != proof.ScopeRotation {
		anchor, spread = anchorOf(matches, pose)
	}
	change, changeError := towardsRotation(pose.Rotation)
	var saved, low, high wide
	solverError := 0.0
	for _, m := range matches {
		residual, residualError := residualOf(m, pose)
		offset := m.Source.Sub(anchor).Mul(1 / m.Bound)
		exact := residual.Add(vector(change[0].Dot(offset), change[1].Dot(offset), change[2].Dot(offset))).Norm()
		length, lost := residual.Norm(), residualError+changeError*offset.Norm()
		saved = saved.plus(wide{hi: truncated(length)})
		low = low.plus(wide{hi: truncated(min(length, exact) - lost)})
		high = high.plus(wide{hi: truncated(max(length, exact) + lost)})
		lost += orthogonality * (offset.Norm() + spread/m.Bound)
		solverError += truncated(length+lost) - truncated(length-lost)
	}
	const termRounding = 16 * unitRoundoff // of a length, its square, and the sum in twice the precision
	return motionCost{
		saved: saved.hi, low: low.hi * (1 - termRounding), high: high.hi * (1 + termRounding),
		solverError: solverError + 2*float64(len(matches)+8)*unitRoundoff*saved.hi + unitRoundoff,
	}, nil
}

// truncated returns the cost of a match whose residual is this many noise bounds long.
func truncated(length float64) float64 {
	length = min(max(length, 0), 1)
	return length * length
}

// residualOf returns (R source + t - target) / bound, and a bound on the length of its error.
func residualOf(m geometry.Match, pose geometry.Pose) (r3.Vector, float64) {
	var residual [3]float64
	lost, shift := 0.0, coordinates(pose.Translation)
	for k, y := range coordinates(m.Target) {
		row := pose.Rotation[k]
		value, err := accurateDot([5]float64{row[0], row[1], row[2], shift[k], -1}, [5]float64{m.Source.X, m.Source.Y, m.Source.Z, 1, y})
		residual[k], lost = value/m.Bound, lost+(err+unitRoundoff*math.Abs(value))/m.Bound
	}
	return vectorOf(residual[:]), lost
}

// anchorOf returns the centre of the inliers' sources, weighted as in the cost, and how far from it the farthest
// lies. A solver may measure from any of them.
func anchorOf(matches []geometry.Match, pose geometry.Pose) (anchor r3.Vector, spread float64) {
	var inliers []r3.Vector
	total := 0.0
	for _, m := range matches {
		if residual, _ := residualOf(m, pose); residual.Norm2() <= 1 {
			weight := 1 / (m.Bound * m.Bound)
			inliers, total = append(inliers, m.Source), total+weight
			anchor = anchor.Add(m.Source.Sub(anchor).Mul(weight / total))
		}
	}
	for _, source := range inliers {
		spread = max(spread, source.Distance(anchor))
	}
	return anchor, spread
}

// towardsRotation returns the rows of what must be added to a nearly orthogonal matrix R to give the nearest
// rotation, and a bound on the norm of their error. With E = R'R - I that rotation is R (I + E)^(-1/2), which is
// R - R E / 2 to within |E|^2.
func towardsRotation(r geometry.Rotation) (rows [3]r3.Vector, err float64) {
	var e [3][3]float64
	size, identity := 0.0, [3][3]float64{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}
	for i := range 3 {
		for j := range 3 {
			value, lost := accurateDot([5]float64{r[0][i], r[1][i], r[2][i], -1}, [5]float64{r[0][j], r[1][j], r[2][j], identity[i][j]})
			e[i][j], size, err = value, size+math.Abs(value), err+lost
		}
	}
	for k, row := range r {
		v := vectorOf(row[:]).Mul(-0.5)
		rows[k] = vector(v.Dot(vectorOf(e[0][:])), v.Dot(vectorOf(e[1][:])), v.Dot(vectorOf(e[2][:])))
	}
	const products = 16 * unitRoundoff // the rounding of R E, of an offset, and of their product
	return rows, err + size*(size+products)
}

// isOfScope reports whether the pose is a rigid motion of the scope. Its translation is limited so that the
// square of a residual cannot overflow.
func isOfScope(pose geometry.Pose, scope string) bool {
	const longestTranslation = 1e100
	x, y, z := vectorOf(pose.Rotation[0][:]), vectorOf(pose.Rotation[1][:]), vectorOf(pose.Rotation[2][:])
	rigid := max(math.Abs(x.Dot(x)-1), math.Abs(y.Dot(y)-1), math.Abs(x.Dot(y)), x.Cross(y).Sub(z).Norm()) <= orthogonality &&
		pose.Translation.Norm() <= longestTranslation
	switch scope {
	case proof.ScopeRotation:
		return rigid && pose.Translation == r3.Vector{}
	case proof.ScopeYawPose:
		return rigid && x.Z == 0 && y.Z == 0 && z.X == 0 && z.Y == 0 && z.Z > 0
	}
	return rigid && scope == proof.ScopePose
}
