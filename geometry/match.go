package geometry

import (
	"errors"
	"fmt"
	"math"

	"github.com/golang/geo/r3"
)

// maxMagnitude bounds coordinates, noise bounds and their inverses, so that the products of four of them,
// which the solvers form, neither overflow nor underflow.
const maxMagnitude = 1e30

// Match pairs a source point or vector with the target that it is thought to become.
type Match struct {
	Source, Target r3.Vector
	// Bound is the largest distance between the moved source and the target at which the match is an inlier.
	Bound float64
}

// ScaledResidual returns |Target - pose * Source|^2 / Bound^2, which is at most 1 for an inlier.
func (m Match) ScaledResidual(pose Pose) float64 {
	return m.Target.Sub(pose.Apply(m.Source)).Norm2() / (m.Bound * m.Bound)
}

// CheckMatches returns an error that names the first match, counted from zero, that no solver can take.
func CheckMatches(matches []Match) error {
	if len(matches) == 0 {
		return errors.New("there are no matches")
	}
	for i, m := range matches {
		switch size := max(largestCoordinate(m.Source), largestCoordinate(m.Target)); {
		case math.IsNaN(size) || math.IsInf(size, 0):
			return fmt.Errorf("match %d has a coordinate that is NaN or infinite", i)
		case size > maxMagnitude:
			return fmt.Errorf("match %d has a coordinate of size %g; the limit is %g", i, size, maxMagnitude)
		case math.IsNaN(m.Bound) || m.Bound <= 0:
			return fmt.Errorf("match %d has the noise bound %g; it must be above zero", i, m.Bound)
		case m.Bound < 1/maxMagnitude || m.Bound > maxMagnitude:
			return fmt.Errorf("match %d has the noise bound %g; it must be between %g and %g",
				i, m.Bound, 1/maxMagnitude, maxMagnitude)
		}
	}
	return nil
}

// Inliers returns the indices of the matches that the pose brings within their bounds. It is never nil.
func Inliers(matches []Match, pose Pose) []int {
	inliers := []int{}
	for i := range matches {
		if matches[i].ScaledResidual(pose) <= 1 {
			inliers = append(inliers, i)
		}
	}
	return inliers
}

func largestCoordinate(v r3.Vector) float64 { return max(math.Abs(v.X), math.Abs(v.Y), math.Abs(v.Z)) }
