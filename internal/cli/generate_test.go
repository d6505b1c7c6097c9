package cli

import (
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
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
		instance := run(t, "generate", kind, "--size", c.size)
		require.Equal(t, exitGood, instance.status, instance.stderr)
		solved := runWithInput(t, instance.stdout, c.solve...)
		require.Equal(t, exitGood, solved.status, "%s: %s", kind, solved.stderr)
		require.Contains(t, solved.stdout, "optimal: no ", kind)
	}
}

func TestGeneratedTruthExplainsTheInliers(t *testing.T) {
	matches, truth := filepath.Join(t.TempDir(), "m.csv"), filepath.Join(t.TempDir(), "truth.txt")
	for _, kind := range []string{"rotation", "pose"} {
		require.Equal(t, exitGood, run(t, "generate", kind, "--size", "50", "--outliers", "0.2", "-o", matches, "--truth", truth).status)
		// Noise moves the optimum away from the truth.
		judged := runJSON[struct {
			Inliers     []int
			Certificate struct{ Scope string }
		}](t, exitUntrusted, "certify", matches, "--estimate", truth)
		require.Len(t, judged.Inliers, 40)
		require.Equal(t, kind, judged.Certificate.Scope)
	}
}

func TestGeneratedRoomHasTheSizeAskedFor(t *testing.T) {
	source, target := filepath.Join(t.TempDir(), "a.ply"), filepath.Join(t.TempDir(), "b.pcd")
	require.Equal(t, exitGood, run(t, "generate", "room", source, target, "--size", "500").status)
	require.Equal(t, 500, runJSON[struct{ Points int }](t, exitGood, "info", target).Points)
}
