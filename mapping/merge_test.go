package mapping

import (
	"context"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/geometry"
)

func TestMergerKeepsEveryFieldInStep(t *testing.T) {
	quarter := geometry.Pose{Rotation: geometry.Rotation{{0, -1, 0}, {1, 0, 0}, {0, 0, 1}}, Translation: r3.Vector{Z: 5}}
	plain := geometry.Cloud{Points: []r3.Vector{{X: 0.1}, {X: 0.2}, {X: 1.5}}}
	rich := geometry.Cloud{
		Points: []r3.Vector{{X: 1}, {X: 1.1}}, Normals: []r3.Vector{{X: 1}, {Y: 1}}, Colors: [][3]uint8{{1, 2, 3}, {4, 5, 6}}, Intensities: []float32{7, 8},
	}
	merger, grey := Merger{Spacing: 1}, [3]uint8{160, 160, 160}
	require.NoError(t, merger.Add(t.Context(), plain, geometry.IdentityPose()))
	require.Nil(t, merger.Cloud.Colors)
	require.NoError(t, merger.Add(t.Context(), rich, quarter))
	require.NoError(t, merger.Add(t.Context(), geometry.Cloud{Points: []r3.Vector{{X: 9}}}, geometry.IdentityPose()))
	require.Equal(t, geometry.Cloud{
		Points: []r3.Vector{{X: 0.1}, {X: 1.5}, {Y: 1, Z: 5}, {X: 9}}, Normals: []r3.Vector{{}, {}, {Y: 1}, {}},
		Colors: [][3]uint8{grey, grey, {1, 2, 3}, grey}, Intensities: []float32{0, 0, 7, 0},
	}, merger.Cloud)

	rich.Colors = rich.Colors[:1]
	require.ErrorContains(t, merger.Add(t.Context(), rich, quarter), "one for each point")
	require.ErrorContains(t, (&Merger{Spacing: -1}).Add(t.Context(), plain, quarter), "spacing")
	require.Error(t, (*Merger)(nil).Add(t.Context(), plain, quarter))
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	require.ErrorIs(t, merger.Add(ended, plain, quarter), context.Canceled)
}
