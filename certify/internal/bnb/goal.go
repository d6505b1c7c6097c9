package bnb

import (
	"github.com/certipose/certipose/internal/consensus"
)

const (
	// A cell is closed once its gap is within targetShare of the tolerance, and claimedBound gives away claimShare
	// more. The last tenth is for the check, which recomputes the cost.
	targetShare, claimShare = 0.7, 0.2
	// What claimedBound gives away stays between what the check's rounding can need and what is worth printing.
	leastClaim, mostClaim = 0x1p-44, 1e-9
	// Of an open gap it gives away gapClaim, as the bounds of wide boxes are more sensitive to rounding.
	gapClaim = 1e-6
	// One cost is surely above another if it is so by this share. Summing a million matches errs by less.
	strictShare = 1e-9
)

// goal says which bound each cell needs. It is the same for all tasks of a round.
type goal struct {
	support *consensus.Support
	// ceiling is the least cost that any point is known to reach.
	ceiling float64
	// target is the bound that closes a cell, and worthwhile the cost below which a point is an improvement. That
	// lies halfway between the two, so that a cell is either closed or holds an improvement, with room for rounding.
	target, worthwhile float64
	// seeksRival is set while cells that are clearly different from the best motion must be shown to hold no rival.
	seeksRival bool
	// vicinity is nil unless it is still open whether the optimum lies near an estimate.
	vicinity *vicinity
}

// lower takes note of a cost that was reached.
func (g *goal) lower(cost, tolerance float64) {
	g.ceiling = min(g.ceiling, cost)
	slack := targetShare * tolerance / (1 + tolerance) * (1 + 2*g.ceiling)
	g.target, g.worthwhile = min(g.target, g.ceiling-slack), g.ceiling-slack/2
}

// aboveCeiling is the bound of a cell that holds no optimum, and aboveRivals that of one with no rival.
func (g *goal) aboveCeiling() float64 { return g.ceiling + strictShare*(1+g.ceiling) }
func (g *goal) aboveRivals() float64  { return g.aboveCeiling() + consensus.RivalMargin }

// farTarget is the most that any cell needs.
func (g *goal) farTarget() float64 {
	switch {
	case g.seeksRival:
		return g.aboveRivals()
	case g.vicinity != nil && g.vicinity.holdsBest:
		return g.aboveCeiling()
	}
	return g.target
}

// wantedOf returns the bound that closes a cell with this box. It is minus infinity if the box is of no interest.
func (g *goal) wantedOf(b *box) float64 {
	switch {
	case g.seeksRival && !g.isBesideBest(b):
		return g.aboveRivals()
	case g.vicinity != nil:
		return g.vicinity.wantedOf(b, g)
	}
	return g.target
}

// excuses reports whether a closer look shows that a box needs no more than the target after all.
func (g *goal) excuses(b *box, records []record) bool {
	return g.vicinity != nil && g.vicinity.holdsBest && (!g.seeksRival || g.isBesideBest(b)) && g.vicinity.encloses(b, records)
}

// isNews reports whether a point of this cost would be an improvement, a rival, or a tie outside the vicinity.
func (g *goal) isNews(p point, cost float64) bool {
	switch {
	case cost < g.worthwhile:
		return true
	case g.vicinity != nil && cost <= g.aboveCeiling() && g.vicinity.mayBeTie(p):
		return true
	}
	return g.seeksRival && cost <= g.ceiling+consensus.RivalMargin && g.distance(p.box(), 0) >= 1+distanceRounding
}

// claimedBound is a little below the least bound of any leaf, so that a check that rounds differently, and
// so draws slightly different chords, agrees.
func claimedBound(bound, cost, tolerance float64) float64 {
	share := min(max(claimShare*tolerance, leastClaim), mostClaim)
	return positive(bound - share*(1+2*bound) - gapClaim*positive(cost-bound))
}
