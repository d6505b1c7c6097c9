package synthetic_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/geometry"
)

func ExamplePoseMatches() {
	set, err := synthetic.PoseMatches(synthetic.MatchOptions{Count: 200, Outliers: 0.9, Seed: 1})
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Println(len(geometry.Inliers(set.Matches, set.Truth)), "of", len(set.Matches), "matches fit the truth")
	// Output: 20 of 200 matches fit the truth
}

func TestNoiseAndBoundFollowChiSquare(t *testing.T) {
	const count, noise = 20_000, 0.02
	set, err := synthetic.RotationMatches(synthetic.MatchOptions{Count: count, Noise: noise})
	require.NoError(t, err)
	quantile := distuv.ChiSquared{K: 3}.Quantile(0.9999)
	require.InEpsilon(t, quantile*noise*noise, set.Matches[0].Bound*set.Matches[0].Bound, 1e-9)
	require.InEpsilon(t, count*3/quantile, geometry.TruncatedCost(set.Matches, set.Truth), 0.02)
}
