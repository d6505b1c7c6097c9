package toolcmd_test

import (
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/cmd/certipose/internal/clitest"
)

func TestGeneratedInstancesAreCertified(t *testing.T) {
	for kind, c := range map[string]struct {
		size  string
		solve []string
	}{
		"rotation": {"30", []string{"rotation", "-"}},
		"pose":     {"60", []string{"register", "--matches", "-"}},
		"bqp":      {"6", []string{"bqp", "-"}},
		"q4s":      {"4", []string{"q4s", "-"}},
		"stls":     {"4", []string{"stls", "-", "--rows", "4"}},
	} {
		instance := clitest.Run(t, "generate", kind, "--size", c.size)
		require.Equal(t, app.ExitGood, instance.Status, instance.Stderr)
		solved := clitest.RunWithInput(t, instance.Stdout, c.solve...)
		require.Equal(t, app.ExitGood, solved.Status, "%s: %s", kind, solved.Stderr)
		require.Contains(t, solved.Stdout, "optimal: no ", kind)
	}
}

func TestGeneratedTruthExplainsTheInliers(t *testing.T) {
	matches, truth := filepath.Join(t.TempDir(), "m.csv"), filepath.Join(t.TempDir(), "truth.txt")
	for _, kind := range []string{"rotation", "pose"} {
		require.Equal(t, app.ExitGood, clitest.Run(t, "generate", kind, "--size", "50", "--outliers", "0.2", "-o", matches, "--truth", truth).Status)
		// Noise moves the optimum away from the truth.
		judged := clitest.RunJSON[struct {
			Inliers     []int
			Certificate struct{ Scope string }
		}](t, app.ExitUntrusted, "certify", matches, "--estimate", truth)
		require.Len(t, judged.Inliers, 40)
		require.Equal(t, kind, judged.Certificate.Scope)
	}
}

func TestGeneratedRoomHasTheSizeAskedFor(t *testing.T) {
	source, target := filepath.Join(t.TempDir(), "a.ply"), filepath.Join(t.TempDir(), "b.pcd")
	require.Equal(t, app.ExitGood, clitest.Run(t, "generate", "room", source, target, "--size", "500").Status)
	require.Equal(t, 500, clitest.RunJSON[struct{ Points int }](t, app.ExitGood, "info", target).Points)
}
