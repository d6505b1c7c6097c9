// Package register finds the motion between two scans, proves it optimal for their matches, and says whether to trust it.
//
// Scans thins both clouds, matches descriptors of their local shape, finds the pose that fits the matches best,
// certifies it, refines it on the clouds themselves and weighs the evidence. It needs no initial guess and no
// settings. Matches starts from matches that were made elsewhere.
//
// Optimal is not the same as right: a certificate says that no pose fits the matches better, even if they are
// all wrong. Check Result.Verdict.
package register

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/register/internal/motion"
)

// Scans returns the motion that carries source onto target. Scans that do not fit together are no error: they
// give the verdict Unreliable. If ctx ends before there are matches, the error is ctx's; after that, Scans
// returns the best pose so far with a valid bound.
func Scans(ctx context.Context, source, target []r3.Vector, options Options) (Result, error) {
	if err := options.check(); err != nil {
		return Result{}, err
	}
	r := newRun(options)
	pair, err := r.matchScans(ctx, source, target)
	if err != nil {
		return Result{}, err
	}
	if len(r.Matches) == 0 {
		return r.withoutMatches(), nil
	}
	if err := r.solve(ctx); err != nil {
		return Result{}, err
	}
	r.refine(pair)
	r.judge(ctx, pair)
	r.restoreHeights(pair)
	return r.Result, nil
}

// Matches returns the motion that fits the matches best. With no clouds there is no refinement, the verdict rests
// on the matches alone, and the options Voxel and NoiseBound are not used.
func Matches(ctx context.Context, matches []geometry.Match, options Options) (Result, error) {
	if err := options.check(); err != nil {
		return Result{}, err
	}
	if err := geometry.CheckMatches(matches); err != nil {
		return Result{}, err
	}
	r := newRun(options)
	r.Matches = matches
	if err := r.solve(ctx); err != nil {
		return Result{}, err
	}
	r.judge(ctx, nil)
	return r.Result, nil
}

// run is a registration in progress.
type run struct {
	Result
	options Options
	model   motion.Model
	tie     *certify.Alternative // a different pose that the certifier found to fit as well
}

func newRun(options Options) *run {
	return &run{options: options, model: motion.Model{YawOnly: options.YawOnly, Scale: options.Scale}}
}

// stage reports progress, and returns a function that adds the time since to spent.
func (r *run) stage(name string, share float64, spent *time.Duration) (done func()) {
	r.report(name, share)
	start := time.Now()
	return func() { *spent += time.Since(start) }
}

func (r *run) report(name string, share float64) {
	if r.options.Progress != nil {
		r.options.Progress(name, share)
	}
}

// solve estimates the motion that fits the matches best, and certifies it. The certifier may improve on it.
func (r *run) solve(ctx context.Context) error {
	o := r.options
	// Only a scale needs an estimate here: for a rigid motion the certifier starts with the same search.
	var start *geometry.Pose
	if r.Unrefined.Scale = 1; o.Scale {
		done := r.stage("estimating the scale", 0.25, &r.Timings.Estimate)
		r.Unrefined = r.model.Estimate(ctx, r.Matches, 0, o.Seed)
		start = &r.Unrefined.Pose
		done()
	}
	if o.Method == certify.None {
		defer r.stage("estimating the pose", 0.3, &r.Timings.Estimate)()
	} else {
		defer r.stage("certifying", 0.3, &r.Timings.Certify)()
	}
	found, err := certify.Pose(ctx, r.ScaledMatches(), certify.Options{
		Method: o.Method, Tolerance: o.Tolerance, TimeLimit: o.TimeLimit, KeepProof: o.KeepProof,
		YawOnly: o.YawOnly, Start: start, Progress: r.reportBound,
	})
	if err != nil {
		return err
	}
	r.Unrefined.Pose, r.Cost, r.Inliers = found.Pose, found.Cost, found.Inliers
	r.TargetFromSource, r.Certificate, r.Proof = r.Unrefined, found.Certificate, found.Proof
	r.Uniqueness, r.tie = found.Uniqueness, found.Rival
	if o.Scale && r.Certificate != nil {
		fixed := fmt.Sprintf("that the scale is %.9g; nothing is proved of other scales", r.Unrefined.Scale)
		r.Certificate.Assumption = strings.TrimSuffix(fixed+"; and "+r.Certificate.Assumption, "; and ")
	}
	return nil
}

// reportBound shows as progress how much of the way the bound has come from zero to the cost.
func (r *run) reportBound(p certify.Progress) {
	if p.Bound > 0 && p.Bound <= p.Cost {
		r.report("certifying", 0.3+0.6*p.Bound/p.Cost)
	}
}

func (r *run) withoutMatches() Result {
	r.Unrefined = geometry.Similarity{Scale: 1, Pose: geometry.IdentityPose()}
	r.TargetFromSource, r.Inliers, r.Uniqueness, r.Verdict = r.Unrefined, []int{}, certify.Degenerate, Unreliable
	r.Warnings = []string{fmt.Sprintf("at a voxel size of %g, a scan has no surface to describe: it is too sparse, too small or a line", r.Voxel)}
	return r.Result
}
