package register

import (
	"fmt"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/register/internal/motion"
	"github.com/certipose/certipose/register/internal/search"
)

// Verdict says whether a registration can be used without a look at it.
type Verdict string

const (
	// Reliable means that every test of the evidence passed.
	Reliable Verdict = "reliable"
	// Unreliable means that one failed. The pose may still be right; Result.Warnings says what is in doubt.
	Unreliable Verdict = "unreliable"
)

// Check is one test of the evidence.
type Check struct {
	// Name is that of the evidence which it tests, as in "overlap".
	Name   string
	Passed bool
	// Finding says in words what was found.
	Finding string
}

// check words the finding for the outcome.
func check(name string, passed bool, good, bad string) Check {
	if !passed {
		return Check{Name: name, Finding: bad}
	}
	return Check{Name: name, Passed: true, Finding: good}
}

// What the matches must show to settle a pose.
const (
	// leastPlacesToSkipSearch is more than the corner of a room or two walls of a flat scan give by themselves.
	leastPlacesToSkipSearch = 10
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

// What the surfaces must show to settle a pose. Scores are logarithms of odds.
const (
	// leastScore is above the best wrong pose between real scans that are not plain.
	leastScore = 0.5
	// For each scan whose sensor's place was only estimated, or is unknown, the bar is as much higher as wrong poses
	// then score: what would speak against them goes unseen.
	perFoundSensor, perUnknownSensor = 0.5, 1.25
	// leastScoreNearGuess is enough within narrow limits, where few wrong poses can be had.
	leastScoreNearGuess = -1
	// leastLead asks for odds of thirty to one against the best rival.
	leastLead = 3.5
	// People, cars and stray points leave up to usualSeenThrough of a right pose's surface in empty space. More is
	// also what a place shows that only looks the same, as under the next pier of a bridge. The right pose may then
	// overlap too little to be found, so each further share counts against the lead as it does against the score.
	usualSeenThrough, leadPerSeenThrough = 0.05, 20
	// beyondDoubt is the surplus in score and in lead at which a brief search will do.
	beyondDoubt = 3
	// leastHold is a twentieth of a facet: what one thin edge gives.
	leastHold = 0.05
	// Where nearlyAll of a smooth surface coincides, the two sensors may have been put in one place, as over a
	// turntable. The pattern of their rays then seems to hold the pose, by less than leastHoldPerFacet.
	nearlyAll, leastHoldPerFacet = 0.6, 0.025
	// leastDetail is one small object, in voxels, and leastFlatDetail its outline.
	leastDetail, leastFlatDetail = 30, 3
)

// outnumbers reports whether a motion has so many times a rival's inliers, beyond those that any motion can have.
func outnumbers(inliers, rivals, margin int, model motion.Model) bool {
	return inliers-model.Minimal() >= margin*(rivals-model.Minimal())
}

// matchChecks tests what the matches say of their fit.
func matchChecks(e Evidence, f fit) []Check {
	inliers := motion.Inliers(f.matches, f.motion)
	support := fmt.Sprintf("the pose fits %d of %d matches (separate places: %d), which chance could", len(inliers), len(f.matches), e.Places)
	rival := Check{Name: "rival", Passed: true, Finding: "no different pose fits the other matches"}
	if e.Rival != nil {
		rival.Passed = outnumbers(len(inliers), e.RivalInliers, leastMargin, f.model)
		rival.Finding = fmt.Sprintf("a different pose, turned by %.0f degrees and %.3g noise bounds away, fits %d other matches against this one's %d",
			e.Rival.Pose.Rotation.AngleTo(f.motion.Pose.Rotation).Degrees(), displacement(inliers, *e.Rival, f.motion), e.RivalInliers, len(inliers))
	}
	return []Check{
		check("false_alarms", e.FalseAlarms <= mostFalseAlarms, support+" not explain", support+" explain"),
		check("spread", e.Spread >= leastSpread, fmt.Sprintf("the inliers lie %.3g noise bounds from any one line", e.Spread),
			"the inliers lie along one line, which leaves the rotation about it free"),
		rival,
	}
}

const sliding = "the surfaces that coincide can slide or turn along each other, as those of a plane or a corridor do"

// cloudChecks tests that the clouds bear out the fit of the matches.
func cloudChecks(e Evidence, f fit, flat bool) []Check {
	wanted := leastAgreement
	if e.Rival == nil || outnumbers(len(motion.Inliers(f.matches, f.motion)), e.RivalInliers, 2*leastMargin, f.model) {
		wanted = leastAgreementAtTwiceTheMargin
	}
	overlap := fmt.Sprintf("%.0f%% of the smaller scan overlaps the other", 100*e.Overlap)
	agreement := fmt.Sprintf("%.0f%% of their nearby surfaces coincide", 100*e.Agreement)
	drift := fmt.Sprintf("refinement moved the inliers by %.1f noise bounds", e.Drift)
	return []Check{
		check("overlap", e.Overlap >= leastOverlap, overlap, "only "+overlap),
		check("constraint", e.Constraint >= leastConstraint, "the surfaces hold the pose in every direction", sliding),
		check("agreement", e.Agreement >= wanted, "in every direction at least "+agreement, "the scans disagree: in one direction only "+agreement),
		check("drift", e.Drift <= mostDrift, drift, "the clouds and the matches disagree: "+drift),
		detailCheck(e, flat),
	}
}

func detailCheck(e Evidence, flat bool) Check {
	wanted := float64(leastDetail)
	if flat {
		wanted = leastFlatDetail
	}
	return check("detail", e.Detail >= wanted, fmt.Sprintf("%.0f voxels coincide beside the largest planes", e.Detail),
		"little coincides beside a few planes, which can fit in more than one way, as those of a box or an empty room do")
}

// standard is what a pose from the surfaces must show.
type standard struct {
	score float64
	flat  bool
	// narrow says that the limits of a guess rule out the other ways in which planes fit, and pinned that they leave
	// no room to slide either.
	narrow, pinned bool
}

// wantedLead returns by how much a pose must beat its rival.
func wantedLead(seenThrough float64) float64 {
	return leastLead + leadPerSeenThrough*max(seenThrough-usualSeenThrough, 0)
}

// isFarExceeded reports whether more searching could hardly change the answer.
func (s standard) isFarExceeded(hunt *search.Search) bool {
	best, found := hunt.Best()
	_, lead, _ := hunt.Rival()
	return found && best.Score >= s.score+beyondDoubt && lead >= wantedLead(best.Through)+beyondDoubt
}

// surfaceChecks tests what the surfaces say of an answer. The centre is the source's.
func surfaceChecks(a answer, bar standard, centre r3.Vector) []Check {
	e, s := a.evidence, a.evidence.Surfaces
	summary := fmt.Sprintf("%.0f facets coincide, %.0f%% of the nearby surface is off and %.0f%% was seen through (score %.1f, of %.1f needed)",
		s.Facets, 100*s.Off, 100*s.SeenThrough, s.Score, bar.score)
	rival := Check{Name: "rival", Passed: true, Finding: "the surfaces fit in no different pose"}
	if e.Rival != nil {
		other := fmt.Sprintf("turned by %.0f degrees and moved by %.3g", e.Rival.Pose.Rotation.AngleTo(a.motion.Pose.Rotation).Degrees(),
			e.Rival.Apply(centre).Distance(a.motion.Apply(centre)))
		rival = check("rival", s.Lead >= wantedLead(s.SeenThrough),
			fmt.Sprintf("the best different pose, %s, scores only %.1f", other, s.RivalScore),
			fmt.Sprintf("a different pose, %s, fits the surfaces about as well (score %.1f against %.1f, with %.0f%% seen through)",
				other, s.RivalScore, s.Score, 100*s.SeenThrough))
	}
	wantedHold := leastHold
	if e.Constraint < leastConstraint && e.Overlap > nearlyAll {
		wantedHold = max(leastHold, leastHoldPerFacet*s.Facets)
	}
	checks := []Check{
		check("score", s.Score >= bar.score, summary, "too little speaks for the pose: "+summary),
		rival,
		check("hold", s.Hold >= wantedHold, fmt.Sprintf("%.2g facets hold the pose in its weakest direction", s.Hold), sliding),
	}
	if bar.pinned && s.Hold < wantedHold {
		checks[2] = Check{Name: "hold", Passed: true, Finding: "the surfaces can slide, but the limits of the guess leave them no room"}
	}
	if !bar.narrow {
		checks = append(checks, detailCheck(e, bar.flat))
	}
	return checks
}
