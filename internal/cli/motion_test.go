package cli

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// turnedMatches has four matches of a quarter turn about z, with a little noise, and an outlier.
const turnedMatches = "1,0,0, 0,1.01,0\n0,1,0, -1,0,0.01\n0,0,1, 0.01,0,1\n1,1,1, -1,1,1\n1,0,1, 0,-1,-1\n"

type printedMotion struct {
	Rotation    [3][3]float64
	Cost        float64
	Inliers     []int
	Uniqueness  string
	NoiseBound  float64 `json:"noise_bound"`
	Certificate *struct {
		Status, Method, Scope, Reason string
		LowerBound                    float64 `json:"lower_bound"`
		Better                        *printedAlternative
	}
	Better, Rival *printedAlternative
}

type printedAlternative struct {
	Cost  float64
	Angle float64 `json:"angle_degrees"`
}

func TestRotationSavesAProofThatVerifies(t *testing.T) {
	matches, saved := tempFile(t, "matches.csv", turnedMatches), filepath.Join(t.TempDir(), "proof")
	for _, method := range []string{"sdp", "bnb"} {
		got := runJSON[printedMotion](t, exitGood, "rotation", matches, "--noise-bound", "0.05", "--method", method, "--certificate", saved)
		require.InDelta(t, 1, got.Rotation[1][0], 1e-3)
		require.Equal(t, []int{0, 1, 2, 3}, got.Inliers)
		require.Equal(t, []string{"optimal", method, "rotation"}, []string{got.Certificate.Status, got.Certificate.Method, got.Certificate.Scope})

		checked := runJSON[printedMotion](t, exitGood, "verify", matches, saved)
		require.Equal(t, got.Certificate, checked.Certificate)
		require.Equal(t, got.Rotation, checked.Rotation)
		require.Equal(t, 0.05, checked.NoiseBound)
	}
	require.Contains(t, run(t, "verify", matches, saved).stdout, "optimal: no rotation costs less than")
	require.Equal(t, "unknown", runJSON[printedMotion](t, exitUntrusted, "verify", matches, saved, "--tolerance", "1e-14").Certificate.Status)

	whole, err := os.ReadFile(saved)
	require.NoError(t, err)
	run(t, "verify", tempFile(t, "other.csv", strings.Replace(turnedMatches, "1.01", "1.02", 1)), saved).requireRefusal(t, exitFailure, "rejected", "other matches")
	run(t, "verify", matches, saved, "--noise-bound", "0.06").requireRefusal(t, exitFailure, "another noise bound")
	run(t, "verify", matches, tempFile(t, "short", string(whole[:len(whole)-40]))).requireRefusal(t, exitFailure, "truncated")
	whole[len(whole)-40]++
	run(t, "verify", matches, tempFile(t, "changed", string(whole))).requireRefusal(t, exitFailure, "checksum")
	run(t, "verify", saved, matches).requireRefusal(t, exitFailure, "not a certipose proof")
}

func TestCertifyJudgesEachKindOfEstimate(t *testing.T) {
	matches, saved := tempFile(t, "matches.csv", turnedMatches), filepath.Join(t.TempDir(), "proof")
	own := run(t, "rotation", matches, "--noise-bound", "0.05", "--method", "none", "--json")
	require.Equal(t, exitGood, own.status)
	require.NotContains(t, own.stdout, "certificate")
	judged := runWithInput(t, own.stdout, "certify", matches, "--noise-bound", "0.05", "--estimate", "-")
	require.Equal(t, exitGood, judged.status, judged.stdout+judged.stderr)
	require.Contains(t, judged.stdout, "optimal: no rotation costs less")

	for _, c := range []struct{ scope, estimate, flag string }{
		{"rotation", "1 0 0\n0 1 0\n0 0 1\n", "--quiet"},
		{"pose", "1 0 0 0\n0 1 0 0\n0 0 1 0\n", "--quiet"},
		{"yaw_pose", "1 0 0 0\n0 1 0 0\n0 0 1 0\n", "--yaw-only"},
	} {
		args := []string{"certify", matches, "--noise-bound", "0.05", "--estimate", tempFile(t, "estimate.txt", c.estimate), c.flag, "--certificate", saved}
		got := runJSON[printedMotion](t, exitUntrusted, args...)
		require.Equal(t, "suboptimal", got.Certificate.Status)
		require.Equal(t, c.scope, got.Certificate.Scope)
		require.InDelta(t, 90, got.Better.Angle, 1)
		require.Equal(t, got.Better, got.Certificate.Better)
		require.Contains(t, run(t, args...).stdout, "better")
		require.Equal(t, "suboptimal", runJSON[printedMotion](t, exitUntrusted, "verify", matches, saved).Certificate.Status)
	}
}

func TestTheExportedRelaxationHasTheRotationsCost(t *testing.T) {
	exported := filepath.Join(t.TempDir(), "rotation.dat-s")
	got := runJSON[printedMotion](t, exitGood, "rotation", tempFile(t, "matches.csv", turnedMatches), "--noise-bound", "0.3", "--method", "none", "--export-sdpa", exported)
	require.InDelta(t, -got.Cost, runJSON[struct{ Cost float64 }](t, exitGood, "sdp", exported).Cost, 1e-5)
}

func TestRotationSaysWhenOneMatchIsAllThereIs(t *testing.T) {
	got := runWithInput(t, "1 0 0 0 1 0\n", "rotation", "-", "--noise-bound", "0.05")
	require.Equal(t, exitGood, got.status, got.stderr)
	require.Contains(t, got.stdout, "degenerate")
	require.Contains(t, got.stdout, "180 degrees away")
}

func TestRotationAndCertifyRefuseBadInput(t *testing.T) {
	matches := tempFile(t, "matches.csv", turnedMatches)
	run(t, "rotation", matches).requireRefusal(t, exitUsage, "--noise-bound")
	for _, bound := range []string{"0", "-1", "NaN"} {
		run(t, "rotation", matches, "--noise-bound", bound).requireRefusal(t, exitUsage, "above zero")
	}
	run(t, "rotation", tempFile(t, "empty.csv", ""), "--noise-bound", "1").requireRefusal(t, exitFailure, "empty.csv")
	run(t, "rotation", tempFile(t, "nan.csv", turnedMatches+"NaN,0,0,0,0,0\n"), "--noise-bound", "1").requireRefusal(t, exitFailure, "nan.csv", "6")
	run(t, "rotation", matches, "--noise-bound", "1", "--method", "none", "--certificate", "x").requireRefusal(t, exitUsage, "--method none")
	run(t, "certify", matches, "--noise-bound", "1").requireRefusal(t, exitUsage, "--estimate")
	mirror := tempFile(t, "mirror.txt", "1 0 0\n0 1 0\n0 0 -1\n")
	run(t, "certify", matches, "--noise-bound", "1", "--estimate", mirror).requireRefusal(t, exitFailure, "mirror.txt", "reflection")
}
