package motion

import (
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/geometry"
)

func TestEstimateFindsTheScaleAmongOutliers(t *testing.T) {
	for seed := range uint64(8) {
		set, err := synthetic.PoseMatches(synthetic.MatchOptions{Count: 400, Outliers: 0.95, Seed: seed})
		require.NoError(t, err)
		truth := geometry.Similarity{Scale: []float64{1e-3, 0.7, 3, 1e3}[seed%4], Pose: set.Truth}
		model := Model{Scale: true, YawOnly: seed >= 4}
		if model.YawOnly {
			truth.Pose.Rotation = geometry.RotationFromVector(r3.Vector{Z: float64(seed)})
		}
		for i, m := range set.Matches {
			set.Matches[i].Source = m.Source.Mul(1 / truth.Scale)
			set.Matches[i].Target = truth.Pose.Apply(set.Truth.Inverse().Apply(m.Target))
		}
		found := model.Estimate(t.Context(), set.Matches, 0, seed)
		require.InEpsilon(t, truth.Scale, found.Scale, 0.01)
		require.LessOrEqual(t, Cost(set.Matches, found), Cost(set.Matches, truth))
	}
}
