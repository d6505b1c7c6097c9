package mesh

import (
	"slices"

	"github.com/golang/geo/r3"
)

// maxEarCorners bounds the work of cutting ears, which is at worst the cube of the corners.
// A larger polygon stays a fan.
const maxEarCorners = 256

// earCutter triangulates concave polygons, such as the floor of an L-shaped room, where a fan would cover space
// that the polygon does not. It holds the corners that are still to be cut.
type earCutter struct {
	vertices []int32
	points   []r3.Vector
	normal   r3.Vector
}

// recut replaces a fan that folds over itself. One that does not already covers its polygon exactly.
func (e *earCutter) recut(fan [][3]int32, position func(vertex int32) (r3.Vector, bool)) {
	if len(fan)+2 > maxEarCorners || !e.load(fan, position) {
		return
	}
	folds := false
	for i := range fan {
		folds = folds || e.turn(e.points[0], e.points[i+1], e.points[i+2]) < 0
	}
	if !folds {
		return
	}
	for k := range fan {
		i, n := e.findEar(), len(e.points)
		fan[k] = [3]int32{e.vertices[(i+n-1)%n], e.vertices[i], e.vertices[(i+1)%n]}
		e.vertices, e.points = slices.Delete(e.vertices, i, i+1), slices.Delete(e.points, i, i+1)
	}
}

// load takes the polygon's corners and its normal, and tells whether all corners have a position.
func (e *earCutter) load(fan [][3]int32, position func(vertex int32) (r3.Vector, bool)) bool {
	e.vertices, e.points, e.normal = append(e.vertices[:0], fan[0][0], fan[0][1]), e.points[:0], r3.Vector{}
	for _, triangle := range fan {
		e.vertices = append(e.vertices, triangle[2])
	}
	for _, vertex := range e.vertices {
		p, ok := position(vertex)
		if !ok {
			return false
		}
		e.points = append(e.points, p)
	}
	for i := range fan {
		e.normal = e.normal.Add(e.points[i+1].Sub(e.points[0]).Cross(e.points[i+2].Sub(e.points[0])))
	}
	return true
}

// turn is positive if a, b, c go round as the polygon does.
func (e *earCutter) turn(a, b, c r3.Vector) float64 { return b.Sub(a).Cross(c.Sub(a)).Dot(e.normal) }

// findEar returns a convex corner whose triangle holds no other corner. A polygon that crosses itself may have
// none, and then any corner will do.
func (e *earCutter) findEar() int {
	n := len(e.points)
	for i, b := range e.points {
		a, c := e.points[(i+n-1)%n], e.points[(i+1)%n]
		inside := func(p r3.Vector) bool {
			return p != a && p != b && p != c && e.turn(a, b, p) >= 0 && e.turn(b, c, p) >= 0 && e.turn(c, a, p) >= 0
		}
		if e.turn(a, b, c) > 0 && !slices.ContainsFunc(e.points, inside) {
			return i
		}
	}
	return 0
}
