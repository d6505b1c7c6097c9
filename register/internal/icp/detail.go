package icp

import (
	"math"
	"slices"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/register/internal/surface"
)

// Detail counts the source's points that coincide to within tolerance and lie on none of the few largest planes.
// Those planes alone do not tell one pose from another: a box, or an empty room, fits itself in several ways.
func (a *Alignment) Detail(tolerance float64) float64 {
	// A box has six faces and its outline four. A plane is one if it is about six voxels wide.
	planes, fewest := 6, 40.0
	if a.source.Flat {
		planes, fewest = 4, 6
	}
	var rest []patch
	for k := range a.pairs {
		if c := a.contact(&a.pairs[k]); c.weight > 0 && math.Abs(c.residual) <= tolerance {
			rest = append(rest, patch{c.arm.Mul(a.spread / a.source.Voxel), c.normal})
		}
	}
	for range planes {
		plane, count := largestPlane(rest, a.source.Flat)
		if float64(count)*a.standsFor < fewest {
			break
		}
		// The normals of an edge, or of a scanner's row, belong to no plane. So all goes that lies close to one.
		rest = slices.DeleteFunc(rest, func(p patch) bool {
			distance := plane.distance(p)
			return distance < planeThickness/2 || distance < planeThickness && math.Abs(p.normal.Dot(plane.normal)) > leastCosine
		})
	}
	return float64(len(rest)) * a.standsFor
}

// planeThickness, in voxels to each side, holds a plane that a sensor's errors have bent.
const planeThickness = 1.2

// patch is an oriented point. Lengths are in voxels.
type patch struct{ at, normal r3.Vector }

func (p patch) distance(q patch) float64 { return math.Abs(p.normal.Dot(q.at.Sub(p.at))) }

// largestPlane tries the planes of a few of the patches, and fits the best to those that it holds.
func largestPlane(patches []patch, flat bool) (best patch, most int) {
	const seeds, witnesses, refits = 16, 100, 3
	sample := surface.SamplePoints(patches, witnesses)
	for _, seed := range surface.SamplePoints(patches, seeds) {
		if plane, count := seed.refit(sample, flat); count > most {
			best, most = plane, count
		}
	}
	for range refits {
		best, most = best.refit(patches, flat)
	}
	return best, most
}

// refit returns the plane of the patches that lie in p's, and their number.
func (p patch) refit(patches []patch, flat bool) (patch, int) {
	const leastCosine = 0.95
	var places []r3.Vector
	var normals r3.Vector
	var all []geometry.Neighbour
	for _, q := range patches {
		if cosine := p.normal.Dot(q.normal); math.Abs(cosine) > leastCosine && p.distance(q) < planeThickness {
			normals = normals.Add(q.normal.Mul(math.Copysign(1, cosine)))
			places, all = append(places, q.at), append(all, geometry.Neighbour{Index: len(all)})
		}
	}
	normal := geometry.FitNormal(places, all)
	if flat {
		normal = normals.Normalize()
	}
	if math.Abs(normal.Dot(p.normal)) > leastCosine { // Points in a row fit no plane.
		p.normal = normal
	}
	return patch{geometry.Centroid(places), p.normal}, len(places)
}
