package batchcmd_test

import (
	"runtime/debug"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/cmd/certipose/internal/clitest"
)

func TestJobThatMemoryCannotHoldGetsAnError(t *testing.T) {
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(100 << 20))
	job := `{"command":"rotation","noise_bound":0.1,"matches":[` + strings.Repeat("[1,2,3,4,5,6],", 300_000) + "[1,2,3,4,5,6]]}"
	got := clitest.RunWithInput(t, job, "batch", "-")
	require.Equal(t, app.ExitFailure, got.Status)
	require.Contains(t, got.Stdout, `"exit_status":1,"error":"the job is too large for memory`)
}
