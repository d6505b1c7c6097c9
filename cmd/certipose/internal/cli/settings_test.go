package cli_test

import (
	"context"
	"io"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/cmd/certipose/internal/cli"
	"github.com/certipose/certipose/cmd/certipose/internal/clitest"
	"github.com/certipose/certipose/result"
)

// generated returns a short series that depends on --seed and --size.
func generated(t *testing.T, flags ...string) string {
	got := clitest.Run(t, append([]string{"generate", "stls"}, flags...)...)
	require.Equal(t, app.ExitGood, got.Status, got.Stderr)
	return got.Stdout
}

func TestFlagBeatsEnvironmentBeatsConfig(t *testing.T) {
	one, two, three := generated(t, "--seed", "1"), generated(t, "--seed", "2"), generated(t, "--seed", "3")
	require.NotEqual(t, one, two)
	t.Setenv("CERTIPOSE_CONFIG", clitest.TempFile(t, "c.yaml", "seed: 1\n"))
	require.Equal(t, one, generated(t))
	t.Setenv("CERTIPOSE_SEED", "2")
	require.Equal(t, two, generated(t))
	require.Equal(t, three, generated(t, "--seed", "3"))
}

func TestConfigSectionsApplyToTheirCommands(t *testing.T) {
	want := generated(t, "--seed", "5", "--size", "3")
	for name, text := range map[string]string{
		"c.yaml": "\ufeffseed: 1\r\ntime_limit: 30\r\nregister: {voxel: 0.05, seed: 9}\r\ngenerate:\r\n  seed: 5\r\n  stls: {size: 3}\r\n",
		"c.toml": "size = 3\nnoise-bound = 0.1\n[generate]\nseed = 5\n",
		"c.json": `{"size": 3, "seed": 5}`,
	} {
		require.Equal(t, want, generated(t, "--config", clitest.TempFile(t, name, text)), name)
	}
}

func TestConfigSaysYesAndNo(t *testing.T) {
	flat, full := filepath.Join(t.TempDir(), "flat.xyz"), filepath.Join(t.TempDir(), "full.xyz")
	for path, text := range map[string]string{flat: "flat: Yes", full: "flat: no\nyaw-only: off"} {
		got := clitest.Run(t, "generate", "room", path, path+".ply", "--size", "1000", "--config", clitest.TempFile(t, "c.yaml", text))
		require.Equal(t, app.ExitGood, got.Status, got.Stderr)
		info := clitest.RunJSON[result.Info](t, app.ExitGood, "info", path)
		require.Equal(t, path == flat, info.Bounds.Max[2]-info.Bounds.Min[2] < 0.5, text)
	}
}

func TestBadConfigNamesFileAndCause(t *testing.T) {
	for text, cause := range map[string]string{
		"sead: 1":             `unknown key "sead"`,
		"sdp: {voxel: 1}":     `unknown key "sdp.voxel"`,
		"regster: {voxel: 1}": `unknown key "regster.voxel"`,
		"seed: many":          `key "seed"`,
		"seed: 1\n  x: [":     "line 2",
	} {
		clitest.Run(t, "version", "--config", clitest.TempFile(t, "c.yaml", text)).RequireRefusal(t, app.ExitFailure, "c.yaml", cause)
	}
	clitest.Run(t, "version", "--config", "absent.yaml").RequireRefusal(t, app.ExitFailure, "absent.yaml")
}

func TestBadUsageHasItsOwnStatus(t *testing.T) {
	for line, cause := range map[string]string{
		"regster":                          "register",
		"sdp":                              "needs FILE",
		"version --colour":                 "--colour",
		"version --method fast":            "auto, sdp",
		"version --tolerance 0":            "above 0",
		"version --time-limit -1s":         "above zero",
		"version --threads -1":             "--threads",
		"generate":                         "needs a kind",
		"generate cube":                    "cube",
		"generate rotation --outliers 1.5": "from 0 to 1",
	} {
		clitest.Run(t, strings.Fields(line)...).RequireRefusal(t, app.ExitUsage, cause)
	}
}

func TestShellCompletion(t *testing.T) {
	require.Contains(t, clitest.Run(t, "completion", "bash").Stdout, "__start_certipose")
	require.Contains(t, clitest.Run(t, "__complete", "rotation", "--method", "").Stdout, "bnb\n")
}

func TestVersion(t *testing.T) {
	got := clitest.RunJSON[result.Version](t, app.ExitGood, "version")
	require.Equal(t, "certipose "+got.Version+"\n", clitest.Run(t, "--version").Stdout)
}

func TestInterruptEndsTheWaitForStandardInput(t *testing.T) {
	ctx, interrupt := context.WithCancel(t.Context())
	stdin, feed := io.Pipe()
	go func() {
		_, _ = feed.Write([]byte("1")) // returns once the command is reading
		interrupt()
	}()
	var stderr strings.Builder
	require.Equal(t, app.ExitFailure, cli.Run(ctx, []string{"sdp", "-"}, stdin, io.Discard, &stderr))
	require.Contains(t, stderr.String(), "interrupted while reading")
	require.NoError(t, feed.Close())
}
