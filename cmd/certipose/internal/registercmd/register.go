// Package registercmd holds the commands register and demo.
package registercmd

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/cmd/certipose/internal/report"
	"github.com/certipose/certipose/datasets"
	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/internal/atomicfile"
	"github.com/certipose/certipose/internal/parallel"
	"github.com/certipose/certipose/register"
	"github.com/certipose/certipose/result"
)

// By default Go lets garbage grow to the size of the live heap, which doubles the memory for huge scans.
// They hold no pointers, so collecting more often costs little.
const hugeScans, frugalGCPercent = 4_000_000, 20

// registerJob is what the register command was asked to do.
type registerJob struct {
	clouds            []string // the source and the target, unless there are matches
	matches           string
	voxel, noiseBound float64
	scale, yawOnly    bool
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

The scans are thinned, described and matched. The pose that fits the matches best is certified, then
refined on the clouds. The verdict says whether the evidence supports it: exit status 3 means unreliable.`,
		Example: `  certipose register source.pcd target.las
  certipose register source.ply target.ply --voxel 0.05 -o aligned.ply --report report.html
  certipose register source.ply target.ply --method none --json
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
	flags.BoolVar(&job.yawOnly, "yaw-only", false, "turn only about the z axis: for ground robots and flat 2D scans")
	flags.StringVarP(&job.aligned, "output", "o", "", "write the moved source to this `file`: .ply, .pcd, .las, .obj, .xyz, .csv and others")
	flags.StringVar(&job.report, "report", "", "write an HTML report to this `file`")
	flags.StringVar(&job.savedMatches, "save-matches", "", "write the certified matches to this CSV `file` (default with --certificate: beside it)")
	app.AddCertificateFlag(cmd, &job.certificate)
	job.files.AddCloudFlags(cmd)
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
	case j.matches == "":
		return app.Arguments("a SOURCE and a TARGET, or --matches FILE", "a TARGET")(cmd, j.clouds)
	case len(j.clouds) > 0:
		return app.Usagef("register takes two scans or --matches, not both")
	case j.aligned != "":
		return app.Usagef("--output needs scans to move, and --matches gives none")
	}
	return nil
}

// runRegistration reads the input, registers it and writes every file that was asked for.
// If only the writing fails, it returns the result with the error.
func runRegistration(ctx context.Context, a *app.App, job registerJob) (*registerResult, error) {
	if job.certificate != "" && job.savedMatches == "" && (job.matches == "" || job.scale) {
		job.savedMatches = job.certificate + ".matches.csv" // A proof cannot be checked without them.
		if err := a.GuardOutputs(job.savedMatches); err != nil {
			return nil, err
		}
	}
	if err := job.checkOutputs(); err != nil {
		return nil, err
	}
	bar := a.StartProgress()
	defer bar.Stop()
	options := register.Options{
		Voxel: job.voxel, NoiseBound: job.noiseBound, Scale: job.scale, YawOnly: job.yawOnly,
		Method: a.Method, Tolerance: a.Tolerance, TimeLimit: a.TimeLimit, KeepProof: job.certificate != "",
		Seed: a.Seed, Progress: bar.Update,
	}

	began := time.Now()
	scans, solve, err := readRegistration(a, &job)
	if err != nil {
		return nil, err
	}
	read := time.Now()
	if scans != nil && len(scans[0].Cloud.Points)+len(scans[1].Cloud.Points) > hugeScans {
		defer debug.SetGCPercent(debug.SetGCPercent(frugalGCPercent))
	}
	found, err := solve(ctx, options)
	if errors.Is(err, context.Canceled) {
		return nil, errors.New("interrupted before there was a pose")
	} else if err != nil {
		return nil, fmt.Errorf("%s: %w", job.title(), err)
	}
	run := result.RegistrationRun{Options: options, Read: read.Sub(began), Solve: time.Since(read)}
	if scans != nil {
		run.Source, run.Target = scans[0], scans[1]
	}
	printed := &registerResult{Registration: result.NewRegistration(found, run), job: &job}
	bar.Stop()
	return printed, writeRegistration(a, &job, scans, &found)
}

// title names the input.
func (j *registerJob) title() string {
	if j.matches != "" {
		return filepath.Base(j.matches)
	}
	return app.CloudTitle(j.clouds[0]) + " onto " + app.CloudTitle(j.clouds[1])
}

func (j *registerJob) checkOutputs() error {
	if j.aligned != "" {
		if err := datasets.CheckCloudPath(j.aligned); err != nil {
			return err
		}
	}
	return app.CheckOutputs(j.report, j.certificate, j.savedMatches)
}

// registerCall is a registration whose input has been read.
type registerCall func(context.Context, register.Options) (register.Result, error)

// readRegistration returns the two scans, or none for --matches, and the call that registers the input.
func readRegistration(a *app.App, job *registerJob) ([]*scan.Scan, registerCall, error) {
	if job.matches != "" {
		matches, err := a.LoadMatches(job.matches, job.noiseBound, &job.files)
		return nil, func(ctx context.Context, options register.Options) (register.Result, error) {
			return register.Matches(ctx, matches, options)
		}, err
	}
	scans, err := loadCloudsAtOnce(a, job.clouds, &job.files)
	return scans, func(ctx context.Context, options register.Options) (register.Result, error) {
		return register.Scans(ctx, scans[0].Cloud.Points, scans[1].Cloud.Points, options)
	}, err
}

// loadCloudsAtOnce gives each reader its own copy of the app, and passes their warnings on in order.
func loadCloudsAtOnce(a *app.App, paths []string, files *app.FileFlags) ([]*scan.Scan, error) {
	scans, failures, warnings := make([]*scan.Scan, len(paths)), make([]error, len(paths)), make([]strings.Builder, len(paths))
	parallel.For(len(paths), func(i int) {
		own := *a
		own.Stderr, own.StdinTaken = &warnings[i], a.StdinTaken || slices.Contains(paths[:i], "-")
		scans[i], failures[i] = own.LoadCloud(paths[i], files)
	})
	for i := range warnings {
		_, _ = io.WriteString(a.Stderr, warnings[i].String()) // as Warnf does
	}
	return scans, cmp.Or(failures...)
}

func writeRegistration(a *app.App, job *registerJob, scans []*scan.Scan, found *register.Result) error {
	if job.aligned != "" {
		if err := writeAligned(a, job, scans[0], scans[1], found.TargetFromSource); err != nil {
			return err
		}
	}
	if job.savedMatches != "" {
		write := func(w io.Writer) error { return datasets.WriteMatches(w, found.ScaledMatches()) }
		if err := atomicfile.Write(job.savedMatches, write); err != nil {
			return err
		}
	}
	if err := a.SaveProof(job.certificate, found.Proof); err != nil || job.report == "" {
		return err
	}
	page := report.Registration{Title: job.title(), Result: found}
	if scans != nil {
		page.Source, page.Target = scans[0].Cloud.Points, scans[1].Cloud.Points
	}
	return atomicfile.Write(job.report, page.Write)
}
