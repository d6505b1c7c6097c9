package shape

import (
	"context"
	"math"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/parallel"
	"github.com/certipose/certipose/register/internal/surface"
)

const (
	// A normal is fitted to the dozen points within narrowPatch, which keeps edges sharp. Where the scan is too
	// sparse for that, widePatch reaches the next row of a lidar.
	narrowPatch, widePatch = 1.9, 3.2
	// rimLean is how far from a point the mean of its patch lies on a rim. For half a disc it is 0.8.
	rimLean = 0.45
	// A patch that is narrower than leastWidth, as a root mean square, is one row of a scanner. Its normal shows the
	// scanner's pattern and not the scene, and would speak for any pose that puts the two sensors in one place.
	leastWidth = 0.25
)

// fitNormals fills in Points, and returns the neighbours of each.
func (s *Shape) fitNormals(ctx context.Context, thinned *surface.Surface) [][]int32 {
	n, enough, fewest := len(thinned.Points), 7, 4
	if s.Flat {
		enough, fewest = 3, 2
	}
	s.Points = make([]Point, n)
	neighbours := make([][]int32, n)
	parallel.Chunks(n, chunk, func(low, high int) {
		if ctx.Err() != nil {
			return
		}
		var patch []geometry.Neighbour
		lists := make([]int32, 0, 14*chunk)
		for i := low; i < high; i++ {
			at := thinned.Points[i]
			patch = thinned.Tree.Within(patch, at, narrowPatch*s.Voxel)
			if len(patch) < enough {
				patch = thinned.Tree.Within(patch, at, widePatch*s.Voxel)
			}
			s.Points[i] = Point{At: s.Local(at), Facet: noFacet}
			switch p := &s.Points[i]; {
			case !(p.At.Norm() < offset/2):
			case len(patch) >= fewest:
				p.fit(thinned, at, patch)
			case s.Flat: // A laser has few points, and a lone one is still a chair's leg that can be seen through.
				p.Normal, p.Roughness = r3.Vector{X: 1}, Shapeless
			}
			for _, other := range patch {
				lists = append(lists, int32(other.Index))
			}
			neighbours[i] = lists[len(lists)-len(patch):]
		}
	})
	return neighbours
}

// fit describes the point from its patch.
func (p *Point) fit(thinned *surface.Surface, at r3.Vector, patch []geometry.Neighbour) {
	p.Normal = thinned.FitNormal(patch)
	var mean r3.Vector
	squares, share := 0.0, 1/float64(len(patch))
	for _, other := range patch {
		d := thinned.Points[other.Index].Sub(at).Mul(1 / thinned.Voxel)
		height := d.Dot(p.Normal)
		mean, squares = mean.Add(d.Mul(share)), squares+share*height*height
	}
	height := mean.Dot(p.Normal)
	p.Roughness = float32(math.Sqrt(max(squares-height*height, 0)))
	p.OnRim = mean.Norm2()-height*height > rimLean*rimLean
	if p.Normal != (r3.Vector{}) && !thinned.Flat && width(thinned, at, patch, p.Normal) < leastWidth {
		p.Roughness = Shapeless
	}
}

// width returns the least standard deviation of a patch along its plane.
func width(thinned *surface.Surface, at r3.Vector, patch []geometry.Neighbour, normal r3.Vector) float64 {
	const surelyWide = 10 // points: more than fit in a row of the patch
	if len(patch) > surelyWide {
		return 1
	}
	across := normal.Ortho().Mul(1 / thinned.Voxel)
	along, share := normal.Cross(across), 1/float64(len(patch))
	var x, y, xx, xy, yy float64
	for _, other := range patch {
		d := thinned.Points[other.Index].Sub(at)
		u, v := d.Dot(across), d.Dot(along)
		x, y, xx, xy, yy = x+share*u, y+share*v, xx+share*u*u, xy+share*u*v, yy+share*v*v
	}
	xx, xy, yy = xx-x*x, xy-x*y, yy-y*y
	return math.Sqrt(max((xx+yy)/2-math.Hypot((xx-yy)/2, xy), 0))
}
