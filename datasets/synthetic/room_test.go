package synthetic_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/geometry"
)

func TestRoomScansOverlapOnlyUnderTheTruth(t *testing.T) {
	for _, options := range []synthetic.RoomOptions{{Points: 20000, Seed: 1}, {Points: 1000, Flat: true, Seed: 2}} {
		pair, err := synthetic.RoomScans(options)
		require.NoError(t, err)
		require.Len(t, pair.Source.Points, options.Points)
		tree := geometry.NewKDTree(pair.Target.Points)
		overlap := func(pose geometry.Pose) (share float64) {
			for _, p := range pair.Source.Points {
				if _, ok := tree.Nearest(pose.Apply(p), 0.1); ok {
					share += 1 / float64(options.Points)
				}
			}
			return share
		}
		require.Greater(t, overlap(pair.Truth), overlap(geometry.IdentityPose())+0.15)
		low, high := geometry.Bounds(pair.Source.Points)
		require.Less(t, high.Sub(low).Norm(), 16.0)
		require.Equal(t, options.Flat, low.Z == high.Z)

		again, err := synthetic.RoomScans(options)
		require.NoError(t, err)
		require.Equal(t, pair, again)
	}
}

func TestRoomScansRefuseBadOptions(t *testing.T) {
	for _, options := range []synthetic.RoomOptions{{Points: -1}, {Points: synthetic.MaxRoomPoints + 1}, {Noise: math.NaN()}} {
		_, err := synthetic.RoomScans(options)
		require.ErrorContains(t, err, "must be between")
	}
}
