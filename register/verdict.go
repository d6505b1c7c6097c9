package register

import (
	"context"
	"fmt"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/register/internal/motion"
)

// Verdict says whether a registration can be used without a look at it.
type Verdict string

const (
	// Reliable means that every test of the evidence passed.
	Reliable Verdict = "reliable"
	// Unreliable means that one failed. The pose may still be right; Result.Warnings says what is in doubt.
	Unreliable Verdict = "unreliable"
)

const (
	// mostFalseAlarms lets shuffled matches pass once in a hundred runs at most, by a bound that is far from tight.
	mostFalseAlarms = 0.01
	// leastSpread is where a turn of half a radian moves the inliers by one noise bound.
	leastSpread = 2
	// leastMargin is the ratio of inliers over the rival's, beyond those that any motion can have. Repeated
	// shapes give the two about as many, up to how much of each the scans happen to show: half may well be hidden.
	leastMargin = 3
	// leastOverlap is where public benchmarks stop counting two scans as a pair.
	leastOverlap = 0.1
	// leastConstraint is about the fifty voxels, of a scan's five thousand, that one small object fills.
	leastConstraint = 0.01
	// leastAgreement asks that more surface speak for the pose than against it. Shadows and things that moved
	// speak against a right pose too, so at twice the margin of matches, half as much for as against will do.
	leastAgreement, leastAgreementAtTwiceTheMargin = 1.0 / 2, 1.0 / 3
	// mostDrift is where the refined pose has left the inliers that speak for it, even as near misses.
	mostDrift = nearMiss - 1
)

// judge weighs the evidence and gives the verdict. Without clouds, pair is nil.
func (r *run) judge(ctx context.Context, pair *scanPair) {
	defer r.stage("weighing the evidence", 0.95, &r.Timings.Verdict)()
	r.weighMatches()
	// A search for a rival that was cut short would pass for one that found none.
	r.findRival(context.WithoutCancel(ctx), pair)
	r.Warnings = []string{}
	r.testMatches()
	if pair != nil {
		r.weighClouds(pair)
		r.testClouds(pair)
	}
	if r.Verdict = Reliable; len(r.Warnings) > 0 {
		r.Verdict = Unreliable
	}
}

func (r *run) warnf(format string, args ...any) {
	r.Warnings = append(r.Warnings, fmt.Sprintf(format, args...))
}

func (r *run) beatsRival(margin int) bool {
	free := r.model.Minimal()
	return r.Evidence.Rival == nil || len(r.Inliers)-free >= margin*(r.Evidence.RivalInliers-free)
}

func (r *run) testMatches() {
	e := r.Evidence
	if !(e.FalseAlarms <= mostFalseAlarms) {
		r.warnf("the pose fits %d of %d matches (separate places: %d), which chance could explain",
			len(r.Inliers), len(r.Matches), e.Places)
	}
	if !(e.Spread >= leastSpread) {
		r.warnf("the inliers lie along one line, which leaves the rotation about it free")
	}
	if !r.beatsRival(leastMargin) {
		r.warnf("a different pose, turned by %.0f degrees and %.3g noise bounds away, fits %d other matches against this one's %d",
			e.Rival.Pose.Rotation.AngleTo(r.Unrefined.Pose.Rotation).Degrees(),
			displacement(motion.Inliers(r.Matches, r.Unrefined), *e.Rival, r.Unrefined), e.RivalInliers, len(r.Inliers))
	} else if r.Uniqueness == certify.Ambiguous && r.Refinement == nil { // With clouds, ICP settles a near tie.
		r.warnf("a different pose, turned by %.0f degrees and moved by %.3g, fits the matches as well", r.tie.Angle.Degrees(), r.tie.Shift)
	}
}

func (r *run) testClouds(pair *scanPair) {
	e, wanted := r.Evidence, leastAgreement
	if r.beatsRival(2 * leastMargin) {
		wanted = leastAgreementAtTwiceTheMargin
	}
	switch {
	case !(e.Overlap >= leastOverlap):
		r.warnf("only %.0f%% of the smaller scan overlaps the other", 100*e.Overlap)
	case !(e.Constraint >= leastConstraint):
		r.warnf("the surfaces that coincide can slide or turn along each other, as those of a plane or a corridor do")
	case !(e.Agreement >= wanted):
		r.warnf("the scans disagree: in one direction only %.0f%% of their nearby surfaces coincide", 100*e.Agreement)
	}
	if !(e.Drift <= mostDrift) {
		r.warnf("the clouds and the matches disagree: refinement moved the inliers by %.1f noise bounds", e.Drift)
	}
	if len(r.Warnings) > 0 && !r.options.YawOnly && pair.isFlat() {
		r.warnf("both scans are flat: 2D scans must be registered with yaw only")
	}
}
