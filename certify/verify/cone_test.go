package verify

import (
	"math/rand/v2"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/quaternion"
)

// Each term is made an inlier, by a hair, of a motion of the region. Most of those motions are corners.
func TestTheConeTestKeepsEveryInlierOfTheRegion(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	normal := func() r3.Vector { return vector(random.NormFloat64(), random.NormFloat64(), random.NormFloat64()) }
	within := func(centre, half r3.Vector) r3.Vector {
		share := func() float64 { return min(max(8*random.Float64()-4, -1), 1) }
		return centre.Add(vector(share()*half.X, share()*half.Y, share()*half.Z))
	}
	for range 2000 {
		r := region{turnHalf: vector(1, 1, 1), shiftHalf: vector(2, 2, 2)}
		for range random.IntN(30) {
			parts, ok := r.halve(byte(1 + random.IntN(6)))
			require.True(t, ok)
			r = parts[random.IntN(2)]
		}
		for range 50 {
			v, source, scale := within(r.turn, r.turnHalf), normal().Mul(30*random.Float64()), 20*random.Float64()
			moved := geometry.RotationFromQuaternion(quaternion.Quaternion{X: v.X, Y: v.Y, Z: v.Z, W: 1}).Apply(source)
			target := moved.Add(within(r.shift, r.shiftHalf).Mul(scale)).Add(normal().Normalize().Mul(1 - 1e-9))
			r.undecided = append(r.undecided, &term{source: source, target: target, scale: scale})
		}
		r.undecided = append(r.undecided, &term{source: normal(), target: vector(100, 0, 0), scale: 1})
		require.Len(t, r.sift(nil), 50)
		require.Equal(t, 1, r.outliers)
	}
}
