// Package clitest runs the program for the tests of its commands.
package clitest

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/cmd/certipose/internal/cli"
)

// Outcome is what one run of the program gave.
type Outcome struct {
	Status         int
	Stdout, Stderr string
}

// Run runs the program with an empty standard input.
func Run(t *testing.T, args ...string) Outcome {
	t.Helper()
	return RunWithInput(t, "", args...)
}

// RunWithInput runs the program with the given standard input.
func RunWithInput(t *testing.T, stdin string, args ...string) Outcome {
	t.Helper()
	var stdout, stderr strings.Builder
	status := cli.Run(t.Context(), args, strings.NewReader(stdin), &stdout, &stderr)
	return Outcome{Status: status, Stdout: stdout.String(), Stderr: stderr.String()}
}

// RunJSON runs with --json, requires the exit status and decodes what was printed.
func RunJSON[Result any](t *testing.T, status int, args ...string) Result {
	t.Helper()
	got := Run(t, append(args, "--json")...)
	require.Equal(t, status, got.Status, "stdout: %s\nstderr: %s", got.Stdout, got.Stderr)
	var printed Result
	require.NoError(t, json.Unmarshal([]byte(got.Stdout), &printed), got.Stdout)
	return printed
}

// RequireRefusal requires the exit status, no result, and a message that holds each of the parts.
func (o Outcome) RequireRefusal(t *testing.T, status int, parts ...string) {
	t.Helper()
	require.Equal(t, status, o.Status, o.Stderr)
	require.Empty(t, o.Stdout)
	for _, part := range parts {
		require.Contains(t, o.Stderr, part)
	}
}

// TempFile writes a file into a folder of its own and returns the path.
func TempFile(t *testing.T, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

// ChangedProof returns the path of a changed copy of a proof, with a fresh checksum.
func ChangedProof(t *testing.T, path string, change func(*proof.Proof)) string {
	t.Helper()
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	p, err := proof.Read(bytes.NewReader(data), path)
	require.NoError(t, err)
	change(p)
	var file bytes.Buffer
	require.NoError(t, p.Write(&file))
	return TempFile(t, "changed.proof", file.String())
}
