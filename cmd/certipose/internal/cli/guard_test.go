package cli_test

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/cmd/certipose/internal/cli"
	"github.com/certipose/certipose/cmd/certipose/internal/clitest"
)

// guardedFolder becomes the working directory. No file in it can be solved, so a refusal that names an output has
// come before the reading.
func guardedFolder(t *testing.T) (requireUntouched func()) {
	t.Chdir(t.TempDir())
	names := []string{"a.ply", "b.ply", "m.csv", "e.txt", "p.jpg", "c.yaml", "locked.csv", "x.matches.csv"}
	for _, name := range names {
		require.NoError(t, os.WriteFile(name, []byte("# "+name), 0o600))
	}
	require.NoError(t, os.Chmod("locked.csv", 0o400))
	require.NoError(t, os.Link("a.ply", "same.ply"))
	return func() {
		for _, name := range names {
			content, err := os.ReadFile(name)
			require.NoError(t, err)
			require.Equal(t, "# "+name, string(content))
		}
		entries, err := os.ReadDir(".")
		require.NoError(t, err)
		require.Len(t, entries, len(names)+1)
	}
}

func TestNoOutputReplacesAnInputOrAnotherOutput(t *testing.T) {
	defer guardedFolder(t)()
	const both, twice = "both an input and an output", "named for two outputs"
	for line, want := range map[string]string{
		"register a.ply b.ply --report a.ply":                       both,
		"register a.ply b.ply --report same.ply":                    both,
		"register a.ply b.ply -o ./b.ply":                           both,
		"register a.ply same.ply -o a.ply":                          both,
		"register a.ply b.ply -o a.ply --save-matches a.ply":        twice,
		"register a.ply b.ply --report r --certificate ./r":         twice,
		"register a.ply b.ply --certificate r -o r.matches.csv":     twice,
		"register --matches x.matches.csv --scale --certificate x":  both,
		"register --matches m.csv --save-matches m.csv":             both,
		"rotation m.csv --export-sdpa m.csv":                        both,
		"rotation m.csv --config c.yaml --certificate c.yaml":       both,
		"certify m.csv --estimate e.txt --certificate e.txt":        both,
		"stitch p.jpg p.jpg --pto p.jpg":                            both,
		"stls m.csv --rows 2 -o m.csv":                              both,
		"stls m.csv --rows 2 --plot f.png --plot-convergence f.png": twice,
		"bqp m.csv --certificate m.csv":                             both,
		"sdp m.csv -o m.csv":                                        both,
		"posegraph m.csv --estimate e.txt -o e.txt":                 both,
		"batch m.csv -o m.csv":                                      both,
		"generate room new.ply new.ply":                             twice,
		"generate pose -o new.csv --truth new.csv":                  twice,
	} {
		t.Run(line, func(t *testing.T) { clitest.Run(t, strings.Fields(line)...).RequireRefusal(t, app.ExitUsage, want) })
	}
}

func TestUnwritableOutputsAreNoticedFirst(t *testing.T) {
	defer guardedFolder(t)()
	for line, want := range map[string]string{
		"register a.ply b.ply --save-matches locked.csv": "cannot write locked.csv: it is read-only",
		"register locked.csv b.ply -o locked.csv":        "read-only",
		"generate pose -o locked.csv":                    "read-only",
		"rotation m.csv --export-sdpa nowhere/x":         "the folder nowhere does not exist",
		"sdp m.csv -o .":                                 "it is a folder",
		"sdp m.csv -o " + strings.Repeat("n", 300):       "cannot write nnn",
	} {
		clitest.Run(t, strings.Fields(line)...).RequireRefusal(t, app.ExitFailure, want)
	}
}

func TestRedirectedInputIsGuarded(t *testing.T) {
	defer guardedFolder(t)()
	stdin, err := os.Open("m.csv")
	require.NoError(t, err)
	defer func() { require.NoError(t, stdin.Close()) }()
	var printed strings.Builder
	require.Equal(t, app.ExitUsage, cli.Run(t.Context(), strings.Fields("stls - --rows 2 -o m.csv"), stdin, &printed, &printed))
	require.Contains(t, printed.String(), "both an input and an output")
}

func TestDeviceServesSeveralOutputs(t *testing.T) {
	require.Equal(t, app.ExitGood, clitest.Run(t, "generate", "pose", "-o", os.DevNull, "--truth", os.DevNull).Status)
}

func TestLibraryOptionsBecomeFlags(t *testing.T) {
	path := clitest.TempFile(t, "m.csv", "1 2 3 4 5\n")
	got := clitest.Run(t, "rotation", path, "--noise-bound", "1")
	got.RequireRefusal(t, app.ExitFailure, "--transpose")
	require.NotContains(t, got.Stderr, "Options.")
	path = clitest.TempFile(t, "m.csv", "1 2 3 4 5 6\n")
	clitest.Run(t, "rotation", path).RequireRefusal(t, app.ExitUsage, "with --noise-bound")
}

func TestInterruptStopsTheReading(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	path := clitest.TempFile(t, "a.xyz", "1 2 3\n")
	var printed strings.Builder
	require.Equal(t, app.ExitFailure, cli.Run(ctx, []string{"info", path}, nil, &printed, &printed))
	require.Equal(t, "certipose: interrupted while reading "+path+"\n", printed.String())
}

func TestBatchRunsAgainWhatItCouldNotWrite(t *testing.T) {
	t.Chdir(t.TempDir())
	const job = `{"command":"rotation","noise_bound":0.01,"matches":[[1,0,0,0,1,0],[0,1,0,-1,0,0],[0,0,1,0,0,1]],"certificate":`
	require.NoError(t, os.WriteFile("jobs", []byte(job+`"later/proof"}`+"\n"+job+`"jobs"}`+"\n"+job+`"results"}`), 0o600))
	require.Contains(t, clitest.Run(t, "batch", "jobs", "-o", "results").Stderr, "0 good, 0 not to be trusted, 3 failed")
	require.NoError(t, os.Mkdir("later", 0o700))
	require.Contains(t, clitest.Run(t, "batch", "jobs", "-o", "results").Stderr, "1 good, 0 not to be trusted, 2 failed); from an earlier run: 2")
	require.FileExists(t, filepath.Join("later", "proof"))
	require.Contains(t, clitest.Run(t, "batch", "jobs", "-o", "results").Stderr, "from an earlier run: 3")
	results, err := os.ReadFile("results")
	require.NoError(t, err)
	require.Equal(t, 2, strings.Count(string(results), "a file of the batch itself"))
}
