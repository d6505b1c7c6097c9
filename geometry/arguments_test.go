package geometry_test

import (
	"encoding/json"
	"fmt"
	"math"
	"testing"

	"github.com/golang/geo/r2"
	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/geometry"
)

var corners = []r3.Vector{{X: 1}, {Y: 1}, {Z: 1}}

func fixedMatches() (matches []geometry.Match) {
	for _, p := range corners {
		matches = append(matches, geometry.Match{Source: p, Target: p, Bound: 1})
	}
	return matches
}

func TestFitsWithTooFewWeightsAreNaN(t *testing.T) {
	for name, fit := range map[string]func([]geometry.Match, []float64) geometry.Rotation{
		"rotation": geometry.FitRotation,
		"pose":     func(m []geometry.Match, w []float64) geometry.Rotation { return geometry.FitPose(m, w).Rotation },
		"yaw":      func(m []geometry.Match, w []float64) geometry.Rotation { return geometry.FitYawPose(m, w).Rotation },
		"similarity": func(m []geometry.Match, w []float64) geometry.Rotation {
			return geometry.FitSimilarity(m, w).Pose.Rotation
		},
	} {
		for _, weights := range [][]float64{{}, {0}, {1, 1}} {
			_, err := geometry.NewRotation(fit(fixedMatches(), weights))
			require.ErrorContains(t, err, "NaN", name)
		}
		require.Equal(t, fit(fixedMatches(), nil), fit(fixedMatches(), []float64{1, 1, 1, 7}), name)
		require.Equal(t, geometry.IdentityRotation(), fit(nil, []float64{1}), name)
	}
}

func TestMarkInliersFillsTheWeightsThatThereAre(t *testing.T) {
	matches, weights := fixedMatches(), []float64{0, 1}
	matches[1].Target.X = 5
	cost, changed := geometry.MarkInliers(matches, geometry.IdentityPose(), weights)
	require.Equal(t, 1.0, cost)
	require.True(t, changed)
	require.Equal(t, []float64{1, 0}, weights)
	_, changed = geometry.MarkInliers(matches, geometry.IdentityPose(), weights)
	require.False(t, changed)
}

func TestEmptyArguments(t *testing.T) {
	require.Zero(t, geometry.TruncatedCost(nil, geometry.Pose{}))
	require.Empty(t, geometry.Inliers(nil, geometry.Pose{}))
	require.Error(t, geometry.CheckMatches(nil))
	require.Zero(t, geometry.Centroid(nil))
	low, high := geometry.Bounds(nil)
	require.Equal(t, low, high)
	require.Empty(t, geometry.EstimateNormals(nil, 5, r3.Vector{}))
	require.Equal(t, make([]r3.Vector, 3), geometry.EstimateNormals(corners, -1, r3.Vector{}))
	thinned, err := geometry.VoxelDownsample(nil, 1)
	require.NoError(t, err)
	require.Empty(t, thinned)
	_, ok := geometry.Camera{}.Bearing(r2.Point{X: 1})
	require.False(t, ok)
	for _, tree := range []*geometry.KDTree{nil, {}, geometry.NewKDTree(nil)} {
		_, found := tree.Nearest(r3.Vector{}, math.Inf(1))
		require.False(t, found)
		require.Empty(t, tree.KNearest(nil, r3.Vector{}, 3, math.Inf(1)))
		require.Empty(t, tree.Within(nil, r3.Vector{}, math.Inf(1)))
	}
}

func TestMismatchedArguments(t *testing.T) {
	for _, stray := range []int{-1, 3} {
		require.Zero(t, geometry.FitNormal(corners, []geometry.Neighbour{{Index: 0}, {Index: 1}, {Index: stray}}))
	}
	moved := geometry.Cloud{Points: corners[:1], Normals: corners}.Transformed(geometry.Similarity{Scale: 1, Pose: geometry.IdentityPose()})
	require.Equal(t, corners, moved.Normals)
}

func TestStringLeavesJSONAlone(t *testing.T) {
	text, err := json.Marshal(geometry.IdentityPose())
	require.NoError(t, err)
	require.JSONEq(t, `{"Rotation": [[1,0,0],[0,1,0],[0,0,1]], "Translation": {"X":0,"Y":0,"Z":0}}`, string(text))
}

func ExamplePose_String() {
	pose := geometry.Pose{Rotation: geometry.RotationFromVector(r3.Vector{Z: -math.Pi / 2}), Translation: r3.Vector{X: 1, Y: 5432109.876}}
	fmt.Println(pose)
	fmt.Println(geometry.Similarity{Scale: 2, Pose: geometry.IdentityPose().Inverse()})
	fmt.Println(geometry.Pose{})
	// Output:
	// turn 90 degrees about (0, 0, -1), then move by (1, 5432109.876, 0)
	// scale by 2, no turn, then move by (0, 0, 0)
	// multiply by [[0 0 0] [0 0 0] [0 0 0]], which is no rotation, then move by (0, 0, 0)
}
