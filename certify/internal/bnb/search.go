// Package bnb finds and proves the global minimum of the truncated least squares cost over rotations or poses,
// by branch and bound.
//
// The search runs in rounds. Each takes the open cells of least bound and explores them side by side, depth
// first, for a budget of work that is counted and not timed. Only between rounds does the best motion change,
// so the result is the same on any number of cores. docs/certificates.md derives the bounds.
package bnb

import (
	"context"
	"math"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/consensus"
)

// MaxTreeSize caps the bytes of a tree that is kept, at about one for each cell.
const MaxTreeSize = 1 << 28

// Options control a search.
type Options struct {
	// Tolerance is the relative gap at which to stop.
	Tolerance float64
	// KeepEvidence asks for Result.Evidence.
	KeepEvidence bool
	// Progress, unless nil, is called now and then on the goroutine of Search.
	Progress func(cost, bound float64, cells int)
}

// Ending says why a search ended.
type Ending int

const (
	// Finished means that no cell is open. The gap is then within the tolerance, unless rounding error forbids it.
	Finished Ending = iota
	// Interrupted means that the context ended.
	Interrupted
	// TreeTooLarge means that the evidence reached MaxTreeSize.
	TreeTooLarge
)

// Evidence is what package verify needs to check a bound. docs/proof-format.md describes it.
type Evidence struct {
	Frame   Frame
	Reach   float64
	Removed []int
	Tree    []byte
}

// Result is the outcome of a search.
type Result struct {
	Best consensus.Candidate
	// Bound is no more than the cost of any motion, however the search ended.
	Bound  float64
	Cells  int
	Ending Ending
	// Rival is a clearly different motion within RivalMargin of Best, or nil.
	Rival *consensus.Candidate
	// Unrivalled is set if the search covered all motions for a rival, and there is none.
	Unrivalled bool
	Evidence   *Evidence
}

// Search proves or improves start, a motion of the model with its cost. The matches must pass
// geometry.CheckMatches, and be fewer than 2^31.
func Search(ctx context.Context, matches []geometry.Match, model consensus.Model, start consensus.Candidate, options Options) Result {
	if start.Cost == float64(len(matches)) { // a frame needs an inlier to lie near the matches
		start = consensus.Evaluate(matches, model.Fit(matches[:1], nil))
	}
	s := &search{matches: matches, model: model, options: options, result: Result{Best: start, Bound: -1}}
	for outdated := true; outdated && s.result.Ending == Finished; {
		outdated = s.proveBest(ctx)
	}
	return s.result
}

// search is what all attempts share.
type search struct {
	matches []geometry.Match
	model   consensus.Model
	options Options
	result  Result
}

// progressWork passes between two reports of progress.
const progressWork = 1 << 23

// proveBest makes an attempt in the frame of the best motion, and reports whether that became outdated.
func (s *search) proveBest(ctx context.Context) bool {
	support := consensus.NewSupport(s.matches, s.model, s.result.Best.Pose)
	s.result.Rival = SpunRival(s.matches, &support, s.result.Best.Cost)
	g := goal{support: &support, ceiling: math.Inf(1), target: math.Inf(1), seeksRival: s.result.Rival == nil && len(support.Inliers) > 2}
	g.lower(s.result.Best.Cost, s.options.Tolerance)
	a, reported := newAttempt(ctx, s, g), 0
	var fallback ladder
	for s.goesOn(ctx, a) {
		a.runRound(ctx)
		fallback.keepUp(ctx, a)
		if s.options.Progress != nil && a.work-reported >= progressWork {
			reported = a.work
			s.options.Progress(s.result.Best.Cost, max(a.bound(), s.result.Bound), s.result.Cells)
		}
	}
	a.saveBound()
	if a.outdated {
		s.result.Rival = nil
	}
	s.result.Unrivalled = a.goal.seeksRival && !a.outdated && a.frontier.Len() == 0
	return a.outdated
}

// goesOn reports whether the attempt should run another round, and if it is cut short, notes why.
func (s *search) goesOn(ctx context.Context, a *attempt) bool {
	switch {
	case a.frontier.Len() == 0 && !a.outdated:
		return false
	case ctx.Err() != nil:
		s.result.Ending = Interrupted
	case s.options.KeepEvidence && a.treeSize > MaxTreeSize:
		s.result.Ending = TreeTooLarge
	}
	return s.result.Ending == Finished && !a.outdated
}

// SpunRival returns a rival that is the supported motion turned about the line of its inliers, or nil.
func SpunRival(matches []geometry.Match, support *consensus.Support, cost float64) *consensus.Candidate {
	// Such a turn moves the inliers by about sqrt(inertia) bounds, so it is hopeless unless that is small.
	if min(support.Inertia[0], support.Inertia[1], support.Inertia[2]) > 4/(consensus.DistinctAngle*consensus.DistinctAngle) {
		return nil
	}
	for _, angle := range []float64{math.Pi, math.Pi / 2, -math.Pi / 2, 2 * consensus.DistinctAngle, -2 * consensus.DistinctAngle} {
		if spun := consensus.Evaluate(matches, support.Spun(angle)); spun.Cost <= cost+RivalMargin {
			return &spun
		}
	}
	return nil
}
