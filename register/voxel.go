package register

import (
	"context"
	"math"
	"strconv"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/register/internal/surface"
)

const (
	// wantedVoxels is how many voxels a scan should fill. A descriptor covers about 80, so this leaves dozens of
	// separate places in even a small overlap, and each still sees enough shape to be told from the others.
	wantedVoxels = 5000
	// wantedFlatVoxels is the same for a flat scan, which is a curve.
	wantedFlatVoxels = 400
	// pointsPerVoxel is the least mean number of points in a voxel. With fewer, thinning no longer evens out the
	// density, and descriptors describe the scanner's pattern.
	pointsPerVoxel = 2
	// mostImbalance is how many times wantedVoxels the larger scan may fill, for the sake of the smaller.
	mostImbalance = 36
)

// grain is what a scan asks of the voxel size.
type grain struct {
	wanted float64 // the size at which it fills wantedVoxels, or as many as its points allow
	least  float64 // the size below which it is too sparse or fills too many voxels
	// sizeOfWhole is in proportion to the size of what the scan shows, however many points it has.
	sizeOfWhole float64
}

func (g grain) times(scale float64) grain {
	return grain{wanted: g.wanted * scale, least: g.least * scale, sizeOfWhole: g.sizeOfWhole * scale}
}

// chooseVoxel returns the size that suits the smallest scan, as far as all allow, rounded to two digits.
func chooseVoxel(grains ...grain) float64 {
	wanted, least := math.Inf(1), 0.0
	for _, g := range grains {
		wanted, least = min(wanted, g.wanted), max(least, g.least)
	}
	size := max(wanted, least)
	rounded, err := strconv.ParseFloat(strconv.FormatFloat(size, 'e', 1, 64), 64)
	if err != nil {
		return size
	}
	return rounded
}

// measureGrain counts the voxels that a sample of the scan fills, at a few sizes.
func measureGrain(ctx context.Context, points []r3.Vector, flat bool) (grain, error) {
	wanted, dimension := float64(wantedVoxels), 2.0
	if flat {
		wanted, dimension = wantedFlatVoxels, 1
	}
	sample := surface.SamplePoints(points, 6*int(wanted))
	extent := typicalExtent(sample)
	// Points within a millionth of the extent are repeats, as at the shared corners of a mesh.
	distinct, err := geometry.VoxelDownsampleContext(ctx, sample, extent/1e6)
	if err != nil {
		return grain{}, err
	}
	affordable := float64(len(distinct)) * float64(len(points)) / float64(len(sample)) / pointsPerVoxel
	wanted = min(wanted, float64(len(distinct))/pointsPerVoxel)

	size := 4 * extent / math.Pow(wanted, 1/dimension)
	for range 8 {
		filled, err := geometry.VoxelDownsampleContext(ctx, distinct, size)
		if err != nil {
			return grain{}, err
		}
		excess := float64(len(filled)) / wanted
		size *= math.Pow(excess, 1/dimension)
		if math.Abs(excess-1) < 0.1 { // The size is then right to about the two digits that are kept.
			break
		}
	}
	return grain{
		wanted:      size,
		least:       size / math.Pow(min(affordable/wanted, mostImbalance), 1/dimension),
		sizeOfWhole: size * math.Pow(wanted, 1/dimension),
	}, nil
}
