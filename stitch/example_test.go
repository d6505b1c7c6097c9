package stitch_test

import (
	"context"
	"fmt"
	"image"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/datasets/photo"
	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/stitch"
)

func Example() {
	// Two generated photos, half a radian apart. photo.Read reads real ones.
	size, camera := image.Pt(480, 360), geometry.CenteredCamera(400, 480, 360)
	photos := []photo.Photo{
		photo.New("left", synthetic.Sphere{}.View(size, camera, geometry.IdentityRotation())),
		photo.New("right", synthetic.Sphere{}.View(size, camera, geometry.RotationFromVector(r3.Vector{Y: -0.5}))),
	}

	alignment, err := stitch.Align(context.Background(), photos, stitch.Options{})
	if err != nil {
		panic(err)
	}
	pair := alignment.Pairs[0]
	fmt.Printf("%s: a turn of %.2f radians, %s\n", alignment.Verdict, pair.Rotation.Angle().Radians(), pair.Certificate.Status)

	panorama, err := stitch.Render(context.Background(), photos, alignment.Views, stitch.RenderOptions{Width: 600})
	if err != nil {
		panic(err)
	}
	fmt.Println(panorama.Projection, panorama.Image.Rect.Dx()) // photo.Write saves it
	// Output:
	// reliable: a turn of 0.50 radians, optimal
	// spherical 600
}
