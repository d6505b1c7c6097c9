// Package agree measures how two shapes agree under a pose, and sums that up in one score. Lengths are in voxels.
//
// Area is poor evidence: any two floors coincide, and a wrong pose often overlaps more than the right one. What a
// wrong pose seldom does is to make many separate facets coincide, facing all ways, with little left in between.
package agree

import (
	"math"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/register/internal/shape"
	"github.com/certipose/certipose/register/internal/twist"
)

// Agreement is what two shapes say of a pose.
type Agreement struct {
	// Facets counts the facets of both shapes that coincide with the other. One with m such points counts m / (m + 8).
	Facets float64
	// Hold is how many of those face the motion that they resist least, counting only where they coincide closely.
	Hold float64
	// Off is the share of the points near the other surface that are off it, and not on it.
	Off float64
	// Through is the share that was seen through, beside what coincides. A facet counts by the square root of its
	// points, so that a floor that fits does not make up for furniture that does not.
	Through float64
	// Score is about the logarithm of the odds that a pose which a search turned up with this evidence is right.
	Score float64

	// Weakest is the motion about Centre that is resisted least. It moves the coinciding surface by a voxel.
	Weakest twist.Twist
	Centre  r3.Vector
}

// The weights of the score are a logistic regression, rounded, of right against wrong on the poses that the search
// turns up between real scans of objects, rooms and streets. docs/register.md says on which.
const (
	perLogFacets = 2.4
	perLogHold   = 0.9
	perThrough   = -21
	perOff       = -7
	evenOdds     = -1.6
	// A flat scan is a curve, on which fewer facets are as much of a coincidence.
	flatBonus = 1.25
	// leastHold keeps the logarithm finite.
	leastHold = 0.01
	// Hopeless is the score of a pose at which next to nothing coincides.
	Hopeless = -50
)

const (
	// halfFacet is the number of points at which a facet counts half. Smaller ones coincide by chance.
	halfFacet = 8
	// A point coincides closely if it is within about closeDistance, and its normal within about closeAngle radians.
	closeDistance, closeAngle = 0.12, 0.2
	// fewestOn is the fewest coinciding points from which anything is computed.
	fewestOn = 10
)

// Judge measures poses between two shapes. Each goroutine needs its own.
type Judge struct {
	source, target *shape.Shape
	free           twist.Freedom
	radii          [2]float64 // of the balls about their origins that hold the shapes, and what their sensors saw through

	near     []*shape.Tile
	contacts []contact
	counts   [][classes]float32 // for each facet of the source, and then of the target
}

// NewJudge takes the motions that a pose is free in.
func NewJudge(source, target *shape.Shape, free twist.Freedom) *Judge {
	j := &Judge{source: source, target: target, free: free, counts: make([][classes]float32, source.Facets+target.Facets)}
	for k, s := range []*shape.Shape{source, target} {
		for _, tile := range s.Tiles {
			j.radii[k] = max(j.radii[k], tile.Centre.Norm()+shape.TileRadius)
		}
	}
	return j
}

// Measure weighs every point.
func (j *Judge) Measure(pose geometry.Pose) Agreement {
	j.gather(pose, true)
	return j.sumUp()
}

// Glance weighs a sample of the keypoints. Its scores rank poses, but do not compare with those of Measure.
func (j *Judge) Glance(pose geometry.Pose) Agreement {
	j.gather(pose, false)
	return j.sumUp()
}

// Places returns the points of both shapes that the last measurement put in a class, in the target's frame.
func (j *Judge) Places(class Class) (places []r3.Vector) {
	for _, c := range j.contacts {
		if c.class == class {
			places = append(places, j.target.World(c.at))
		}
	}
	return places
}

func (j *Judge) sumUp() (a Agreement) {
	var points, roots [classes]float64
	for i := range j.contacts {
		c := &j.contacts[i]
		points[c.class]++
		roots[c.class] += 1 / math.Sqrt(float64(j.counts[c.facet][c.class]))
		if c.class == On {
			weight := j.weight(c)
			a.Facets, a.Centre = a.Facets+weight, a.Centre.Add(c.at.Mul(weight))
		}
	}
	a.Off = points[Off] / max(points[On]+points[Off], 1)
	a.Through = roots[Through] / max(roots[On]+roots[Through], 1)
	if points[On] < fewestOn {
		return Agreement{Off: a.Off, Through: a.Through, Score: Hopeless}
	}
	a.Centre = a.Centre.Mul(1 / a.Facets)
	a.Hold, a.Weakest = j.hold(a.Centre, a.Facets)
	a.Score = evenOdds + perLogFacets*math.Log(a.Facets) + perLogHold*math.Log(a.Hold+leastHold) + perThrough*a.Through + perOff*a.Off
	if j.source.Flat {
		a.Score += flatBonus
	}
	return a
}

// weight is a coinciding point's part in its facet's count.
func (j *Judge) weight(c *contact) float64 { return 1 / (float64(j.counts[c.facet][On]) + halfFacet) }

// hold finds the motion that the coinciding surface resists least, for how far it moves that surface.
// A point resists a motion by the square of how far that moves it along its normal.
func (j *Judge) hold(centre r3.Vector, facets float64) (float64, twist.Twist) {
	var resistance twist.Form
	moments := [3][3]float64{{1}, {0, 1}, {0, 0, 1}} // A point is a voxel wide.
	for i := range j.contacts {
		c := &j.contacts[i]
		if c.class != On {
			continue
		}
		weight, arm := j.weight(c), c.at.Sub(centre)
		share := arm.Mul(weight / facets)
		moments[0][0] += share.X * arm.X
		moments[1][0], moments[1][1] = moments[1][0]+share.Y*arm.X, moments[1][1]+share.Y*arm.Y
		moments[2][0], moments[2][1], moments[2][2] = moments[2][0]+share.Z*arm.X, moments[2][1]+share.Z*arm.Y, moments[2][2]+share.Z*arm.Z

		// Noisy normals seem to resist every motion. The noise of two scans is independent, so it drops out of
		// the product of their gradients, which is the square of the mean less the square of half the difference.
		apart := c.own.Sub(c.other)
		mean, noise := twist.Along(c.own.Add(c.other).Mul(0.5), arm), twist.Along(apart.Mul(0.5), arm)
		weight *= math.Exp(-(c.residual*c.residual/(closeDistance*closeDistance) + apart.Norm2()/(closeAngle*closeAngle)) / 2)
		resistance.Add(weight, &mean)
		resistance.Add(-weight, &noise)
	}
	moves := twist.Moves(moments)
	least, weakest := resistance.LeastAgainst(&moves, j.free)
	return max(least, 0), weakest
}
