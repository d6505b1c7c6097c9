// Package graphcmd holds the command posegraph.
package graphcmd

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/datasets/g2o"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/input"
	"github.com/certipose/certipose/posegraph"
	"github.com/certipose/certipose/result"
)

// graphFlags are the flags of the command posegraph.
type graphFlags struct {
	outputs
	estimate                 string
	robust, distrustOdometry bool
	noiseBound               float64
}

// PoseGraphCommand returns the command posegraph.
func PoseGraphCommand(a *app.App) *cobra.Command {
	var f graphFlags
	cmd := &cobra.Command{
		Use:         "posegraph GRAPH",
		Short:       "Solve a pose graph and certify it, or judge a solution made elsewhere",
		Annotations: app.Obeys("json", "method", "tolerance", "time-limit", "deadline", "threads", "quiet", "verbose"),
		Long: `Finds the poses that best fit the edges of a 2D or 3D g2o file, from no guess, and bounds the cost of all others.
The cost is SE-Sync's, which takes one weight for the rotation and one for the translation from each information matrix.

--robust first rejects false loop closures. The certificate is then about the edges that are left: their choice is
not certified. Edges between neighbouring ids count as odometry, and are kept.

The tolerance is 1e-6 and the time limit one minute. Exit status: 0 optimal; 3 suboptimal or unknown.`,
		Example: `  certipose posegraph graph.g2o -o solved.g2o --plot trajectory.png
  certipose posegraph graph.g2o --robust --tum poses.txt
  certipose posegraph graph.g2o --estimate from-gtsam.g2o`,
		Args: app.Arguments("GRAPH"),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := cmp.Or(app.CheckNoiseBound(cmd, f.noiseBound), f.check(a.Method)); err != nil {
				return err
			}
			return run(cmd.Context(), a, args[0], &f)
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&f.estimate, "estimate", "", "judge the vertices of this g2o `file`, which may be GRAPH itself")
	flags.BoolVar(&f.robust, "robust", false, "reject false loop closures")
	flags.Float64Var(&f.noiseBound, "noise-bound", 0,
		"with --robust, the most that a true edge misses by, in its own standard deviations (default 10 times the noise found)")
	flags.BoolVar(&f.distrustOdometry, "distrust-odometry", false, "with --robust, edges between neighbouring ids may be false too")
	f.add(cmd)
	return cmd
}

func (f *graphFlags) check(method certify.Method) error {
	switch {
	case method == certify.BranchAndBound:
		return app.Usagef("posegraph has no --method bnb; use auto, sdp or none")
	case !f.robust && (f.noiseBound != 0 || f.distrustOdometry):
		return app.Usagef("--noise-bound and --distrust-odometry apply only with --robust")
	case f.estimate != "" && method == certify.None:
		return app.Usagef("--estimate asks for a certificate, which --method none does not give")
	}
	return f.checkNames()
}

func run(ctx context.Context, a *app.App, path string, f *graphFlags) error {
	file, estimate, err := load(ctx, a, path, f.estimate)
	if err != nil {
		return err
	}
	for k := range file.Graph.Edges {
		file.Graph.Edges[k].Trusted = file.Graph.Edges[k].Trusted && !f.distrustOdometry
	}
	began := time.Now()
	solved, err := solve(ctx, a, file, estimate, f)
	if err != nil {
		return input.Named(path, err)
	}
	took := time.Since(began)
	solved.Warnings = slices.Concat(file.Warnings, solved.Warnings)
	for _, warning := range solved.Warnings {
		a.Warnf("%s", warning)
	}
	printed := &graphResult{result.NewPoseGraph(solved, file.Graph, file.IDs, took), file}
	saveErr := f.save(a, file, &solved) // the result is worth printing even if a file cannot be written
	return cmp.Or(saveErr, a.Finish(printed, app.Trusted(printed.Certificate)))
}

// load reads the graph and, unless its path is empty, the estimate. Only a --time-limit that was given ends that.
func load(ctx context.Context, a *app.App, path, estimatePath string) (*g2o.File, []geometry.Pose, error) {
	ctx, cancel := a.Limited(ctx, 0)
	defer cancel()
	defer a.LimitReading(ctx)()
	file, err := a.LoadGraph(path)
	if err != nil || estimatePath == "" {
		return file, nil, err
	}
	if estimatePath == path { // which may be standard input
		estimate, err := file.PosesOf(file)
		return file, estimate, input.Named(path, err)
	}
	estimate, err := app.ReadInput(a, estimatePath, func(r io.Reader, name string) ([]geometry.Pose, error) {
		other, err := g2o.Read(r, name)
		if err != nil {
			return nil, err
		}
		poses, err := file.PosesOf(other)
		return poses, input.Named(name, err)
	})
	return file, estimate, err
}

// solve returns poses in the frame of the estimate, or else in that of the file.
func solve(ctx context.Context, a *app.App, file *g2o.File, estimate []geometry.Pose, f *graphFlags) (certify.PoseGraphResult, error) {
	bar := a.StartProgress()
	defer bar.Stop()
	bar.Update("solving", 0)
	options := certify.PoseGraphOptions{
		Method: a.Method, Tolerance: a.Tolerance, TimeLimit: a.TimeLimit, Robust: f.robust, NoiseBound: f.noiseBound, KeepProof: f.proof != "",
		Progress: func(p certify.Progress) {
			digits := math.Log(file.Graph.Gap(p.Cost, p.Bound)) / math.Log(cmp.Or(a.Tolerance, posegraph.DefaultTolerance))
			bar.Update(fmt.Sprintf("cost %.9g, bound %.9g", p.Cost, p.Bound), min(max(digits, 0), 1))
		},
	}
	if estimate != nil {
		return certify.JudgePoseGraph(ctx, file.Graph, estimate, options)
	}
	solved, err := certify.PoseGraph(ctx, file.Graph, options)
	index, place := file.Anchor()
	solved.Poses = file.Graph.Anchor(solved.Poses, index, place)
	return solved, err
}

// graphResult is what the command posegraph prints.
type graphResult struct {
	result.PoseGraph
	file *g2o.File
}

// namedOutliers is how many rejected edges are listed for a person.
const namedOutliers = 10

func (r *graphResult) Describe(t *app.Text) {
	t.Fieldf("graph", "%d poses in %dD, %d edges", len(r.Poses), r.Dimension, r.Edges)
	if r.Outliers != nil {
		t.Fieldf("outliers", "%d, at a noise bound of %.3g standard deviations", len(r.Outliers), r.NoiseBound)
	}
	for _, k := range r.Outliers[:min(len(r.Outliers), namedOutliers)] {
		e := r.file.Graph.Edges[k]
		t.Fieldf("", "edge %d on line %d, from %d to %d", k, r.file.Records[k].Line, r.file.IDs[e.From], r.file.IDs[e.To])
	}
	if len(r.Outliers) > namedOutliers {
		t.Fieldf("", "... (--json has all)")
	}
	t.Fieldf("cost", "%.10g", r.Cost)
	t.Certificate(r.Certificate, "solution")
	if r.CrossCheck != nil {
		t.Fieldf("cross-check", "STRIDE puts the relaxation's minimum from %.10g to %.10g", r.CrossCheck.Low, r.CrossCheck.High)
	}
	if r.Better != nil {
		t.Fieldf("better", "cost %.10g; its poses differ by up to %.3g degrees and a distance of %.3g", r.Better.Cost, r.Better.AngleDegrees, r.Better.Shift)
	}
}
