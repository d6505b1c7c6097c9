package bnb

import (
	"context"
	"math"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/consensus"
	"github.com/certipose/certipose/internal/consensus/graph"
)

// MaxTreeSize caps the bytes of a tree that is kept, at about one for each cell, and one for each match in a colouring.
const MaxTreeSize = 1 << 28

// Options control a search.
type Options struct {
	// Tolerance is the relative gap at which to stop.
	Tolerance float64
	// KeepEvidence asks for Result.Evidence.
	KeepEvidence bool
	// Vicinity, unless nil, asks for Result.Side.
	Vicinity *Vicinity
	// Progress, unless nil, is called now and then on the goroutine of Search.
	Progress func(cost, bound float64, cells int)
}

// Ending says why a search ended.
type Ending int

const (
	// Finished means that no cell is open. The gap is then within the tolerance, unless rounding error forbids it or
	// Vicinity.Beaten was reached.
	Finished Ending = iota
	// Interrupted means that the context ended.
	Interrupted
	// TreeTooLarge means that the evidence reached MaxTreeSize.
	TreeTooLarge
)

// Evidence is what package verify needs to check a bound. docs/proof-tree.md describes it.
type Evidence struct {
	Frame Frame
	Reach float64
	graph.Reduction
	Tree []byte
}

// Result is the outcome of a search.
type Result struct {
	Best consensus.Candidate
	// Support is that of Best.
	Support consensus.Support
	// Bound is no more than the cost of any motion, however the search ended.
	Bound  float64
	Cells  int
	Ending Ending
	// Rival is a clearly different motion within consensus.RivalMargin of Best, or nil.
	Rival *consensus.Candidate
	// Unrivalled is set if the search covered all motions for a rival, and there is none.
	Unrivalled bool
	Side       Side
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
	if s.result.Support.Pose != s.result.Best.Pose {
		s.result.Support = consensus.NewSupport(matches, model, s.result.Best.Pose)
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

// progressWork, about a tenth of a second, passes between two reports of progress.
const progressWork = 1 << 23

// proveBest makes an attempt in the frame of the best motion, and reports whether that became outdated.
func (s *search) proveBest(ctx context.Context) bool {
	support := consensus.NewSupport(s.matches, s.model, s.result.Best.Pose)
	s.result.Support, s.result.Rival, s.result.Unrivalled, s.result.Side = support, nil, false, Undecided
	if ctx.Err() != nil && !s.options.KeepEvidence {
		s.result.Ending, s.result.Bound = Interrupted, max(s.result.Bound, 0)
		return false
	}
	a, reported := newAttempt(ctx, s, s.newGoal(&support)), 0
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
	if a.frontier.Len() == 0 && !a.outdated {
		a.conclude()
	}
	if a.outdated {
		s.result.Rival, s.result.Side = nil, Undecided
	}
	return a.outdated
}

func (s *search) newGoal(support *consensus.Support) goal {
	g := goal{support: support, ceiling: math.Inf(1), target: math.Inf(1)}
	g.lower(s.result.Best.Cost, s.options.Tolerance)
	if s.options.Vicinity != nil {
		g.vicinity = newVicinity(s.options.Vicinity, s.matches, &g)
	}
	// Inliers that do not settle the motion need no search to show it.
	g.seeksRival = (g.vicinity == nil || !g.vicinity.isOnlyAim) && len(support.Inliers) > 2 && support.SpunRival(s.matches, g.ceiling) == nil
	return g
}

// conclude answers the questions that were still open when the last cell was closed.
func (a *attempt) conclude() {
	if v := a.goal.vicinity; v != nil {
		a.decideVicinity(v.bestSide())
	}
	if a.goal.seeksRival {
		a.settleRivals()
	}
}

// goesOn reports whether the attempt should run another round, and if it is cut short, notes why.
func (s *search) goesOn(ctx context.Context, a *attempt) bool {
	switch {
	case (a.frontier.Len() == 0 || a.answered) && !a.outdated:
		return false
	case ctx.Err() != nil:
		s.result.Ending = Interrupted
	case s.options.KeepEvidence && a.treeSize > MaxTreeSize:
		s.result.Ending = TreeTooLarge
	}
	return s.result.Ending == Finished && !a.outdated
}
