package matchcmd

import (
	"github.com/spf13/cobra"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/stride"
	"github.com/certipose/certipose/wahba"
)

// RotationCommand returns the command rotation.
func RotationCommand(a *app.App) *cobra.Command {
	var flags matchFlags
	var export string
	var coldStart bool
	cmd := &cobra.Command{
		Use:         "rotation MATCHES",
		Short:       "Estimate a rotation from matches with outliers, and certify it",
		Annotations: app.Obeys("json", "method", "tolerance", "time-limit", "deadline", "threads", "quiet", "verbose"),
		Long: `Finds the rotation R of least cost, the sum of min(|target - R source|^2 / bound^2, 1), and proves it.

MATCHES has a row for each match: source x y z, target x y z, and optionally that match's own noise bound.
The time limit is 1 minute by default, and there is none with --method sdp or --cold-start.`,
		Example: `  certipose rotation matches.csv --noise-bound 0.05
  certipose rotation matches.csv --noise-bound 0.05 --method sdp --certificate rotation.proof --json`,
		Args: app.Arguments("MATCHES"),
		RunE: func(cmd *cobra.Command, args []string) error {
			if coldStart && (a.Method == certify.BranchAndBound || a.Method == certify.None) {
				return app.Usagef("--cold-start solves the SDP, and does not go with --method %s", a.Method)
			}
			matches, err := flags.load(a, cmd, args[0])
			if err != nil {
				return err
			}
			if err := app.ExportSDPA(export, func() (stride.Problem, error) { return wahba.Relaxation(matches) }); err != nil {
				return err
			}
			return certifyMatches(a, &flags, len(matches), false, func(options certify.Options) (certify.Result, error) {
				options.ColdStart = coldStart
				return certify.Rotation(cmd.Context(), matches, options)
			})
		},
	}
	flags.add(cmd)
	app.AddExportFlag(cmd, &export)
	cmd.Flags().BoolVar(&coldStart, "cold-start", false, "run STRIDE as published: from zero, without face search (slow)")
	return cmd
}
