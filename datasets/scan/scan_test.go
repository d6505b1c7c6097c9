package scan_test

import (
	"fmt"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/geometry"
)

func ExampleScan_DropOriginPile() {
	s := scan.Scan{Cloud: geometry.Cloud{Points: []r3.Vector{{}, {X: 1}, {}, {Y: 2}}, Intensities: []float32{0, 10, 0, 20}}}
	s.DropOriginPile()
	fmt.Println(s.AtOrigin, s.Cloud.Points[1].Y, s.Cloud.Intensities, s.Cloud.Colors == nil)
	// Output: 2 2 [10 20] true
}
