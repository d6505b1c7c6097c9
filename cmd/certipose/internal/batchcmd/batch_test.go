package batchcmd_test

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/cmd/certipose/internal/cli"
	"github.com/certipose/certipose/cmd/certipose/internal/clitest"
)

// quarterTurn has four matches that turn by 90 degrees about z, and an outlier: the optimum costs 1.
const quarterTurn = `[[1,0,0,0,1,0],[0,2,0,-2,0,0],[0,0,3,0,0,3],[1,1,1,-1,1,1],[4,0,1,9,9,9]]`

func batchJob(id, command, rest string) string {
	return fmt.Sprintf(`{"id":%q,"command":%q,"matches":%s,"noise_bound":0.01%s}`+"\n", id, command, quarterTurn, rest)
}

type batchLine struct {
	ID          string
	Line        int
	ExitStatus  int `json:"exit_status"`
	Error       string
	Cost        float64
	Certificate *struct{ Status string }
}

func batchLines(t *testing.T, text string) (lines []batchLine) {
	t.Helper()
	for line := range strings.Lines(text) {
		var parsed batchLine
		require.NoError(t, json.Unmarshal([]byte(line), &parsed), line)
		lines = append(lines, parsed)
	}
	return lines
}

func TestBatchGoesOnAfterBadJobs(t *testing.T) {
	got := clitest.RunWithInput(t, "{oops\n"+
		`{"id":"absent","command":"rotation","matches":"absent.csv","noise_bound":1}`+"\n"+
		batchJob("flag", "rotation", `,"colour":1`)+
		batchJob("rotation", "rotation", "")+
		batchJob("wrong", "certify", `,"estimate":[[1,0,0],[0,1,0],[0,0,1]]`)+
		batchJob("right", "certify", `,"estimate":{"rotation":[[0,-1,0],[1,0,0],[0,0,1]]}`)+
		batchJob("pose", "register", ""), "batch", "-")
	require.Equal(t, app.ExitFailure, got.Status)
	require.Contains(t, got.Stderr, "jobs: 7")
	lines := batchLines(t, got.Stdout)
	require.Len(t, lines, 7)
	for i, want := range []string{"JSON", "absent.csv", "--colour"} {
		require.Contains(t, lines[i].Error, want)
	}
	for i, want := range []string{"optimal", "suboptimal", "optimal", "optimal"} {
		require.Equal(t, want, lines[3+i].Certificate.Status, lines[3+i].ID)
	}
	for i, want := range []int{app.ExitUsage, app.ExitFailure, app.ExitUsage, app.ExitGood, app.ExitUntrusted, app.ExitGood} {
		require.Equal(t, want, lines[i].ExitStatus)
		require.Equal(t, i+1, lines[i].Line)
	}
	require.InDelta(t, 1, lines[6].Cost, 1e-9)
}

func TestBatchJobsInheritAndOverrideFlags(t *testing.T) {
	got := clitest.RunWithInput(t, batchJob("a", "rotation", "")+batchJob("b", "rotation", `,"method":"bnb"`), "batch", "-", "--method", "none")
	require.Equal(t, app.ExitGood, got.Status, got.Stderr)
	lines := batchLines(t, got.Stdout)
	require.Nil(t, lines[0].Certificate)
	require.NotNil(t, lines[1].Certificate)
}

func TestBatchResumesAndShards(t *testing.T) {
	jobs := clitest.TempFile(t, "jobs.jsonl", batchJob("a", "rotation", "")+batchJob("b", "certify", `,"estimate":[[1,0,0],[0,1,0],[0,0,1]]`)+batchJob("c", "rotation", ""))
	output := filepath.Join(t.TempDir(), "results.jsonl")
	require.Equal(t, app.ExitUntrusted, clitest.Run(t, "batch", jobs, "-o", output, "--shard", "2/2").Status)
	first, err := os.ReadFile(output)
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(output, append(first, first[:40]...), 0o600))

	got := clitest.Run(t, "batch", jobs, "-o", output)
	require.Equal(t, app.ExitUntrusted, got.Status, "an earlier run's result counts")
	all, err := os.ReadFile(output)
	require.NoError(t, err)
	require.True(t, strings.HasPrefix(string(all), string(first)))
	var ids []string
	for _, line := range batchLines(t, string(all)) {
		ids = append(ids, line.ID)
	}
	require.Equal(t, []string{"b", "a", "c"}, ids)
	clitest.Run(t, "batch", jobs, "-o", jobs).RequireRefusal(t, app.ExitUsage, "both an input and an output")
}

func TestBatchAnswersEachLineOfAPipeAndStopsOnInterrupt(t *testing.T) {
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	stdin, jobs := io.Pipe()
	defer func() { _ = jobs.Close() }()
	results, stdout := io.Pipe()
	status := make(chan int)
	go func() { status <- cli.Run(ctx, []string{"batch", "-"}, stdin, stdout, io.Discard) }()
	for _, id := range []string{"a", "b"} {
		_, err := io.WriteString(jobs, batchJob(id, "rotation", ""))
		require.NoError(t, err)
		line, err := bufio.NewReader(results).ReadString('\n')
		require.NoError(t, err)
		require.Equal(t, id, batchLines(t, line)[0].ID)
	}
	interrupt()
	require.Equal(t, app.ExitFailure, <-status)
}
