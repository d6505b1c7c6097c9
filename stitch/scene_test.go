package stitch_test

import (
	"fmt"
	"image"
	"math"
	"sync"
	"testing"

	"github.com/golang/geo/r2"
	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets/photo"
	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/stitch"
)

const degree = math.Pi / 180

var sphere = synthetic.Sphere{Seed: 1}

// looking returns the rotation of a camera that is turned right, up and clockwise by the given degrees.
func looking(yaw, pitch, roll float64) geometry.Rotation {
	turn := func(v r3.Vector) geometry.Rotation { return geometry.RotationFromVector(v.Mul(degree)) }
	return turn(r3.Vector{Y: yaw}).Mul(turn(r3.Vector{X: pitch})).Mul(turn(r3.Vector{Z: roll})).Inverse()
}

// scene is photos of the sphere with their true cameras.
type scene struct {
	photos []photo.Photo
	views  []stitch.View
}

func (s *scene) add(size image.Point, camera geometry.Camera, rotation geometry.Rotation) {
	name := fmt.Sprintf("view%02d", len(s.photos))
	s.views = append(s.views, stitch.View{Index: len(s.photos), Name: name, Size: size, Camera: camera, Rotation: rotation})
	s.photos = append(s.photos, photo.New(name, sphere.View(size, camera, rotation)))
}

// ring is a full turn of nine photos, tilted up, through a lens with barrel distortion.
var ring = sync.OnceValue(func() (s scene) {
	camera := geometry.CenteredCamera(380, 480, 360)
	camera.K1, camera.K2 = -0.08, 0.01
	for i := range 9 {
		s.add(image.Pt(480, 360), camera, looking(40*float64(i), 8+3*math.Sin(float64(5*i)), 0.3*math.Cos(float64(3*i))))
	}
	return s
})

// requireRotations compares every pair's relative rotation with the truth.
func (s *scene) requireRotations(t *testing.T, got []stitch.View, degrees float64) {
	t.Helper()
	require.Len(t, got, len(s.views))
	worst := 0.0
	for i := range got {
		for k := range i {
			truth := s.views[i].Rotation.Mul(s.views[k].Rotation.Inverse())
			worst = max(worst, truth.AngleTo(got[i].Rotation.Mul(got[k].Rotation.Inverse())).Degrees())
		}
	}
	t.Logf("the worst pair is %.4f degrees off", worst)
	require.Less(t, worst, degrees)
}

// pixelOf returns pixel i of a picture, counted row by row.
func pixelOf(i int, size image.Point) r2.Point {
	return r2.Point{X: float64(i % size.X), Y: float64(i / size.X)}
}
