package register

import (
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/parallel"
	"github.com/certipose/certipose/register/internal/icp"
	"github.com/certipose/certipose/register/internal/surface"
)

// refine runs ICP on whole voxels, where a pose from matches is well within reach, and then on half voxels.
func (r *run) refine(pair *scanPair) {
	defer r.stage("refining", 0.9, &r.Timings.Refine)()
	start := r.refineCoarsely(pair, r.Unrefined)
	scans := pair.both()
	parallel.For(len(scans), func(i int) { scans[i].fine = surface.New(scans[i].halved, scans[i].coarse.Voxel/2, r.Flat) })
	settings := icp.Settings{Points: 3000, Reach: r.Voxel, Softness: r.Voxel / 4, Precision: r.Voxel / 200}
	fine := icp.Refine(pair.source.fine, pair.target.fine, start, r.model, settings)
	r.TargetFromSource = fine.Motion
	r.Refinement = &Refinement{Information: fine.Information()}
	r.Refinement.Fitness, r.Refinement.RMSE = fine.Fitness(r.Voxel)
}

func (r *run) refineCoarsely(pair *scanPair, start geometry.Similarity) geometry.Similarity {
	reach := 2 * max(r.Voxel, r.NoiseBound)
	settings := icp.Settings{Points: 1500, Reach: reach, Softness: reach / 3, Precision: r.Voxel / 50}
	return icp.Refine(pair.source.coarse, pair.target.coarse, start, r.model, settings).Motion
}

// restoreHeights makes the motion between flat scans carry the source's plane to the target's.
func (r *run) restoreHeights(pair *scanPair) {
	r.TargetFromSource.Pose.Translation.Z += pair.target.height - r.TargetFromSource.Scale*pair.source.height
}
