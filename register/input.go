package register

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/register/internal/surface"
)

const (
	// MinPoints is the fewest points that a scan may have.
	MinPoints = 10
	// MaxVoxels is the most voxels that a scan may fill. There is no limit on its points.
	MaxVoxels = 1_000_000
	// maxLength bounds coordinates, the voxel size and its inverse, as geometry.CheckMatches does.
	maxLength = 1e30
	// probeSize is how many points stand for a scan when its rough size and shape are judged.
	probeSize = 1000
)

// checkScan refuses a scan that cannot be thinned or has no shape at all.
func checkScan(ctx context.Context, points []r3.Vector) error {
	if len(points) < MinPoints {
		return fmt.Errorf("registration needs at least %d points, and it has %d", MinPoints, len(points))
	}
	const betweenChecks = 1 << 18 // about a millisecond's worth
	for i := range points {
		if i%betweenChecks == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		if !(points[i].Norm2() <= maxLength*maxLength) {
			return fmt.Errorf("point %d is NaN, infinite or beyond %g", i, maxLength)
		}
	}
	if typicalExtent(points) < 1/maxLength {
		return errors.New("nearly all its points are in one place")
	}
	return nil
}

// spans returns the range of each coordinate without its outer twentieths, where stray points are.
func spans(points []r3.Vector) r3.Vector {
	sample := surface.SamplePoints(points, probeSize)
	values := make([]float64, len(sample))
	span := func(axis r3.Vector) float64 {
		for i, p := range sample {
			values[i] = p.Dot(axis)
		}
		slices.Sort(values)
		return values[len(values)-1-len(values)/20] - values[len(values)/20]
	}
	return r3.Vector{X: span(r3.Vector{X: 1}), Y: span(r3.Vector{Y: 1}), Z: span(r3.Vector{Z: 1})}
}

// typicalExtent returns about the radius of the scan.
func typicalExtent(points []r3.Vector) float64 { return spans(points).Norm() / 2 }

// isFlat reports whether the scan's height is under a hundredth of its width, and under a voxel at any size that
// would be chosen for it, as for a 2D laser. A 3D scan of level country is far wider than high too, but it covers
// an area: halving the voxel fills four times as many, where for a curve it fills twice as many.
func isFlat(points []r3.Vector) bool {
	span := spans(points)
	width := math.Hypot(span.X, span.Y)
	if span.Z > width/100 {
		return false
	}
	sample := surface.SamplePoints(points, 10*probeSize)
	coarse, coarseErr := geometry.VoxelDownsample(sample, width/20)
	fine, fineErr := geometry.VoxelDownsample(sample, width/40)
	return coarseErr == nil && fineErr == nil && len(fine) < 3*len(coarse)
}

// flatten returns the points moved into the plane z = 0, and their mean height.
func flatten(points []r3.Vector) ([]r3.Vector, float64) {
	flat := make([]r3.Vector, len(points))
	for i, p := range points {
		flat[i] = r3.Vector{X: p.X, Y: p.Y}
	}
	return flat, geometry.Centroid(points).Z
}
