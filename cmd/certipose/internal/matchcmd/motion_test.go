package matchcmd_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/cmd/certipose/internal/clitest"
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
	matches, saved := clitest.TempFile(t, "matches.csv", turnedMatches), filepath.Join(t.TempDir(), "proof")
	for _, method := range []string{"sdp", "bnb"} {
		got := clitest.RunJSON[printedMotion](t, app.ExitGood, "rotation", matches, "--noise-bound", "0.05", "--method", method, "--certificate", saved)
		require.InDelta(t, 1, got.Rotation[1][0], 1e-3)
		require.Equal(t, []int{0, 1, 2, 3}, got.Inliers)
		require.Equal(t, []string{"optimal", method, "rotation"}, []string{got.Certificate.Status, got.Certificate.Method, got.Certificate.Scope})

		checked := clitest.RunJSON[printedMotion](t, app.ExitGood, "verify", matches, saved)
		require.Equal(t, got.Certificate, checked.Certificate)
		require.Equal(t, got.Rotation, checked.Rotation)
		require.Equal(t, 0.05, checked.NoiseBound)
	}
	require.Contains(t, clitest.Run(t, "verify", matches, saved).Stdout, "optimal: no rotation costs less than")
	require.Equal(t, "unknown", clitest.RunJSON[printedMotion](t, app.ExitUntrusted, "verify", matches, saved, "--tolerance", "1e-14").Certificate.Status)

	whole, err := os.ReadFile(saved)
	require.NoError(t, err)
	clitest.Run(t, "verify", clitest.TempFile(t, "other.csv", strings.Replace(turnedMatches, "1.01", "1.02", 1)), saved).RequireRefusal(t, app.ExitFailure, "rejected", "other matches")
	clitest.Run(t, "verify", matches, saved, "--noise-bound", "0.06").RequireRefusal(t, app.ExitFailure, "another noise bound")
	clitest.Run(t, "verify", matches, clitest.TempFile(t, "short", string(whole[:len(whole)-40]))).RequireRefusal(t, app.ExitFailure, "truncated")
	whole[len(whole)-40]++
	clitest.Run(t, "verify", matches, clitest.TempFile(t, "changed", string(whole))).RequireRefusal(t, app.ExitFailure, "checksum")
	clitest.Run(t, "verify", saved, matches).RequireRefusal(t, app.ExitFailure, "not a certipose proof")
}

func TestCertifyJudgesEachKindOfEstimate(t *testing.T) {
	matches, saved := clitest.TempFile(t, "matches.csv", turnedMatches), filepath.Join(t.TempDir(), "proof")
	own := clitest.Run(t, "rotation", matches, "--noise-bound", "0.05", "--method", "none", "--json")
	require.Equal(t, app.ExitGood, own.Status)
	require.NotContains(t, own.Stdout, "certificate")
	judged := clitest.RunWithInput(t, own.Stdout, "certify", matches, "--noise-bound", "0.05", "--estimate", "-")
	require.Equal(t, app.ExitGood, judged.Status, judged.Stdout+judged.Stderr)
	require.Contains(t, judged.Stdout, "optimal: no rotation costs less")

	for _, c := range []struct{ scope, estimate, flag string }{
		{"rotation", "1 0 0\n0 1 0\n0 0 1\n", "--quiet"},
		{"pose", "1 0 0 0\n0 1 0 0\n0 0 1 0\n", "--quiet"},
		{"yaw_pose", "1 0 0 0\n0 1 0 0\n0 0 1 0\n", "--yaw-only"},
	} {
		args := []string{"certify", matches, "--noise-bound", "0.05", "--estimate", clitest.TempFile(t, "estimate.txt", c.estimate), c.flag, "--certificate", saved}
		got := clitest.RunJSON[printedMotion](t, app.ExitUntrusted, args...)
		require.Equal(t, "suboptimal", got.Certificate.Status)
		require.Equal(t, c.scope, got.Certificate.Scope)
		require.InDelta(t, 90, got.Better.Angle, 1)
		require.Equal(t, got.Better, got.Certificate.Better)
		require.Contains(t, clitest.Run(t, args...).Stdout, "better")
		require.Equal(t, "suboptimal", clitest.RunJSON[printedMotion](t, app.ExitUntrusted, "verify", matches, saved).Certificate.Status)
	}
}

func TestTheExportedRelaxationHasTheRotationsCost(t *testing.T) {
	exported := filepath.Join(t.TempDir(), "rotation.dat-s")
	got := clitest.RunJSON[printedMotion](t, app.ExitGood, "rotation", clitest.TempFile(t, "matches.csv", turnedMatches), "--noise-bound", "0.3", "--method", "none", "--export-sdpa", exported)
	require.InDelta(t, -got.Cost, clitest.RunJSON[struct{ Cost float64 }](t, app.ExitGood, "sdp", exported).Cost, 1e-5)
}

func TestRotationSaysWhenOneMatchIsAllThereIs(t *testing.T) {
	got := clitest.RunWithInput(t, "1 0 0 0 1 0\n", "rotation", "-", "--noise-bound", "0.05")
	require.Equal(t, app.ExitGood, got.Status, got.Stderr)
	require.Contains(t, got.Stdout, "degenerate")
	require.Contains(t, got.Stdout, "180 degrees away")
}

func TestRotationAndCertifyRefuseBadInput(t *testing.T) {
	matches := clitest.TempFile(t, "matches.csv", turnedMatches)
	clitest.Run(t, "rotation", matches).RequireRefusal(t, app.ExitUsage, "--noise-bound")
	for _, bound := range []string{"0", "-1", "NaN"} {
		clitest.Run(t, "rotation", matches, "--noise-bound", bound).RequireRefusal(t, app.ExitUsage, "above zero")
	}
	clitest.Run(t, "rotation", clitest.TempFile(t, "empty.csv", ""), "--noise-bound", "1").RequireRefusal(t, app.ExitFailure, "empty.csv")
	clitest.Run(t, "rotation", clitest.TempFile(t, "nan.csv", turnedMatches+"NaN,0,0,0,0,0\n"), "--noise-bound", "1").RequireRefusal(t, app.ExitFailure, "nan.csv", "6")
	clitest.Run(t, "rotation", matches, "--noise-bound", "1", "--method", "none", "--certificate", "x").RequireRefusal(t, app.ExitUsage, "--method none")
	clitest.Run(t, "certify", matches, "--noise-bound", "1").RequireRefusal(t, app.ExitUsage, "--estimate")
	mirror := clitest.TempFile(t, "mirror.txt", "1 0 0\n0 1 0\n0 0 -1\n")
	clitest.Run(t, "certify", matches, "--noise-bound", "1", "--estimate", mirror).RequireRefusal(t, app.ExitFailure, "mirror.txt", "reflection")
}

func TestWithinDecidesTheExitStatus(t *testing.T) {
	type printed struct {
		Within      *bool
		Nearness    string
		Certificate struct{ Status, Stop string }
	}
	// The estimate is about 5.7 degrees from the optimum, and moves the inliers' centroid by about 0.2.
	matches, estimate := clitest.TempFile(t, "matches.csv", turnedMatches), clitest.TempFile(t, "estimate.txt", "0.0998 -0.995 0 0\n0.995 0.0998 0 0\n0 0 1 0.2\n")
	args := func(more ...string) []string {
		return append([]string{"certify", matches, "--noise-bound", "0.05", "--estimate", estimate}, more...)
	}
	for limits, want := range map[string]string{"7": "near", "7,0.25": "near", "5": "far", "7,0.15": "far"} {
		status := map[string]int{"near": app.ExitGood, "far": app.ExitUntrusted}[want]
		got := clitest.RunJSON[printed](t, status, args("--within", limits)...)
		require.Equal(t, []string{want, "suboptimal", "finished"}, []string{got.Nearness, got.Certificate.Status, got.Certificate.Stop})
		require.Equal(t, want == "near", *got.Within)
	}
	require.Contains(t, clitest.Run(t, args("--within", "7")...).Stdout, "yes: the optimum is proved")
	require.Nil(t, clitest.RunJSON[printed](t, app.ExitUntrusted, args()...).Within)

	late := clitest.RunJSON[printed](t, app.ExitUntrusted, args("--within", "7", "--time-limit", "1ns")...)
	require.Equal(t, []string{"undecided", "time_limit"}, []string{late.Nearness, late.Certificate.Stop})
	require.False(t, *late.Within)

	for _, limits := range []string{"", "0", "-1", "NaN", "inf", "1,", "1,0", "1,2,3", "5deg"} {
		clitest.Run(t, args("--within="+limits)...).RequireRefusal(t, app.ExitUsage, "DEGREES,DISTANCE")
	}
	clitest.Run(t, args("--within", "1", "--method", "sdp")...).RequireRefusal(t, app.ExitUsage, "branch and bound")
}

func TestAColdStartSolvesTheSDP(t *testing.T) {
	args := []string{"rotation", clitest.TempFile(t, "matches.csv", turnedMatches), "--noise-bound", "0.3", "--cold-start"}
	got := clitest.RunJSON[printedMotion](t, app.ExitGood, args...)
	require.Equal(t, "sdp", got.Certificate.Method)
	require.Equal(t, []int{0, 1, 2, 3}, got.Inliers)
	clitest.Run(t, append(args, "--method", "bnb")...).RequireRefusal(t, app.ExitUsage, "--cold-start")
}
