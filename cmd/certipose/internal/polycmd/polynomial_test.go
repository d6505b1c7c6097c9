package polycmd_test

import (
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/cmd/certipose/internal/clitest"
	"github.com/certipose/certipose/internal/realdata"
	"github.com/certipose/certipose/result"
)

const (
	pentagonFile   = "5 5\n1 2 1\n2 3 1\n3 4 1\n4 5 1\n5 1 1\n"
	quadraticFile  = "1,-2,0.7,0.5\n-2,3,1.1,-7\n0.7,1.1,-1,0.3\n"
	quarticFile    = "minimize x^4 + y^4 - 3*x*y*z^2 + z + 2\n"
	univariateFile = "minimize x^4 + 2/3*x^3 - 8*x^2 - 8*x + 1\n(x^2 - 4)*(x^2 - 1) = 0\nx <= 3\n"
)

func TestPolynomialCommandsSaveProofsThatVerify(t *testing.T) {
	for _, c := range []struct {
		command, content string
		flags            []string
		scope            certify.Scope
		cost             float64
	}{
		{"bqp", pentagonFile, nil, certify.ScopeMaxCut, 4},
		{"bqp", quadraticFile, nil, certify.ScopeBQP, -11.4},
		{"bqp", quadraticFile, []string{"--bits", "--maximize"}, certify.ScopeBQP, 2.2},
		{"bqp", "max a*b - a; a^2 = 1; b^2 = b", nil, certify.ScopeBQP, 1},
		{"q4s", "maximize (x*y)^2", nil, certify.ScopeQ4S, 0.25},
		{"pop", univariateFile, []string{"--cold-start", "--start=-2"}, certify.ScopePOP, 1 - 80.0/3},
		{"pop", "min (x - y)^2 + (y - 1)^2", []string{"--radius", "4"}, certify.ScopePOP, 0},
	} {
		path, saved := clitest.TempFile(t, "problem", c.content), filepath.Join(t.TempDir(), "saved.proof")
		r := clitest.RunJSON[result.Polynomial](t, app.ExitGood, append([]string{c.command, path, "--certificate", saved}, c.flags...)...)
		require.InDelta(t, c.cost, *r.Cost, 1e-12, c.content)
		require.Equal(t, c.scope, r.Certificate.Scope)
		checked := clitest.RunJSON[result.Verification](t, app.ExitGood, "verify", path, saved).Certificate
		require.Equal(t, r.Certificate.UpperBound == nil, checked.UpperBound == nil)
		require.Contains(t, checked.Assumption, r.Certificate.Assumption)
		clitest.Run(t, "verify", clitest.TempFile(t, "other", regexp.MustCompile(`1\n$|3\n$|- a|\^2`).ReplaceAllString(c.content, "")), saved).
			RequireRefusal(t, app.ExitFailure)
	}
}

func TestPolynomialOutputIsInWords(t *testing.T) {
	plot := filepath.Join(t.TempDir(), "convergence.svg")
	got := clitest.RunWithInput(t, univariateFile, "pop", "-", "--plot", plot)
	require.Equal(t, app.ExitGood, got.Status, got.Stderr)
	require.Contains(t, got.Stdout, "x = 2\n")
	require.Contains(t, got.Stdout, "optimal: no feasible point costs less than -25.66666667")
	require.FileExists(t, plot)

	got = clitest.RunWithInput(t, "min (x - y)^2", "pop", "-")
	require.Equal(t, app.ExitUntrusted, got.Status)
	require.Contains(t, got.Stdout, "--radius")
	require.Contains(t, clitest.RunWithInput(t, "min x", "pop", "-", "--radius", "2").Stderr, "edge of --radius")
	require.Contains(t, clitest.RunWithInput(t, pentagonFile, "bqp", "-", "--method", "none").Stdout, "none was sought")
}

func TestPolynomialCommandsRefuseBadInput(t *testing.T) {
	clitest.RunWithInput(t, "min x; x^2 + 1 = 0", "pop", "-").RequireRefusal(t, app.ExitFailure, "standard input", "infeasible")
	clitest.RunWithInput(t, "min x\nx^^2 = 1", "pop", "-").RequireRefusal(t, app.ExitFailure, "line 2")
	clitest.RunWithInput(t, "min x^6 + y", "q4s", "-").RequireRefusal(t, app.ExitFailure, "degree 6")
	clitest.RunWithInput(t, "min x; x >= 0", "bqp", "-").RequireRefusal(t, app.ExitFailure, "x^2 = 1")
	clitest.RunWithInput(t, pentagonFile[:16], "bqp", "-").RequireRefusal(t, app.ExitFailure, "truncated")
	clitest.RunWithInput(t, pentagonFile, "bqp", "-", "--bits").RequireRefusal(t, app.ExitUsage, "for a table")
	clitest.RunWithInput(t, pentagonFile, "bqp", "-", "--method", "bnb").RequireRefusal(t, app.ExitUsage, "bnb")
	clitest.RunWithInput(t, quarticFile, "q4s", "-", "--start", "1,2").RequireRefusal(t, app.ExitUsage, "3 variables")
	clitest.RunWithInput(t, quarticFile, "pop", "-", "--order", "30").RequireRefusal(t, app.ExitFailure, "limit")
}

func TestBQPOnPublishedInstances(t *testing.T) {
	for _, row := range realdata.Expected(t, "bqp/expected.csv") {
		path, optimum := realdata.Path(t, "bqp/"+row["file"]), row.Float(t, "optimum")
		status, args := app.ExitGood, []string{"bqp", path}
		if row["kind"] == "maxcut" && (row["file"] != "g05_60.0.mc" || !realdata.IsLong()) {
			status, args = app.ExitUntrusted, append(args, "--order", "1")
		}
		r := clitest.RunJSON[result.Polynomial](t, status, args...)
		require.InDelta(t, optimum, *r.Cost, 1e-9, path)
		if row["kind"] == "maxcut" {
			require.GreaterOrEqual(t, *r.Certificate.UpperBound, optimum)
			require.Less(t, *r.Certificate.UpperBound, 1.15*optimum)
		}
	}
}

func TestCSDPAgreesOnExportedPolynomialRelaxations(t *testing.T) {
	csdp := realdata.Program(t, "csdp")
	for command, content := range map[string]string{"bqp": quadraticFile, "q4s": quarticFile, "pop": univariateFile} {
		exported := filepath.Join(t.TempDir(), "relaxation.dat-s")
		r := clitest.RunJSON[result.Polynomial](t, app.ExitGood, command, clitest.TempFile(t, "problem", content), "--export-sdpa", exported)
		output, err := exec.CommandContext(t.Context(), csdp, exported).Output()
		require.NoError(t, err, string(output))
		value, err := strconv.ParseFloat(string(regexp.MustCompile(`Primal objective value: (\S+)`).FindSubmatch(output)[1]), 64)
		require.NoError(t, err)
		require.InEpsilon(t, -*r.Cost, value, 1e-6, command)
	}
}
