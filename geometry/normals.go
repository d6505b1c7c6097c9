package geometry

import (
	"math"
	"slices"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/internal/parallel"
)

// EstimateNormals returns a unit normal for each point, fitted to its k nearest
// points and turned towards the viewpoint, which is usually the sensor. Where
// the neighbours span no plane the normal is zero.
func EstimateNormals(points []r3.Vector, k int, viewpoint r3.Vector) []r3.Vector {
	tree := NewKDTree(points)
	normals := make([]r3.Vector, len(points))
	parallel.Chunks(len(points), 512, func(start, end int) {
		var near []Neighbour
		for i := start; i < end; i++ {
			near = tree.KNearest(near, points[i], k, math.Inf(1))
			normals[i] = FitNormal(points, near)
			if normals[i].Dot(viewpoint.Sub(points[i])) < 0 {
				normals[i] = normals[i].Mul(-1)
			}
		}
	})
	return normals
}

// FitNormal returns the unit normal, of either sign, of the least-squares plane
// through the given neighbours. It is zero if they single out no plane, as
// when they lie on a line, or if one of them is not among the points.
func FitNormal(points []r3.Vector, neighbours []Neighbour) r3.Vector {
	isMissing := func(n Neighbour) bool { return n.Index < 0 || n.Index >= len(points) }
	if len(neighbours) < 3 || slices.ContainsFunc(neighbours, isMissing) {
		return r3.Vector{}
	}
	origin := points[neighbours[0].Index] // keeps map coordinates from cancelling
	var sum r3.Vector
	var xx, xy, xz, yy, yz, zz float64
	for _, n := range neighbours {
		d := points[n.Index].Sub(origin)
		sum = sum.Add(d)
		xx, xy, xz = xx+d.X*d.X, xy+d.X*d.Y, xz+d.X*d.Z
		yy, yz, zz = yy+d.Y*d.Y, yz+d.Y*d.Z, zz+d.Z*d.Z
	}
	mean := sum.Mul(1 / float64(len(neighbours)))
	return leastEigenvector(
		r3.Vector{X: xx, Y: xy, Z: xz}.Sub(sum.Mul(mean.X)),
		r3.Vector{X: xy, Y: yy, Z: yz}.Sub(sum.Mul(mean.Y)),
		r3.Vector{X: xz, Y: yz, Z: zz}.Sub(sum.Mul(mean.Z)))
}

// leastEigenvector takes the rows of a positive semidefinite matrix, and returns
// zero unless its least eigenvalue stands apart from the next.
func leastEigenvector(a, b, c r3.Vector) r3.Vector {
	// Rounding moves a double root of the cubic by about sqrt(2^-52) of the
	// trace, so a gap that is not well above that means nothing.
	const leastGap = 1e-6
	scale := 1 / (a.X + b.Y + c.Z)
	a, b, c = a.Mul(scale), b.Mul(scale), c.Mul(scale)

	// Newton's method rises from zero to the least root of the characteristic
	// polynomial x³ - x² + minors x - determinant without overshooting.
	minors := a.X*b.Y - a.Y*a.Y + a.X*c.Z - a.Z*a.Z + b.Y*c.Z - b.Z*b.Z
	determinant := a.Dot(b.Cross(c))
	root := 0.0
	for range 64 {
		slope := (3*root-2)*root + minors // at the root, the product of the two gaps
		if !(slope > leastGap) {
			return r3.Vector{}
		}
		step := (determinant - ((root-1)*root+minors)*root) / slope
		root += step
		if step < leastGap*slope { // Newton has squared this relative error.
			break
		}
	}

	a.X, b.Y, c.Z = a.X-root, b.Y-root, c.Z-root
	normal := a.Cross(b)
	for _, other := range [2]r3.Vector{b.Cross(c), c.Cross(a)} {
		if other.Norm2() > normal.Norm2() {
			normal = other
		}
	}
	return normal.Normalize()
}
