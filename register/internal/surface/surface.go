// Package surface holds a scan thinned to an even density, which is what features and ICP work on.
package surface

import (
	"context"
	"math"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/geometry"
)

// NormalRadius is the radius, in voxels, of the patch that a normal is fitted to: about twenty points of a plane.
const NormalRadius = 2.5

// Surface is one point for each occupied voxel of a scan.
type Surface struct {
	Points []r3.Vector
	Tree   *geometry.KDTree
	Voxel  float64
	// Flat says that the scan is a curve in a horizontal plane, so its normals lie in that plane.
	Flat bool
	// Normals is nil until someone has fitted them all. An entry is zero where no plane fits.
	Normals []r3.Vector
}

// Oriented is a point with its normal, of either sign.
type Oriented struct{ At, Normal r3.Vector }

// New indexes points that are already thinned to the voxel size.
func New(ctx context.Context, points []r3.Vector, voxel float64, flat bool) (*Surface, error) {
	tree, err := geometry.NewKDTreeContext(ctx, points)
	return &Surface{Points: points, Tree: tree, Voxel: voxel, Flat: flat}, err
}

// Normal returns the normal at point i, of either sign, or zero. It uses scratch for its search.
func (s *Surface) Normal(i int, scratch *[]geometry.Neighbour) r3.Vector {
	if s.Normals != nil {
		return s.Normals[i]
	}
	*scratch = s.Tree.Within(*scratch, s.Points[i], NormalRadius*s.Voxel)
	return s.FitNormal(*scratch)
}

// FitNormal returns the normal of a patch, of either sign, or zero if the patch does not fix one.
func (s *Surface) FitNormal(patch []geometry.Neighbour) r3.Vector {
	if !s.Flat {
		return geometry.FitNormal(s.Points, patch)
	}
	if len(patch) < 2 {
		return r3.Vector{}
	}
	var x, y, xx, xy, yy float64
	for _, n := range patch {
		d := s.Points[n.Index].Sub(s.Points[patch[0].Index])
		x, y, xx, xy, yy = x+d.X, y+d.Y, xx+d.X*d.X, xy+d.X*d.Y, yy+d.Y*d.Y
	}
	count := float64(len(patch))
	sin, cos := math.Sincos(math.Atan2(2*(xy-x*y/count), xx-yy-(x*x-y*y)/count) / 2) // the line's direction
	return r3.Vector{X: -sin, Y: cos}
}

// Sample returns the indices of at most limit of n items, one from each of limit equal runs. The place within
// a run varies, so that the sample does not fall in step with a scanner's rows.
func Sample(n, limit int) []int {
	chosen := make([]int, min(n, limit))
	for k := range chosen {
		low, high := k*n/len(chosen), (k+1)*n/len(chosen)
		chosen[k] = low + int(uint64(k)*0x9E3779B97F4A7C15>>33)%(high-low)
	}
	return chosen
}

// SamplePoints returns a copy of the points that Sample picks.
func SamplePoints[Point any](points []Point, limit int) []Point {
	chosen := Sample(len(points), limit)
	sample := make([]Point, len(chosen))
	for k, i := range chosen {
		sample[k] = points[i]
	}
	return sample
}
