// Package icp refines a motion between two surfaces by iterating closest points, and measures how well they agree.
//
// The residual of a pair is its distance along the mean of the two normals. This point-to-plane distance is
// zero on an evenly curved patch too (Rusinkiewicz, "A Symmetric Objective Function for ICP", 2019).
package icp

import (
	"context"
	"math"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/parallel"
	"github.com/certipose/certipose/register/internal/motion"
	"github.com/certipose/certipose/register/internal/surface"
)

const (
	mostIterations = 40
	// chunk is the number of pairs in a parallel task.
	chunk = 256
	// leastCosine pairs only points whose normals are within 45 degrees: nearer to parallel than to square.
	leastCosine = math.Sqrt2 / 2
	// pastRim is how far to the side of the nearest point, in the target's voxels, a point is beyond the surface.
	pastRim = 1.2
	// unmatched marks a pair whose source point has no target within reach.
	unmatched = -1
)

// Settings trade time for accuracy. Lengths are in the target's units.
type Settings struct {
	// Points is the most source points to use.
	Points int
	// Reach is the largest distance between the points of a pair.
	Reach float64
	// Softness is the residual at which a pair's weight has fallen to a quarter.
	Softness float64
	// Precision ends the iteration when a step moves the points by less.
	Precision float64
	// WithinRim leaves out the points that lie past the target's rim. At low overlap they are many, and they pull
	// the motion towards more overlap.
	WithinRim bool
}

// pair is a source point and the target point now closest to it.
type pair struct {
	source, sourceNormal r3.Vector // in the source's frame
	target               int
	targetNormal         r3.Vector
	squaredDistance      float64
}

// Alignment is a sample of the source, paired with the target under a motion.
type Alignment struct {
	Motion geometry.Similarity

	source, target *surface.Surface
	settings       Settings
	free           []int // the parameters that may change
	pairs          []pair
	standsFor      float64   // source points for each one in the sample
	centre         r3.Vector // of the sample, in the source's frame
	spread         float64   // root mean square distance of the sample from its centre
}

// Refine improves a motion that already brings the overlap of the surfaces within reach.
// If ctx ends, it stops after the step that is under way.
func Refine(ctx context.Context, source, target *surface.Surface, start geometry.Similarity, model motion.Model, settings Settings) *Alignment {
	a := Pair(source, target, start, model, settings)
	for k := 0; k < mostIterations && ctx.Err() == nil; k++ {
		moved := a.step()
		a.rematch()
		if moved < settings.Precision {
			break
		}
	}
	return a
}

// Pair pairs the surfaces under a motion and leaves it as it is.
func Pair(source, target *surface.Surface, under geometry.Similarity, model motion.Model, settings Settings) *Alignment {
	a := &Alignment{Motion: under, source: source, target: target, settings: settings, free: freeParameters(model, source.Flat)}
	a.sampleOverlap()
	a.rematch()
	return a
}

// sampleOverlap spends the points on the part of the source that is near the target.
func (a *Alignment) sampleOverlap() {
	const pilotSize = 256
	n := len(a.source.Points)
	pilot := surface.Sample(n, pilotSize)
	share := float64(len(a.nearTarget(pilot))+1) / float64(len(pilot)+1)
	tried := surface.Sample(n, int(float64(a.settings.Points)/share))
	kept := a.nearTarget(tried)
	a.standsFor = float64(n) / float64(max(len(tried), 1))

	a.pairs = make([]pair, len(kept))
	points := make([]r3.Vector, len(kept))
	parallel.Chunks(len(kept), chunk, func(low, high int) {
		var scratch []geometry.Neighbour
		for k := low; k < high; k++ {
			points[k] = a.source.Points[kept[k]]
			a.pairs[k] = pair{source: points[k], sourceNormal: a.source.Normal(kept[k], &scratch), target: unmatched}
		}
	})
	a.centre = geometry.Centroid(points)
	squares := a.source.Voxel * a.source.Voxel // keeps the spread of a single point above zero
	for _, p := range points {
		squares += p.Sub(a.centre).Norm2()
	}
	a.spread = math.Sqrt(squares / float64(max(len(points), 1)))
}

func (a *Alignment) nearTarget(indices []int) []int {
	near := make([]bool, len(indices))
	parallel.Chunks(len(indices), chunk, func(low, high int) {
		for k := low; k < high; k++ {
			_, near[k] = a.target.Tree.Nearest(a.Motion.Apply(a.source.Points[indices[k]]), a.settings.Reach)
		}
	})
	kept := make([]int, 0, len(indices))
	for k, i := range indices {
		if near[k] {
			kept = append(kept, i)
		}
	}
	return kept
}

// rematch finds each source point's closest target under the current motion.
func (a *Alignment) rematch() {
	parallel.Chunks(len(a.pairs), chunk, func(low, high int) {
		var scratch []geometry.Neighbour
		for k := low; k < high; k++ {
			p := &a.pairs[k]
			moved, reach := a.Motion.Apply(p.source), a.settings.Reach
			if p.target != unmatched { // Only a point closer than the last partner matters, which prunes the search.
				if p.squaredDistance = moved.Sub(a.target.Points[p.target]).Norm2(); p.squaredDistance < reach*reach {
					reach = math.Sqrt(p.squaredDistance)
				} else {
					p.target = unmatched
				}
			}
			if n, ok := a.target.Tree.Nearest(moved, reach); ok && n.Index != p.target {
				p.target, p.squaredDistance, p.targetNormal = n.Index, n.SquaredDistance, a.target.Normal(n.Index, &scratch)
			}
		}
	})
}

// contact is a pair in the target's frame.
type contact struct {
	arm                        r3.Vector // from the sample's centre to the source point, in spreads
	sourceNormal, targetNormal r3.Vector // on the same side
	normal                     r3.Vector // their mean
	residual                   float64
	weight                     float64 // zero if the points are too far apart or their normals disagree
}

func (a *Alignment) contact(p *pair) contact {
	rotation := &a.Motion.Pose.Rotation
	c := contact{arm: rotation.Apply(p.source.Sub(a.centre)).Mul(1 / a.spread), sourceNormal: rotation.Apply(p.sourceNormal)}
	cosine := c.sourceNormal.Dot(p.targetNormal)
	if p.target == unmatched || math.Abs(cosine) < leastCosine {
		return c
	}
	c.targetNormal = p.targetNormal.Mul(math.Copysign(1, cosine))
	c.normal = c.sourceNormal.Add(c.targetNormal).Normalize()
	c.residual = c.normal.Dot(a.Motion.Apply(p.source).Sub(a.target.Points[p.target]))
	if past := pastRim * a.target.Voxel; a.settings.WithinRim && p.squaredDistance-c.residual*c.residual > past*past {
		return c
	}
	scaled := c.residual / a.settings.Softness
	c.weight = 1 / ((1 + scaled*scaled) * (1 + scaled*scaled)) // Geman-McClure
	return c
}
