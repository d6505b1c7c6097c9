package bnb

import (
	"math"

	"github.com/certipose/certipose/internal/consensus"
)

// RivalMargin is how much more than the best motion another may cost and still fit as well. With the usual
// bound of 4.6 standard deviations, it makes that one less than three times less likely.
const RivalMargin = 0.1

// Distances from the frame's motion, in the measure of consensus.Support, where 1 is clearly different.
const (
	// If the best motion moves past driftLimit, the search starts again in a new frame.
	driftLimit = 0.2
	// A point past rivalDistance is therefore clearly different from the best motion.
	rivalDistance = 1 + driftLimit
	// Cells that reach past searchDistance must be shown to hold no rival. The room between the two, and
	// between the margin and half of it, lets cells on either border be settled.
	searchDistance = 1.6
)

// goal says which cells are closed. It is the same for all tasks of a round.
type goal struct {
	support *consensus.Support
	// ceiling is the least cost that any point is known to reach.
	ceiling float64
	// target is the bound that closes a cell, and worthwhile the cost below which a point is an improvement.
	target, worthwhile float64
	seeksRival         bool
}

// lower takes note of a cost that was reached. The target leaves part of the tolerance to claimedBound.
func (g *goal) lower(cost, tolerance float64) {
	g.ceiling = min(g.ceiling, cost)
	slack := 0.7 * tolerance / (1 + tolerance) * (1 + 2*g.ceiling)
	g.target, g.worthwhile = min(g.target, g.ceiling-slack), g.ceiling-slack/2
}

// farTarget is the bound that closes a cell far from the best motion.
func (g *goal) farTarget() float64 {
	if g.seeksRival {
		return g.ceiling + RivalMargin/2
	}
	return g.target
}

func (g *goal) wantedOf(chart int, v *view) float64 {
	if chart != 0 || g.support.SquaredDistance(v.turnReach, v.squaredShift) >= searchDistance*searchDistance {
		return g.farTarget()
	}
	return g.target
}

// isNews reports whether a point is an improvement or a rival.
func (g *goal) isNews(p point, cost float64) bool {
	switch {
	case cost < g.worthwhile:
		return true
	case !g.seeksRival || cost > g.ceiling+RivalMargin:
		return false
	}
	shrink := 1 / math.Sqrt(1+dot(&p.turn, &p.turn))
	turn := [3]float64{p.turn[0] * shrink, p.turn[1] * shrink, p.turn[2] * shrink}
	return p.chart != 0 || g.support.SquaredDistance(turn, dot(&p.shift, &p.shift)) >= rivalDistance*rivalDistance
}

// claimedBound is a little below the least bound of any leaf, so that a check that rounds differently, and
// so draws slightly different chords, agrees.
func claimedBound(bound, cost, tolerance float64) float64 {
	share := min(max(0.2*tolerance, 0x1p-44), 1e-9)
	return positive(bound - share*(1+2*bound) - 1e-6*positive(cost-bound))
}
