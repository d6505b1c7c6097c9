package register

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/golang/geo/r3"
)

// sampleFaces returns the vertices, and points spread evenly over the triangles. The voxel size may be zero.
func sampleFaces(ctx context.Context, vertices []r3.Vector, faces [][3]int32, voxel float64) ([]r3.Vector, error) {
	const (
		// perVoxel puts two points in each half voxel that the refinement uses.
		perVoxel = 8
		// usual is enough for the size that would be chosen, also for a scan of a quarter of the mesh.
		usual         = 4 * perVoxel * wantedVoxels
		betweenChecks = 1 << 14
	)
	area := func(f [3]int32) float64 {
		return vertices[f[1]].Sub(vertices[f[0]]).Cross(vertices[f[2]].Sub(vertices[f[0]])).Norm() / 2
	}
	total := 0.0
	for k, f := range faces {
		if k%betweenChecks == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if min(f[0], f[1], f[2]) < 0 || int(max(f[0], f[1], f[2])) >= len(vertices) {
			return nil, fmt.Errorf("face %d has the corners %v, and there are %d points", k, f, len(vertices))
		}
		total += area(f)
	}
	wanted := float64(usual)
	if voxel > 0 {
		wanted = min(max(wanted, perVoxel*total/(voxel*voxel)), perVoxel*MaxVoxels)
	}
	// Faces with no area add nothing, and coordinates that are not finite are for the caller to refuse.
	if !(total > 0) || math.IsInf(total, 0) {
		return vertices, nil
	}
	points, owed := slices.Grow(slices.Clip(vertices), int(wanted)+1), 0.0
	for _, f := range faces {
		for owed += wanted * area(f) / total; owed >= 1; owed-- {
			if len(points)%betweenChecks == 0 && ctx.Err() != nil {
				return nil, ctx.Err()
			}
			points = append(points, onTriangle(vertices[f[0]], vertices[f[1]], vertices[f[2]], len(points)))
		}
	}
	return points, nil
}

// onTriangle returns the n-th point of a sequence that fills the triangle evenly: multiples of two irrational
// numbers, the inverse powers of the plastic number, folded from a square.
func onTriangle(a, b, c r3.Vector, n int) r3.Vector {
	const plastic = 1.324717957244746
	_, u := math.Modf(float64(n) / plastic)
	_, v := math.Modf(float64(n) / (plastic * plastic))
	if u+v > 1 {
		u, v = 1-u, 1-v
	}
	return a.Add(b.Sub(a).Mul(u)).Add(c.Sub(a).Mul(v))
}
