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
	// A cost that lies on a rival's margin, or on the rim of a vicinity, can be neither reached nor excluded. So once the
	// gap is closed, those questions get as much work again, and tieWork more: about half a second.
	tieWork = 1 << 25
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
	// contention is how far from the best motion the closed cells reach that may hold a rival's cost.
	contention float64
	// outdated is set if the attempt must give way to another, and answered if its only question is settled.
	outdated, answered bool

	work, treeSize int
	// provedWork is the work by which every open cell had reached the target, or zero.
	provedWork int
}

// newAttempt prunes the matches and evaluates the roots.
func newAttempt(ctx context.Context, s *search, g goal) *attempt {
	a := &attempt{search: s, goal: g, explorers: make([]explorer, parallel.Workers())}
	a.problem = newProblem(ctx, s, &a.goal)
	a.leastClosed = a.problem.outside
	for i := range a.explorers {
		a.explorers[i].bounder = bounder{problem: a.problem, ctx: ctx, goal: &a.goal}
	}
	if v := a.goal.vicinity; v != nil {
		v.measure(a.problem.records, float64(len(a.matches))-a.goal.aboveCeiling())
	}
	a.plantRoots(ctx)
	return a
}

func (a *attempt) plantRoots(ctx context.Context) {
	all := make([]int32, len(a.problem.records))
	for i := range all {
		all[i] = int32(i)
	}
	boxes := rootBoxes(a.model, a.problem.reach)
	a.roots = make([]*fragment, len(boxes))
	a.runTasks(ctx, len(boxes), func(e *explorer, i int) report {
		if a.options.KeepEvidence {
			a.roots[i] = new(fragment)
		}
		root := cell{box: boxes[i], outliers: len(a.problem.Removed), undecided: all, stage: a.problem.schedule.first}
		if ctx.Err() != nil {
			root.test, root.bound = byCone, float64(root.outliers)
			return e.run(a.roots[i], 0, func() { e.suspend(&root) })
		}
		return e.run(a.roots[i], 0, func() { e.visit(&root, 0) })
	})
}

func (a *attempt) runRound(ctx context.Context) {
	a.checkPatience()
	var round []*openCell
	for _, c := range a.frontier.takeRound() {
		if !a.retire(c) {
			round = append(round, c)
		}
	}
	budget := min(max(a.work/roundCells, leastBudget), mostBudget)
	a.runTasks(ctx, len(round), func(e *explorer, i int) report {
		if ctx.Err() != nil {
			return report{open: round[i : i+1], leastClosed: math.Inf(1)}
		}
		return e.run(round[i].fragment, budget, func() { e.expand(&round[i].cell, 0) })
	})
}

// checkPatience gives up on all but the least cost, if that is proved and the rest takes too long.
func (a *attempt) checkPatience() {
	switch {
	case a.provedWork == 0 && a.frontier.leastBound() >= a.goal.target:
		a.provedWork = a.work
	case a.provedWork > 0 && a.work > 2*a.provedWork+tieWork:
		a.provedWork = a.work
		if !a.goal.seeksRival {
			a.decideVicinity(Undecided)
		}
		a.goal.seeksRival = false
	}
}

// retire makes a leaf of a cell that the goal has overtaken, or that dividing cannot help, and reports whether it did.
func (a *attempt) retire(c *openCell) bool {
	isClosed := c.bound >= a.goal.wantedOf(&c.box)
	if !isClosed && c.step != stepLeaf {
		return false
	}
	a.leastClosed, a.contention = min(a.leastClosed, c.bound), max(a.contention, a.goal.contention(&c.cell))
	if isClosed {
		return true
	}
	// Rounding error holds the whole bound down to this, so proving more elsewhere is of no use.
	a.goal.seeksRival = false
	if v := a.goal.vicinity; v != nil && c.bound < v.wantedOf(&c.box, &a.goal) && !a.goal.excuses(&c.box, a.problem.records) {
		a.decideVicinity(Undecided)
	}
	a.goal.target = min(a.goal.target, c.bound)
	return true
}

// runTasks runs tasks side by side, and takes in their reports in order.
func (a *attempt) runTasks(ctx context.Context, n int, task func(e *explorer, i int) report) {
	reports := make([]report, n)
	parallel.ForWorkers(len(a.explorers), n, func(worker, i int) { reports[i] = task(&a.explorers[worker], i) })
	var leads []lead
	for _, r := range reports {
		for _, c := range r.open {
			a.frontier.add(c)
		}
		leads = append(leads, r.leads...)
		a.leastClosed, a.work, a.result.Cells = min(a.leastClosed, r.leastClosed), a.work+r.work, a.result.Cells+r.cells
		a.treeSize, a.contention = a.treeSize+r.steps+graftSize*len(r.open), max(a.contention, r.contention)
	}
	slices.SortStableFunc(leads, func(x, y lead) int { return cmp.Compare(x.cost, y.cost) })
	for _, l := range leads {
		if !a.outdated && !a.answered && a.goal.isNews(l.point, l.hope) && ctx.Err() == nil {
			a.follow(ctx, l)
		}
	}
}

// graftSize is about the memory that a graft and its fragment take.
const graftSize = 80

// follow refines a lead into a better motion, a rival or a tie.
func (a *attempt) follow(ctx context.Context, l lead) {
	pose := a.problem.frame.pose(l.point)
	if a.model == consensus.Rotation {
		pose.Translation = r3.Vector{}
	}
	refined := consensus.RefineUntil(ctx, a.matches, a.model, pose)
	if min(l.cost, refined.Cost) >= a.goal.worthwhile {
		a.followRival(l, pose, refined)
		a.followTie(refined.Pose, pose)
		return
	}
	if refined.Cost < a.result.Best.Cost {
		// The demand for real progress ends any cycle that rounding could start.
		a.outdated = refined.Cost < a.goal.worthwhile &&
			(a.goal.support.Distance(refined.Pose) > driftLimit || a.result.Rival != nil || a.options.Vicinity != nil && a.goal.vicinity == nil)
		if v := a.goal.vicinity; v != nil && v.contains(a.matches, refined.Pose) != v.holdsBest {
			a.outdated = true
		}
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
		a.result.Evidence = &Evidence{Frame: a.problem.frame, Reach: a.problem.reach, Reduction: a.problem.Reduction}
		for _, root := range a.roots {
			a.result.Evidence.Tree = root.appendTo(a.result.Evidence.Tree)
		}
	}
}
