package trajectory_test

import (
	"strings"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets/trajectory"
	"github.com/certipose/certipose/geometry"
)

// The second pose turns x into y, y into z and z into x.
var poses = []geometry.Pose{
	geometry.IdentityPose(),
	{Rotation: geometry.Rotation{{0, 0, 1}, {1, 0, 0}, {0, 1, 0}}, Translation: r3.Vector{X: 1.5, Y: -2, Z: 3}},
}

func TestTUMHasTheStampFirstAndTheScalarLast(t *testing.T) {
	var text strings.Builder
	require.NoError(t, trajectory.WriteTUM(&text, []float64{1305031102.175304, 1305031103}, poses))
	require.NoError(t, trajectory.WriteTUM(&text, nil, poses[1:]))
	require.Equal(t, "1305031102.175304 0 0 0 0 0 0 1\n1305031103 1.5 -2 3 0.5 0.5 0.5 0.5\n0 1.5 -2 3 0.5 0.5 0.5 0.5\n", text.String())
	require.ErrorContains(t, trajectory.WriteTUM(&text, []float64{1}, poses), "1 time stamps for 2 poses")
}

func TestKITTIHasTheRowsOfTheMatrix(t *testing.T) {
	var text strings.Builder
	require.NoError(t, trajectory.WriteKITTI(&text, poses))
	require.Equal(t, "1 0 0 0 0 1 0 0 0 0 1 0\n0 0 1 1.5 1 0 0 -2 0 1 0 3\n", text.String())
	require.Error(t, trajectory.WriteKITTI(nil, poses))
}
