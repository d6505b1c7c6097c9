package verify

import (
	"math/rand/v2"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/quaternion"
)

// sampler draws regions, and motions in them. Most of those motions are corners.
type sampler struct{ *rand.Rand }

func (s sampler) normal() r3.Vector { return vector(s.NormFloat64(), s.NormFloat64(), s.NormFloat64()) }

func (s sampler) region(t *testing.T, mostSteps int) region {
	t.Helper()
	r := region{turnHalf: vector(1, 1, 1), shiftHalf: vector(2, 2, 2), isFirstRoot: s.IntN(2) == 0}
	for range s.IntN(mostSteps) {
		parts, ok := r.halve(byte(1 + s.IntN(6)))
		require.True(t, ok)
		r = parts[s.IntN(2)]
	}
	return r
}

func (s sampler) motion(r *region) geometry.Pose {
	within := func(centre, half r3.Vector) r3.Vector {
		share := func() float64 { return min(max(8*s.Float64()-4, -1), 1) }
		return centre.Add(vector(share()*half.X, share()*half.Y, share()*half.Z))
	}
	v := within(r.turn, r.turnHalf)
	return geometry.Pose{Rotation: geometry.RotationFromQuaternion(quaternion.Quaternion{X: v.X, Y: v.Y, Z: v.Z, W: 1}), Translation: within(r.shift, r.shiftHalf)}
}

// term returns one whose residual at the motion has this length.
func (s sampler) term(pose geometry.Pose, residual float64) *term {
	source, scale := s.normal().Mul(30*s.Float64()), 20*s.Float64()
	t := newTerm(0, source, pose.Rotation.Apply(source).Add(pose.Translation.Mul(scale)).Add(s.normal().Normalize().Mul(residual)), scale)
	return &t
}

// Each term is made an inlier, by a hair, of a motion of the region.
func TestNoTestSettlesAnInlierOfTheRegionAsAnOutlier(t *testing.T) {
	s := sampler{rand.New(rand.NewPCG(1, 2))}
	for range 2000 {
		r := s.region(t, 30)
		for range 50 {
			r.undecided = append(r.undecided, s.term(s.motion(&r), 1-1e-9))
		}
		copied := r
		require.Len(t, copied.siftByLines(nil), 50)
		outlier := newTerm(0, s.normal(), vector(100, 0, 0), 1)
		r.undecided = append(r.undecided, &outlier)
		require.Len(t, r.sift(nil), 50)
		require.Equal(t, 1, r.outliers)
	}
}

func TestSurrogatesNeverReachMoreThanAMotionOfTheRegionCosts(t *testing.T) {
	s, sharp := sampler{rand.New(rand.NewPCG(3, 4))}, 0
	for range 6000 {
		r, cost := s.region(t, 70), 0.0
		pose := s.motion(&r)
		for range 1 + s.IntN(4)*s.IntN(4) {
			residual := 1.5 * s.Float64()
			r.undecided, cost = append(r.undecided, s.term(pose, residual)), cost+min(residual*residual, 1)
		}
		require.False(t, r.surrogatesReach(cost+1e-12, 10))
		if r.surrogatesReach(0.9*cost, 10) {
			sharp++
		}
	}
	require.Greater(t, sharp, 500)
}

func TestMatchesThatFitTogetherAreNotApart(t *testing.T) {
	s, apart := sampler{rand.New(rand.NewPCG(5, 6))}, 0
	for range 20000 {
		r := s.region(t, 50)
		sin, cos := r.coneAngle()
		a := coloured{squaredBound: s.Float64()}
		source, miss := s.normal().Mul(30*s.Float64()), s.normal()
		b := coloured{source: r.turned(source), target: s.motion(&r).Rotation.Apply(source).Add(miss), squaredBound: s.Float64()}
		if areApart(&a, &b, sin, cos) {
			apart++
			require.GreaterOrEqual(t, miss.Norm2(), a.squaredBound+b.squaredBound)
		}
	}
	require.Greater(t, apart, 2000)
}
