// Stitchmatches certifies the rotation between two photos from a table of pixel
// matches u1,v1,u2,v2 and, given the photos, draws their panorama.
//
//	go run ./examples/stitchmatches -focal 800 -cx 332 -cy 500 pixels.csv [first.jpg second.jpg panorama.jpg]
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"

	"github.com/certipose/certipose/datasets"
	"github.com/certipose/certipose/datasets/photo"
	"github.com/certipose/certipose/datasets/table"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/stitch"
)

func main() {
	var camera geometry.Camera
	flag.Float64Var(&camera.Focal, "focal", 0, "focal length in pixels")
	flag.Float64Var(&camera.PrincipalPoint.X, "cx", 0, "column of the principal point")
	flag.Float64Var(&camera.PrincipalPoint.Y, "cy", 0, "row of the principal point")
	bound := flag.Float64("noise-bound", 5, "largest error of a right match, in pixels")
	flag.Parse()
	if err := run(context.Background(), camera, *bound, flag.Args()); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, camera geometry.Camera, bound float64, paths []string) error {
	if len(paths) != 1 && len(paths) != 4 {
		return errors.New("usage: stitchmatches -focal F -cx X -cy Y MATCHES [FIRST SECOND PANORAMA]")
	}
	file, err := os.Open(paths[0])
	if err != nil {
		return err
	}
	matches, err := datasets.ReadPixelMatches(file, paths[0], table.Options{})
	if err := errors.Join(err, file.Close()); err != nil {
		return err
	}

	views := []stitch.View{{Name: "first", Camera: camera}, {Name: "second", Camera: camera}}
	links := []stitch.Link{{First: 0, Second: 1, Matches: matches}}
	alignment, err := stitch.AlignMatches(ctx, views, links, stitch.Options{NoiseBound: bound})
	if err != nil {
		return err
	}
	if alignment.Verdict != stitch.Reliable {
		return fmt.Errorf("the matches cannot be trusted: %q", alignment.Warnings)
	}
	pair := alignment.Pairs[0]
	fmt.Printf("a turn of %.3f degrees fits %d of %d matches: %s\n",
		pair.Rotation.Angle().Degrees(), len(pair.Inliers), len(matches), pair.Certificate.Status)
	if len(paths) == 1 {
		return nil
	}

	photos, err := photo.Read(ctx, paths[1], paths[2])
	if err != nil {
		return err
	}
	panorama, err := stitch.Render(ctx, photos, alignment.Views, stitch.RenderOptions{Crop: true})
	if err != nil {
		return err
	}
	alignment.Judge(panorama.Seams)
	if alignment.Verdict != stitch.Reliable {
		fmt.Printf("look at the seams: %q\n", alignment.Warnings)
	}
	return photo.Write(paths[3], panorama.Image, photo.WriteOptions{})
}
