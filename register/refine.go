package register

import (
	"context"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/register/internal/icp"
	"github.com/certipose/certipose/register/internal/surface"
)

// refineCoarsely runs ICP on whole voxels, where a pose from matches is well within reach.
func (j *job) refineCoarsely(ctx context.Context, clouds pair, start geometry.Similarity) geometry.Similarity {
	defer j.stage("refining", 0.3, &j.spent.Refine)()
	voxel := clouds.target.thinned.Voxel
	reach := 2 * max(voxel, j.noiseBound(clouds))
	settings := icp.Settings{Points: 1500, Reach: reach, Softness: reach / 3, Precision: voxel / 50, WithinRim: true}
	return icp.Refine(ctx, clouds.source.coarse(), clouds.target.coarse(), start, j.modelOf(clouds), settings).Motion
}

// refine runs ICP on half voxels, from a motion that is already within a voxel.
func (j *job) refine(ctx context.Context, clouds pair, a answer) answer {
	defer j.stage("refining", 0.3, &j.spent.Refine)()
	source, target, err := each(clouds.source, clouds.target, func(c *cloud) (*surface.Surface, error) { return c.fine.get(ctx) })
	if err != nil || ctx.Err() != nil { // Only the end of ctx is an error.
		return a
	}
	voxel := clouds.target.thinned.Voxel
	settings := icp.Settings{Points: 3000, Reach: voxel, Softness: voxel / 4, Precision: voxel / 200, WithinRim: true}
	fine := icp.Refine(ctx, source, target, a.motion, j.modelOf(clouds), settings)
	a.motion, a.refinement = fine.Motion, &Refinement{Information: fine.Information()}
	a.refinement.Fitness, a.refinement.RMSE = fine.Fitness(voxel)
	return a
}
