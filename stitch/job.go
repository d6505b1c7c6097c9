package stitch

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/gnc"
	"github.com/certipose/certipose/internal/parallel"
	"github.com/certipose/certipose/stitch/internal/bundle"
)

// job holds the steps that Align and AlignMatches share. Until conclude, links and pairs refer to views.
type job struct {
	options Options
	views   []View
	result  Alignment
}

func newJob(options Options, views []View) *job {
	return &job{options: options, views: views, result: Alignment{Verdict: Reliable, Stop: certify.StopFinished}}
}

// stopped reports whether ctx has ended, and has the result say in which stage that was first seen.
func (j *job) stopped(ctx context.Context, stage string) bool {
	if ctx.Err() == nil {
		return false
	}
	if !j.result.Stop.CutShort() {
		j.result.cutShort(certify.StopOf(ctx), stage)
	}
	return true
}

// The stages, as Options.Progress names them.
const (
	findingKeypoints = "finding keypoints"
	matchingPhotos   = "matching photos"
	refiningCameras  = "refining cameras"
	certifyingPairs  = "certifying pairs"
	checkingMatches  = "checking matches"
)

func (j *job) pairName(l Link) string {
	return j.views[l.First].Name + " and " + j.views[l.Second].Name
}

// certifyPairs fills in each pair's rotation and certificate. It reports the pairs
// whose matches a clearly different rotation fits as well.
func (j *job) certifyPairs(ctx context.Context, cameras []bundle.View, pairs []Pair) (rivalled []bool, err error) {
	defer j.options.stage(certifyingPairs, 0.8, &j.result.Timings.Certify)()
	limited, cancel := context.WithTimeout(ctx, cmp.Or(j.options.TimeLimit, DefaultTimeLimit))
	defer cancel()
	options, workers := certify.Options{Method: j.options.Method, Tolerance: j.options.Tolerance}, parallel.Workers()
	switch options.Method {
	case "", certify.Auto:
		options.Method = certify.BranchAndBound
	case certify.SDP:
		workers = 1 // one SDP uses all the cores, and may use most of the memory
	default:
	}

	rivalled, errs := make([]bool, len(pairs)), make([]error, len(pairs))
	parallel.ForWorkers(workers, len(pairs), func(_, i int) {
		p := &pairs[i]
		best, err := p.solve(ctx, limited, cameras, options)
		if err != nil {
			errs[i] = fmt.Errorf("%s: %w", j.pairName(p.Link), err)
			return
		}
		p.Rotation, p.Cost, p.Inliers, p.Certificate = best.Pose.Rotation, best.Cost, best.Inliers, best.Certificate
		rivalled[i] = best.Rival != nil
	})
	return rivalled, cmp.Or(errs...)
}

// solve runs GNC and then the certifier. Only the second is under the time limit, so
// that a pair which the limit cuts short still has an estimate.
func (p *Pair) solve(ctx, limited context.Context, cameras []bundle.View, options certify.Options) (certify.Result, error) {
	matches, err := p.bearings(cameras[p.First].Camera, cameras[p.Second].Camera)
	if err != nil {
		return certify.Result{}, err
	}
	estimate, err := gnc.Rotation(ctx, matches, gnc.Options{})
	if err != nil {
		return certify.Result{}, err
	}
	// GNC can lose its way among nine wrong matches in ten. The certifier's own start then does better.
	if 10*len(estimate.Inliers) >= len(matches) || limited.Err() != nil {
		options.Start = &geometry.Pose{Rotation: estimate.Model}
	}
	return certify.Rotation(limited, matches, options)
}

// bearings returns the problem that the pair's certificate is for.
func (p *Pair) bearings(first, second geometry.Camera) ([]geometry.Match, error) {
	matches := make([]geometry.Match, len(p.Matches))
	for k, match := range p.Matches {
		source, seesSource := first.Bearing(match[0])
		target, seesTarget := second.Bearing(match[1])
		if !seesSource || !seesTarget {
			return nil, fmt.Errorf("match %d, from (%g, %g) to (%g, %g), lies beyond where the distortion folds back",
				k, match[0].X, match[0].Y, match[1].X, match[1].Y)
		}
		matches[k] = geometry.Match{Source: source, Target: target, Bound: p.NoiseBound / second.Focal}
	}
	return matches, nil
}

// conclude fills in the result. Alone gives the reason for leaving out a view that has no link.
func (j *job) conclude(ctx context.Context, solution bundle.Solution, links []bundle.Link, pairs []Pair, alone func(view int) string) {
	j.listLeftOut(solution, links, alone)
	if len(solution.Used) == 0 {
		j.result.distrustf("no two of the photos form a panorama")
		return
	}
	var rotations []geometry.Rotation
	for _, v := range solution.Used {
		rotations = append(rotations, solution.Views[v].Rotation)
	}
	for k, rotation := range bundle.Level(rotations) {
		view := j.views[solution.Used[k]]
		view.Camera, view.Rotation = solution.Views[solution.Used[k]].Camera, rotation
		j.result.Views = append(j.result.Views, view)
	}
	j.listPairs(solution, links, pairs)
	if ctx.Err() == nil {
		j.judge(solution)
	}
}

func (j *job) listLeftOut(solution bundle.Solution, links []bundle.Link, alone func(view int) string) {
	touching := func(links []bundle.Link, v int) (other string, found bool) {
		for _, l := range links {
			if l.First == v || l.Second == v {
				return j.views[l.First+l.Second-v].Name, true
			}
		}
		return "", false
	}
	for v, view := range j.views {
		if slices.Contains(solution.Used, v) {
			continue
		}
		reason := alone(v)
		if other, found := touching(solution.Rejected, v); found {
			reason = fmt.Sprintf("it matches %s, but not as a camera turned on one spot would see it", other)
		} else if other, found := touching(links, v); found {
			reason = fmt.Sprintf("it forms a separate panorama with %s", other)
		}
		j.result.LeftOut = append(j.result.LeftOut, LeftOut{Index: view.Index, Name: view.Name, Reason: reason})
	}
}

// listPairs keeps the pairs whose views were both used.
func (j *job) listPairs(solution bundle.Solution, links []bundle.Link, pairs []Pair) {
	byEnds := map[[2]int]bundle.Link{}
	for _, l := range slices.Concat(links, solution.Links) {
		byEnds[[2]int{l.First, l.Second}] = l
	}
	open := 0
	for _, p := range pairs {
		first, second := slices.Index(solution.Used, p.First), slices.Index(solution.Used, p.Second)
		if first < 0 || second < 0 {
			continue
		}
		from, to := &solution.Views[p.First], &solution.Views[p.Second]
		link, placed := byEnds[[2]int{p.First, p.Second}]
		if !placed {
			link = bundle.Link{First: p.First, Second: p.Second, Inliers: p.Matches}
		}
		p.JointAngle = p.Rotation.AngleTo(to.Rotation.Mul(from.Rotation.Inverse()))
		p.JointError = bundle.MedianError(solution.Views, link) * to.Unit
		p.First, p.Second = first, second
		j.result.Pairs = append(j.result.Pairs, p)
		if p.Certificate != nil && p.Certificate.Status != certify.Optimal {
			open++
		}
	}
	slices.SortFunc(j.result.Pairs, func(a, b Pair) int { return cmp.Or(a.First-b.First, a.Second-b.Second) })
	if open > 0 {
		j.result.warnf("the rotations of %d of the %d pairs are not proved optimal", open, len(j.result.Pairs))
	}
}
