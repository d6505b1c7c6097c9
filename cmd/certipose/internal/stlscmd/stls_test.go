package stlscmd_test

import (
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/cmd/certipose/internal/clitest"
	"github.com/certipose/certipose/internal/realdata"
	"github.com/certipose/certipose/result"
)

const shortSeries = "3\n-1\n4\n1\n-5\n9\n"

func TestSTLSCertifiesThePublishedSeries(t *testing.T) {
	series, dir := realdata.Path(t, "stls/slra_test1.csv"), t.TempDir()
	saved, fit, steps := filepath.Join(dir, "fit.proof"), filepath.Join(dir, "fit.svg"), filepath.Join(dir, "steps.svg")
	got := clitest.RunJSON[result.STLS](t, app.ExitGood, "stls", series, "--rows", "3", "--certificate", saved, "--plot", fit, "--plot-convergence", steps)
	require.InDelta(t, realdata.Expected(t, "stls/expected.csv")[0].Float(t, "best_known_cost"), got.Cost, 1e-9)
	require.Equal(t, certify.Optimal, got.Certificate.Status)
	require.Len(t, got.Solution, 32)
	require.FileExists(t, fit)
	require.FileExists(t, steps)
	checked := clitest.Run(t, "verify", series, saved)
	require.Equal(t, app.ExitGood, checked.Status, checked.Stderr)
	require.Contains(t, checked.Stdout, "hankel with 3 rows")
}

func TestSTLSGivesALongTableALocalFitAndAProofOfItsBound(t *testing.T) {
	table, dir := realdata.Path(t, "stls/daisy_dryer.csv"), t.TempDir()
	saved, output := filepath.Join(dir, "fit.proof"), filepath.Join(dir, "fit.csv")
	clitest.Run(t, "stls", table, "--rows", "3").RequireRefusal(t, app.ExitFailure, "--columns")
	got := clitest.RunJSON[result.STLS](t, app.ExitUntrusted, "stls", table, "--structure", "block-hankel", "--rows", "3", "--certificate", saved, "-o", output)
	require.Contains(t, got.Certificate.Reason, "local minimum")
	require.Positive(t, *got.Certificate.LowerBound)
	require.Equal(t, app.ExitUntrusted, clitest.Run(t, "verify", table, saved).Status)
	again := clitest.RunJSON[result.STLS](t, app.ExitGood, "stls", output, "--structure", "block-hankel", "--rows", "3")
	require.Less(t, again.Cost, 1e-20)
}

func TestSTLSWarnsOfAMissingSample(t *testing.T) {
	for _, gap := range []string{"", `""`, "# 4"} {
		got := clitest.RunWithInput(t, "value\n1\n2\n"+gap+"\n8\n\n16\n", "stls", "-", "--rows", "2", "--method", "none")
		require.Equal(t, app.ExitGood, got.Status, got.Stderr)
		require.Contains(t, got.Stderr, "line 4 has no sample")
		require.Equal(t, 1, strings.Count(got.Stderr, "warning"))
	}
	require.Empty(t, clitest.RunWithInput(t, "\nvalue\n\n"+shortSeries+"\n\n", "stls", "-", "--rows", "2").Stderr)
	require.Empty(t, clitest.RunWithInput(t, "1\n-2\n\n1\n-3\n", "stls", "-", "--structure", "sylvester").Stderr)
}

func TestSTLSFindsACommonDivisor(t *testing.T) {
	// These are nearly (x - 2)(x + 1) and (x - 2)(x - 5).
	got := clitest.RunJSON[result.STLS](t, app.ExitGood, "stls", clitest.TempFile(t, "p.txt", "1 -1 -2.001 1 -7 10\n"), "--structure", "sylvester")
	require.InDeltaSlice(t, []float64{1 / math.Sqrt(5), -2 / math.Sqrt(5)}, got.Divisor, 1e-3)
}

func TestSTLSTakesAUsersStructure(t *testing.T) {
	// The matrix [a 1; 1 b] is singular on the hyperbola a b = 1, whose nearest point to (1.5, 1.5) is (1, 1).
	const structure = "row,column,parameter,coefficient\n0,0,0,1\n1,1,1,1\n0,1,-1,1\n1,0,-1,1\n"
	data, entries, saved := clitest.TempFile(t, "d.txt", "1.5\n1.5\n"), clitest.TempFile(t, "s.csv", structure), filepath.Join(t.TempDir(), "p")
	got := clitest.RunJSON[result.STLS](t, app.ExitGood, "stls", data, "--entries", entries, "--certificate", saved)
	require.InDeltaSlice(t, []float64{1, 1}, got.Solution, 1e-9)
	require.Equal(t, app.ExitGood, clitest.Run(t, "verify", data, saved, "--entries", entries).Status)
	clitest.Run(t, "verify", data, saved, "--entries", clitest.TempFile(t, "o.csv", structure+"0,0,1,1\n")).RequireRefusal(t, app.ExitFailure, "another structure")
	clitest.Run(t, "verify", clitest.TempFile(t, "e.txt", "1.5\n1.6\n"), saved).RequireRefusal(t, app.ExitFailure, "other data")
}

func TestSTLSMethodsAgree(t *testing.T) {
	series := clitest.TempFile(t, "s.txt", shortSeries)
	want := clitest.RunJSON[result.STLS](t, app.ExitGood, "stls", series, "--rows", "3")
	cold := clitest.RunJSON[result.STLS](t, app.ExitGood, "stls", series, "--rows", "3", "--cold-start", "--structure", "toeplitz")
	local := clitest.RunJSON[result.STLS](t, app.ExitGood, "stls", series, "--rows", "3", "--method", "none")
	require.InDeltaSlice(t, want.Solution, cold.Solution, 1e-8)
	require.InDeltaSlice(t, want.Solution, local.Solution, 1e-8)
	require.Nil(t, local.Certificate)

	stopped := clitest.RunJSON[result.STLS](t, app.ExitUntrusted, "stls", series, "--rows", "3", "--time-limit", "1ns")
	require.Less(t, *stopped.Certificate.LowerBound, want.Cost)
	require.Contains(t, clitest.RunWithInput(t, shortSeries, "stls", "-", "--rows", "3").Stdout, "optimal: no rank-deficient fit costs less")
}

func TestSTLSOutputKeepsNamesAsText(t *testing.T) {
	output := filepath.Join(t.TempDir(), "fit.csv")
	table := clitest.TempFile(t, "t.csv", "=cmd,b\n1,2\n2,3\n5,8\n")
	clitest.RunJSON[result.STLS](t, app.ExitGood, "stls", table, "--structure", "block-hankel", "--rows", "1", "-o", output)
	written, err := os.ReadFile(output)
	require.NoError(t, err)
	require.True(t, strings.HasPrefix(string(written), "'=cmd,b\n"), string(written))
}

func TestSTLSRefusals(t *testing.T) {
	series := clitest.TempFile(t, "s.txt", shortSeries)
	for message, flags := range map[string]string{
		"needs --rows":          "",
		"no --method bnb":       "--rows 2 --method bnb",
		"--rows does not apply": "--rows 2 --structure sylvester",
		"needs --entries":       "--structure affine",
		"--structure sylvester": "--rows 2 --divisor-degree 2",
		".png, .svg or .pdf":    "--rows 2 --plot fit.gif",
	} {
		clitest.Run(t, append([]string{"stls", series}, strings.Fields(flags)...)...).RequireRefusal(t, app.ExitUsage, message)
	}
	clitest.Run(t, "stls", series, "--rows", "7").RequireRefusal(t, app.ExitFailure, "s.txt", "rows is 7")
	clitest.Run(t, "stls", clitest.TempFile(t, "n.txt", "1\nnan\n3\n"), "--rows", "2").RequireRefusal(t, app.ExitFailure, "n.txt", "line 2")
}

func TestCSDPAgreesWithTheExportedSTLSRelaxation(t *testing.T) {
	csdp, exported := realdata.Program(t, "csdp"), filepath.Join(t.TempDir(), "stls.dat-s")
	got := clitest.RunJSON[result.STLS](t, app.ExitGood, "stls", clitest.TempFile(t, "s.txt", shortSeries), "--rows", "3", "--export-sdpa", exported)
	printed, _ := exec.CommandContext(t.Context(), csdp, exported).Output() // a partial success has an exit status too
	found := regexp.MustCompile(`Primal objective value: (\S+)`).FindSubmatch(printed)
	require.NotNil(t, found, string(printed))
	value, err := strconv.ParseFloat(string(found[1]), 64)
	require.NoError(t, err)
	require.InEpsilon(t, got.Cost, -value, 1e-6)
}
