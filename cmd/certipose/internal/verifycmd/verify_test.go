package verifycmd_test

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/cmd/certipose/internal/clitest"
	"github.com/certipose/certipose/internal/realdata"
	"github.com/certipose/certipose/result"
)

// The matches of docs/certificates.md.
const twoTurns = "1,0,0,0.02,1,0\n0,1,0,-1,0.03,0\n1,1,0,-1.02,0.97,0\n2,0,0,1.41,-1.43,0\n0,2,0,1.43,1.41,0\n"

// saved runs a command with --certificate, and returns the proof's path.
func saved(t *testing.T, args ...string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "saved.proof")
	outcome := clitest.Run(t, append(args, "--certificate", path)...)
	require.FileExists(t, path, outcome.Stderr)
	return path
}

func TestEveryKindIsHeldToTheUsersTolerance(t *testing.T) {
	for _, args := range [][]string{
		{"rotation", twoTurns, "--noise-bound", "0.2", "--method", "bnb"},
		{"rotation", twoTurns, "--noise-bound", "0.2", "--method", "sdp"},
		{"stls", "1.1\n1.9\n4.2\n7.9\n16\n", "--rows", "2"},
		{"pop", "min x^4 - x"},
		{"sdp", "1\n1\n2\n1\n0 1 1 2 1\n1 1 1 1 1\n1 1 2 2 1\n"},
	} {
		args[1] = clitest.TempFile(t, "problem.txt", args[1])
		made := saved(t, args...)
		for _, c := range []struct {
			own    float64
			flags  []string
			status int
		}{{1e-6, nil, app.ExitGood}, {1e-3, nil, app.ExitGood}, {0.01, nil, app.ExitUntrusted}, {0.01, []string{"--tolerance", "0.01"}, app.ExitGood}} {
			loose := clitest.ChangedProof(t, made, func(p *proof.Proof) { p.Tolerance = c.own })
			outcome := clitest.Run(t, append([]string{"verify", args[1], loose}, c.flags...)...)
			require.Equal(t, c.status, outcome.Status, "%s %+v: %s", args[0], c, outcome.Stderr)
			require.Equal(t, c.own > 1e-6, strings.Contains(outcome.Stderr, "looser than"), "%s %+v", args[0], c)
		}
	}
}

func TestALargeViolationNeedsTheFlag(t *testing.T) {
	problem := clitest.TempFile(t, "problem.txt", "min x^4 - x")
	loose := clitest.ChangedProof(t, saved(t, "pop", problem), func(p *proof.Proof) { p.Numbers[proof.ViolationSection] = []float64{0.5} })
	require.Equal(t, certify.Unknown, clitest.RunJSON[result.Verification](t, app.ExitUntrusted, "verify", problem, loose).Certificate.Status)
	require.Equal(t, app.ExitGood, clitest.Run(t, "verify", problem, loose, "--accept-violation", "0.5").Status)
	clitest.Run(t, "verify", problem, loose, "--accept-violation", "-1").RequireRefusal(t, app.ExitUsage, "--accept-violation")
}

func TestSectionsOfAnotherKindAreNotPrinted(t *testing.T) {
	problem := clitest.TempFile(t, "series.txt", "1.1\n1.9\n4.2\n7.9\n16\n")
	made := saved(t, "stls", problem, "--rows", "2")
	padded := clitest.ChangedProof(t, made, func(p *proof.Proof) {
		p.Numbers[proof.PoseSection], p.Numbers[proof.PairsSection], p.Numbers[proof.SenseSection] = make([]float64, 12), []float64{0, 1}, []float64{-1}
	})
	require.Equal(t, clitest.Run(t, "verify", problem, made), clitest.Run(t, "verify", problem, padded))
	unknown := clitest.ChangedProof(t, made, func(p *proof.Proof) { p.Kind = "later" })
	clitest.Run(t, "verify", problem, unknown).RequireRefusal(t, app.ExitFailure, "cannot check", "later")
}

func TestTheSharedForgeriesDoNotExitZero(t *testing.T) {
	const large = "clouds/correspondences/wahba_large1.csv"
	run := func(matches, forged string) clitest.Outcome {
		return clitest.Run(t, "verify", realdata.Path(t, matches), realdata.Path(t, "faults/proofs/"+forged+"-forged.proof"))
	}
	run("faults/proofs/pinned.csv", "pinned").RequireRefusal(t, app.ExitFailure, "rejected", "costs 9.2439")
	run(large, "pairs").RequireRefusal(t, app.ExitFailure, "rejected", "row 0 with itself")
	require.Equal(t, app.ExitUntrusted, run(large, "tolerance").Status)
}
