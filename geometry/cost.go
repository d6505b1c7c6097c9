package geometry

import (
	"math"

	"github.com/golang/geo/r3"
)

// TruncatedCost returns the truncated least squares cost: the sum of min(ScaledResidual, 1). It loses no digits
// to map coordinates. For a rotation alone, pass a pose whose translation is zero.
func TruncatedCost(matches []Match, pose Pose) float64 {
	cost, _ := MarkInliers(matches, pose, nil)
	return cost
}

// MarkInliers returns TruncatedCost, and prepares the next fit: as far as weights reaches, it stores 1 there for
// each inlier and 0 for each outlier, and reports whether that changed any.
func MarkInliers(matches []Match, pose Pose, weights []float64) (cost float64, changed bool) {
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
		if i < len(weights) && weights[i] != weight {
			weights[i], changed = weight, true
		}
	}
	return cost + float64(outliers), changed
}

// anchorOf returns the inlier with the smallest bound, whose residual needs the most digits. The others are
// measured from it. Without a translation the origin serves.
func anchorOf(matches []Match, pose Pose) Match {
	var anchor Match
	if pose.Translation == (r3.Vector{}) {
		return anchor
	}
	least := math.Inf(1)
	for i := range matches {
		if matches[i].Bound < least && matches[i].ScaledResidual(pose) <= 1 {
			anchor, least = matches[i], matches[i].Bound
		}
	}
	return anchor
}

// exactResidual returns target - pose * source as if computed in twice the precision.
func exactResidual(m Match, pose Pose) r3.Vector {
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
