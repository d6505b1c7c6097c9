package bnb

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/internal/consensus"
	"github.com/certipose/certipose/internal/parallel"
)

// Work counts visits to a record.
const (
	// cellWork stands for what a cell costs beside its records.
	cellWork = 32
	// A task's budget grows with the work done so far, so that short searches still spread over the cores.
	leastBudget, mostBudget = 1 << 12, 1 << 18
)

// attempt is a search in one frame. It is abandoned if the best motion leaves that frame's neighbourhood.
type attempt struct {
	*search
	problem *problem
	goal    goal

	frontier    frontier
	explorers   []explorer
	roots       []*fragment
	leastClosed float64
	outdated    bool

	work, treeSize int
}

// newAttempt prunes the matches and evaluates the roots.
func newAttempt(ctx context.Context, s *search, g goal) *attempt {
	a := &attempt{search: s, goal: g, explorers: make([]explorer, parallel.Workers())}
	a.problem = newProblem(ctx, s.matches, s.model, &a.goal)
	a.leastClosed = a.problem.outside
	for i := range a.explorers {
		a.explorers[i].problem, a.explorers[i].goal = a.problem, &a.goal
	}
	a.plantRoots()
	return a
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
		root := cell{box: boxes[i], outliers: len(a.problem.removed), undecided: all, sifted: true}
		return e.run(a.roots[i], 0, func() { e.visit(&root, 0) })
	})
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
		if !a.outdated && a.goal.isNews(l.point, l.hope) {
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
		if a.goal.seeksRival && min(l.cost, refined.Cost) <= a.goal.ceiling+RivalMargin {
			a.result.Rival, a.goal.seeksRival = &refined, false
		}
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

// saveBound keeps this attempt's bound and evidence, unless another attempt proved more.
func (a *attempt) saveBound() {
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
