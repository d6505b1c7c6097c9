// Package bnb finds and proves the global minimum of the truncated least squares cost over rotations or poses,
// by branch and bound.
//
// The search runs in rounds. Each takes the open cells of least bound and explores them side by side, depth
// first, for a budget of work that is counted and not timed. Only between rounds does the best motion change,
// so the result is the same on any number of cores. docs/certificates.md derives the bounds.
package bnb

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/consensus"
	"github.com/certipose/certipose/internal/parallel"
)

// MaxTreeSize caps the bytes of a tree that is kept, at about one for each cell.
const MaxTreeSize = 1 << 28

// Work counts visits to a record.
const (
	// cellWork stands for what a cell costs beside its records.
	cellWork = 32
	// A task's budget grows with the work done so far, so that short searches still spread over the cores.
	leastBudget, mostBudget = 1 << 12, 1 << 18
	// progressWork passes between two reports of progress.
	progressWork = 1 << 23
)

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
	result := Result{Best: start, Bound: -1}
	for {
		a := newAttempt(ctx, matches, model, &result, options)
		a.plantRoots()
		for a.goesOn(ctx) {
			a.runRound(ctx)
			a.reportProgress()
		}
		a.conclude()
		if !a.outdated || result.Ending != Finished {
			return result
		}
	}
}

// attempt is a search in one frame. It is abandoned if the best motion leaves that frame's neighbourhood.
type attempt struct {
	matches []geometry.Match
	model   consensus.Model
	options Options
	result  *Result
	problem *problem
	goal    goal

	frontier    frontier
	explorers   []explorer
	roots       []*fragment
	leastClosed float64
	outdated    bool

	work, reportedWork, treeSize int
}

func newAttempt(ctx context.Context, matches []geometry.Match, model consensus.Model, result *Result, options Options) *attempt {
	support := consensus.NewSupport(matches, model, result.Best.Pose)
	result.Rival = SpunRival(matches, &support, result.Best.Cost)
	a := &attempt{matches: matches, model: model, options: options, result: result, explorers: make([]explorer, parallel.Workers())}
	a.goal = goal{support: &support, ceiling: math.Inf(1), target: math.Inf(1), seeksRival: result.Rival == nil && len(support.Inliers) > 2}
	a.goal.lower(result.Best.Cost, options.Tolerance)
	a.problem = newProblem(ctx, matches, model, &a.goal)
	a.leastClosed = a.problem.outside
	for i := range a.explorers {
		a.explorers[i].problem, a.explorers[i].goal = a.problem, &a.goal
	}
	return a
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

func (a *attempt) plantRoots() {
	all := make([]int32, len(a.problem.records))
	for i := range all {
		all[i] = int32(i)
	}
	boxes := rootBoxes(a.model, a.problem.reach)
	a.roots = make([]*fragment, len(boxes))
	a.runTasks(len(boxes), func(e *explorer, i int) report {
		if a.options.KeepEvidence {
			a.roots[i] = new(fragment)
		}
		return e.run(a.roots[i], 0, func() { e.visit(&cell{box: boxes[i], outliers: len(a.problem.removed), undecided: all}, 0) })
	})
}

func (a *attempt) goesOn(ctx context.Context) bool {
	switch {
	case a.frontier.Len() == 0 && !a.outdated:
		return false
	case ctx.Err() != nil:
		a.result.Ending = Interrupted
	case a.options.KeepEvidence && a.treeSize > MaxTreeSize:
		a.result.Ending = TreeTooLarge
	}
	return a.result.Ending == Finished && !a.outdated
}

func (a *attempt) runRound(ctx context.Context) {
	var round []*openCell
	for _, c := range a.frontier.takeRound() {
		if !a.retire(c) {
			round = append(round, c)
		}
	}
	budget := min(max(a.work/roundCells, leastBudget), mostBudget)
	a.runTasks(len(round), func(e *explorer, i int) report {
		if ctx.Err() != nil {
			return report{open: round[i : i+1], leastClosed: math.Inf(1)}
		}
		return e.run(round[i].fragment, budget, func() { e.expand(&round[i].cell, 0) })
	})
}

// retire makes a leaf of a cell that the goal has overtaken, or that dividing cannot help, and reports whether it did.
func (a *attempt) retire(c *openCell) bool {
	if c.bound < a.goal.farTarget() && c.step != stepLeaf {
		return false
	}
	a.leastClosed = min(a.leastClosed, c.bound)
	if c.bound < a.goal.target {
		// Rounding error holds the whole bound down to this, so proving more elsewhere is of no use.
		a.goal.target, a.goal.seeksRival = c.bound, false
	}
	return true
}

// runTasks runs tasks side by side, and takes in their reports in order.
func (a *attempt) runTasks(n int, task func(e *explorer, i int) report) {
	reports := make([]report, n)
	parallel.ForWorkers(len(a.explorers), n, func(worker, i int) { reports[i] = task(&a.explorers[worker], i) })
	var leads []lead
	for _, r := range reports {
		for _, c := range r.open {
			a.frontier.add(c)
		}
		leads = append(leads, r.leads...)
		a.leastClosed, a.work, a.result.Cells = min(a.leastClosed, r.leastClosed), a.work+r.work, a.result.Cells+r.cells
		a.treeSize += r.cells + graftSize*len(r.open)
	}
	slices.SortStableFunc(leads, func(x, y lead) int { return cmp.Compare(x.cost, y.cost) })
	for _, l := range leads {
		if !a.outdated && a.goal.isNews(l.point, l.cost) {
			a.follow(l)
		}
	}
}

// graftSize is about the memory that a graft and its fragment take.
const graftSize = 80

// follow refines a lead into a better motion or a rival.
func (a *attempt) follow(l lead) {
	pose := a.problem.frame.pose(l.point)
	if a.model == consensus.Rotation {
		pose.Translation = r3.Vector{}
	}
	refined := consensus.Refine(a.matches, a.model, pose)
	distance := a.goal.support.Distance(refined.Pose)
	if min(l.cost, refined.Cost) >= a.goal.worthwhile {
		if distance < rivalDistance {
			refined = consensus.Evaluate(a.matches, pose)
		}
		a.result.Rival, a.goal.seeksRival = &refined, false
		return
	}
	if refined.Cost < a.result.Best.Cost {
		// The demand for real progress ends any cycle that rounding could start.
		a.outdated = refined.Cost < a.goal.worthwhile && (distance > driftLimit || a.result.Rival != nil)
		a.result.Best = refined
	}
	// The lead's own cost is the lower one if no pose in floating point can express it.
	a.goal.lower(min(l.cost, refined.Cost), a.options.Tolerance)
}

func (a *attempt) bound() float64 {
	least := min(a.leastClosed, a.frontier.leastBound(), a.result.Best.Cost)
	return claimedBound(least, a.result.Best.Cost, a.options.Tolerance)
}

func (a *attempt) reportProgress() {
	if a.options.Progress != nil && a.work-a.reportedWork >= progressWork {
		a.reportedWork = a.work
		a.options.Progress(a.result.Best.Cost, max(a.bound(), a.result.Bound), a.result.Cells)
	}
}

// conclude keeps this attempt's bound and evidence, unless an earlier attempt proved more.
func (a *attempt) conclude() {
	if a.outdated {
		a.result.Rival = nil
	}
	a.result.Unrivalled = a.goal.seeksRival && !a.outdated && a.frontier.Len() == 0
	bound := a.bound()
	if bound <= a.result.Bound {
		return
	}
	a.result.Bound = bound
	if a.options.KeepEvidence {
		a.result.Evidence = &Evidence{Frame: a.problem.frame, Reach: a.problem.reach, Removed: a.problem.removed}
		for _, root := range a.roots {
			a.result.Evidence.Tree = root.appendTo(a.result.Evidence.Tree)
		}
	}
}
