package matchcmd

import (
	"github.com/spf13/cobra"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/cmd/certipose/internal/app"
)

// CertifyCommand returns the command certify.
func CertifyCommand(a *app.App) *cobra.Command {
	var flags matchFlags
	var estimatePath, withinText string
	var yawOnly bool
	cmd := &cobra.Command{
		Use:         "certify MATCHES --estimate FILE",
		Short:       "Judge a rotation or a pose that was estimated elsewhere",
		Annotations: app.Obeys("json", "method", "tolerance", "time-limit", "deadline", "threads", "quiet", "verbose"),
		Long: `Says whether the estimate is the global optimum for the matches, and if not, prints a better one.

A 3x3 matrix or a quaternion is judged as a rotation, and a 3x4 or 4x4 matrix as a whole pose.
The JSON that certipose prints works too. The tolerance is 1e-6 by default, as estimates are often
rounded. The time limit is 10 seconds for a pose and 1 minute for a rotation.

The output of GNC or RANSAC is hardly ever the exact optimum. To use this command as a gate, give
--within: it then exits with 0 if the optimum is proved to lie that near to the estimate.`,
		Example: `  certipose certify matches.csv --noise-bound 0.05 --estimate pose.txt
  certipose certify matches.csv --noise-bound 0.05 --estimate pose.txt --within 1,0.05
  certipose rotation matches.csv --noise-bound 0.05 --method none --json | certipose certify matches.csv --noise-bound 0.05 --estimate -`,
		Args: app.Arguments("MATCHES"),
		RunE: func(cmd *cobra.Command, args []string) error {
			if estimatePath == "" {
				return app.Usagef("certify needs --estimate FILE; the commands rotation and register make an estimate of their own")
			}
			within, err := checkWithin(a, cmd, withinText)
			if err != nil {
				return err
			}
			matches, err := flags.load(a, cmd, args[0])
			if err != nil {
				return err
			}
			estimate, err := a.LoadEstimate(estimatePath, &flags.files)
			if err != nil {
				return err
			}
			if yawOnly && (!estimate.IsPose || a.Method == certify.SDP) {
				return app.Usagef("--yaw-only needs a pose as the estimate, and a method other than sdp")
			}
			return certifyMatches(a, &flags, len(matches), estimate.IsPose, func(options certify.Options) (certify.Result, error) {
				options.YawOnly, options.Within = yawOnly, within
				if estimate.IsPose {
					return certify.JudgePose(cmd.Context(), matches, estimate.Pose, options)
				}
				return certify.JudgeRotation(cmd.Context(), matches, estimate.Pose.Rotation, options)
			})
		},
	}
	flags.add(cmd)
	flags.files.AddEstimateFlags(cmd)
	cmd.Flags().StringVar(&estimatePath, "estimate", "", "the `file` with the rotation or the pose to judge")
	cmd.Flags().StringVar(&withinText, "within", "", "exit with 0 if the optimum is proved to lie within these `DEGREES[,DISTANCE]` of the estimate")
	cmd.Flags().BoolVar(&yawOnly, "yaw-only", false, "judge the pose only against those that turn about the z axis")
	return cmd
}
