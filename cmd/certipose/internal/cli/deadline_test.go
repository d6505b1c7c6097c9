package cli_test

import (
	"io"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/cmd/certipose/internal/cli"
	"github.com/certipose/certipose/cmd/certipose/internal/clitest"
	"github.com/certipose/certipose/register"
	"github.com/certipose/certipose/result"
)

func TestADeadlineEndsTheWaitForInput(t *testing.T) {
	for _, line := range []string{"sdp -", "rotation -", "posegraph -", "stls - --rows 2", "pop -", "stitch --matches - --image-size 100x100"} {
		stdin, feed := io.Pipe()
		var stderr strings.Builder
		require.Equal(t, app.ExitFailure, cli.Run(t.Context(), strings.Fields(line+" --deadline 1ms"), stdin, io.Discard, &stderr), line)
		require.Contains(t, stderr.String(), "the time limit was reached", line)
		require.NoError(t, feed.Close())
	}
}

func TestATimeLimitSparesThePoseAndADeadlineDoesNot(t *testing.T) {
	t.Chdir(t.TempDir())
	require.Equal(t, app.ExitGood, clitest.Run(t, "generate", "pose", "--size", "200", "-o", "matches.csv").Status)

	limited := clitest.RunJSON[result.Registration](t, app.ExitGood, "register", "--matches", "matches.csv", "--time-limit", "1ns")
	require.Equal(t, certify.StopFinished, limited.Stop)
	require.Equal(t, certify.StopTimeLimit, limited.Certificate.Stop)

	// In a batch it is each job's deadline, so the list of jobs is still read.
	ran := clitest.RunWithInput(t, `{"command": "register", "matches": "matches.csv"}`, "batch", "-", "--deadline", "1ns")
	require.Equal(t, app.ExitUntrusted, ran.Status, ran.Stderr)
	late, err := result.Read[result.Registration](strings.NewReader(ran.Stdout), "batch")
	require.NoError(t, err)
	require.Equal(t, register.Unreliable, late.Verdict)
	require.Equal(t, certify.StopTimeLimit, late.Stop)
}
