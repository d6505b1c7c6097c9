package register

import (
	"context"
	"slices"

	"github.com/golang/geo/s1"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/register/internal/motion"
)

// answer is a pose with the evidence for it. Between flat scans it keeps z = 0.
type answer struct {
	motion, unrefined geometry.Similarity
	foundBy           Finder
	refinement        *Refinement
	evidence          Evidence
	checks            []Check
	sensors           [2]SensorPlace
	stop              certify.Stop
}

// unchecked returns an answer that nothing speaks for yet.
func unchecked(pose geometry.Similarity, by Finder) answer {
	unused := SensorPlace{From: SensorUnused}
	return answer{
		motion: pose, unrefined: pose, foundBy: by, evidence: Evidence{FalseAlarms: 1},
		sensors: [2]SensorPlace{unused, unused}, stop: certify.StopFinished,
	}
}

func (a answer) isReliable() bool {
	return len(a.checks) > 0 && !slices.ContainsFunc(a.checks, func(c Check) bool { return !c.Passed })
}

func (a answer) failing(name, finding string) answer {
	a.checks = append(slices.Clip(a.checks), Check{Name: name, Finding: finding})
	return a
}

// cutShort spoils the verdict if ctx has ended: a search that was cut short would pass for one that found no rival.
func (a answer) cutShort(ctx context.Context) answer {
	if ctx.Err() == nil {
		return a
	}
	cause := "the work was cancelled"
	a.stop, a.checks = certify.StopOf(ctx), nil
	if a.stop == certify.StopTimeLimit {
		cause = "the time ran out"
	}
	return a.failing("finished", cause+" before the pose had been checked")
}

// within returns the guess in place of an answer that is beyond its limits. The guess may be nil.
func (a answer) within(guess *prior) answer {
	if guess.limits().allows(a.motion.Pose, 0, 0) {
		return a
	}
	inside := unchecked(guess.motion(), ByGuess)
	inside.sensors, inside.stop = a.sensors, a.stop
	return inside.failing("limits", "no pose within the limits of the guess fits, so this is the guess itself")
}

// beside sets an answer from the surfaces beside the fit of the matches. If the two are the same pose, the answer
// is the matches' own, and may be proved optimal.
func (a answer) beside(f fit, guess *prior) answer {
	if len(f.matches) == 0 {
		return a
	}
	// A few inliers close together stay near each other under quite a different turn.
	const mostTurn = 10 * s1.Degree
	same := len(motion.Inliers(f.matches, f.motion)) > f.model.Minimal() && f.drift(a.motion) <= mostDrift &&
		f.motion.Pose.Rotation.AngleTo(a.motion.Pose.Rotation) <= mostTurn
	if a.refinement != nil && same && guess.limits().allows(f.motion.Pose, 0, 0) {
		a.unrefined, a.foundBy = f.motion, ByMatches
	}
	e := weighMatches(f.matches, a.unrefined, f.model)
	a.evidence.Places, a.evidence.FalseAlarms, a.evidence.Spread = e.Places, e.FalseAlarms, e.Spread
	a.evidence.Drift = fit{f.matches, f.model, a.unrefined}.drift(a.motion)
	if rival := a.evidence.Rival; rival != nil {
		a.evidence.RivalInliers = len(motion.Inliers(unexplained(f.matches, a.motion), *rival))
	}
	return a
}
