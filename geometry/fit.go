package geometry

import (
	"math"

	"github.com/golang/geo/r3"
)

// FitRotation returns the rotation that minimises the sum of weights[i] * ScaledResidual, with no translation.
//
// In all fits, weights is nil, which means all ones, or holds a number that is not negative for each match.
// Where the minimiser is not unique they return one of them, and with no weight at all, the identity.
// With fewer weights than matches there is no answer, and the motion is NaN, which the certifiers refuse.
func FitRotation(matches []Match, weights []float64) Rotation {
	if lacksWeights(matches, weights) {
		return noPose().Rotation
	}
	return NearestRotation(momentsAbout(matches, weights, r3.Vector{}, r3.Vector{}).cross)
}

// FitPose returns the rigid motion that minimises the sum of weights[i] * ScaledResidual.
func FitPose(matches []Match, weights []float64) Pose {
	if lacksWeights(matches, weights) {
		return noPose()
	}
	m := centralMoments(matches, weights)
	return m.pose(NearestRotation(m.cross), 1)
}

// FitYawPose is FitPose with the rotation kept about the z axis.
func FitYawPose(matches []Match, weights []float64) Pose {
	if lacksWeights(matches, weights) {
		return noPose()
	}
	m := centralMoments(matches, weights)
	sin, cos := math.Sincos(math.Atan2(m.cross[1][0]-m.cross[0][1], m.cross[0][0]+m.cross[1][1]))
	return m.pose(Rotation{{cos, -sin, 0}, {sin, cos, 0}, {0, 0, 1}}, 1)
}

// FitSimilarity is FitPose with a free scale. The scale is 1 where the matches say nothing of it.
func FitSimilarity(matches []Match, weights []float64) Similarity {
	if lacksWeights(matches, weights) {
		return Similarity{Scale: math.NaN(), Pose: noPose()}
	}
	m := centralMoments(matches, weights)
	rotation := NearestRotation(m.cross)
	agreement := 0.0
	for i := range 3 {
		agreement += rotation.row(i).Dot(Rotation(m.cross).row(i))
	}
	scale := 1.0
	if m.sourceSpread > 0 && agreement > 0 {
		scale = agreement / m.sourceSpread
	}
	return Similarity{Scale: scale, Pose: m.pose(rotation, scale)}
}

func lacksWeights(matches []Match, weights []float64) bool {
	return weights != nil && len(weights) < len(matches)
}

// noPose is NaN throughout, so that it cannot pass for a fit.
func noPose() Pose {
	nan := math.NaN()
	row := [3]float64{nan, nan, nan}
	return Pose{Rotation: Rotation{row, row, row}, Translation: r3.Vector{X: nan, Y: nan, Z: nan}}
}

// moments are the weighted second moments of matches about two centres.
type moments struct {
	sourceCentre, targetCentre r3.Vector
	cross                      [3][3]float64 // sum of weight * target * source'
	sourceSpread               float64       // sum of weight * |source|^2
}

func (m moments) pose(rotation Rotation, scale float64) Pose {
	return Pose{Rotation: rotation, Translation: m.targetCentre.Sub(rotation.Apply(m.sourceCentre.Mul(scale)))}
}

func scaledWeight(matches []Match, weights []float64, i int) float64 {
	weight := 1.0
	if weights != nil {
		weight = weights[i]
	}
	return weight / (matches[i].Bound * matches[i].Bound)
}

// centralMoments sums offsets from the first weighted match, so that map coordinates lose no digits.
func centralMoments(matches []Match, weights []float64) moments {
	var anchor Match
	var source, target r3.Vector
	total := 0.0
	for i := range matches {
		weight := scaledWeight(matches, weights, i)
		if weight == 0 {
			continue
		}
		if total == 0 {
			anchor = matches[i]
		}
		total += weight
		source = source.Add(matches[i].Source.Sub(anchor.Source).Mul(weight))
		target = target.Add(matches[i].Target.Sub(anchor.Target).Mul(weight))
	}
	if total == 0 {
		return moments{}
	}
	return momentsAbout(matches, weights, anchor.Source.Add(source.Mul(1/total)), anchor.Target.Add(target.Mul(1/total)))
}

func momentsAbout(matches []Match, weights []float64, sourceCentre, targetCentre r3.Vector) moments {
	var x, y, z r3.Vector
	spread := 0.0
	for i := range matches {
		weight := scaledWeight(matches, weights, i)
		if weight == 0 {
			continue
		}
		source, target := matches[i].Source.Sub(sourceCentre), matches[i].Target.Sub(targetCentre).Mul(weight)
		x, y, z = x.Add(source.Mul(target.X)), y.Add(source.Mul(target.Y)), z.Add(source.Mul(target.Z))
		spread += weight * source.Norm2()
	}
	return moments{
		sourceCentre: sourceCentre, targetCentre: targetCentre, sourceSpread: spread,
		cross: [3][3]float64{{x.X, x.Y, x.Z}, {y.X, y.Y, y.Z}, {z.X, z.Y, z.Z}},
	}
}
