package pto

import (
	"errors"
	"image"
	"math"

	"github.com/golang/geo/r2"
	"github.com/golang/geo/r3"
	"gonum.org/v1/gonum/mat"

	"github.com/certipose/certipose/geometry"
)

// lens is Hugin's model. With radii in halves of the image's shorter side, the ideal
// radius r is seen at a r⁴ + b r³ + c r² + (1-a-b-c) r from the shifted centre.
type lens struct {
	fieldOfView float64 // across the width, in degrees
	a, b, c     float64
	shift       r2.Point
}

var errFolded = errors.New("the lens distortion folds the image back on itself")

// radii returns Hugin's unit of radius in pixels, and the radius of a corner in that unit.
func radii(size image.Point) (unit, corner float64) {
	unit = float64(min(size.X, size.Y)) / 2
	return unit, math.Hypot(float64(size.X), float64(size.Y)) / 2 / unit
}

func (l lens) camera(size image.Point) (geometry.Camera, error) {
	camera := geometry.CenteredCamera(float64(size.X)/2/math.Tan(l.fieldOfView*degree/2), size.X, size.Y)
	camera.PrincipalPoint = camera.PrincipalPoint.Add(l.shift)
	if l.a == 0 && l.b == 0 && l.c == 0 {
		return camera, camera.Check()
	}
	unit, corner := radii(size)
	terms, err := fitPowers(func(r float64) float64 { return r * (1 - l.a - l.b - l.c + r*(l.c+r*(l.b+r*l.a))) }, corner, 1, 3, 5)
	if err != nil {
		return camera, err
	}
	s := camera.Focal * camera.Focal / (unit * unit)
	camera.Focal, camera.K1, camera.K2 = camera.Focal*terms[0], terms[1]/terms[0]*s, terms[2]/terms[0]*s*s
	return camera, camera.Check()
}

func lensOf(camera geometry.Camera, size image.Point) (lens, error) {
	l := lens{shift: camera.PrincipalPoint.Sub(geometry.CenteredCamera(0, size.X, size.Y).PrincipalPoint)}
	unit, corner := radii(size)
	// Hugin's focal length is the one under which radius 1 is seen at radius 1.
	edge, ok := camera.Bearing(camera.PrincipalPoint.Add(r2.Point{X: unit}))
	if !ok {
		return l, errFolded
	}
	slope := edge.X / edge.Z
	l.fieldOfView = 2 * math.Atan(float64(size.X)/2*slope/unit) / degree
	if camera.K1 == 0 && camera.K2 == 0 {
		return l, nil
	}
	terms, err := fitPowers(func(r float64) float64 {
		s := r * r * slope * slope
		return camera.Focal / unit * r * slope * (1 + s*(camera.K1+s*camera.K2))
	}, corner, 1, 2, 3, 4)
	if err != nil {
		return l, err
	}
	// The fit misses 1 at radius 1 by a little, which the focal length takes up.
	stretch := 1 + (1-terms[0]-terms[1]-terms[2]-terms[3])/(terms[0]+2*terms[1]+3*terms[2]+4*terms[3])
	l.fieldOfView = 2 * math.Atan(float64(size.X)/2*slope*stretch/unit) / degree
	squared := stretch * stretch
	l.c, l.b, l.a = terms[1]*squared, terms[2]*squared*stretch, terms[3]*squared*squared
	return l, nil
}

// fitPowers returns the sum of powers of r that is nearest to seen(r), from 0 to where that reaches the corner.
func fitPowers(seen func(float64) float64, corner float64, powers ...float64) ([]float64, error) {
	const steps = 100 // to the corner, without distortion
	var basis, values []float64
	for r, last := corner/steps, 0.0; last < corner && len(values) < 2*steps; r += corner / steps {
		value := seen(r)
		if !(value > last) {
			break
		}
		for _, power := range powers {
			basis = append(basis, math.Pow(r, power))
		}
		values, last = append(values, value), value
	}
	if len(values) < steps/2 {
		return nil, errFolded
	}
	var terms mat.VecDense
	if terms.SolveVec(mat.NewDense(len(values), len(powers), basis), mat.NewVecDense(len(values), values)) != nil {
		return nil, errFolded
	}
	return terms.RawVector().Data, nil
}

// rotationOf turns Hugin's angles, in degrees, into Image.Rotation. Yaw is to the right, pitch up and roll clockwise.
func rotationOf(yaw, pitch, roll float64) geometry.Rotation {
	turn := func(v r3.Vector) geometry.Rotation { return geometry.RotationFromVector(v.Mul(degree)) }
	const full = 360
	return turn(r3.Vector{Y: math.Mod(yaw, full)}).Mul(turn(r3.Vector{X: math.Mod(pitch, full)})).Mul(turn(r3.Vector{Z: math.Mod(roll, full)})).Inverse()
}

// anglesOf is the inverse of rotationOf. The roll is whatever yaw and pitch leave, so it is right at the poles too.
func anglesOf(r geometry.Rotation) (yaw, pitch, roll float64) {
	yaw, pitch = math.Atan2(r[2][0], r[2][2])/degree, math.Atan2(-r[2][1], math.Hypot(r[2][0], r[2][2]))/degree
	rest := r.Mul(rotationOf(yaw, pitch, 0).Inverse())
	return yaw, pitch, math.Atan2(rest[0][1], rest[0][0]) / degree
}
