package agree

import (
	"math"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/register/internal/shape"
)

// Class is what one scan says about a point of the other.
type Class uint8

const (
	// Unseen is where the other scan has nothing to say, or nothing clear.
	Unseen Class = iota
	// On is on the other surface, and faces the same way.
	On
	// Off is near the other surface and within its rim, but clearly not on it.
	Off
	// Through is in space that the other sensor saw to be empty.
	Through
	classes
)

const (
	// Thinning moves a curved surface by up to onDistance, and turns its normals by up to 30 degrees.
	onDistance, onCosine = 0.4, 0.85
	// offDistance leaves a band as wide again in which a point counts for neither side.
	offDistance = 2 * onDistance
	// Points are about a voxel apart, so within the rim the nearest is at most withinRim to the side.
	// Shape.Near may miss the nearest by a little.
	withinRim, roughlyWithinRim = 0.8, 1.1
	// backCosine is below which two normals belong to the two sides of a thin part.
	backCosine = -0.3
	// A point is seen through if it is a voxel from all that the sensor measured, and the rays round it went on
	// by leastClearance: more than the noise of a range and the error of a right pose.
	leastClearance = 1.5
	// Where a sensor is noisy its ranges are biased too, as a depth camera's are far away.
	perRoughness = 4
)

// contact is a point that the other scan has something to say about. It is in the target's frame.
type contact struct {
	at, own, other r3.Vector // the normals are set for On
	residual       float64
	facet          int32
	class          Class
}

// gather classifies the points of each shape that lie near the other: all of them, or a sample of the keypoints.
func (j *Judge) gather(pose geometry.Pose, whole bool) {
	// A glance takes so many keypoints of the smaller shape: some thirty in the least overlap that counts.
	// Of the larger it takes as large a share, within reason.
	const sampled, mostSampled = 350, 900
	for _, c := range j.contacts {
		j.counts[c.facet] = [classes]float32{}
	}
	j.contacts = j.contacts[:0]
	share := min(sampled/float64(min(len(j.source.Keys), len(j.target.Keys))), 1)
	inverse := pose.Inverse()
	for _, side := range [2]side{
		{from: j.source, to: j.target, move: &pose, toRadius: j.radii[1], whole: whole},
		{from: j.target, to: j.source, move: &inverse, toRadius: j.radii[0], whole: whole, back: &pose, firstFacet: int32(j.source.Facets)},
	} {
		j.near = j.near[:0]
		keys := 0
		for k := range side.from.Tiles {
			if tile := &side.from.Tiles[k]; shape.Move(side.move, tile.Centre).Norm() <= side.toRadius+shape.TileRadius {
				j.near, keys = append(j.near, tile), keys+len(tile.Keys)
			}
		}
		share := min(share, mostSampled/float64(keys))
		for _, tile := range j.near {
			if whole {
				j.classify(&side, tile.Points)
			} else {
				j.classify(&side, tile.Keys[:int(share*float64(len(tile.Keys))+0.5)])
			}
		}
	}
}

// side is one direction of the comparison.
type side struct {
	from, to   *shape.Shape
	move, back *geometry.Pose // back carries a contact into the target's frame, unless it is there
	toRadius   float64
	firstFacet int32
	whole      bool
}

func (j *Judge) classify(s *side, points []shape.Point) {
	near, rim := s.to.Near, roughlyWithinRim
	if s.whole {
		near, rim = s.to.Nearest, withinRim
	}
	for i := range points {
		p := &points[i]
		c := contact{at: shape.Move(s.move, p.At), facet: s.firstFacet + p.Facet}
		q := near(c.at)
		if q != nil {
			c.compare(p, q, &s.move.Rotation, rim)
		}
		if (q == nil || c.at.Sub(q.At).Norm2() > 1) && s.to.View != nil && s.to.View.Clearance(c.at) > leastClearance+perRoughness*noise(p) {
			c.class = Through
		}
		if c.class == Unseen {
			continue
		}
		if s.back != nil {
			c.at, c.own, c.other = p.At, p.Normal, shape.Turn(&s.back.Rotation, c.other)
		}
		j.contacts = append(j.contacts, c)
		j.counts[c.facet][c.class]++
	}
}

// noise returns a point's roughness, where that is known.
func noise(p *shape.Point) float64 {
	if p.Roughness == shape.Shapeless {
		return 0
	}
	return float64(p.Roughness)
}

// compare classifies the point p, which has been moved to c.at, by its nearest point q of the other surface.
func (c *contact) compare(p, q *shape.Point, turn *geometry.Rotation, rim float64) {
	gap := c.at.Sub(q.At)
	c.residual = gap.Dot(q.Normal)
	if gap.Norm2()-c.residual*c.residual > rim*rim || p.Roughness == shape.Shapeless || q.Roughness == shape.Shapeless {
		return
	}
	c.own, c.other = shape.Turn(turn, p.Normal), q.Normal
	cosine := c.own.Dot(c.other)
	if cosine < 0 {
		if cosine < backCosine && p.Sided && q.Sided {
			return
		}
		c.other, cosine = c.other.Mul(-1), -cosine
	}
	if cosine > onCosine {
		c.residual = gap.Dot(c.own.Add(c.other)) / 2 // which is zero on an evenly curved surface too
	}
	switch distance := math.Abs(c.residual); {
	case distance < onDistance && cosine > onCosine:
		c.class = On
	case distance > offDistance:
		c.class = Off
	}
}
