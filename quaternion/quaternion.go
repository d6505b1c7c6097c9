// Package quaternion holds unit quaternions as rotations of three-dimensional space.
//
// The order is x, y, z, w everywhere, with w the scalar part, and the product is Hamilton's.
// A quaternion and its negative are the same rotation.
package quaternion

import (
	"math"

	"github.com/golang/geo/r3"
	"github.com/golang/geo/s1"
	"gonum.org/v1/gonum/num/quat"
)

// Quaternion is W + Xi + Yj + Zk.
type Quaternion struct {
	X float64 `json:"x"`
	Y float64 `json:"y"`
	Z float64 `json:"z"`
	W float64 `json:"w"`
}

// Identity returns the rotation that moves nothing.
func Identity() Quaternion { return Quaternion{W: 1} }

// FromAxisAngle returns the right-handed turn about an axis of any length. A zero axis gives the identity.
func FromAxisAngle(axis r3.Vector, angle s1.Angle) Quaternion {
	length := axis.Norm()
	if length == 0 {
		return Identity()
	}
	sin, cos := math.Sincos(angle.Radians() / 2)
	v := axis.Mul(sin / length)
	return Quaternion{X: v.X, Y: v.Y, Z: v.Z, W: cos}
}

// FromRotationVector returns the turn about v by the length of v in radians.
func FromRotationVector(v r3.Vector) Quaternion { return FromAxisAngle(v, s1.Angle(v.Norm())) }

// FromNumber converts gonum's quaternion.
func FromNumber(n quat.Number) Quaternion {
	return Quaternion{X: n.Imag, Y: n.Jmag, Z: n.Kmag, W: n.Real}
}

// Number converts to gonum's quaternion.
func (q Quaternion) Number() quat.Number {
	return quat.Number{Real: q.W, Imag: q.X, Jmag: q.Y, Kmag: q.Z}
}

// Mul returns the rotation that applies p first and then q.
func (q Quaternion) Mul(p Quaternion) Quaternion { return FromNumber(quat.Mul(q.Number(), p.Number())) }

// Conj returns the conjugate, which is the inverse of a unit quaternion.
func (q Quaternion) Conj() Quaternion { return Quaternion{X: -q.X, Y: -q.Y, Z: -q.Z, W: q.W} }

// Dot returns the inner product of the two as vectors of four numbers.
func (q Quaternion) Dot(p Quaternion) float64 { return q.X*p.X + q.Y*p.Y + q.Z*p.Z + q.W*p.W }

// Norm returns the length.
func (q Quaternion) Norm() float64 { return math.Sqrt(q.Dot(q)) }

// Normalized returns the unit quaternion of the same rotation whose W is not negative.
// The zero quaternion gives the identity.
func (q Quaternion) Normalized() Quaternion {
	length := q.Norm()
	if length == 0 {
		return Identity()
	}
	if q.W < 0 {
		length = -length
	}
	return Quaternion{X: q.X / length, Y: q.Y / length, Z: q.Z / length, W: q.W / length}
}

// Rotate turns v by the unit quaternion q.
func (q Quaternion) Rotate(v r3.Vector) r3.Vector {
	twice := q.vector().Cross(v).Mul(2)
	return v.Add(twice.Mul(q.W)).Add(q.vector().Cross(twice))
}

// Angle returns how far q turns, from 0 to pi. It is accurate at both ends, where an arc cosine is not.
func (q Quaternion) Angle() s1.Angle {
	return s1.Angle(2 * math.Atan2(q.vector().Norm(), math.Abs(q.W)))
}

// AngleTo returns the angle of the rotation that carries q to p.
func (q Quaternion) AngleTo(p Quaternion) s1.Angle { return p.Mul(q.Conj()).Angle() }

// RotationVector returns the axis times the angle in radians.
func (q Quaternion) RotationVector() r3.Vector {
	return q.Normalized().vector().Normalize().Mul(q.Angle().Radians())
}

func (q Quaternion) vector() r3.Vector { return r3.Vector{X: q.X, Y: q.Y, Z: q.Z} }
