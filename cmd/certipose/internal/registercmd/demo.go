package registercmd

import (
	"context"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/datasets"
	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/register"
	"github.com/certipose/certipose/result"
)

// demoResult is what the command demo prints.
type demoResult struct {
	result.Demo
	job *registerJob
}

// DemoCommand returns the command demo.
func DemoCommand(a *app.App) *cobra.Command {
	return &cobra.Command{
		Use:         "demo [FOLDER]",
		Short:       "Simulate two scans of a room, then register and certify them",
		Annotations: app.ObeysAll(),
		Long: `Simulate two laser scans of a furnished room, write them as PLY files, register and certify them, and
compare the answer with the truth. The scans, the aligned scan, the matches, the proof and an HTML report
go into FOLDER, or into a new temporary folder, under names that start with demo-.`,
		Example: `  certipose demo
  certipose demo my-demo --seed 7`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			folder, err := demoFolder(args)
			if err != nil {
				return err
			}
			printed, err := runDemo(cmd.Context(), a, folder)
			if err != nil {
				return err
			}
			return a.Finish(printed, printed.Verdict == register.Reliable)
		},
	}
}

func demoFolder(args []string) (string, error) {
	if len(args) == 0 {
		return os.MkdirTemp("", "certipose-demo-")
	}
	return args[0], os.MkdirAll(args[0], 0o777)
}

func runDemo(ctx context.Context, a *app.App, folder string) (demoResult, error) {
	room, err := synthetic.RoomScans(synthetic.RoomOptions{Seed: a.Seed})
	if err != nil {
		return demoResult{}, err
	}
	// The prefix keeps a user's own source.ply from being replaced.
	in := func(name string) string { return filepath.Join(folder, "demo-"+name) }
	job := registerJob{clouds: []string{in("source.ply"), in("target.ply")}, aligned: in("aligned.ply"), report: in("report.html")}
	if a.Method != certify.None {
		job.savedMatches, job.certificate = in("matches.csv"), in("pose.proof")
	}
	if err := datasets.WriteCloudFile(job.clouds[0], room.Source); err != nil {
		return demoResult{}, err
	}
	if err := datasets.WriteCloudFile(job.clouds[1], room.Target); err != nil {
		return demoResult{}, err
	}
	found, err := runRegistration(ctx, a, job)
	if err != nil {
		return demoResult{}, err
	}
	return demoResult{Demo: result.NewDemo(found.Registration, room.Truth, folder), job: found.job}, nil
}

func (r demoResult) Describe(t *app.Text) {
	t.Linef("Simulated two scans of a room, and ran: certipose register %s %s\n", r.job.clouds[0], r.job.clouds[1])
	(&registerResult{Registration: r.Registration, job: r.job}).Describe(t)
	t.Fieldf("truth", "the pose is %.3f degrees and %.1f mm from the simulated one", r.RotationErrorDegrees, 1000*r.TranslationError)
	t.Linef("\nSee the scans in 3D: open %s", r.job.report)
	if r.job.certificate != "" {
		t.Linef("Re-check the proof: certipose verify %s %s", r.job.savedMatches, r.job.certificate)
	}
}
