package registercmd

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"time"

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
		Method: a.Method, Tolerance: a.Tolerance, TimeLimit: a.TimeLimit,
		KeepProof:    job.certificate != "",
		KeepSurfaces: job.report != "", Seed: a.Seed, Progress: bar.Update,
	}

	began := time.Now()
	scans, solve, err := readRegistration(ctx, a, &job, &options)
	if errors.Is(err, context.DeadlineExceeded) {
		scans, solve = nil, outOfTime
	} else if err != nil {
		return nil, err
	}
	read := time.Now()
	if scans != nil && len(scans[0].Cloud.Points)+len(scans[1].Cloud.Points) > hugeScans {
		defer debug.SetGCPercent(debug.SetGCPercent(frugalGCPercent))
	}
	found, err := solve(ctx, options)
	switch {
	case errors.Is(err, context.Canceled):
		return nil, errors.New("interrupted before there was a pose")
	case err != nil && !errors.Is(err, context.DeadlineExceeded):
		return nil, fmt.Errorf("%s: %w", job.title(), err)
	}
	run := result.RegistrationRun{Options: options, Read: read.Sub(began), Solve: time.Since(read)}
	if scans != nil {
		run.Source, run.Target = scans[0], scans[1]
	}
	printed := &registerResult{Registration: result.NewRegistration(found, run), job: &job}
	bar.Stop()
	if err == nil && (scans != nil || found.Matches != nil) {
		return printed, writeRegistration(a, &job, scans, &found)
	}
	if cmp.Or(job.aligned, job.report, job.certificate, job.savedMatches) != "" {
		a.Warnf("the time ran out before there was a pose, so no file was written")
	}
	job.savedMatches = ""
	return printed, nil
}

// outOfTime stands for a registration whose input could not be read in time. Its context has ended, so the result
// is the guess or the identity, and says why.
func outOfTime(ctx context.Context, options register.Options) (register.Result, error) {
	return register.Pair(ctx, register.Scan{}, register.Scan{}, options)
}

// title names the input.
func (j *registerJob) title() string {
	if j.matches != "" {
		return filepath.Base(j.matches)
	}
	return app.CloudTitle(j.clouds[0]) + " onto " + app.CloudTitle(j.clouds[1])
}

// checkOutputs refuses an --output whose name gives no format. The app has checked the rest.
func (j *registerJob) checkOutputs() error {
	if j.aligned == "" {
		return nil
	}
	return datasets.CheckCloudPath(j.aligned)
}

// registerCall is a registration whose input has been read.
type registerCall func(context.Context, register.Options) (register.Result, error)

// readRegistration puts the guess into the options. It returns the two scans, or none for --matches, and the call
// that registers the input.
func readRegistration(ctx context.Context, a *app.App, job *registerJob, options *register.Options) ([]*scan.Scan, registerCall, error) {
	if job.guess != "" {
		restore := a.LimitReading(a.Interrupt) // The guess is the answer if the deadline passes, so it is read in any case.
		estimate, err := a.LoadEstimate(job.guess, &job.files)
		restore()
		if err != nil {
			return nil, nil, err
		}
		options.Guess = &register.Guess{TargetFromSource: estimate.Pose, Angle: job.guessWithin.angle, Distance: job.guessWithin.distance}
	}
	if job.matches != "" {
		matches, err := a.LoadMatches(job.matches, job.noiseBound, &job.files)
		return nil, func(ctx context.Context, options register.Options) (register.Result, error) {
			return register.Matches(ctx, matches, options)
		}, err
	}
	kept := targetsIn(ctx).find(job)
	scans, err := loadCloudsAtOnce(a, job, kept)
	return scans, func(ctx context.Context, options register.Options) (register.Result, error) {
		return kept.register(ctx, job.sensors[0].scanOf(scans[0]), job.sensors[1].scanOf(scans[1]), options)
	}, err
}

// loadCloudsAtOnce gives each reader its own copy of the app, and passes their warnings on in order.
// The target is read only if it has not been kept.
func loadCloudsAtOnce(a *app.App, job *registerJob, kept *keptTarget) ([]*scan.Scan, error) {
	scans, failures, warnings := make([]*scan.Scan, 2), make([]error, 2), make([]strings.Builder, 2)
	parallel.For(len(scans), func(i int) {
		if i == 1 && kept != nil && kept.scan != nil {
			scans[i] = kept.scan
			return
		}
		own := *a
		own.Stderr, own.StdinTaken = &warnings[i], a.StdinTaken || slices.Contains(job.clouds[:i], "-")
		scans[i], failures[i] = own.LoadCloud(job.clouds[i], &job.files)
	})
	if kept != nil {
		kept.keep(scans[1])
	}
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
