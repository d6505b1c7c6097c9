package shape

import (
	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/geometry"
)

// Turn is Rotation.Apply for inner loops, where copying the matrix would cost as much as using it.
func Turn(r *geometry.Rotation, v r3.Vector) r3.Vector {
	return r3.Vector{
		X: r[0][0]*v.X + r[0][1]*v.Y + r[0][2]*v.Z,
		Y: r[1][0]*v.X + r[1][1]*v.Y + r[1][2]*v.Z,
		Z: r[2][0]*v.X + r[2][1]*v.Y + r[2][2]*v.Z,
	}
}

// Move is Pose.Apply for inner loops.
func Move(pose *geometry.Pose, v r3.Vector) r3.Vector {
	return Turn(&pose.Rotation, v).Add(pose.Translation)
}

// LocalPose returns a motion between two scans as a pose between their shapes. Its scale must be the ratio of
// their voxels; any other is dropped.
func LocalPose(source, target *Shape, motion geometry.Similarity) geometry.Pose {
	return geometry.Pose{Rotation: motion.Pose.Rotation, Translation: target.Local(motion.Apply(source.Origin))}
}

// WorldMotion is the inverse of LocalPose.
func WorldMotion(source, target *Shape, pose geometry.Pose) geometry.Similarity {
	motion := geometry.Similarity{Scale: target.Voxel / source.Voxel, Pose: geometry.Pose{Rotation: pose.Rotation}}
	motion.Pose.Translation = target.World(pose.Translation).Sub(motion.Apply(source.Origin))
	return motion
}
