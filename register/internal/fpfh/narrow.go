package fpfh

import (
	"context"
	"math"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/register/internal/surface"
)

// Whereabouts returns a ball of the target's frame that holds a ball of the source's, under any pose that is allowed.
type Whereabouts func(centre r3.Vector, radius float64) (r3.Vector, float64)

// MatchNear is Match, but seeks the partners of each part of the source only where that part can be. A part is
// several descriptors wide, so however narrow the whereabouts are, a match still has to be earned.
func MatchNear(ctx context.Context, source, target Features, voxel, bound float64, where Whereabouts) ([]geometry.Match, error) {
	const partWidth = 32 // voxels
	width := partWidth * voxel
	var centres []r3.Vector
	parts := map[r3.Vector][]int{}
	for i, p := range source.points {
		centre := r3.Vector{X: math.Round(p.X / width), Y: math.Round(p.Y / width), Z: math.Round(p.Z / width)}.Mul(width)
		if parts[centre] == nil {
			centres = append(centres, centre)
		}
		parts[centre] = append(parts[centre], i)
	}
	var all []geometry.Match
	for _, centre := range centres {
		at, radius := where(centre, width*math.Sqrt(3)/2)
		var near []int
		for i, p := range target.points {
			if p.Sub(at).Norm2() <= (radius+bound)*(radius+bound) {
				near = append(near, i)
			}
		}
		matches, err := Match(ctx, source.pick(parts[centre]), target.pick(near), bound)
		if err != nil {
			return nil, err
		}
		all = append(all, matches...)
	}
	return surface.SamplePoints(all, mostMatches), nil
}

func (f Features) pick(rows []int) Features {
	picked := Features{points: make([]r3.Vector, len(rows)), descriptors: f.descriptors.Select(rows)}
	for k, i := range rows {
		picked.points[k] = f.points[i]
	}
	return picked
}
