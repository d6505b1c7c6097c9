// Package pto reads and writes the cameras and control points of Hugin projects.
//
// Only rectilinear lenses are supported. Hugin's distortion polynomial and that of
// geometry.Camera differ in form, so each is converted to the other by least squares
// over the photo.
package pto

import (
	"image"
	"math"

	"github.com/golang/geo/r2"

	"github.com/certipose/certipose/geometry"
)

// Limits on a project that is read.
const (
	MaxImages        = 10_000
	MaxControlPoints = 10_000_000
)

// Project is what a .pto file says of its photos.
type Project struct {
	Images        []Image
	ControlPoints []ControlPoint
	// Canvas is the output that Write describes. Read leaves it zero.
	Canvas Canvas
	// Skipped counts the control points that Read passed over, which mark lines, not matches.
	Skipped int
}

// Image is a photo as it is stored, before any EXIF orientation: that is how Hugin counts pixels.
type Image struct {
	// Name is a path, absolute or from the folder of the project file. Locate finds it.
	Name   string
	Size   image.Point
	Camera geometry.Camera
	// Rotation carries the panorama's frame (x right, y down, z forward) into the camera's.
	Rotation geometry.Rotation
}

// ControlPoint is a pixel of one image and its match in another.
type ControlPoint struct {
	Images [2]int
	Pixels [2]r2.Point
}

// Projection is Hugin's number for the surface of a panorama.
type Projection int

// The projections.
const (
	Rectilinear     Projection = 0
	Cylindrical     Projection = 1
	Equirectangular Projection = 2
)

// Canvas describes a panorama. Its zero value stands for the whole sphere at the resolution of the first image.
type Canvas struct {
	Projection Projection
	// Scale is the pixels to a radian on the z axis.
	Scale float64
	// Bounds is the part to draw, in pixels from the z axis.
	Bounds r2.Rect
}

// Turn makes the project describe one image, and its control points, as they are
// after a number of quarter turns clockwise, which may be negative. An index of no image changes nothing.
func (p *Project) Turn(index, quarters int) {
	if p == nil || index < 0 || index >= len(p.Images) {
		return
	}
	quarter := geometry.Rotation{{0, -1, 0}, {1, 0, 0}, {0, 0, 1}}
	for range quarters & 3 {
		img := &p.Images[index]
		turn := func(pixel r2.Point) r2.Point { return r2.Point{X: float64(img.Size.Y-1) - pixel.Y, Y: pixel.X} }
		for i, point := range p.ControlPoints {
			for side, at := range point.Images {
				if at == index {
					p.ControlPoints[i].Pixels[side] = turn(point.Pixels[side])
				}
			}
		}
		img.Camera.PrincipalPoint, img.Rotation = turn(img.Camera.PrincipalPoint), quarter.Mul(img.Rotation)
		img.Size.X, img.Size.Y = img.Size.Y, img.Size.X
	}
}

const degree = math.Pi / 180
