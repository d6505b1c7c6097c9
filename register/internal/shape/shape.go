// Package shape holds a scan in the form that the search on the surfaces and its evidence need: oriented points,
// grouped into facets, with a fast way to find the nearest and the space that the sensor saw to be empty.
//
// Lengths are in voxels, from a point in the middle of the scan. So no constant here has a unit, and map
// coordinates cost no digits.
package shape

import (
	"context"
	"math"
	"slices"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/internal/parallel"
	"github.com/certipose/certipose/register/internal/sight"
	"github.com/certipose/certipose/register/internal/surface"
)

// chunk is the number of points in a parallel task, and between two looks at the context.
const chunk = 256

// Shapeless is the roughness of a point whose neighbours give it no normal to speak of. No patch is that rough.
const Shapeless = 10

// Point is a voxel's worth of surface.
type Point struct {
	At r3.Vector
	// Normal faces the sensor if its place is known.
	Normal r3.Vector
	// Roughness is the root mean square distance of the point's neighbours from its plane.
	Roughness float32
	Facet     int32
	// Sided says that Normal surely points out of the surface: the sensor saw it, and not at a glancing angle.
	Sided bool
	// OnRim says that the surface ends beside the point.
	OnRim bool
}

// Shape is the surface of a scan. It is safe for several goroutines once it has been given its view.
type Shape struct {
	Points []Point
	// Keys is an even sample of Points that is thinner on planes, in an order of which any start is a fair sample.
	Keys []Point
	// Tiles holds Points and Keys again, by place.
	Tiles  []Tile
	Facets int
	// View is nil if the sensor's place is not known.
	View *sight.View
	Flat bool

	// Origin and Voxel give the place in the scan's own frame: Origin + Voxel * At.
	Origin r3.Vector
	Voxel  float64

	field field
}

// New describes a thinned scan. It leaves out the points that are too far from others to have a normal.
func New(ctx context.Context, thinned *surface.Surface) (*Shape, error) {
	s := &Shape{Origin: Middle(thinned.Points), Voxel: thinned.Voxel, Flat: thinned.Flat}
	neighbours := s.fitNormals(ctx, thinned)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	s.growFacets(ctx, neighbours)
	s.Points = slices.DeleteFunc(s.Points, func(p Point) bool { return p.Facet == noFacet })
	s.sortIntoTiles(ctx)
	parallel.For(2, func(task int) {
		if task == 0 {
			s.field = newField(ctx, s.Points, s.Flat)
		} else {
			s.pickKeys(ctx)
		}
	})
	return s, ctx.Err()
}

// Middle returns the median of each coordinate, which stray points do not move.
func Middle(points []r3.Vector) r3.Vector {
	const probes = 255
	sample := surface.SamplePoints(points, probes)
	median := func(axis r3.Vector) float64 {
		values := make([]float64, len(sample))
		for i, p := range sample {
			values[i] = p.Dot(axis)
		}
		slices.Sort(values)
		return values[len(values)/2]
	}
	return r3.Vector{X: median(r3.Vector{X: 1}), Y: median(r3.Vector{Y: 1}), Z: median(r3.Vector{Z: 1})}
}

// Local returns a place of the scan's own frame in that of the shape.
func (s *Shape) Local(p r3.Vector) r3.Vector { return p.Sub(s.Origin).Mul(1 / s.Voxel) }

// World is the inverse of Local.
func (s *Shape) World(p r3.Vector) r3.Vector { return p.Mul(s.Voxel).Add(s.Origin) }

// SeenFrom records the space that a sensor at the eye saw to be empty, and turns the normals towards it. The measured
// points, which may be denser than the shape's, are in the scan's own frame.
func (s *Shape) SeenFrom(ctx context.Context, eye r3.Vector, measured []r3.Vector) error {
	local := make([]r3.Vector, len(measured))
	for i, p := range measured {
		local[i] = s.Local(p)
	}
	s.View = sight.NewView(ctx, eye, local, s.Flat)
	faceEye := func(points []Point) {
		parallel.Chunks(len(points), 4*chunk, func(low, high int) {
			for i := low; i < high && (i > low || ctx.Err() == nil); i++ {
				points[i].face(s.View)
			}
		})
	}
	faceEye(s.Points)
	faceEye(s.Keys)
	for _, tile := range s.Tiles {
		faceEye(tile.Keys)
	}
	return ctx.Err()
}

// face turns the normal to the sensor, and decides whether its sign is to be believed.
func (p *Point) face(view *sight.View) {
	// A normal errs by about as many radians as its patch is rough in voxels. Within that of a glancing angle,
	// its sign is a guess.
	const glancingCosine = 0.15
	cosine := p.Normal.Dot(view.Eye.Sub(p.At).Normalize())
	p.Normal, cosine = p.Normal.Mul(math.Copysign(1, cosine)), math.Abs(cosine)
	// In a merged scan, a point well behind what this sensor saw was seen from elsewhere. A slanting surface
	// is some way behind its own nearest pixel.
	clearance := view.Clearance(p.At)
	hidden := clearance < -2*Reach/cosine && !math.IsInf(clearance, 0)
	p.Sided = cosine > glancingCosine+float64(p.Roughness) && !hidden
}
