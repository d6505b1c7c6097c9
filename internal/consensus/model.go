// Package consensus finds the motion that most matches agree on, quickly and without proof.
//
// It proposes small groups of matches that are consistent with each other, fits each by GNC and refines the
// fit on all matches. Every function takes matches that geometry.CheckMatches accepts, and is deterministic.
package consensus

import (
	"math"

	"github.com/golang/geo/r3"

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

// Evaluate returns the pose with its cost. Unlike geometry.TruncatedCost it loses no digits to map coordinates.
func Evaluate(matches []geometry.Match, pose geometry.Pose) Candidate {
	cost, _ := classify(matches, pose, nil)
	return Candidate{pose, cost}
}

// Refine descends from start to a local minimum, by fitting the inliers until they stay the same.
func Refine(matches []geometry.Match, model Model, start geometry.Pose) Candidate {
	return refine(matches, model, start, make([]float64, len(matches)), refineSteps)
}

func refine(matches []geometry.Match, model Model, start geometry.Pose, weights []float64, steps int) Candidate {
	cost, _ := classify(matches, start, weights)
	best := Candidate{start, cost}
	for changed := true; changed && steps > 0; steps-- {
		pose := model.Fit(matches, weights)
		// A fit can cost more than its start only by rounding. The first is then still the better answer, as
		// it is stationary to full precision, which the cost cannot tell.
		cost, changed = classify(matches, pose, weights)
		if cost > best.Cost*(1+costRounding) {
			break
		}
		best = Candidate{pose, cost}
	}
	return best
}

// costRounding is a relative change of cost that summation alone can cause.
const costRounding = 1e-13

// classify returns the cost of the pose. Unless weights is nil, it stores 1 there for each inlier and 0 for
// each outlier, and reports whether that changed any.
func classify(matches []geometry.Match, pose geometry.Pose, weights []float64) (cost float64, changed bool) {
	anchor := anchorOf(matches, pose)
	offset, rotation := exactResidual(anchor, pose), &pose.Rotation
	outliers := 0
	for i := range matches {
		m := &matches[i]
		source, target := m.Source.Sub(anchor.Source), m.Target.Sub(anchor.Target).Add(offset)
		x := target.X - rotation[0][0]*source.X - rotation[0][1]*source.Y - rotation[0][2]*source.Z
		y := target.Y - rotation[1][0]*source.X - rotation[1][1]*source.Y - rotation[1][2]*source.Z
		z := target.Z - rotation[2][0]*source.X - rotation[2][1]*source.Y - rotation[2][2]*source.Z
		weight := 0.0
		if r := (x*x + y*y + z*z) / (m.Bound * m.Bound); r <= 1 {
			cost, weight = cost+r, 1
		} else {
			outliers++
		}
		if weights != nil && weights[i] != weight {
			weights[i], changed = weight, true
		}
	}
	return cost + float64(outliers), changed
}

// anchorOf returns an inlier, from which the others can be measured with few digits lost. Without a
// translation the origin serves.
func anchorOf(matches []geometry.Match, pose geometry.Pose) geometry.Match {
	if pose.Translation != (r3.Vector{}) {
		for i := range matches {
			if matches[i].ScaledResidual(pose) <= 1 {
				return matches[i]
			}
		}
	}
	return geometry.Match{}
}

// exactResidual returns target - pose * source as if computed in twice the precision.
func exactResidual(m geometry.Match, pose geometry.Pose) r3.Vector {
	component := func(row [3]float64, target, translation float64) float64 {
		sum, lost := target, 0.0
		for _, term := range [][2]float64{{translation, 1}, {row[0], m.Source.X}, {row[1], m.Source.Y}, {row[2], m.Source.Z}} {
			product := float64(-term[0] * term[1]) // the conversion forbids fusing
			next := sum + product
			added := next - sum
			lost += math.FMA(-term[0], term[1], -product) + (sum - (next - added)) + (product - added)
			sum = next
		}
		return sum + lost
	}
	return r3.Vector{
		X: component(pose.Rotation[0], m.Target.X, pose.Translation.X),
		Y: component(pose.Rotation[1], m.Target.Y, pose.Translation.Y),
		Z: component(pose.Rotation[2], m.Target.Z, pose.Translation.Z),
	}
}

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
