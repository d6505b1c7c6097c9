package registercmd_test

import (
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/cmd/certipose/internal/clitest"
	"github.com/certipose/certipose/datasets"
	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/geometry"
)

func TestSourceIsAlignedInPlaceAndTakesTheTargetsSystem(t *testing.T) {
	room, err := synthetic.RoomScans(synthetic.RoomOptions{Points: 10_000})
	require.NoError(t, err)
	source, target := filepath.Join(t.TempDir(), "source.las"), filepath.Join(t.TempDir(), "target.las")
	system := &scan.CoordinateSystem{WKT: `LOCAL_CS["the target's"]`}
	for path, s := range map[string]*scan.Scan{source: {Cloud: room.Source}, target: {Cloud: room.Target, CoordinateSystem: system}} {
		_, err := datasets.WriteScanFile(path, s)
		require.NoError(t, err)
	}
	got := clitest.Run(t, "register", source, target, "-o", source, "--method", "none")
	require.Equal(t, app.ExitGood, got.Status, got.Stderr)
	aligned, err := datasets.ReadCloudFile(source, datasets.CloudOptions{})
	require.NoError(t, err)
	require.Equal(t, system, aligned.CoordinateSystem)
	require.Less(t, geometry.Centroid(aligned.Cloud.Points).Distance(room.Truth.Apply(geometry.Centroid(room.Source.Points))), 0.05)
}
