package quaternion_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/golang/geo/s1"
	"github.com/stretchr/testify/require"
	gonum "gonum.org/v1/gonum/spatial/r3"

	"github.com/certipose/certipose/quaternion"
)

func Example() {
	q := quaternion.FromAxisAngle(r3.Vector{Z: 1}, 60*s1.Degree)
	v := q.Rotate(r3.Vector{X: 2})
	fmt.Printf("%.3f %.3f, twice: %.0f degrees\n", v.X, v.Y, q.Mul(q).Angle().Degrees())
	// Output: 1.000 1.732, twice: 120 degrees
}

func TestRotateAgreesWithGonum(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	draw := func() r3.Vector {
		return r3.Vector{X: random.NormFloat64(), Y: random.NormFloat64(), Z: random.NormFloat64()}
	}
	for range 100 {
		first, second, v := draw(), draw(), draw()
		want := gonum.Rotate(gonum.Rotate(gonum.Vec(v), first.Norm(), gonum.Vec(first)), second.Norm(), gonum.Vec(second))
		q := quaternion.FromRotationVector(second).Mul(quaternion.FromRotationVector(first))
		require.Less(t, q.Rotate(v).Distance(r3.Vector(want)), 1e-13)
		require.Less(t, q.Conj().Rotate(r3.Vector(want)).Distance(v), 1e-13)
		require.Less(t, quaternion.FromRotationVector(q.RotationVector()).AngleTo(q).Radians(), 1e-14)
	}
}

func TestAngleKeepsItsDigitsAtBothEnds(t *testing.T) {
	for _, angle := range []float64{1e-12, 1, math.Pi - 1e-12} {
		q := quaternion.FromAxisAngle(r3.Vector{X: 1, Y: -2}, s1.Angle(angle))
		require.InEpsilon(t, angle, q.Angle().Radians(), 1e-15)
	}
}

func TestNormalizedPicksOneSign(t *testing.T) {
	require.Equal(t, quaternion.Quaternion{X: -0.6, W: 0.8}, quaternion.Quaternion{X: 3, W: -4}.Normalized())
	require.Equal(t, quaternion.Identity(), quaternion.Quaternion{}.Normalized())
}

func TestZeroArgumentsMoveNothing(t *testing.T) {
	var zero quaternion.Quaternion
	require.Equal(t, quaternion.Identity(), zero.Normalized())
	require.Equal(t, quaternion.Identity(), quaternion.FromAxisAngle(r3.Vector{}, 1))
	require.Equal(t, quaternion.Identity(), quaternion.FromRotationVector(r3.Vector{}))
	require.Equal(t, r3.Vector{X: 1}, zero.Rotate(r3.Vector{X: 1}))
	require.Zero(t, zero.RotationVector())
	require.Zero(t, zero.AngleTo(zero))
}
