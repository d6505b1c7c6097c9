package gnc_test

import (
	"context"
	"fmt"
	"math"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat"

	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/gnc"
)

// readings is a problem of one's own: the mean of the values that lie within 0.5 of it.
type readings []float64

func (r readings) Len() int { return len(r) }

func (r readings) Fit(weights []float64) (float64, error) { return stat.Mean(r, weights), nil }

func (r readings) Residuals(mean float64, scaled []float64) {
	for i, value := range r {
		scaled[i] = (value - mean) * (value - mean) / (0.5 * 0.5)
	}
}

func ExampleSolve() {
	result, err := gnc.Solve(context.Background(), readings{9.9, 10, 55, 10.1, -3, 10.2}, gnc.Options{})
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Printf("%.2f %v\n", result.Model, result.Inliers)
	// Output: 10.05 [0 1 3 5]
}

func TestFindsThePlantedInliers(t *testing.T) {
	for seed := range uint64(10) {
		options := synthetic.MatchOptions{Count: 200, Outliers: 0.7, Seed: seed}
		set, err := synthetic.RotationMatches(options)
		require.NoError(t, err)
		require.Len(t, set.Inliers, 60)
		rotation, err := gnc.Rotation(t.Context(), set.Matches, gnc.Options{})
		require.NoError(t, err)
		require.True(t, rotation.Converged)
		require.Subset(t, rotation.Inliers, set.Inliers)
		require.Less(t, rotation.Model.AngleTo(set.Truth.Rotation).Degrees(), 0.5)

		set, err = synthetic.PoseMatches(options)
		require.NoError(t, err)
		pose, err := gnc.Pose(t.Context(), set.Matches, gnc.Options{})
		require.NoError(t, err)
		require.LessOrEqual(t, pose.Cost, geometry.TruncatedCost(set.Matches, set.Truth))
		require.InDelta(t, geometry.TruncatedCost(set.Matches, pose.Model), pose.Cost, 1e-10)
	}
}

func TestCancelledSearchGivesItsBestModel(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	result, err := gnc.Solve(ctx, readings{0, 0, 30}, gnc.Options{})
	require.NoError(t, err)
	require.False(t, result.Converged)
	require.Equal(t, 10.0, result.Model)
}

func TestRefusesBadInput(t *testing.T) {
	_, err := gnc.Solve(t.Context(), readings{}, gnc.Options{})
	require.ErrorContains(t, err, "no measurements")
	_, err = gnc.Solve(t.Context(), readings{1, math.NaN()}, gnc.Options{})
	require.ErrorContains(t, err, "NaN")
	_, err = gnc.Solve(t.Context(), readings{1}, gnc.Options{Growth: 0.5})
	require.ErrorContains(t, err, "Growth is 0.5")
	_, err = gnc.Pose(t.Context(), []geometry.Match{{}}, gnc.Options{})
	require.ErrorContains(t, err, "noise bound")
}

func TestNilAndEmptyArgumentsAreErrors(t *testing.T) {
	_, err := gnc.Solve[float64](t.Context(), nil, gnc.Options{})
	require.ErrorContains(t, err, "nil")
	_, err = gnc.Rotation(t.Context(), nil, gnc.Options{})
	require.ErrorContains(t, err, "no matches")
	_, err = gnc.Pose(t.Context(), make([]geometry.Match, 3), gnc.Options{})
	require.ErrorContains(t, err, "noise bound")
}
