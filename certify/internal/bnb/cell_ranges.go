package bnb

import (
	"slices"

	"github.com/certipose/certipose/internal/consensus"
)

// This file evaluates the cells of the last stage, by the ranges of their records.

const (
	// sortBlock records are sorted between two looks at whether a cell is closed already.
	sortBlock = 256
	// Summing sorted records is put off, as the cell may close without it, but only until sumBlock of them wait:
	// they must still be in the cache.
	sumBlock = 2048
	// Over a box, the chords' rise seldom stays above hopefulShare of what it is at the centre. Where that would
	// not close a cell they are not summed, up to mostSkips times along a path. A wrong guess only costs a division.
	hopefulShare = 0.6
	mostSkips    = 4
	// Where rounding error exceeds hiddenShare of a rival's margin, a minimum is followed up on the matches themselves.
	hiddenShare = 0.25
)

func (b *bounder) testRanges(c *cell, wanted float64) bool {
	b.view.set(&c.box)
	c.test, c.isSettling = byRanges, true
	if b.sortRecords(c, wanted) {
		return true
	}
	if b.isHopeless(c, wanted) {
		c.leverUses--
		b.leaveOpen(c, b.sorting.costs)
		return false
	}
	b.sumSorted(c)
	total := b.chords
	total.merge(&c.inliers)
	b.form.set(&total, &b.view, b.sumError)
	if len(c.undecided) == 0 {
		return b.finishDecided(c, wanted)
	}
	b.raiseBound(c, wanted)
	if c.bound >= wanted {
		return true
	}
	value, uncertainty := b.form.valueAt(&b.view.turn, b.form.meanMiddle)
	c.levers, c.leverUses = b.chords.levers(&b.view), mostSkips
	b.leaveOpen(c, b.sorting.costs+value-b.sorting.rises+uncertainty)
	return false
}

// isHopeless reports whether the chords are so low at the centre that summing them would hardly close the cell.
func (b *bounder) isHopeless(c *cell, wanted float64) bool {
	s := &b.sorting
	return c.leverUses > 0 && c.inliers.strength == 0 && len(s.inliers) == 0 && len(s.slopes) > 0 &&
		float64(c.outliers)+s.intercepts+hopefulShare*s.rises < wanted
}

// leaveOpen sets the step of a cell with undecided records, given what all but its outliers cost at its centre.
func (b *bounder) leaveOpen(c *cell, cost float64) {
	cost = float64(c.outliers) + cost*(1+b.sumError)
	b.consider(lead{c.box.middle(), cost, cost})
	c.step = stepMatch
	if len(c.undecided) > b.fewUndecided {
		c.step = c.box.halving(c.levers.widestAxis(&c.box), b.smallestBound)
	}
}

// sortRecords reports whether outliers and the records' own lower bounds are enough to close the cell.
func (b *bounder) sortRecords(c *cell, wanted float64) bool {
	s, list, top := &b.sorting, c.undecided, len(b.lists)
	room := min(len(list), sumBlock+sortBlock) + sortSlack
	b.lists, b.chords = slices.Grow(b.lists, len(list)+sortSlack), moments{}
	*s = sorting{
		undecided: b.lists[top:top], slopes: slices.Grow(s.slopes[:0], room), inliers: slices.Grow(s.inliers[:0], room),
		outliers: c.outliers,
	}
	b.work += cellWork
	for {
		block := list[:min(len(list), sortBlock)]
		b.view.sort(s, b.records, block)
		b.work += len(block)
		c.bound = float64(s.outliers) + s.lows*(1-b.sumError)
		if c.bound >= wanted {
			return true
		}
		list = list[len(block):]
		if len(list) == 0 {
			c.outliers, c.undecided, b.lists = s.outliers, s.undecided, b.lists[:top+len(s.undecided)]
			return false
		}
		if len(s.slopes)+len(s.inliers) >= sumBlock {
			b.sumSorted(c)
		}
	}
}

// sumSorted adds the records that were sorted since the last call to the cell's inliers and to the chords.
func (b *bounder) sumSorted(c *cell) {
	s := &b.sorting
	c.inliers.addAll(&b.view.sign, b.records, s.inliers, nil)
	b.chords.addAll(&b.view.sign, b.records, s.undecided[len(s.undecided)-len(s.slopes):], s.slopes)
	s.inliers, s.slopes = s.inliers[:0], s.slopes[:0]
}

// raiseBound applies the bound of the inliers and the chords, and returns a turn near where that is least.
func (b *bounder) raiseBound(c *cell, wanted float64) [3]float64 {
	outliers, intercepts := float64(c.outliers), b.sorting.intercepts
	least, turn := b.form.least(positive((wanted-outliers)/(1-b.sumError) - intercepts))
	if bound := outliers + (intercepts+least)*(1-b.sumError); bound > c.bound {
		c.bound = bound
	}
	return turn
}

// finishDecided ends the evaluation of a cell whose cost is one smooth function, so that its minimum is known.
func (b *bounder) finishDecided(c *cell, wanted float64) bool {
	best, value, uncertainty := b.bestAt(c, b.raiseBound(c, wanted))
	l, isHidden := lead{best, value + uncertainty, value + uncertainty}, uncertainty > hiddenShare*consensus.RivalMargin
	if isHidden || b.goal.vicinity != nil { // a tie has no margin at all
		l.hope = max(value-uncertainty, float64(c.outliers))
	}
	b.consider(l)
	if c.bound >= wanted {
		return true
	}
	c.levers, c.step = c.inliers.levers(&b.view), stepLeaf
	switch {
	case wanted > b.goal.target && !isHidden:
		// What holds the bound down may be a part of the box that needs less, and which halving will cut off.
		central, cost, doubt := b.bestAt(c, b.view.turn)
		b.consider(lead{central, cost + doubt, cost + doubt})
		if b.goal.needsOnlyTurn(&c.box, &best.shift) {
			c.levers.shift = 0
		}
	case value+b.form.meanLow-c.bound <= 2*uncertainty:
		return false
	}
	c.step = c.box.halving(c.levers.widestAxis(&c.box), b.smallestBound)
	return false
}

// bestAt returns the point of a decided cell's least cost at a turn, with that cost and a bound on its rounding error.
// Its shift may lie outside the box.
func (b *bounder) bestAt(c *cell, turn [3]float64) (p point, cost, uncertainty float64) {
	p = point{chart: c.box.chart, turn: turn}
	if b.view.shiftHalf[0] > 0 && c.inliers.scales > 0 {
		p.shift = c.inliers.bestShift(&turn)
	}
	cost, uncertainty = b.form.valueAt(&turn, 0)
	return p, cost + float64(c.outliers), uncertainty
}
