package app

import (
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// obeyedKey is the annotation that Obeys makes.
const obeyedKey = "obeys"

// Obeys returns the Annotations of a command that uses the named common flags. Its help lists those and
// --config. It still accepts the others, so that one config file or script serves every command.
func Obeys(flags ...string) map[string]string {
	return map[string]string{obeyedKey: strings.Join(flags, " ")}
}

// ObeysAll is Obeys for a command that uses every common flag.
func ObeysAll() map[string]string {
	return Obeys("json", "method", "tolerance", "time-limit", "deadline", "seed", "threads", "quiet", "verbose")
}

func obeys(cmd *cobra.Command, flag string) bool {
	return slices.Contains(strings.Fields(cmd.Annotations[obeyedKey]), flag)
}

// ListOnlyObeyedFlags makes the help of each command below root leave out the common flags that it does not use.
func ListOnlyObeyedFlags(root *cobra.Command) {
	help := root.HelpFunc()
	root.SetHelpFunc(func(cmd *cobra.Command, args []string) {
		root.PersistentFlags().VisitAll(func(flag *pflag.Flag) {
			flag.Hidden = cmd != root && flag.Name != "config" && !obeys(cmd, flag.Name)
		})
		help(cmd, args)
	})
}
