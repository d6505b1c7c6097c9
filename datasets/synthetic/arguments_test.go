package synthetic_test

import (
	"image"
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/geometry"
)

func TestBadSizesAreErrors(t *testing.T) {
	for _, size := range []int{-1, 0, math.MaxInt} {
		_, err := synthetic.RotationMatches(synthetic.MatchOptions{Count: size})
		require.Error(t, err)
		_, err = synthetic.PoseMatches(synthetic.MatchOptions{Count: size})
		require.Error(t, err)
		_, _, err = synthetic.BQP(size, 0)
		require.Error(t, err)
		_, err = synthetic.Q4S(size, 0)
		require.Error(t, err)
		_, err = synthetic.HankelSeries(size, 0)
		require.Error(t, err)
		require.True(t, synthetic.Sphere{}.View(image.Pt(size, 2), geometry.Camera{}, geometry.Rotation{}).Rect.Empty())
	}
	_, err := synthetic.RoomScans(synthetic.RoomOptions{Points: -1})
	require.Error(t, err)
}

func TestSmallestAndNilArguments(t *testing.T) {
	for _, flat := range []bool{false, true} {
		room, err := synthetic.RoomScans(synthetic.RoomOptions{Points: 1, Flat: flat})
		require.NoError(t, err)
		require.Len(t, room.Source.Points, 1)
	}
	require.Equal(t, synthetic.Rotation(synthetic.NewRandom(0)), synthetic.Rotation(nil))
	require.Equal(t, synthetic.Direction(synthetic.NewRandom(0)), synthetic.Direction(nil))
	require.Equal(t, []uint8{0, 0}, synthetic.Sphere{}.View(image.Pt(2, 1), geometry.Camera{}, geometry.Rotation{}).Y)
}
