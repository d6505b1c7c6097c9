package geometry_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/geometry"
)

func ExampleFitPose() {
	matches := []geometry.Match{
		{Source: r3.Vector{}, Target: r3.Vector{X: 5}, Bound: 0.1},
		{Source: r3.Vector{X: 1}, Target: r3.Vector{X: 5, Y: 1}, Bound: 0.1},
		{Source: r3.Vector{Y: 1}, Target: r3.Vector{X: 4}, Bound: 0.1},
	}
	pose := geometry.FitPose(matches, nil)
	fmt.Printf("%.0f degrees, %.0f along x\n", pose.Rotation.Angle().Degrees(), pose.Translation.X)
	// Output: 90 degrees, 5 along x
}

func TestNearestRotationAgreesWithSVD(t *testing.T) {
	random := synthetic.NewRandom(1)
	for range 200 {
		var m [3][3]float64
		dense := mat.NewDense(3, 3, nil)
		for k := range 9 {
			m[k/3][k%3] = random.NormFloat64()
			dense.Set(k/3, k%3, m[k/3][k%3])
		}
		var svd mat.SVD
		var u, v, want mat.Dense
		require.True(t, svd.Factorize(dense, mat.SVDFull))
		svd.UTo(&u)
		svd.VTo(&v)
		want.Product(&u, mat.NewDiagDense(3, []float64{1, 1, mat.Det(&u) * mat.Det(&v)}), v.T())
		for i, row := range geometry.NearestRotation(m) {
			require.InDeltaSlice(t, want.RawRowView(i), row[:], 1e-11)
		}
	}
}

func TestQuaternionRoundTripHoldsAtHalfTurns(t *testing.T) {
	random := synthetic.NewRandom(2)
	for _, angle := range []float64{0, 1e-9, 1, math.Pi - 1e-9, math.Pi} {
		for _, axis := range []r3.Vector{{X: 1}, {Y: 1}, {Z: 1}, synthetic.Direction(random)} {
			r, v := geometry.RotationFromVector(axis.Mul(angle)), synthetic.Direction(random)
			require.Less(t, r.Quaternion().Rotate(v).Distance(r.Apply(v)), 1e-14)
			require.InDelta(t, angle, r.Angle().Radians(), 1e-14)
		}
	}
}

// exactMatches follow the motion, but for the first, which has no weight.
func exactMatches(random *rand.Rand, motion geometry.Similarity, centre r3.Vector) ([]geometry.Match, []float64) {
	matches, weights := []geometry.Match{{Target: r3.Vector{X: 1e3}, Bound: 1}}, []float64{0}
	for range 20 {
		source := centre.Add(synthetic.Direction(random))
		matches = append(matches, geometry.Match{Source: source, Target: motion.Apply(source), Bound: 0.5 + random.Float64()})
		weights = append(weights, random.Float64())
	}
	return matches, weights
}

func TestFitsRecoverExactMotions(t *testing.T) {
	random := synthetic.NewRandom(3)
	for _, centre := range []r3.Vector{{}, {X: 5e6, Y: 4e5}} {
		pose := geometry.Pose{Rotation: synthetic.Rotation(random), Translation: synthetic.Direction(random)}
		yaw := geometry.Pose{Rotation: geometry.RotationFromVector(r3.Vector{Z: -2}), Translation: pose.Translation}
		rigid := func(p geometry.Pose) geometry.Similarity { return geometry.Similarity{Scale: 1, Pose: p} }
		for name, fit := range map[string]struct{ want, got geometry.Similarity }{
			"pose": {rigid(pose), rigid(geometry.FitPose(exactMatches(random, rigid(pose), centre)))},
			"yaw":  {rigid(yaw), rigid(geometry.FitYawPose(exactMatches(random, rigid(yaw), centre)))},
			"similarity": {
				geometry.Similarity{Scale: 3, Pose: pose},
				geometry.FitSimilarity(exactMatches(random, geometry.Similarity{Scale: 3, Pose: pose}, centre)),
			},
		} {
			probe := centre.Add(synthetic.Direction(random))
			require.Less(t, fit.got.Apply(probe).Distance(fit.want.Apply(probe)), 1e-13+1e-14*centre.Norm(), name)
		}
	}
}

func TestFitWeighsByBound(t *testing.T) {
	matches := []geometry.Match{{Target: r3.Vector{X: 5}, Bound: 1}, {Target: r3.Vector{}, Bound: 2}}
	require.InDelta(t, 4, geometry.FitPose(matches, nil).Translation.X, 1e-15)
	require.Equal(t, geometry.IdentityPose(), geometry.FitPose(matches, []float64{0, 0}))
}

func TestPoseInverseAndMatrix(t *testing.T) {
	pose := geometry.Pose{Rotation: geometry.Rotation{{0, -1, 0}, {1, 0, 0}, {0, 0, 1}}, Translation: r3.Vector{X: 1, Y: 2, Z: 3}}
	require.Equal(t, geometry.IdentityPose(), pose.Inverse().Mul(pose))
	require.Equal(t, [4][4]float64{{0, -1, 0, 1}, {1, 0, 0, 2}, {0, 0, 1, 3}, {0, 0, 0, 1}}, pose.Matrix())
}

func TestNewRotationTakesOnlyRoundedRotations(t *testing.T) {
	got, err := geometry.NewRotation([3][3]float64{{0.866, -0.5, 0}, {0.5, 0.866, 0}, {0, 0, 1}})
	require.NoError(t, err)
	require.InDelta(t, 30, got.Angle().Degrees(), 1e-2)
	for cause, m := range map[string][3][3]float64{
		"reflection": {{1}, {0, 1}, {0, 0, -1}},
		"identity":   {{1.01}, {0, 1.01}, {0, 0, 1.01}},
		"NaN":        {{1}, {0, math.NaN()}, {0, 0, 1}},
	} {
		_, err := geometry.NewRotation(m)
		require.ErrorContains(t, err, cause)
	}
}

func TestCheckMatchesNamesTheCause(t *testing.T) {
	good := geometry.Match{Bound: 1}
	require.NoError(t, geometry.CheckMatches([]geometry.Match{good}))
	require.ErrorContains(t, geometry.CheckMatches(nil), "no matches")
	for cause, bad := range map[string]geometry.Match{
		"NaN":        {Source: r3.Vector{Y: math.NaN()}, Bound: 1},
		"the limit":  {Target: r3.Vector{Z: -1e200}, Bound: 1},
		"above zero": {Bound: -1},
		"between":    {Bound: 1e-200},
	} {
		err := geometry.CheckMatches([]geometry.Match{good, bad})
		require.ErrorContains(t, err, "match 1")
		require.ErrorContains(t, err, cause)
	}
}

func TestTruncatedCostCutsOffAtOne(t *testing.T) {
	matches := []geometry.Match{{Target: r3.Vector{X: 1}, Bound: 2}, {Target: r3.Vector{X: 9}, Bound: 2}}
	require.Equal(t, 1.25, geometry.TruncatedCost(matches, geometry.IdentityPose()))
	require.Equal(t, []int{0}, geometry.Inliers(matches, geometry.IdentityPose()))
}
