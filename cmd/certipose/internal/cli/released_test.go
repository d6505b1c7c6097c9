package cli_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/cmd/certipose/internal/clitest"
	"github.com/certipose/certipose/result"
)

// inCopyOfReleased moves to a copy of the files that the first release saved.
func inCopyOfReleased(t *testing.T) {
	folder := t.TempDir()
	require.NoError(t, os.CopyFS(folder, os.DirFS("../../../../testdata/v1")))
	t.Chdir(folder)
}

func readSaved[D result.Document](t *testing.T, name string) D {
	file, err := os.Open(name)
	require.NoError(t, err)
	defer func() { require.NoError(t, file.Close()) }()
	d, err := result.Read[D](file, name)
	require.NoError(t, err)
	return d
}

func TestReleasedProofsStillHold(t *testing.T) {
	inCopyOfReleased(t)
	inputs := map[string]string{
		"rotation-bnb": "rotation.csv", "rotation-sdp": "rotation.csv", "rotation-rival": "line.csv", "certify-better": "pose.csv",
		"register-matches": "pose.csv", "register-differences": "pose.csv", "register-yaw": "pose.csv", "register-scale": "scaled.csv",
		"bqp-signs": "bqp.txt", "bqp-bits": "bqp.txt", "bqp-maxcut": "graph.mc", "q4s-sphere": "q4s.txt",
		"pop-box": "pop.txt", "pop-radius": "unbounded.txt",
		"stls-hankel": "series.txt", "stls-toeplitz": "series.txt", "stls-block": "channels.csv",
		"stls-sylvester": "polynomials.txt", "stls-affine": "values.txt",
		"sdp-solved": "product.dat-s", "sdp-infeasible": "infeasible.dat-s",
	}
	proofs, err := filepath.Glob("*.proof")
	require.NoError(t, err)
	require.Len(t, proofs, len(inputs))
	for name, input := range inputs {
		t.Run(name, func(t *testing.T) {
			want, status := readSaved[result.Verification](t, name+".verified.json"), app.ExitGood
			if !app.Trusted(want.Certificate) {
				status = app.ExitUntrusted
			}
			got := clitest.RunJSON[result.Verification](t, status, "verify", input, name+".proof")
			require.True(t, got.Valid)
			require.Equal(t, want.Motion, got.Motion)
			require.Equal(t, want.Cost, got.Cost)
			require.Equal(t, want.Status, got.Status)
			if c := want.Certificate; c != nil {
				require.Equal(t, c.Status, got.Certificate.Status)
				require.Equal(t, c.Scope, got.Certificate.Scope)
				require.Equal(t, c.LowerBound, got.Certificate.LowerBound)
				require.Equal(t, c.UpperBound, got.Certificate.UpperBound)
			}
		})
	}
}

func TestReleasedResultsServeAsEstimates(t *testing.T) {
	inCopyOfReleased(t)
	for name, matches := range map[string]string{"rotation-bnb.json": "rotation.csv", "register-matches.json": "pose.csv"} {
		clitest.RunJSON[result.Estimate](t, app.ExitGood, "certify", matches, "--estimate", name)
	}
}

func TestReleasedBatchIsResumed(t *testing.T) {
	inCopyOfReleased(t)
	before, err := os.ReadFile("results.jsonl")
	require.NoError(t, err)
	require.Contains(t, clitest.Run(t, "batch", "jobs.jsonl", "-o", "results.jsonl").Stderr, "from an earlier run: 5")
	after, err := os.ReadFile("results.jsonl")
	require.NoError(t, err)
	require.Equal(t, before, after)
}

func TestReleasedCamerasDrawTheirPanorama(t *testing.T) {
	inCopyOfReleased(t)
	require.Equal(t, app.ExitGood, clitest.Run(t, strings.Fields("generate photos . --size 300")...).Status)
	want := readSaved[result.Stitch](t, "stitch-photos.json")
	got := clitest.RunJSON[result.Stitch](t, app.ExitGood, "stitch", "--cameras", "stitch-photos.json", "-o", "panorama.jpg")
	require.Equal(t, want.Views(), got.Views())
	require.InEpsilon(t, want.Panorama.Width, got.Panorama.Width, 0.01)
}
