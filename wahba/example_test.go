package wahba_test

import (
	"context"
	"fmt"
	"log"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/wahba"
)

// Three matches agree on a quarter turn about the z axis, and the last is wrong.
func Example() {
	matches := []geometry.Match{
		{Source: r3.Vector{X: 1}, Target: r3.Vector{Y: 1}, Bound: 0.05},
		{Source: r3.Vector{Y: 2}, Target: r3.Vector{X: -2}, Bound: 0.05},
		{Source: r3.Vector{Z: 1}, Target: r3.Vector{Z: 1}, Bound: 0.1},
		{Source: r3.Vector{X: 0.6, Y: 0.8}, Target: r3.Vector{Z: -1}, Bound: 0.05},
	}
	result, err := wahba.Solve(context.Background(), matches, wahba.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.0f degrees, inliers %v, cost %.6f, lower bound %.6f\n",
		result.Rotation.Angle().Degrees(), result.Inliers, result.Cost, result.LowerBound)
	// Output: 90 degrees, inliers [0 1 2], cost 1.000000, lower bound 1.000000
}
