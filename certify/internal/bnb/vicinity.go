package bnb

import (
	"math"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/geometry"
)

// Vicinity holds the motions that are near an estimate: they turn at most Angle radians from it, and put the centroid
// of their own inliers at most Distance from where it does. Distance may be infinite.
type Vicinity struct {
	Estimate        geometry.Pose
	Angle, Distance float64
	// Once a motion costs less than Beaten, only the vicinity is of interest, and no longer the least cost.
	Beaten float64
}

// Side says where the optimum lies.
type Side int

const (
	// Undecided means that neither of the others was shown.
	Undecided Side = iota
	// Inside means that every motion outside the vicinity costs more than one inside.
	Inside
	// Outside means that a motion outside the vicinity is as good as any inside, to within the tolerance.
	Outside
)

// limitRounding, times the size of what is compared, covers the error of an angle or a distance.
const limitRounding = 0x1p-40

// contains reports whether the motion is near the estimate.
func (v *Vicinity) contains(matches []geometry.Match, pose geometry.Pose) bool {
	centroid := centroidOf(matches, geometry.Inliers(matches, pose))
	return pose.Rotation.AngleTo(v.Estimate.Rotation).Radians() <= v.Angle && pose.Apply(centroid).Distance(v.Estimate.Apply(centroid)) <= v.Distance
}

// centroidOf returns the mean of the sources in the given rows, or the origin if there are none.
func centroidOf(matches []geometry.Match, rows []int) r3.Vector {
	if len(rows) == 0 {
		return r3.Vector{}
	}
	first, sum := matches[rows[0]].Source, r3.Vector{}
	for _, row := range rows {
		sum = sum.Add(matches[row].Source.Sub(first))
	}
	return first.Add(sum.Mul(1 / float64(len(rows))))
}

// vicinity is a Vicinity in the frame of an attempt.
//
// If the best motion lies inside, every cell must lie inside too, or hold no optimum. If it lies outside, every cell
// must lie outside too, or hold no improvement. Neither needs the least cost itself.
type vicinity struct {
	Vicinity
	holdsBest bool
	// isOnlyAim is set if the cells on the best motion's side need no bound at all.
	isOnlyAim bool
	// framed is the estimate, and centroid that of the best motion's inliers.
	framed   geometry.Pose
	centroid r3.Vector
	// spread bounds how far from the origin the centroid of any optimum's inliers lies.
	spread float64
	// rounding covers the error of moving the estimate into the frame.
	rounding float64
}

// newVicinity leaves spread to measure, as that needs the records.
func newVicinity(v *Vicinity, matches []geometry.Match, g *goal) *vicinity {
	f := newFrame(g.support)
	source, target := geometry.RotationFromQuaternion(f.SourceTurn), geometry.RotationFromQuaternion(f.TargetTurn)
	return &vicinity{
		Vicinity: *v, holdsBest: v.contains(matches, g.support.Pose), isOnlyAim: g.ceiling < v.Beaten,
		framed: geometry.Pose{
			Rotation:    target.Mul(v.Estimate.Rotation).Mul(source.Inverse()),
			Translation: target.Apply(v.Estimate.Apply(f.SourceCentre).Sub(f.TargetCentre)),
		},
		centroid: source.Apply(centroidOf(matches, g.support.Inliers).Sub(f.SourceCentre)),
		rounding: dataError * (f.SourceCentre.Norm() + f.TargetCentre.Norm() + v.Estimate.Translation.Norm()),
	}
}

// measure sets spread. An optimum has at least so many inliers as the best motion gains, and the mean of that many
// distances is at most the root of the sum of all their squares over that number.
func (v *vicinity) measure(records []record, gain float64) {
	sum, largest := 0.0, 0.0
	for i := range records {
		squared := records[i].point().Norm2()
		sum, largest = sum+squared, max(largest, squared)
	}
	v.spread = math.Sqrt(min(largest, sum/max(gain, 1)))
}

// point returns the record's source in the frame, in the matches' own units.
func (r *record) point() r3.Vector { return vectorOf(r.source).Mul(1 / r.scale) }

func vectorOf(x [3]float64) r3.Vector { return r3.Vector{X: x[0], Y: x[1], Z: x[2]} }

// sideOf says whether all motions of a box lie on one side, if their centroids are within spread of the given one.
func (v *vicinity) sideOf(b *box, centroid r3.Vector, spread float64) Side {
	var c cone
	c.set(b)
	central := geometry.Pose{Rotation: c.rotation, Translation: vectorOf(c.shift)}
	angle, width := central.Rotation.AngleTo(v.framed.Rotation).Radians(), math.Atan2(c.sin, c.cos)+limitRounding
	distance := central.Apply(centroid).Distance(v.framed.Apply(centroid))
	doubt := width*centroid.Norm() + vectorOf(c.shiftHalf).Norm() + min(angle+width, 2)*spread + v.rounding + limitRounding*distance
	switch {
	case min(angle+width, math.Pi) <= v.Angle && distance+doubt <= v.Distance:
		return Inside
	case angle-width > v.Angle || distance-doubt > v.Distance:
		return Outside
	}
	return Undecided
}

// bestSide is the answer once every cell is closed.
func (v *vicinity) bestSide() Side {
	if v.holdsBest {
		return Inside
	}
	return Outside
}

func (v *vicinity) wantedOf(b *box, g *goal) float64 {
	isWithBest := v.sideOf(b, r3.Vector{}, v.spread) == v.bestSide()
	switch {
	case isWithBest && v.isOnlyAim:
		return math.Inf(-1)
	case isWithBest || !v.holdsBest:
		return g.target
	}
	return g.aboveCeiling()
}

// mayBeTie reports whether a point that costs as little as the best motion would settle the question against it.
func (v *vicinity) mayBeTie(p point) bool {
	return v.holdsBest && v.sideOf(p.box(), v.centroid, 0) == Outside
}

// encloses reports whether all motions of a box lie inside. Unlike wantedOf, it looks at which records can be their inliers.
func (v *vicinity) encloses(b *box, records []record) bool {
	if v.sideOf(b, v.centroid, 0) != Inside {
		return false // and a closer look would hardly change that
	}
	var over view
	over.set(b)
	sum, inliers, doubtful := r3.Vector{}, 0.0, []r3.Vector{}
	for i := range records {
		switch low, high, _ := over.span(&records[i]); {
		case high < 1:
			sum, inliers = sum.Add(records[i].point()), inliers+1
		case low <= 1:
			doubtful = append(doubtful, records[i].point())
		}
	}
	if inliers == 0 {
		return false
	}
	centroid, pull := sum.Mul(1/inliers), 0.0
	for _, p := range doubtful {
		pull += p.Distance(centroid)
	}
	return v.sideOf(b, centroid, pull/(inliers+1)+sumError(len(records))*v.spread) == Inside
}

// followTie takes a lead that is no improvement, and the local minimum below it.
func (a *attempt) followTie(poses ...geometry.Pose) {
	for _, pose := range poses {
		v := a.goal.vicinity
		if v != nil && v.holdsBest && geometry.TruncatedCost(a.matches, pose) <= a.goal.aboveCeiling() && !v.contains(a.matches, pose) {
			a.decideVicinity(Outside)
		}
	}
}

// decideVicinity records the answer. The search goes on only if it has another aim.
func (a *attempt) decideVicinity(side Side) {
	if v := a.goal.vicinity; v != nil {
		a.result.Side, a.goal.vicinity, a.answered = side, nil, v.isOnlyAim
	}
}
