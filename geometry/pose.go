package geometry

import (
	"fmt"

	"github.com/golang/geo/r3"
)

// Pose is a rigid motion: target = Rotation * source + Translation.
type Pose struct {
	Rotation    Rotation
	Translation r3.Vector
}

// IdentityPose returns the pose that moves nothing.
func IdentityPose() Pose { return Pose{Rotation: IdentityRotation()} }

// Apply carries a point from the source frame into the target frame.
func (p Pose) Apply(v r3.Vector) r3.Vector { return p.Rotation.Apply(v).Add(p.Translation) }

// Mul returns the pose that applies first, and then p.
func (p Pose) Mul(first Pose) Pose {
	return Pose{Rotation: p.Rotation.Mul(first.Rotation), Translation: p.Apply(first.Translation)}
}

// Inverse returns the pose that carries the target frame into the source frame.
func (p Pose) Inverse() Pose {
	back := p.Rotation.Inverse()
	return Pose{Rotation: back, Translation: back.Apply(p.Translation).Mul(-1)}
}

// Matrix returns the rows of the homogeneous 4x4 matrix.
func (p Pose) Matrix() [4][4]float64 { return Similarity{Scale: 1, Pose: p}.Matrix() }

// String describes the pose to a person, as in "turn 90 degrees about (0, 0, 1), then move by (1, 2, 0)".
// It rounds the turn; Matrix has every digit.
func (p Pose) String() string {
	t := p.Translation
	// Ten digits show millimetres in map coordinates. Adding zero turns -0 into 0.
	move := fmt.Sprintf("then move by (%.10g, %.10g, %.10g)", t.X+0, t.Y+0, t.Z+0)
	if _, err := NewRotation(p.Rotation); err != nil {
		return fmt.Sprintf("multiply by %.6g, which is no rotation, %s", p.Rotation, move)
	}
	q := p.Rotation.Quaternion()
	if q.Angle() == 0 {
		return "no turn, " + move
	}
	axis := q.RotationVector().Normalize()
	return fmt.Sprintf("turn %.6g degrees about (%.4g, %.4g, %.4g), %s", q.Angle().Degrees(), axis.X+0, axis.Y+0, axis.Z+0, move)
}

// Similarity is a scaling followed by a rigid motion: target = Scale * Rotation * source + Translation.
type Similarity struct {
	Scale float64
	Pose  Pose
}

// Apply carries a point from the source frame into the target frame.
func (s Similarity) Apply(v r3.Vector) r3.Vector { return s.Pose.Apply(v.Mul(s.Scale)) }

// String describes the similarity to a person, as Pose.String does.
func (s Similarity) String() string { return fmt.Sprintf("scale by %.9g, %v", s.Scale, s.Pose) }

// Matrix returns the rows of the homogeneous 4x4 matrix, whose upper left block is Scale * Rotation.
func (s Similarity) Matrix() [4][4]float64 {
	t := s.Pose.Translation
	m := [4][4]float64{{3: t.X}, {3: t.Y}, {3: t.Z}, {3: 1}}
	for i, row := range s.Pose.Rotation {
		for j, entry := range row {
			m[i][j] = s.Scale * entry
		}
	}
	return m
}
