// Package mapcmd holds the command map.
package mapcmd

import (
	"cmp"
	"context"
	"errors"
	"math"
	"runtime/debug"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/mapping"
	"github.com/certipose/certipose/register"
	"github.com/certipose/certipose/result"
)

// mapJob is what the command was asked to do.
type mapJob struct {
	voxel     float64
	sequence  bool
	megabytes uint32
	files     app.FileFlags
	// fileFlags say how to read the scans. Jobs for batch need them too.
	fileFlags []*pflag.Flag

	outputs
	jobs, journal string
	results       []string
}

// MapCommand returns the command map.
func MapCommand(a *app.App) *cobra.Command {
	var job mapJob
	cmd := &cobra.Command{
		Use:         "map SCAN...",
		Short:       "Build one map from many scans, certify its pose graph and say whether to trust it",
		Annotations: app.Obeys("json", "method", "tolerance", "time-limit", "deadline", "threads", "quiet", "verbose"),
		Long: `Put many scans into one frame: that of the first scan that is placed. They may come in any order, and need
no initial poses or settings. A folder, a bag's topic or an E57 file stands for its scans.

Scans that do not fit are left out, with the reason. The verdict says whether the finished map bears out the
others: exit status 3 means unreliable. The certificate says whether any poses fit the graph's edges better.

A run that is stopped goes on from where it was when you repeat the command. To spread the pairs over many
machines, run the jobs of --write-jobs with certipose batch, and give their results to --pair-results.`,
		Example: `  certipose map scans/ -o map.ply --poses poses.txt --report map.html
  certipose map 'drive.bag#/points' --sequence -o map.las --thin 0.1 --poses drive.tum
  certipose map scans/ --write-jobs jobs.jsonl
  certipose batch jobs.jsonl --shard 1/8 -o results.1.jsonl
  certipose map scans/ --pair-results 'results.*.jsonl' -o map.ply`,
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := job.checkUsage(cmd, a.Method, args); err != nil {
				return err
			}
			return job.run(cmd.Context(), a, args)
		},
	}
	flags := cmd.Flags()
	job.files.AddCloudFlags(cmd)
	flags.VisitAll(func(flag *pflag.Flag) { job.fileFlags = append(job.fileFlags, flag) })
	flags.BoolVar(&job.sequence, "sequence", false, "the scans are in time order")
	flags.Float64Var(&job.voxel, "voxel", 0, "register the scans thinned to this `size` (default: chosen from the scans)")
	flags.Uint32Var(&job.megabytes, "memory", 1200, "keep scans prepared within this many `megabytes`; less only costs time")
	job.add(cmd)
	flags.StringVar(&job.jobs, "write-jobs", "", "only write the likely pairs to this `path`, as jobs for certipose batch")
	flags.StringArrayVar(&job.results, "pair-results", nil, "take pairs from the results of certipose batch in the files that match this `pattern`")
	flags.StringVar(&job.journal, "resume", "", "keep the pairs' results at this `path`, and skip those that it has (default: beside an output, until done)")
	return cmd
}

func (j *mapJob) checkUsage(cmd *cobra.Command, method certify.Method, args []string) error {
	for name, size := range map[string]float64{"voxel": j.voxel, "thin": j.thin} {
		if cmd.Flags().Changed(name) && (!(size > 0) || math.IsInf(size, 0)) {
			return app.Usagef("--%s is %g; it must be finite and above zero", name, size)
		}
	}
	switch {
	case len(args) == 0:
		return app.Usagef("map needs SCANs: files, a folder, a bag's topic or an E57 file")
	case method == certify.BranchAndBound:
		return app.Usagef("--method bnb does not cover a pose graph; use auto, sdp or none")
	case j.proof != "" && method == certify.None:
		return app.Usagef("--certificate needs a proof, and --method none makes none")
	case j.proof != "" && j.graph == "":
		return app.Usagef("--certificate needs --graph FILE, which certipose verify checks it against")
	case j.thin > 0 && j.cloud == "":
		return app.Usagef("--thin is for the merged cloud, and needs --output")
	case j.megabytes == 0:
		return app.Usagef("--memory is 0; it must be at least 1")
	case j.jobs != "" && j.first() != "":
		return app.Usagef("--write-jobs builds no map, so it cannot write %s", j.first())
	}
	return j.checkNames()
}

// Prepared scans are most of the memory and hold no pointers, so collecting garbage often costs little. By default
// Go would let it grow to their size.
const manyScans, frugalGCPercent = 150, 25

func (j *mapJob) run(ctx context.Context, a *app.App, args []string) (err error) {
	defer a.LimitReading(a.Interrupt)() // Each scan is read under the context of the work, so that a deadline gets an answer.
	scans, err := listScans(a, args, &j.files)
	if err != nil {
		return err
	}
	if len(scans.names) > manyScans {
		defer debug.SetGCPercent(debug.SetGCPercent(frugalGCPercent))
	}
	store, err := j.openStore(a, scans.names)
	if err != nil {
		return err
	}
	finished := false
	defer func() { err = cmp.Or(store.close(finished), err) }()

	bar := a.StartProgress()
	defer bar.Stop()
	options := mapping.Options{
		Voxel: j.voxel, Sequence: j.sequence, Memory: int(min(uint64(j.megabytes)*1e6, math.MaxInt)), Store: store,
		Method: a.Method, Tolerance: a.Tolerance, Progress: bar.Update,
	}
	limited, cancel := a.Limited(ctx, 0)
	defer cancel()
	if j.jobs != "" {
		jobs, left, err := mapping.Plan(limited, scans.forMapping(), options)
		bar.Stop()
		scans.warn()
		if err != nil {
			return explain(err)
		}
		if err := store.writeJobs(j.jobs, jobs); err != nil {
			return err
		}
		return a.Print(planResult{result.NewMapPlan(jobs, left, scans.names, j.jobs)})
	}
	built, err := mapping.Build(limited, scans.forMapping(), options)
	bar.Stop()
	scans.warn()
	store.warnIfUnused(built)
	switch {
	case a.Interrupt.Err() != nil:
		return store.interrupted()
	case errors.Is(err, context.DeadlineExceeded):
		built = outOfTime(len(scans.names))
	case err != nil:
		return err
	}
	// Files are written after a deadline too, and the result is worth printing even if one cannot be.
	saveErr := j.save(a.Interrupt, a, scans, &built)
	finished = saveErr == nil && !built.Stop.CutShort()
	if left := len(built.LeftOut); left > 0 {
		a.Warnf("scans left out of the map: %d of %d", left, len(scans.names))
	}
	return cmp.Or(saveErr, a.Finish(mapResult{result.NewMap(built, scans.names)}, built.Verdict == register.Reliable))
}

const outOfTimeReason = "the time ran out before the scans had been described"

// outOfTime returns the map of so many scans that has none of them.
func outOfTime(scans int) mapping.Result {
	r := mapping.Result{
		Verdict: register.Unreliable, Warnings: []string{outOfTimeReason}, Stop: certify.StopTimeLimit,
		Checks: []register.Check{{Name: "finished", Finding: outOfTimeReason}},
	}
	for i := range scans {
		r.LeftOut = append(r.LeftOut, mapping.LeftOut{Index: i, Reason: outOfTimeReason})
	}
	return r
}

func explain(err error) error {
	switch {
	case errors.Is(err, context.DeadlineExceeded):
		return errors.New(outOfTimeReason)
	case errors.Is(err, context.Canceled):
		return errors.New("interrupted")
	}
	return err
}
