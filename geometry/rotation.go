package geometry

import (
	"errors"
	"fmt"
	"math"

	"github.com/golang/geo/r3"
	"github.com/golang/geo/s1"

	"github.com/certipose/certipose/quaternion"
)

// rotationTolerance is how far the entries of R'R may be from the identity's. Rounding a rotation to three
// decimals moves them by at most 2*sqrt(3)*5e-4 = 1.7e-3; a scale of 1.002 moves them by twice as much.
const rotationTolerance = 2e-3

// Rotation is a rotation matrix, row by row. Its zero value is no rotation: start from IdentityRotation.
type Rotation [3][3]float64

// IdentityRotation returns the rotation that moves nothing.
func IdentityRotation() Rotation { return Rotation{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}} }

// RotationFromQuaternion returns the matrix of q, which may have any length but zero.
func RotationFromQuaternion(q quaternion.Quaternion) Rotation {
	q = q.Normalized()
	x, y, z, w := q.X, q.Y, q.Z, q.W
	return Rotation{
		{1 - 2*(y*y+z*z), 2 * (x*y - z*w), 2 * (x*z + y*w)},
		{2 * (x*y + z*w), 1 - 2*(x*x+z*z), 2 * (y*z - x*w)},
		{2 * (x*z - y*w), 2 * (y*z + x*w), 1 - 2*(x*x+y*y)},
	}
}

// RotationFromVector returns the turn about v by the length of v in radians.
func RotationFromVector(v r3.Vector) Rotation {
	return RotationFromQuaternion(quaternion.FromRotationVector(v))
}

// NewRotation returns the rotation nearest to a matrix that was rounded, to three decimals or more.
// Any other matrix, such as a reflection or a scaled rotation, is an error.
func NewRotation(m [3][3]float64) (Rotation, error) {
	r := Rotation(m)
	gram := r.Inverse().Mul(r)
	departure := 0.0
	for i, row := range IdentityRotation() {
		for j, want := range row {
			departure = max(departure, math.Abs(gram[i][j]-want))
		}
	}
	switch {
	case math.IsNaN(departure) || math.IsInf(departure, 0):
		return Rotation{}, errors.New("the matrix is not a rotation: it holds NaN or infinity")
	case departure > rotationTolerance:
		return Rotation{}, fmt.Errorf("the matrix is not a rotation: R'R differs from the identity by %.3g, "+
			"and rounding explains at most %g", departure, rotationTolerance)
	case r.row(0).Cross(r.row(1)).Dot(r.row(2)) < 0:
		return Rotation{}, errors.New("the matrix is not a rotation: its determinant is -1, so it is a reflection")
	}
	return NearestRotation(m), nil
}

// Apply turns v.
func (r Rotation) Apply(v r3.Vector) r3.Vector {
	return r3.Vector{
		X: r[0][0]*v.X + r[0][1]*v.Y + r[0][2]*v.Z,
		Y: r[1][0]*v.X + r[1][1]*v.Y + r[1][2]*v.Z,
		Z: r[2][0]*v.X + r[2][1]*v.Y + r[2][2]*v.Z,
	}
}

// Mul returns the rotation that applies first, and then r.
func (r Rotation) Mul(first Rotation) Rotation {
	var product Rotation
	for i := range 3 {
		for j := range 3 {
			product[i][j] = r[i][0]*first[0][j] + r[i][1]*first[1][j] + r[i][2]*first[2][j]
		}
	}
	return product
}

// Inverse returns the transpose.
func (r Rotation) Inverse() Rotation {
	return Rotation{{r[0][0], r[1][0], r[2][0]}, {r[0][1], r[1][1], r[2][1]}, {r[0][2], r[1][2], r[2][2]}}
}

// Quaternion returns the unit quaternion whose W is not negative.
func (r Rotation) Quaternion() quaternion.Quaternion {
	// For a rotation this form plus the identity is 4qq'. The row with the largest diagonal entry is the most accurate.
	form := alignmentForm(r)
	k := largestDiagonal(&form)
	form[k][k]++
	return quaternion.Quaternion{X: form[k][0], Y: form[k][1], Z: form[k][2], W: form[k][3]}.Normalized()
}

// Angle returns how far r turns, from 0 to pi.
func (r Rotation) Angle() s1.Angle { return r.Quaternion().Angle() }

// AngleTo returns the angle of the rotation that carries r to other.
func (r Rotation) AngleTo(other Rotation) s1.Angle { return other.Mul(r.Inverse()).Angle() }

func (r Rotation) row(i int) r3.Vector { return r3.Vector{X: r[i][0], Y: r[i][1], Z: r[i][2]} }
