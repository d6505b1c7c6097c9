package bnb

import "slices"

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
)

// The steps of the tree. Halving axis k is stepHalve + k. A step that comes after the cone test has stepSifted added.
const (
	stepLeaf   = 0
	stepHalve  = 1
	stepMatch  = 7
	stepSifted = 8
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
	step byte
	// sifted is set if the cell and all its ancestors got the cone test in place of ranges.
	sifted bool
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
	goal    *goal
	view    view
	cone    cone
	sorting sorting
	chords  moments // of the undecided records, weighted by their slopes
	form    form
	// lists is a stack that holds the undecided records of the cells on the current path.
	lists       []int32
	leads       []lead
	work, cells int
}

// evaluate sorts the records that c has inherited as undecided, sets its bound and its step, and reports whether
// it is closed. It pushes the new list on the stack.
func (b *bounder) evaluate(c *cell) bool {
	b.cells++
	if c.sifted = c.sifted && b.sieve.suits(c); c.sifted {
		return b.sift(c)
	}
	b.view.set(&c.box)
	wanted := b.goal.wantedOf(c.box.chart, &b.view)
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
		return b.finishDecided(c)
	}
	if b.raiseBound(c, wanted); c.bound >= wanted {
		return true
	}
	value, uncertainty := b.form.valueAt(&b.view.turn, b.form.meanMiddle)
	c.levers, c.leverUses = b.chords.levers(&b.view), mostSkips
	b.leaveOpen(c, b.sorting.costs+value-b.sorting.rises+uncertainty)
	return false
}

// sift evaluates a wide cell, by its outliers alone. Such a cell always reaches far from the best motion.
func (b *bounder) sift(c *cell) bool {
	b.cone.set(&c.box)
	top, inherited := len(b.lists), len(c.undecided)
	b.lists = slices.Grow(b.lists, inherited+sortSlack)
	kept := b.cone.sift(b.lists[top:top+inherited+sortSlack], b.records, c.undecided)
	b.lists, b.work = b.lists[:top+kept], b.work+(cellWork+inherited)/2
	c.undecided, c.outliers = b.lists[top:], c.outliers+inherited-kept
	if c.bound = float64(c.outliers); c.bound >= b.goal.farTarget() {
		return true
	}
	c.step = c.box.halving(b.sieve.widestAxis(&c.box), b.smallestBound)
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
		if c.bound = float64(s.outliers) + s.lows*(1-b.sumError); c.bound >= wanted {
			return true
		}
		if list = list[len(block):]; len(list) == 0 {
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
func (b *bounder) finishDecided(c *cell) bool {
	best := point{chart: c.box.chart, turn: b.raiseBound(c, b.goal.target)}
	if b.view.shiftHalf[0] > 0 && c.inliers.scales > 0 {
		best.shift = c.inliers.bestShift(&best.turn)
	}
	value, uncertainty := b.form.valueAt(&best.turn, 0)
	value += float64(c.outliers)
	l := lead{best, value + uncertainty, value + uncertainty}
	if uncertainty > RivalMargin/4 {
		l.hope = max(value-uncertainty, float64(c.outliers))
	}
	b.consider(l)
	if c.bound >= b.goal.target {
		return true
	}
	c.step = stepLeaf
	if value+b.form.meanLow-c.bound > 2*uncertainty {
		c.levers = c.inliers.levers(&b.view)
		c.step = c.box.halving(c.levers.widestAxis(&c.box), b.smallestBound)
	}
	return false
}

func (b *bounder) consider(l lead) {
	if b.goal.isNews(l.point, l.hope) {
		b.leads = append(b.leads, l)
	}
}

// divide makes child one of the two parts of parent, not yet evaluated. A match's cost is the lesser of 1 and
// its residual, so the parts of stepMatch take one of those each.
func (b *bounder) divide(child, parent *cell, side int) {
	*child = *parent
	if parent.step != stepMatch {
		child.box.halve(int(parent.step-stepHalve), side)
		return
	}
	child.undecided = parent.undecided[1:]
	if side == 0 {
		child.outliers++
	} else {
		child.inliers.add(&chartSigns[child.box.chart], &b.records[parent.undecided[0]], 1)
	}
}
