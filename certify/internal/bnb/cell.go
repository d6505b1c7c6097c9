package bnb

import (
	"context"
)

// A byte of the tree is a step plus the test that comes before it. Halving axis k is stepHalve + k.
const (
	stepLeaf  = 0
	stepHalve = 1
	stepMatch = 7

	byRanges     = 0
	byCone       = 8
	bySurrogates = 16
	// A step that comes after no test has byNothing, and so does a leaf that holds a colouring.
	byNothing = 24

	// inThree is added to a halving that is replaced by a cut into a quarter, a half and a quarter.
	inThree = 32
)

// cell is a box, with what is known of each record throughout it.
type cell struct {
	box       box
	outliers  int
	inliers   moments
	undecided []int32
	// bound is no more than the cost anywhere in the box.
	bound float64
	// step is how to divide the cell. It is stepLeaf if only rounding error keeps the bound down.
	step  byte
	stage stage
	// test is the one that gave the bound, and isSettling is set if the subtree relies on what it settled.
	test       byte
	isSettling bool
	// blindSteps are the next halvings, which need no test, up to a stepLeaf.
	blindSteps [2]byte
	// levers choose the axis to halve. They may serve for so many more descendants before they are measured again.
	levers    levers
	leverUses int
}

// lead is a point that is worth a closer look. It costs no more than cost, and is a lead for the sake of hope,
// which is lower if rounding error hides what it costs.
type lead struct {
	point      point
	cost, hope float64
}

// bounder evaluates cells. Each worker has one.
type bounder struct {
	*problem
	ctx     context.Context
	goal    *goal
	palette palette
	linear  linearisation
	view    view
	cone    cone
	sorting sorting
	chords  moments // of the undecided records, weighted by their slopes
	form    form
	// lists is a stack that holds the undecided records of the cells on the current path.
	lists       []int32
	leads       []lead
	work, cells int
	// polled is the work at which ctx was last looked at.
	polled      int
	interrupted bool
}

// pollWork, a fraction of a millisecond, passes between two looks at the context.
const pollWork = 1 << 14

func (b *bounder) isInterrupted() bool {
	if b.work >= b.polled+pollWork {
		b.polled, b.interrupted = b.work, b.ctx.Err() != nil
	}
	return b.interrupted
}

// evaluate tests the records that c has inherited as undecided, sets its bound and its step, and reports whether
// it is closed. It pushes the new list on the stack.
func (b *bounder) evaluate(c *cell) bool {
	b.cells++
	wanted := b.goal.wantedOf(&c.box)
	if wanted < 0 && b.goal.vicinity != nil && b.goal.vicinity.isOnlyAim {
		return true // with its parent's bound
	}
	b.schedule.advance(c)
	switch c.stage {
	case colouringStage:
		return b.testColouring(c, wanted)
	case coneStage:
		return b.testCone(c, wanted)
	case surrogateStage:
		return b.testSurrogates(c, wanted)
	default:
		return b.testRanges(c, wanted)
	}
}

func (b *bounder) consider(l lead) {
	if b.goal.isNews(l.point, l.hope) {
		b.leads = append(b.leads, l)
	}
}

// divide makes child one of the parts of parent, not yet evaluated. A match's cost is the lesser of 1 and
// its residual, so the parts of stepMatch take one of those each.
func (b *bounder) divide(child, parent *cell, part, parts int) {
	*child = *parent
	switch {
	case parts == 3:
		child.box.third(int(parent.step-stepHalve), part)
	case parent.step != stepMatch:
		child.box.halve(int(parent.step-stepHalve), part)
	case part == 0:
		child.undecided, child.outliers = parent.undecided[1:], parent.outliers+1
	default:
		child.undecided = parent.undecided[1:]
		child.inliers.add(&chartSigns[child.box.chart], &b.records[parent.undecided[0]], 1)
	}
}
