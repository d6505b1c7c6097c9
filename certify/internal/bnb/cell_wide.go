package bnb

import "slices"

// This file evaluates the cells of a pose that are too wide for ranges.

const (
	// A test that settles less than this share of the records is left out of the tree, with what it settled. That adds
	// a twentieth to the search, and spares the check nearly all nodes but the leaves.
	settledShare = 0.1
	// A halving takes about a fifth off what the surrogates overrate. For each time that this is blindRatio times more than
	// a cell can afford, its parts are halved once more without a test.
	blindRatio = 1.3
)

func (b *bounder) testColouring(c *cell, wanted float64) bool {
	count := len(b.records) + len(b.Removed)
	most := int(float64(count) - wanted)
	if used, ok := b.colour(&c.box, most); ok {
		c.test, c.bound = byNothing, float64(count-used)
		return true
	}
	c.test, c.isSettling, c.bound = byCone, false, float64(c.outliers)
	if !b.isWorthColouring(&c.box, most) {
		c.stage = coneStage
	}
	c.step = c.box.halving(b.schedule.widestAxis(c), b.smallestBound)
	return c.bound >= wanted
}

// isWorthColouring reports whether colouring, which failed in a box, is likely to close its parts.
func (b *bounder) isWorthColouring(box *box, most int) bool {
	if b.schedule.turnsMore(box, colouredSweep) {
		return true
	}
	if !b.schedule.turnsMore(box, leastColouredSweep) {
		return false
	}
	_, ok := b.colour(box.middle().box(), most)
	return ok
}

// testCone evaluates a wide cell, by its outliers alone.
func (b *bounder) testCone(c *cell, wanted float64) bool {
	b.cone.set(&c.box)
	b.work += (cellWork + len(c.undecided)) / 2
	c.test, c.bound = byCone, b.settle(c, b.cone.sift(b.room(c), b.records, c.undecided))
	if c.bound >= wanted {
		return true
	}
	c.step = c.box.halving(b.schedule.widestAxis(c), b.smallestBound)
	return false
}

// room returns the space on top of the stack, where a test may list the records that it keeps.
func (b *bounder) room(c *cell) []int32 {
	top, size := len(b.lists), len(c.undecided)+sortSlack
	b.lists = slices.Grow(b.lists, size)
	return b.lists[top : top+size]
}

// settle takes in that a test kept so many records in the room, and returns the number of outliers that it showed.
func (b *bounder) settle(c *cell, kept int) float64 {
	dropped := len(c.undecided) - kept
	outliers := c.outliers + dropped
	c.isSettling = float64(dropped) >= settledShare*float64(len(c.undecided))
	if c.isSettling {
		top := len(b.lists)
		b.lists = b.lists[:top+kept]
		c.undecided, c.outliers = b.lists[top:], outliers
	}
	return float64(outliers)
}

func (b *bounder) testSurrogates(c *cell, wanted float64) bool {
	b.linear.set(&c.box, len(b.records))
	b.work += cellWork + len(c.undecided)
	var sum surrogates
	kept := sum.addAll(&b.linear, b.room(c), b.records, c.undecided)
	outliers := b.settle(c, kept)
	c.test, c.bound = bySurrogates, outliers
	if outliers >= wanted {
		return true
	}
	if least := float64(kept) - sum.largest(&b.linear); least > 0 {
		c.bound += least
	}
	if c.bound >= wanted {
		return true
	}
	cost := outliers + sum.centreCost + 2*sum.allowance
	b.consider(lead{c.box.middle(), cost, cost})
	c.levers = sum.levers(&c.box, kept)
	b.planHalvings(c, cost-c.bound, cost-wanted)
	if c.step == stepLeaf || sum.undecided <= b.fewUndecided || float64(sum.undecided) < leastUndecidedShare*float64(kept) {
		c.stage, c.blindSteps = rangeStage, [2]byte{}
	}
	return false
}

// planHalvings sets the next steps of a cell whose surrogates overrate the gain at its centre, by more than it can afford.
func (b *bounder) planHalvings(c *cell, overrated, afforded float64) {
	box := c.box
	next := func() byte {
		axis := c.levers.widestAxis(&box)
		step := box.halving(axis, b.smallestBound)
		box.half[axis] /= 2
		return step
	}
	c.step = next()
	for i, limit := 0, blindRatio*afforded; i < len(c.blindSteps) && overrated > limit; i, limit = i+1, limit*blindRatio {
		c.blindSteps[i] = next()
	}
}
