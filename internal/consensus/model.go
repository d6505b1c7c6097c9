// Package consensus finds the motion that most matches agree on, quickly and without proof.
//
// It proposes small groups of matches that are consistent with each other, fits each by GNC and refines the
// fit on all matches. Every function takes matches that geometry.CheckMatches accepts, and is deterministic.
package consensus

import (
	"context"

	"github.com/certipose/certipose/geometry"
)

// Model is a family of motions.
type Model int

const (
	// Rotation is a rotation with no translation.
	Rotation Model = iota
	// Pose is any rigid motion.
	Pose
	// YawPose is a rotation about the z axis and any translation.
	YawPose
)

// refineSteps caps a descent that ends by itself, as a rule within twenty steps.
const refineSteps = 200

// Candidate is a motion with its truncated least squares cost.
type Candidate struct {
	Pose geometry.Pose
	Cost float64
}

// Fit returns the motion of the model that minimises the weighted sum of the scaled residuals.
func (m Model) Fit(matches []geometry.Match, weights []float64) geometry.Pose {
	switch m {
	case Rotation:
		return geometry.Pose{Rotation: geometry.FitRotation(matches, weights)}
	case YawPose:
		return geometry.FitYawPose(matches, weights)
	default:
		return geometry.FitPose(matches, weights)
	}
}

// Evaluate returns the pose with its cost.
func Evaluate(matches []geometry.Match, pose geometry.Pose) Candidate {
	return Candidate{pose, geometry.TruncatedCost(matches, pose)}
}

// Refine descends from start to a local minimum, by fitting the inliers until they stay the same.
func Refine(matches []geometry.Match, model Model, start geometry.Pose) Candidate {
	return RefineUntil(context.Background(), matches, model, start)
}

// RefineUntil is Refine, but returns what it has when ctx ends.
func RefineUntil(ctx context.Context, matches []geometry.Match, model Model, start geometry.Pose) Candidate {
	return refine(ctx, matches, model, start, make([]float64, len(matches)), refineSteps)
}

func refine(ctx context.Context, matches []geometry.Match, model Model, start geometry.Pose, weights []float64, steps int) Candidate {
	cost, _ := geometry.MarkInliers(matches, start, weights)
	best := Candidate{start, cost}
	for changed := true; changed && steps > 0 && ctx.Err() == nil; steps-- {
		pose := model.Fit(matches, weights)
		// A fit can cost more than its start only by rounding. The first is then still the better answer, as
		// it is stationary to full precision, which the cost cannot tell.
		cost, changed = geometry.MarkInliers(matches, pose, weights)
		if cost > best.Cost*(1+costRounding) {
			break
		}
		best = Candidate{pose, cost}
	}
	return best
}

// costRounding is a relative change of cost that summation alone can cause.
const costRounding = 1e-13

// weighted lets GNC fit a model to matches.
type weighted struct {
	matches []geometry.Match
	model   Model
}

func (w weighted) Len() int { return len(w.matches) }

func (w weighted) Fit(weights []float64) (geometry.Pose, error) {
	return w.model.Fit(w.matches, weights), nil
}

func (w weighted) Residuals(pose geometry.Pose, scaled []float64) {
	for i := range w.matches {
		scaled[i] = w.matches[i].ScaledResidual(pose)
	}
}
