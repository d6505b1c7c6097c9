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
	return Obeys("json", "method", "tolerance", "time-limit", "seed", "threads", "quiet", "verbose")
}

// ListOnlyObeyedFlags makes the help of each command below root leave out the common flags that it does not use.
func ListOnlyObeyedFlags(root *cobra.Command) {
	help := root.HelpFunc()
	root.SetHelpFunc(func(cmd *cobra.Command, args []string) {
		obeyed := append(strings.Fields(cmd.Annotations[obeyedKey]), "config")
		root.PersistentFlags().VisitAll(func(flag *pflag.Flag) {
			flag.Hidden = cmd != root && !slices.Contains(obeyed, flag.Name)
		})
		help(cmd, args)
	})
}
