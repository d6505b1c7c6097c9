package blend

import (
	"fmt"
	"image"
	"math"

	"github.com/golang/geo/r1"
	"github.com/golang/geo/r2"
	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/geometry"
)

// Projection is the surface on which a panorama is drawn.
type Projection int

// The projections. Each has coordinates (u, v) that are radians near the z axis.
const (
	Spherical Projection = iota
	Cylindrical
	Planar
)

// maxSlope limits the cylinder's height and the plane's extent to 76 degrees from
// the axis, where a pixel is stretched 17 times.
const maxSlope = 4

// Source is a photo and its camera.
type Source struct {
	Name   string
	Pixels *image.YCbCr
	Camera geometry.Camera
	// Rotation carries the panorama's frame into the camera's.
	Rotation geometry.Rotation
}

// Layout says where the photos lie on the surface.
type Layout struct {
	// Bounds holds all the photos. It is a full turn wide if Wraps is set.
	Bounds     r2.Rect
	Wraps      bool
	projection Projection
	sources    []Source
	footprints []r2.Rect // these may run past either end of a full turn
}

// NewLayout returns an error if the projection cannot show the photos.
func NewLayout(sources []Source, projection Projection) (Layout, error) {
	l := Layout{Bounds: r2.EmptyRect(), projection: projection, sources: sources}
	for _, source := range sources {
		footprint, err := projection.footprint(source)
		if err != nil {
			return Layout{}, fmt.Errorf("%s: %w", source.Name, err)
		}
		l.footprints, l.Bounds = append(l.footprints, footprint), l.Bounds.Union(footprint)
	}
	l.Wraps = projection != Planar && l.Bounds.X.Length() >= 2*math.Pi
	if l.Wraps {
		l.Bounds.X = r1.Interval{Lo: -math.Pi, Hi: math.Pi}
	}
	return l, nil
}

// across and down factor a direction: (u, v) looks along (side·level, drop, ahead·level).
func (p Projection) across(u float64) (side, ahead float64) {
	if p == Planar {
		return u, 1
	}
	return math.Sincos(u)
}

func (p Projection) down(v float64) (drop, level float64) {
	if p == Spherical {
		return math.Sincos(v)
	}
	return v, 1
}

// locate returns the (u, v) of a direction, or false if the plane does not reach it.
func (p Projection) locate(d r3.Vector) (r2.Point, bool) {
	switch level := math.Hypot(d.X, d.Z); p {
	case Planar:
		return r2.Point{X: d.X / d.Z, Y: d.Y / d.Z}, max(math.Abs(d.X), math.Abs(d.Y)) <= maxSlope*d.Z
	case Cylindrical:
		return r2.Point{X: math.Atan2(d.X, d.Z), Y: min(max(d.Y/level, -maxSlope), maxSlope)}, true
	default:
		return r2.Point{X: math.Atan2(d.X, d.Z), Y: math.Atan2(d.Y, level)}, true
	}
}

// footprint follows the photo's outline, and adds a pole that the photo sees.
func (p Projection) footprint(s Source) (r2.Rect, error) {
	const perSide = 64
	frame, back := s.frame(), s.Rotation.Inverse()
	middle, _ := p.locate(back.Apply(r3.Vector{Z: 1}))
	footprint, previous := r2.EmptyRect(), middle.X
	corners := frame.Vertices()
	for k := range 4 * perSide {
		from, to := corners[k/perSide], corners[(k/perSide+1)%4]
		bearing, ok := s.Camera.Bearing(from.Add(to.Sub(from).Mul(float64(k%perSide) / perSide)))
		if !ok {
			return footprint, fmt.Errorf("the distortion (%g, %g) folds the photo's corners back", s.Camera.K1, s.Camera.K2)
		}
		at, ok := p.locate(back.Apply(bearing))
		if !ok {
			return footprint, fmt.Errorf("it reaches more than %.0f degrees from the middle, too far for a planar panorama: choose spherical or cylindrical",
				math.Atan(maxSlope)*180/math.Pi)
		}
		if p != Planar {
			at.X = previous + math.Remainder(at.X-previous, 2*math.Pi)
		}
		footprint, previous = footprint.AddPoint(at), at.X
	}
	for _, pole := range []r3.Vector{{Y: -1}, {Y: 1}} {
		if pixel, ok := s.Camera.Project(s.Rotation.Apply(pole)); ok && p != Planar && frame.ContainsPoint(pixel) {
			at, _ := p.locate(pole)
			footprint = r2.Rect{X: r1.Interval{Lo: -math.Pi, Hi: math.Pi}, Y: footprint.Y.AddPoint(at.Y)}
		}
	}
	return footprint, nil
}

// frame is the area that the photo's pixels cover.
func (s *Source) frame() r2.Rect {
	size := s.Pixels.Rect.Size()
	return r2.RectFromPoints(r2.Point{X: -0.5, Y: -0.5}, r2.Point{X: float64(size.X) - 0.5, Y: float64(size.Y) - 0.5})
}

// Height returns the height of the panorama of a given width, in pixels.
func (l *Layout) Height(width int) int {
	return max(1, int(min(math.Round(float64(width)*l.Bounds.Y.Length()/l.Bounds.X.Length()), math.MaxInt32)))
}
