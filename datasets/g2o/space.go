package g2o

import (
	"errors"
	"fmt"
	"math"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/posegraph"
	"github.com/certipose/certipose/quaternion"
)

// space describes the records of the plane or those of space.
type space struct {
	vertex, edge string
	// A pose is written as poseLength numbers. Of its freedoms, the first axes are those of the translation.
	poseLength, freedoms, axes int
	// kappaPerInformation is the rotation weight for an information of 1 about each axis.
	kappaPerInformation float64
}

var (
	planar  = &space{"VERTEX_SE2", "EDGE_SE2", 3, 3, 2, 1}
	spatial = &space{"VERTEX_SE3:QUAT", "EDGE_SE3:QUAT", 7, 6, 3, 0.5}
)

func spaceOf(isPlanar bool) *space {
	if isPlanar {
		return planar
	}
	return spatial
}

func (s *space) edgeLength() int { return s.poseLength + s.freedoms*(s.freedoms+1)/2 }

// quaternionSlack is how far a quaternion's length may be from 1. Rounding to two decimals moves it by at most that.
const quaternionSlack = 0.01

func (s *space) pose(n []float64) (geometry.Pose, error) {
	if s == planar {
		return posegraph.PlanarPose(n[0], n[1], n[2]), nil
	}
	q := quaternion.Quaternion{X: n[3], Y: n[4], Z: n[5], W: n[6]}
	if !(math.Abs(q.Norm()-1) <= quaternionSlack) {
		return geometry.Pose{}, fmt.Errorf("the quaternion has length %.4g, not 1; the order is x y z qx qy qz qw", q.Norm())
	}
	return geometry.Pose{Rotation: geometry.RotationFromQuaternion(q), Translation: r3.Vector{X: n[0], Y: n[1], Z: n[2]}}, nil
}

func (s *space) appendPose(numbers []float64, p geometry.Pose) []float64 {
	t := p.Translation
	if s == planar {
		return append(numbers, t.X, t.Y, math.Atan2(p.Rotation[1][0], p.Rotation[0][0]))
	}
	q := p.Rotation.Quaternion()
	return append(numbers, t.X, t.Y, t.Z, q.X, q.Y, q.Z, q.W)
}

func (s *space) appendInformation(numbers []float64, e posegraph.Edge) []float64 {
	for i := range s.freedoms {
		diagonal := e.TranslationWeight
		if i >= s.axes {
			diagonal = e.RotationWeight / s.kappaPerInformation
		}
		numbers = append(append(numbers, diagonal), make([]float64, s.freedoms-1-i)...)
	}
	return numbers
}

// information is the lower triangle of an information matrix.
type information [6][6]float64

// weights returns kappa and tau: for each diagonal block, the inverse of the mean variance that it implies.
// It also says whether the whole matrix is positive definite.
func (s *space) weights(triangle []float64) (kappa, tau float64, definite bool, err error) {
	var m information
	for i := range s.freedoms {
		for j := i; j < s.freedoms; j++ {
			m[j][i], triangle = triangle[0], triangle[1:]
		}
	}
	tau, kappa = m.inverseMeanVariance(0, s.axes), s.kappaPerInformation*m.inverseMeanVariance(s.axes, s.freedoms)
	const order = " block of the information matrix is not positive definite; the order is the upper triangle by rows, translation first"
	switch {
	case !(tau > 0):
		return 0, 0, false, errors.New("the translation's" + order)
	case !(kappa > 0):
		return 0, 0, false, errors.New("the rotation's" + order)
	}
	return kappa, tau, m.factor(0, s.freedoms), nil
}

// inverseMeanVariance returns the size of a diagonal block over the trace of its inverse, or 0 unless the block is
// positive definite. With the block as L D L', that trace is the sum of inv(L)_ij^2 / D_i.
func (m information) inverseMeanVariance(low, high int) float64 {
	if !m.factor(low, high) {
		return 0
	}
	trace := 0.0
	for j := low; j < high; j++ {
		var column [6]float64
		column[j] = 1
		for i := j; i < high; i++ {
			for k := j; k < i; k++ {
				column[i] -= m[i][k] * column[k]
			}
			trace += column[i] * column[i] / m[i][i]
		}
	}
	return float64(high-low) / trace
}

// factor overwrites a diagonal block with L and D, and reports whether it is positive definite.
func (m *information) factor(low, high int) bool {
	for j := low; j < high; j++ {
		if !(m[j][j] > 0) {
			return false
		}
		for i := high - 1; i > j; i-- {
			ratio := m[i][j] / m[j][j]
			for k := j + 1; k <= i; k++ {
				m[i][k] -= ratio * m[k][j]
			}
			m[i][j] = ratio
		}
	}
	return true
}
