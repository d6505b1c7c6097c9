package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/golang/geo/r2"
	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/geometry"
)

func Example() {
	camera, turn := geometry.CenteredCamera(800, 1000, 700), geometry.RotationFromVector(r3.Vector{Y: -0.2})
	var rows strings.Builder
	for i := range 48 {
		first := r2.Point{X: float64(400 + 70*(i%8)), Y: float64(80 + 100*(i/8))}
		bearing, _ := camera.Bearing(first)
		second, _ := camera.Project(turn.Apply(bearing))
		fmt.Fprintln(&rows, first.X, first.Y, second.X, second.Y)
	}
	folder, _ := os.MkdirTemp("", "stitchmatches")
	defer func() { _ = os.RemoveAll(folder) }()
	path := filepath.Join(folder, "pixels.txt")
	fmt.Println(os.WriteFile(path, []byte(rows.String()), 0o600), run(context.Background(), camera, 2, []string{path}))
	// Output:
	// a turn of 11.459 degrees fits 48 of 48 matches: optimal
	// <nil> <nil>
}
