package bnb

import (
	"math"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/consensus"
	"github.com/certipose/certipose/quaternion"
)

// Frame moves both sets of points so that a good motion becomes the identity, and its inliers lie about the
// origin along the axes. That keeps rounding errors small and lets boxes follow the shape of the cost.
// A source p becomes SourceTurn (p - SourceCentre), and a target likewise.
type Frame struct {
	SourceTurn, TargetTurn     quaternion.Quaternion
	SourceCentre, TargetCentre r3.Vector
}

// record is a match in the frame, divided by its bound. It fills one cache line.
type record struct {
	source, target [3]float64
	scale          float64 // 1/bound
	size           float64 // sqrt(2 |source|^2 + 2 |target|^2), to which rounding errors are proportional
}

func newFrame(support *consensus.Support) Frame {
	return Frame{
		SourceTurn:   support.Axes.Quaternion(),
		TargetTurn:   support.Axes.Mul(support.Pose.Rotation.Inverse()).Quaternion(),
		SourceCentre: support.Centre,
		TargetCentre: support.Pose.Apply(support.Centre),
	}
}

// records returns the given rows of the matches in the frame.
func (f *Frame) records(matches []geometry.Match, rows []int32) []record {
	sourceTurn, targetTurn := geometry.RotationFromQuaternion(f.SourceTurn), geometry.RotationFromQuaternion(f.TargetTurn)
	records := make([]record, len(rows))
	for i, row := range rows {
		m := &matches[row]
		scale := 1 / m.Bound
		a := sourceTurn.Apply(m.Source.Sub(f.SourceCentre)).Mul(scale)
		b := targetTurn.Apply(m.Target.Sub(f.TargetCentre)).Mul(scale)
		records[i] = record{[3]float64{a.X, a.Y, a.Z}, [3]float64{b.X, b.Y, b.Z}, scale, math.Sqrt(2 * (a.Norm2() + b.Norm2()))}
	}
	return records
}

// reach returns a power of two that the translation cannot exceed while any record is an inlier.
func reach(records []record) float64 {
	largest := 0.0
	for i := range records {
		largest = max(largest, (records[i].size+1)/records[i].scale)
	}
	_, exponent := math.Frexp(largest * (1 + 0x1p-20)) // far more than the rounding of a record
	return math.Ldexp(1, exponent)
}

// pose returns the motion, in the matches' own coordinates, that a point of the search stands for.
func (f *Frame) pose(p point) geometry.Pose {
	turn := geometry.RotationFromQuaternion(quaternion.Quaternion{X: p.turn[0], Y: p.turn[1], Z: p.turn[2], W: 1})
	sign := chartSigns[p.chart]
	back := geometry.RotationFromQuaternion(f.TargetTurn).Inverse()
	rotation := back.Mul(turn).Mul(geometry.Rotation{{sign[0]}, {0, sign[1]}, {0, 0, sign[2]}}).Mul(geometry.RotationFromQuaternion(f.SourceTurn))
	shift := back.Apply(r3.Vector{X: p.shift[0], Y: p.shift[1], Z: p.shift[2]})
	return geometry.Pose{Rotation: rotation, Translation: f.TargetCentre.Sub(rotation.Apply(f.SourceCentre)).Add(shift)}
}
