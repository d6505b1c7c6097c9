// Package sight knows what a sensor could see: where it stood, and which space its rays crossed. Lengths are in voxels.
package sight

import (
	"context"
	"math"
	"slices"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/register/internal/surface"
)

// betweenChecks is how many points are drawn between two looks at the context.
const betweenChecks = 1 << 14

// View is the space that a sensor saw to be empty: a range image on the six faces of a cube round it.
type View struct {
	// Eye is where the sensor stood.
	Eye r3.Vector

	camera
	faces [6]image
}

// camera sorts directions into the faces of a cube, one of which looks at the scan.
type camera struct {
	eye   r3.Vector
	axes  geometry.Rotation
	focal float64 // pixels from the centre of a face to its edge
}

func newCamera(eye r3.Vector, points []r3.Vector, flat bool) camera {
	const (
		probes = 101
		// pixel is a pixel's width at the median range. Points that were thinned to half a voxel then fill every one.
		pixel = 0.7
		// leastFocal keeps a pixel to 7 degrees for a sensor that nearly touches the surface.
		leastFocal = 8
	)
	sample := surface.SamplePoints(points, probes)
	ranges := make([]float64, len(sample))
	var ahead r3.Vector
	for i, p := range sample {
		ranges[i], ahead = p.Distance(eye), ahead.Add(p.Sub(eye).Normalize())
	}
	slices.Sort(ranges)
	c := camera{eye: eye, axes: geometry.IdentityRotation(), focal: max(ranges[len(ranges)/2]/pixel, leastFocal)}
	if ahead = ahead.Normalize(); !flat && ahead != (r3.Vector{}) {
		right := ahead.Ortho()
		for k, axis := range []r3.Vector{right, ahead.Cross(right), ahead} {
			c.axes[k] = [3]float64{axis.X, axis.Y, axis.Z}
		}
	}
	return c
}

// project returns the face that shows a point, its place there in pixels from the centre, and its range.
func (c *camera) project(p r3.Vector) (face int, u, v, distance float64) {
	d, a := p.Sub(c.eye), &c.axes
	u = a[0][0]*d.X + a[0][1]*d.Y + a[0][2]*d.Z
	v = a[1][0]*d.X + a[1][1]*d.Y + a[1][2]*d.Z
	w := a[2][0]*d.X + a[2][1]*d.Y + a[2][2]*d.Z
	switch {
	case u*u > w*w && u*u >= v*v:
		face, u, v, w = 2, v, w, u
	case v*v > w*w:
		face, v, w = 4, w, v
	}
	if w < 0 {
		face++
	}
	scale := c.focal / (math.Abs(w) + 1e-300)
	return face, u * scale, v * scale, math.Sqrt(d.Norm2())
}

// image is the part of a face that holds points. A range of zero stands for none.
type image struct {
	left, top     float64
	width, height int
	ranges        []float32
}

// pixel returns the index of a place, or -1 outside the image.
func (m *image) pixel(u, v float64) int {
	u, v = u-m.left, v-m.top
	if !(u >= 0 && v >= 0 && u < float64(m.width) && v < float64(m.height)) {
		return -1
	}
	return int(v)*m.width + int(u)
}

// NewView records the rays from the eye to each point. If ctx ends, the view is incomplete.
func NewView(ctx context.Context, eye r3.Vector, points []r3.Vector, flat bool) *View {
	v := &View{Eye: eye, camera: newCamera(eye, points, flat)}
	v.faces = v.render(ctx, points)
	for k := range v.faces {
		v.faces[k].ranges = v.faces[k].clear(ctx, flat)
	}
	return v
}

// render returns the least range in each pixel.
func (c *camera) render(ctx context.Context, points []r3.Vector) (faces [6]image) {
	// An image ends this many pixels from its centre, so that a stray point cannot ask for a huge one.
	const mostPixels = 500
	var low, high [6][2]float64
	var used [6]bool
	for k, p := range points {
		if k%betweenChecks == 0 && ctx.Err() != nil {
			return [6]image{}
		}
		face, u, v, _ := c.project(p)
		if !(math.Abs(u) < mostPixels && math.Abs(v) < mostPixels) {
			continue
		}
		if !used[face] {
			used[face], low[face], high[face] = true, [2]float64{u, v}, [2]float64{u, v}
		}
		for k, x := range [2]float64{u, v} {
			if x < low[face][k] {
				low[face][k] = x
			} else if x > high[face][k] {
				high[face][k] = x
			}
		}
	}
	for k := range faces {
		if m := &faces[k]; used[k] {
			m.left, m.top = low[k][0]-0.5, low[k][1]-0.5
			m.width, m.height = int(high[k][0]-m.left)+1, int(high[k][1]-m.top)+1
			m.ranges = make([]float32, m.width*m.height)
		}
	}
	for k, p := range points {
		if k%betweenChecks == 0 && ctx.Err() != nil {
			return [6]image{}
		}
		face, u, v, distance := c.project(p)
		m := &faces[face]
		if i := m.pixel(u, v); i >= 0 && (m.ranges[i] == 0 || float32(distance) < m.ranges[i]) {
			m.ranges[i] = float32(distance)
		}
	}
	return faces
}

// clear returns, for each pixel, how far space is surely empty: the least range of the rays round it. It takes the
// smallest window with a ray in each of its quadrants, which bridges the gaps between the rows of a lidar.
func (m *image) clear(ctx context.Context, flat bool) []float32 {
	const widest = 4 // pixels to each side; beyond that a thing could hide between the rays
	// The bits of a positive float rise with its value. One less than those of zero is the largest of all.
	const noRay = math.MaxUint32
	if m.ranges == nil {
		return nil
	}
	// squares holds, for each pixel, the least range in the square that starts there. They grow a step at a time.
	width := m.width + 2*widest
	squares := slices.Repeat([]uint32{noRay}, width*(m.height+2*widest+1))
	for y := range m.height {
		for x, r := range m.ranges[y*m.width:][:m.width] {
			squares[(y+widest)*width+x+widest] = math.Float32bits(r) - 1
		}
	}
	ranges, smaller := make([]float32, len(m.ranges)), slices.Clone(squares)
	for r := 1; r <= widest && ctx.Err() == nil; r++ {
		smaller, squares = squares, smaller
		for i := range len(squares) - width - 1 {
			squares[i] = min(smaller[i], smaller[i+1], smaller[i+width], smaller[i+width+1])
		}
		up := r * width
		for y := range m.height {
			row := ranges[y*m.width:][:m.width]
			for x := range row {
				// Four squares of side r go round the pixel like the sails of a windmill. One row has only two.
				at := (y+widest)*width + x + widest
				emptiest := max(smaller[at+1], smaller[at-r-up+width])
				if !flat {
					emptiest = max(emptiest, smaller[at-r+1+width], smaller[at-up])
				}
				if row[x] == 0 && emptiest != noRay {
					row[x] = math.Float32frombits(min(squares[at], squares[at-r], squares[at-up], squares[at-r-up]) + 1)
				}
			}
		}
	}
	return ranges
}

// Clearance returns how far the sensor saw past a place, all round it. It is negative behind what the sensor saw,
// and minus infinity where it measured nothing.
func (v *View) Clearance(p r3.Vector) float64 {
	face, x, y, distance := v.project(p)
	m := &v.faces[face]
	if i := m.pixel(x, y); i >= 0 && m.ranges[i] > 0 {
		return float64(m.ranges[i]) - distance
	}
	return math.Inf(-1)
}
