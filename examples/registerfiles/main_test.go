package main

import (
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets"
	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/register"
)

func TestRegisterFiles(t *testing.T) {
	room, err := synthetic.RoomScans(synthetic.RoomOptions{Points: 3000, Seed: 4})
	require.NoError(t, err)
	source, target := filepath.Join(t.TempDir(), "a.pcd"), filepath.Join(t.TempDir(), "b.xyz")
	require.NoError(t, datasets.WriteCloudFile(source, room.Source))
	require.NoError(t, datasets.WriteCloudFile(target, room.Target))

	result, err := registerFiles(t.Context(), source, target)
	require.NoError(t, err)
	require.Equal(t, register.Reliable, result.Verdict)
	require.Less(t, result.TargetFromSource.Pose.Translation.Distance(room.Truth.Translation), 0.05)
}
