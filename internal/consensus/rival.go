package consensus

import (
	"context"
	"math"

	"github.com/certipose/certipose/geometry"
)

const (
	// RivalMargin is how much more than the best motion a clearly different one may cost and still fit as well, which
	// makes it a rival. With the usual bound of 4.6 standard deviations, it is then less than three times less likely.
	RivalMargin = 0.1

	// explainedResidual is the scaled residual, three bounds, within which a match counts as a near miss of
	// the best motion and not as evidence for another.
	explainedResidual = 9
)

// RunnerUp returns the best motion it finds that is clearly different from best, and whether there is one.
// Its cost is over all matches. If best is not the optimum, the runner-up may cost less. If ctx has ended, it finds none.
func RunnerUp(ctx context.Context, matches []geometry.Match, model Model, best geometry.Pose) (Candidate, bool) {
	if ctx.Err() != nil {
		return Candidate{}, false
	}
	var rest []geometry.Match
	for _, m := range matches {
		if m.ScaledResidual(best) > explainedResidual {
			rest = append(rest, m)
		}
	}
	if len(rest) == 0 {
		return Candidate{}, false
	}
	support := NewSupport(matches, model, best)
	other := Best(ctx, rest, model).Pose
	if refined := RefineUntil(ctx, matches, model, other); support.Distance(refined.Pose) >= 1 {
		return refined, true
	}
	return Evaluate(matches, other), support.Distance(other) >= 1
}

// SpunRival returns a rival that is the supported motion, of the given cost, turned about the line of its inliers.
// It is nil unless they lie on a line.
func (s *Support) SpunRival(matches []geometry.Match, cost float64) *Candidate {
	// Such a turn moves the inliers by about sqrt(inertia) bounds for each radian, which must not be clearly different by itself.
	if min(s.Inertia[0], s.Inertia[1], s.Inertia[2]) > DistinctShift*DistinctShift/(DistinctAngle*DistinctAngle) {
		return nil
	}
	for _, angle := range []float64{math.Pi, math.Pi / 2, -math.Pi / 2, 2 * DistinctAngle, -2 * DistinctAngle} {
		if spun := Evaluate(matches, s.spun(angle)); spun.Cost <= cost+RivalMargin {
			return &spun
		}
	}
	return nil
}
