package posegraph

import (
	"context"
	"math/rand/v2"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/dense"
)

// nearestPoses projects the rotations of a point of the relaxation on their principal directions, and takes the
// nearest rotation to each. Pose 0 is the identity, and the translations are left at zero.
func (f *form) nearestPoses(ctx context.Context, g Graph, x lifted) ([]geometry.Pose, error) {
	d, rows := g.dimension(), len(x)/f.length()
	frames := dense.New(rows*d/f.baseRows, d*f.poses)
	for r := range rows {
		for i := range f.poses {
			entries := at(x, r*f.poses+i)
			if g.Planar {
				copy(frames.Row(2 * r)[2*i:], []float64{entries[0], -entries[1]})
				copy(frames.Row(2*r + 1)[2*i:], []float64{entries[1], entries[0]})
			} else {
				copy(frames.Row(r)[3*i:], entries[:3])
			}
		}
	}
	gram := dense.New(frames.Rows, frames.Rows)
	dense.Syrk(dense.NoTrans, 1, frames, 0, gram)
	_, principal, err := new(dense.Eigen).Largest(ctx, gram, d)
	if err != nil {
		return nil, err
	}
	projected := dense.New(d, frames.Cols)
	dense.Gemm(dense.NoTrans, dense.NoTrans, 1, principal, frames, 0, projected)

	poses, mirrored := make([]geometry.Pose, f.poses), 0
	for i := range poses {
		poses[i] = geometry.IdentityPose()
		for r := range d {
			copy(poses[i].Rotation[r][:d], projected.Row(r)[d*i:])
		}
		if determinant(poses[i].Rotation) < 0 {
			mirrored++
		}
	}
	for i := range poses {
		if 2*mirrored > len(poses) {
			dense.Scal(-1, poses[i].Rotation[0][:])
		}
		poses[i].Rotation = g.nearestRotation(poses[i].Rotation)
	}
	return g.Anchor(poses, 0, geometry.IdentityPose()), nil
}

// normalVector returns n standard normal numbers, the same for the same seed.
func normalVector(n int, seed uint64) []float64 {
	random, v := rand.New(rand.NewPCG(seed, 1)), make([]float64, n)
	for i := range v {
		v[i] = random.NormFloat64()
	}
	return v
}
