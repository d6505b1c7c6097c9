package consensus

import (
	"math"
	"slices"

	"github.com/golang/geo/r3"
	"gonum.org/v1/gonum/mat"

	"github.com/certipose/certipose/geometry"
)

// Two motions are clearly different if their rotations are DistinctAngle apart, or if they put the inliers of
// the first DistinctShift noise bounds apart, as a root mean square.
const (
	DistinctAngle = 15 * math.Pi / 180
	DistinctShift = 2
)

// Support describes how the inliers of a motion lie in the source frame. Each weighs 1/Bound^2.
type Support struct {
	Pose    geometry.Pose
	Inliers []int
	// Centre is the inliers' mean, or the origin for the model Rotation.
	Centre r3.Vector
	// Axes has the principal axes as rows, the longest first. For the model YawPose it is the identity.
	Axes geometry.Rotation
	// Weight is the mean weight, and Inertia the mean weighted squared distance from each axis.
	Weight  float64
	Inertia [3]float64

	model Model
}

// NewSupport measures the inliers of pose.
func NewSupport(matches []geometry.Match, model Model, pose geometry.Pose) Support {
	s := Support{Pose: pose, Inliers: geometry.Inliers(matches, pose), Axes: geometry.IdentityRotation(), model: model}
	if len(s.Inliers) == 0 {
		return s
	}
	share := 1 / float64(len(s.Inliers))
	first, offset := matches[s.Inliers[0]].Source, r3.Vector{}
	for _, i := range s.Inliers {
		weight := share / (matches[i].Bound * matches[i].Bound)
		s.Weight, offset = s.Weight+weight, offset.Add(matches[i].Source.Sub(first).Mul(weight))
	}
	if model != Rotation {
		s.Centre = first.Add(offset.Mul(1 / s.Weight))
	}
	var x, y, z r3.Vector
	for _, i := range s.Inliers {
		p := matches[i].Source.Sub(s.Centre).Mul(1 / matches[i].Bound)
		x, y, z = x.Add(p.Mul(p.X)), y.Add(p.Mul(p.Y)), z.Add(p.Mul(p.Z))
	}
	spread := [3]float64{x.X, y.Y, z.Z}
	var eigen mat.EigenSym
	if model != YawPose && eigen.Factorize(mat.NewSymDense(3, []float64{x.X, x.Y, x.Z, y.X, y.Y, y.Z, z.X, z.Y, z.Z}), true) {
		values := eigen.Values(nil)
		spread, s.Axes = [3]float64{values[2], values[1], values[0]}, principalAxes(&eigen)
	}
	for k := range s.Inertia {
		s.Inertia[k] = share * max(spread[(k+1)%3]+spread[(k+2)%3], 0)
	}
	return s
}

func principalAxes(eigen *mat.EigenSym) geometry.Rotation {
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	column := func(j int) r3.Vector { return r3.Vector{X: vectors.At(0, j), Y: vectors.At(1, j), Z: vectors.At(2, j)} }
	x, y := column(2), column(1)
	z := x.Cross(y)
	return geometry.Rotation{{x.X, x.Y, x.Z}, {y.X, y.Y, y.Z}, {z.X, z.Y, z.Z}}
}

// Distance says how far another motion is from the supported one. From 1 on they are clearly different.
func (s *Support) Distance(other geometry.Pose) float64 {
	q := s.Pose.Rotation.Inverse().Mul(other.Rotation).Quaternion()
	turn, shift := s.Axes.Apply(r3.Vector{X: q.X, Y: q.Y, Z: q.Z}), other.Apply(s.Centre).Sub(s.Pose.Apply(s.Centre))
	return math.Sqrt(s.SquaredDistance([3]float64{turn.X, turn.Y, turn.Z}, shift.Norm2()))
}

var distinctSine = math.Sin(DistinctAngle / 2)

// SquaredDistance is the square of Distance for a motion that differs by a turn about the centre, given as
// the vector part of a unit quaternion along Axes, and by a shift of the given squared length.
func (s *Support) SquaredDistance(turn [3]float64, squaredShift float64) float64 {
	squaredSine := turn[0]*turn[0] + turn[1]*turn[1] + turn[2]*turn[2]
	return max(s.SquaredShift(turn, squaredShift)/(DistinctShift*DistinctShift), squaredSine/(distinctSine*distinctSine))
}

// SquaredShift is the mean of the squared distances, in bounds, by which such a motion moves the inliers.
func (s *Support) SquaredShift(turn [3]float64, squaredShift float64) float64 {
	moved := s.Weight * squaredShift
	for k, x := range turn {
		moved += 4 * s.Inertia[k] * x * x
	}
	return moved
}

// Stretch bounds how many times farther apart the supported motion and any other are in the measure of another
// support than in this one's. It is infinite or NaN if this one's inliers do not settle a motion.
//
// By the Cauchy-Schwarz inequality, a further inlier adds at most its leverage to the sum of the squared shifts.
func (s *Support) Stretch(matches []geometry.Match, other *Support) float64 {
	sum := float64(len(s.Inliers))
	for _, row := range other.Inliers {
		if _, isShared := slices.BinarySearch(s.Inliers, row); isShared {
			continue
		}
		m := &matches[row]
		p := s.Axes.Apply(m.Source.Sub(s.Centre))
		leverage := 1/s.Weight + (p.Y*p.Y+p.Z*p.Z)/s.Inertia[0] + (p.Z*p.Z+p.X*p.X)/s.Inertia[1] + (p.X*p.X+p.Y*p.Y)/s.Inertia[2]
		sum += leverage / (m.Bound * m.Bound)
	}
	return math.Sqrt(max(sum/float64(len(other.Inliers)), 1))
}

// spun returns the supported motion after a turn about the axis that its inliers fix least well.
func (s *Support) spun(angle float64) geometry.Pose {
	axis := r3.Vector{X: s.Axes[0][0], Y: s.Axes[0][1], Z: s.Axes[0][2]}
	if s.model == YawPose {
		axis = r3.Vector{Z: 1}
	}
	rotation := s.Pose.Rotation.Mul(geometry.RotationFromVector(axis.Mul(angle)))
	return geometry.Pose{Rotation: rotation, Translation: s.Pose.Apply(s.Centre).Sub(rotation.Apply(s.Centre))}
}
