// Package registercmd holds the commands register and demo.
package registercmd

import (
	"cmp"
	"math"

	"github.com/spf13/cobra"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/register"
)

// registerJob is what the register command was asked to do.
type registerJob struct {
	clouds            []string // the source and the target, unless there are matches
	matches           string
	voxel, noiseBound float64
	scale, yawOnly    bool
	sensors           [2]sensorFlag
	guess             string
	guessWithin       limitsFlag
	files             app.FileFlags

	aligned, report, certificate, savedMatches string
}

// RegisterCommand returns the command register.
func RegisterCommand(a *app.App) *cobra.Command {
	var job registerJob
	cmd := &cobra.Command{
		Use:         "register (SOURCE TARGET | --matches FILE)",
		Short:       "Find the pose between two scans, certify it and say whether to trust it",
		Annotations: app.ObeysAll(),
		Long: `Find the motion that carries the source scan onto the target. No initial guess or setting is needed.

The scans are thinned, described and matched. If the matches do not settle the pose, it is searched for on
the surfaces themselves. The verdict says whether the evidence supports it: exit status 3 means unreliable.
The certificate says whether any pose fits the matches better. --time-limit bounds the search for it,
and --deadline the whole run.`,
		Example: `  certipose register source.pcd target.las
  certipose register source.ply target.ply --voxel 0.05 -o aligned.ply --report report.html
  certipose register scan.pcd map.pcd --guess odometry.txt --guess-within 5,0.5 --deadline 80ms --json
  certipose register source.ply target.ply --save-matches matches.csv --certificate pose.proof
  certipose register --matches matches.csv --noise-bound 0.05 --scale`,
		RunE: func(cmd *cobra.Command, args []string) error {
			job.clouds = args
			if err := job.checkUsage(cmd, a.Method); err != nil {
				return err
			}
			printed, err := runRegistration(cmd.Context(), a, job)
			if printed == nil {
				return err
			}
			return cmp.Or(err, a.Finish(printed, printed.Verdict == register.Reliable))
		},
	}
	cmd.Annotations[app.WorksInPlace] = "yes"
	flags := cmd.Flags()
	flags.StringVar(&job.matches, "matches", "", "start from the matches in this `file`, in place of two scans")
	flags.Float64Var(&job.voxel, "voxel", 0, "thin the scans to this `size` (default: chosen from the scans)")
	flags.Float64Var(&job.noiseBound, "noise-bound", 0, "largest `distance` between the points of a right match (default for scans: one voxel)")
	flags.BoolVar(&job.scale, "scale", false, "estimate an unknown scale too")
	flags.BoolVar(&job.yawOnly, "yaw-only", false, "turn only about the z axis, as a ground robot does")
	flags.StringVar(&job.guess, "guess", "", "try the pose in this `file`")
	flags.Var(&job.guessWithin, "guess-within", "the answer must lie this near to the guess; the distance is at the source's centroid")
	flags.Var(&job.sensors[0], "source-sensor", "where the source's sensor stood, or none (default: from the file or the scan)")
	flags.Var(&job.sensors[1], "target-sensor", "the same for the target")
	flags.StringVarP(&job.aligned, "output", "o", "", "write the moved source to this `file`: .ply, .pcd, .las, .obj, .xyz, .csv and others")
	flags.StringVar(&job.report, "report", "", "write an HTML report to this `file`")
	flags.StringVar(&job.savedMatches, "save-matches", "", "write the certified matches to this CSV `file` (default with --certificate: beside it)")
	app.AddCertificateFlag(cmd, &job.certificate)
	job.files.AddCloudFlags(cmd)
	job.files.AddEstimateFlags(cmd)
	return cmd
}

func (j *registerJob) checkUsage(cmd *cobra.Command, method certify.Method) error {
	if err := app.CheckNoiseBound(cmd, j.noiseBound); err != nil {
		return err
	}
	switch {
	case cmd.Flags().Changed("voxel") && (!(j.voxel > 0) || math.IsInf(j.voxel, 0)):
		return app.Usagef("--voxel is %g; it must be finite and above zero", j.voxel)
	case j.certificate != "" && method == certify.None:
		return app.Usagef("--certificate needs a proof, and --method none makes none")
	case j.yawOnly && method == certify.SDP:
		return app.Usagef("--method sdp does not cover --yaw-only; use bnb")
	case j.guessWithin.distance > 0 && j.guess == "":
		return app.Usagef("--guess-within needs --guess FILE")
	case j.guess != "" && j.scale:
		return app.Usagef("a guess has no scale, so --guess cannot be used with --scale")
	case j.matches == "":
		return app.Arguments("a SOURCE and a TARGET, or --matches FILE", "a TARGET")(cmd, j.clouds)
	case len(j.clouds) > 0:
		return app.Usagef("register takes two scans or --matches, not both")
	case j.aligned != "":
		return app.Usagef("--output needs scans to move, and --matches gives none")
	}
	return nil
}
