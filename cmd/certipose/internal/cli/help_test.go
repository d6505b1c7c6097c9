package cli

import (
	"io"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/cmd/certipose/internal/app"
)

func help(t *testing.T, command string) string {
	var text strings.Builder
	require.Equal(t, app.ExitGood, Run(t.Context(), append(strings.Fields(command), "--help"), nil, &text, io.Discard))
	return text.String()
}

func TestEveryCommandHasWholeHelp(t *testing.T) {
	root := rootCommand(new(app.App))
	var check func(*cobra.Command)
	check = func(parent *cobra.Command) {
		for _, cmd := range parent.Commands() {
			path := cmd.CommandPath()
			require.Contains(t, cmd.Example, path)
			require.Contains(t, cmd.Annotations, "obeys", "%s must name its common flags with app.Obeys", path)
			text := help(t, strings.TrimPrefix(path, "certipose"))
			for _, flag := range strings.Fields(cmd.Annotations["obeys"]) {
				require.NotNil(t, root.PersistentFlags().Lookup(flag), "%s obeys --%s, which is no common flag", path, flag)
				require.Contains(t, text, "--"+flag+" ", path)
			}
			require.NotContains(t, text, "(default [])", path)
			require.NotContains(t, text, "(default )", path)
			check(cmd)
		}
	}
	check(root)
}

func TestHelpStartsWithRegister(t *testing.T) {
	text := help(t, "")
	require.Contains(t, text, "Scans and photos:\n  register ")
	require.NotContains(t, text, "Additional Commands")
	require.Contains(t, text, "--seed")
}

func TestFlagsThatAreNotObeyedAreAcceptedButNotListed(t *testing.T) {
	require.NotContains(t, help(t, "version"), "--method")
	require.NotContains(t, help(t, "sdp"), "--seed")
	require.Equal(t, app.ExitGood, Run(t.Context(), []string{"version", "--method", "sdp"}, nil, io.Discard, io.Discard))
}
