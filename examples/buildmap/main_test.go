package main

import (
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets"
	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/register"
)

func TestBuildMap(t *testing.T) {
	room, err := synthetic.RoomScans(synthetic.RoomOptions{Points: 3000, Seed: 4})
	require.NoError(t, err)
	folder, output := t.TempDir(), filepath.Join(t.TempDir(), "map.ply")
	require.NoError(t, datasets.WriteCloudFile(filepath.Join(folder, "a.pcd"), room.Target))
	require.NoError(t, datasets.WriteCloudFile(filepath.Join(folder, "b.ply"), room.Source))

	result, _, err := buildMap(t.Context(), folder, output)
	require.NoError(t, err)
	require.Equal(t, register.Reliable, result.Verdict)
	require.Less(t, result.Placed[1].WorldFromScan.Translation.Distance(room.Truth.Translation), 0.05)
	merged, err := datasets.ReadCloudFile(output, datasets.CloudOptions{})
	require.NoError(t, err)
	require.Len(t, merged.Cloud.Colors, 6000)
}
