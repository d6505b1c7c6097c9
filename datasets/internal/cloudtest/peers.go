package cloudtest

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/internal/realdata"
)

// Peer runs a program, such as node or Python, in the folder bench/peers, and returns what it prints. The test is skipped if the program,
// or a module that it asks for, is not installed.
func Peer(t *testing.T, program string, args ...string) []byte {
	t.Helper()
	module, err := exec.CommandContext(t.Context(), "go", "env", "GOMOD").Output()
	require.NoError(t, err)
	command := exec.CommandContext(t.Context(), realdata.Program(t, program), args...)
	command.Dir = filepath.Join(filepath.Dir(string(module)), "bench", "peers")
	var stderr bytes.Buffer
	command.Stderr = &stderr
	output, err := command.Output()
	if text := stderr.String(); strings.Contains(text, "MODULE_NOT_FOUND") || strings.Contains(text, "ModuleNotFoundError") {
		t.Skip("run `make peers` to install the modules that this test needs")
	}
	require.NoError(t, err, stderr.String())
	return output
}

// Save writes data to a temporary file, and returns its path.
func Save(t *testing.T, name string, data []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	require.NoError(t, os.WriteFile(path, data, 0o600))
	return path
}
