package cli

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// outcome is what one run of the program gave.
type outcome struct {
	status         int
	stdout, stderr string
}

func run(t *testing.T, args ...string) outcome {
	t.Helper()
	return runWithInput(t, "", args...)
}

func runWithInput(t *testing.T, stdin string, args ...string) outcome {
	t.Helper()
	var stdout, stderr strings.Builder
	status := Run(t.Context(), args, strings.NewReader(stdin), &stdout, &stderr)
	return outcome{status: status, stdout: stdout.String(), stderr: stderr.String()}
}

// runJSON runs with --json, requires the exit status and decodes what was printed.
func runJSON[Result any](t *testing.T, status int, args ...string) Result {
	t.Helper()
	got := run(t, append(args, "--json")...)
	require.Equal(t, status, got.status, "stdout: %s\nstderr: %s", got.stdout, got.stderr)
	var result Result
	require.NoError(t, json.Unmarshal([]byte(got.stdout), &result), got.stdout)
	return result
}

// requireRefusal requires the exit status, no result, and a message that holds each of the parts.
func (o outcome) requireRefusal(t *testing.T, status int, parts ...string) {
	t.Helper()
	require.Equal(t, status, o.status, o.stderr)
	require.Empty(t, o.stdout)
	for _, part := range parts {
		require.Contains(t, o.stderr, part)
	}
}

// tempFile writes a file into a folder of its own and returns the path.
func tempFile(t *testing.T, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}
