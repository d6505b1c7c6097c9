package geometry

import (
	"fmt"
	"math"

	"github.com/golang/geo/r2"
	"github.com/golang/geo/r3"
)

// Camera is a pinhole camera with radial distortion, in OpenCV's convention.
//
// Its axes are x right, y down and z forward, and pixel (0, 0) is the centre of
// the top-left pixel. With (x, y) = (X/Z, Y/Z) and s = x² + y², the direction
// (X, Y, Z) is seen at PrincipalPoint + Focal (1 + K1 s + K2 s²) (x, y).
type Camera struct {
	Focal          float64 // in pixels
	PrincipalPoint r2.Point
	K1, K2         float64
}

// CenteredCamera returns a camera without distortion whose axis passes through
// the middle of an image of the given size.
func CenteredCamera(focal float64, width, height int) Camera {
	return Camera{Focal: focal, PrincipalPoint: r2.Point{X: float64(width-1) / 2, Y: float64(height-1) / 2}}
}

// Check returns an error unless every field is finite and Focal is positive.
func (c Camera) Check() error {
	if !(c.Focal > 0) || math.IsInf(c.Focal, 0) {
		return fmt.Errorf("the focal length is %v: it must be a positive number of pixels", c.Focal)
	}
	if sum := c.PrincipalPoint.X + c.PrincipalPoint.Y + c.K1 + c.K2; math.IsNaN(sum) || math.IsInf(sum, 0) {
		return fmt.Errorf("the principal point is (%v, %v) and the distortion (%v, %v): they must be finite",
			c.PrincipalPoint.X, c.PrincipalPoint.Y, c.K1, c.K2)
	}
	return nil
}

// Project returns the pixel at which a direction is seen. It reports false for a
// direction behind the camera, or beyond the radius at which the distortion
// polynomial folds back on itself.
func (c Camera) Project(direction r3.Vector) (r2.Point, bool) {
	if !(direction.Z > 0) {
		return r2.Point{}, false
	}
	p := r2.Point{X: direction.X / direction.Z, Y: direction.Y / direction.Z}
	s := p.Dot(p)
	if s > c.foldSquared() {
		return r2.Point{}, false
	}
	return c.PrincipalPoint.Add(p.Mul(c.Focal * c.stretch(s))), true
}

// Bearing returns the unit direction seen at a pixel. It reports false for a
// pixel that Project never returns.
func (c Camera) Bearing(pixel r2.Point) (r3.Vector, bool) {
	p := pixel.Sub(c.PrincipalPoint).Mul(1 / c.Focal)
	seen := math.Sqrt(p.Dot(p))
	if math.IsNaN(seen) || math.IsInf(seen, 0) {
		return r3.Vector{}, false
	}
	if seen > 0 && (c.K1 != 0 || c.K2 != 0) {
		radius, ok := c.undistort(seen)
		if !ok {
			return r3.Vector{}, false
		}
		p = p.Mul(radius / seen)
	}
	return r3.Vector{X: p.X, Y: p.Y, Z: 1}.Normalize(), true
}

func (c Camera) stretch(s float64) float64 { return 1 + s*(c.K1+s*c.K2) }

// foldSquared returns the least s at which the distorted radius stops growing:
// the first positive root of 1 + 3 K1 s + 5 K2 s², or infinity.
func (c Camera) foldSquared() float64 {
	discriminant := 9*c.K1*c.K1 - 20*c.K2
	if discriminant < 0 {
		return math.Inf(1)
	}
	if denominator := math.Sqrt(discriminant) - 3*c.K1; denominator > 0 {
		return 2 / denominator
	}
	return math.Inf(1)
}

// undistort solves radius·stretch(radius²) = seen below the fold, by Newton's
// method inside a shrinking bracket.
func (c Camera) undistort(seen float64) (float64, bool) {
	const (
		// Newton's method squares the error, so after a step this small the
		// radius is exact to rounding.
		lastStep = 1e-9
		// Bisection alone would exhaust the 53 bits of a float64 within this.
		maxSteps = 100
	)
	low, high := 0.0, math.Sqrt(c.foldSquared())
	if !math.IsInf(high, 1) && seen > high*c.stretch(high*high) {
		return 0, false
	}
	radius := min(seen, high/2)
	for range maxSteps {
		s := radius * radius
		excess := radius*c.stretch(s) - seen
		step := excess / (1 + s*(3*c.K1+5*c.K2*s))
		if math.Abs(step) <= lastStep*radius {
			return radius - step, true
		}
		if excess > 0 {
			high = radius
		} else {
			low = radius
		}
		radius -= step
		if !(radius > low && radius < high) {
			radius = (low + high) / 2
		}
	}
	return 0, false
}
