package sdpcmd_test

import (
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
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

const productSDP = "testdata/product.dat-s"

func TestSDPLIB(t *testing.T) {
	for _, row := range realdata.Expected(t, "sdp/expected.csv") {
		t.Run(row["file"], func(t *testing.T) {
			path, saved := realdata.Path(t, "sdp/"+row["file"]), filepath.Join(t.TempDir(), "sdp.proof")
			got := clitest.RunJSON[result.SDP](t, app.ExitGood, "sdp", path, "--certificate", saved)
			checked := clitest.RunJSON[result.Verification](t, app.ExitGood, "verify", path, saved)
			require.Equal(t, got.Status, checked.Status)
			if published := row["published"]; strings.HasSuffix(published, "infeasible") {
				require.Equal(t, strings.ReplaceAll(published, " ", "_"), string(got.Status))
				require.Nil(t, got.Cost)
				return
			}
			require.Equal(t, result.SDPSolved, got.Status)
			require.InEpsilon(t, row.Float(t, "csdp_primal"), *got.Cost, 1e-6)
			require.Equal(t, got.Cost, checked.Cost)
		})
	}
}

func TestSDPThatIsStoppedSaysSo(t *testing.T) {
	saved := filepath.Join(t.TempDir(), "sdp.proof")
	got := clitest.RunJSON[result.SDP](t, app.ExitUntrusted, "sdp", productSDP, "--max-iterations", "2", "--certificate", saved)
	require.Equal(t, result.SDPNotConverged, got.Status)
	require.Equal(t, certify.StopIterations, got.Stop)
	require.NoFileExists(t, saved)
}

// solutionEntries reads CSDP's layout: x by its index, and matrix entries by their four indices.
func solutionEntries(t *testing.T, path string) map[string]float64 {
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	entries := map[string]float64{}
	add := func(key, number string) {
		entries[key], err = strconv.ParseFloat(number, 64)
		require.NoError(t, err)
	}
	first, rest, _ := strings.Cut(string(text), "\n")
	for i, number := range strings.Fields(first) {
		add(strconv.Itoa(i), number)
	}
	for line := range strings.Lines(rest) {
		fields := strings.Fields(line)
		add(strings.Join(fields[:4], " "), fields[4])
	}
	return entries
}

func TestSDPSolutionIsCSDPs(t *testing.T) {
	ours, theirs := filepath.Join(t.TempDir(), "ours.txt"), filepath.Join(t.TempDir(), "theirs.txt")
	require.Contains(t, clitest.Run(t, "sdp", productSDP, "-o", ours).Stdout, "solved")
	require.NoError(t, exec.CommandContext(t.Context(), realdata.Program(t, "csdp"), productSDP, theirs).Run())
	got, want := solutionEntries(t, ours), solutionEntries(t, theirs)
	require.NotEmpty(t, want)
	for key, value := range want {
		require.InDelta(t, value, got[key], 1e-3, key)
	}
}

func TestVerifyRefusesChangedSDPProofs(t *testing.T) {
	const saved = "testdata/product.v1.proof"
	require.InDelta(t, 4, *clitest.RunJSON[result.Verification](t, app.ExitGood, "verify", productSDP, saved).Cost, 1e-6)
	require.Equal(t, app.ExitUntrusted, clitest.Run(t, "verify", productSDP, saved, "--tolerance", "1e-14").Status)
	for cause, change := range map[string]func(*proof.Proof){
		"not those that it states": func(p *proof.Proof) { p.Bound += 1e-6 },
		"above its tolerance":      func(p *proof.Proof) { p.Numbers["primal"][0] += 1e-3 },
		"its slack":                func(p *proof.Proof) { p.Numbers["multipliers"][0] += 0.4; p.Numbers["multipliers"][1] -= 0.1 },
		"its solution has an":      func(p *proof.Proof) { x := p.Numbers["primal"]; x[0], x[1], x[3] = x[0]-0.5, x[1]+0.25, x[3]+0.5 },
		"must gain":                func(p *proof.Proof) { p.Status = "primal_infeasible" },
		"misses constraint":        func(p *proof.Proof) { p.Status = "dual_infeasible" },
		"its ray has an":           func(p *proof.Proof) { p.Status, p.Numbers["multipliers"] = "primal_infeasible", []float64{1, 0} },
		"another problem":          func(p *proof.Proof) { p.InputHash = "" },
		"is NaN":                   func(p *proof.Proof) { p.Numbers["primal"][0] = math.NaN() },
	} {
		clitest.Run(t, "verify", productSDP, clitest.ChangedProof(t, saved, change)).RequireRefusal(t, app.ExitFailure, "rejected", cause)
	}
}

func TestSDPWithContradictoryEquations(t *testing.T) {
	path := clitest.TempFile(t, "a.dat-s", "2\n1\n2\n3 7\n0 1 2 2 -1\n1 1 1 1 1\n2 1 1 1 2\n")
	require.Equal(t, result.SDPDualInfeasible, clitest.RunJSON[result.SDP](t, app.ExitGood, "sdp", path).Status)
}

// These are badly scaled, or have no strictly feasible point. The values of hinf and qap are known to about 1e-4.
func TestHardSDPLIB(t *testing.T) {
	slow := []string{"maxG11.dat-s", "mcp500-1.dat-s", "ss30.dat-s", "gpp250-1.dat-s", "truss8.dat-s", "qap8.dat-s"}
	for _, row := range realdata.Expected(t, "sdp_hard/expected.csv") {
		t.Run(row["file"], func(t *testing.T) {
			if slices.Contains(slow, row["file"]) {
				realdata.Long(t)
			}
			path, saved := realdata.Path(t, "sdp_hard/"+row["file"]), filepath.Join(t.TempDir(), "sdp.proof")
			got := clitest.RunJSON[result.SDP](t, app.ExitGood, "sdp", path, "--certificate", saved)
			require.Equal(t, result.SDPSolved, got.Status)
			require.Equal(t, certify.StopFinished, got.Stop)
			require.Equal(t, got.Cost, clitest.RunJSON[result.Verification](t, app.ExitGood, "verify", path, saved).Cost)
			digits, degenerate := 1e-7, strings.HasPrefix(row["file"], "hinf") || strings.HasPrefix(row["file"], "qap")
			if degenerate {
				digits = 1e-4
			} else {
				require.False(t, got.ReducedAccuracy)
			}
			require.InEpsilon(t, row.Float(t, "csdp_primal"), *got.Cost, digits)
		})
	}
}

func TestSDPOfReducedAccuracySaysSo(t *testing.T) {
	got := clitest.RunJSON[result.SDP](t, app.ExitGood, "sdp", realdata.Path(t, "sdp_hard/qap6.dat-s"))
	require.True(t, got.ReducedAccuracy)
	require.Contains(t, got.Reason, "reduced accuracy")
	got = clitest.RunJSON[result.SDP](t, app.ExitUntrusted, "sdp", realdata.Path(t, "sdp/control1.dat-s"), "--tolerance", "1e-15")
	require.Equal(t, result.SDPNotConverged, got.Status)
	require.Equal(t, certify.StopStall, got.Stop)
	require.Contains(t, got.Reason, "reduced accuracy")
}

func TestSDPOfAMomentRelaxation(t *testing.T) {
	got := clitest.RunJSON[result.SDP](t, app.ExitGood, "sdp", realdata.Path(t, "faults/solvers/floudas-quartic-order4.dat-s"))
	require.InDelta(t, 5.5080133, *got.Cost, 1e-7)
}
