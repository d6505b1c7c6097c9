package bnb

import (
	"math"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/consensus"
)

// Distances are from the frame's motion, in the measure of consensus.Support, where 1 is clearly different. A motion
// is unrivalled if every cell either lies below the distance 1 or costs more than consensus.RivalMargin above it.
const (
	// A box counts as beside the best motion only if it stays below the distance 1 when it is made besideWidths times
	// as wide. Small boxes still get arbitrarily near that limit. But as a rule the boxes that may hold a rival's cost
	// then end within half of it, so that the best motion can still move a little.
	besideWidths = 3
	// distanceRounding covers the error of a distance.
	distanceRounding = 1e-9
	// If the best motion moves past driftLimit, the frame no longer suits it, and the search starts again.
	driftLimit = 0.2
)

// distance bounds from above how far the motions are that lie within so many half widths of a box's centre.
func (g *goal) distance(b *box, widths float64) float64 {
	if b.chart != 0 {
		return math.Inf(1) // a quarter turn or more
	}
	var turn [3]float64
	shortest, squaredShift := 1.0, 0.0
	for k := range 3 {
		centre, half, shift := math.Abs(b.centre[k]), widths*b.half[k], math.Abs(b.centre[3+k])+widths*b.half[3+k]
		nearest := positive(centre - half)
		turn[k], shortest, squaredShift = centre+half, shortest+nearest*nearest, squaredShift+shift*shift
	}
	shrink := 1 / math.Sqrt(shortest)
	return math.Sqrt(g.support.SquaredDistance([3]float64{turn[0] * shrink, turn[1] * shrink, turn[2] * shrink}, squaredShift))
}

func (g *goal) isBesideBest(b *box) bool { return g.distance(b, besideWidths) < 1-distanceRounding }

// needsOnlyTurn reports whether halving the shift of a box is of no use in the search for a rival: the best shift lies
// in the box, and it is only the angle that keeps the box from being beside the best motion.
func (g *goal) needsOnlyTurn(b *box, bestShift *[3]float64) bool {
	if g.vicinity != nil {
		return false
	}
	var turn [3]float64
	squaredShift := 0.0
	for k, shift := range bestShift {
		if math.Abs(shift-b.centre[3+k]) > b.half[3+k] {
			return false
		}
		farthest := math.Abs(b.centre[3+k]) + besideWidths*b.half[3+k]
		turn[k], squaredShift = math.Abs(b.centre[k])+besideWidths*b.half[k], squaredShift+farthest*farthest
	}
	return g.support.SquaredShift(turn, squaredShift) < consensus.DistinctShift*consensus.DistinctShift
}

// contention returns how far a closed cell reaches if it may hold a rival's cost, and otherwise zero.
func (g *goal) contention(c *cell) float64 {
	if !g.seeksRival || c.bound >= g.aboveRivals() {
		return 0
	}
	return g.distance(&c.box, 1)
}

// followRival takes a lead that is no improvement, and the local minimum below it.
func (a *attempt) followRival(l lead, pose geometry.Pose, refined consensus.Candidate) {
	if !a.goal.seeksRival {
		return
	}
	if a.hasMoved() {
		a.outdated = true // the distance must be taken from the new best motion
		return
	}
	if a.goal.support.Distance(refined.Pose) < 1 {
		refined = consensus.Evaluate(a.matches, pose)
	}
	if a.goal.support.Distance(refined.Pose) >= 1 && min(l.cost, refined.Cost) <= a.goal.ceiling+consensus.RivalMargin {
		a.result.Rival, a.goal.seeksRival = &refined, false
	}
}

func (a *attempt) hasMoved() bool { return a.result.Best.Pose != a.goal.support.Pose }

// settleRivals draws the conclusion from a search for rivals that closed every cell. If the best motion has moved, the
// cells beside the old one must also be beside the new one, by the triangle inequality.
func (a *attempt) settleRivals() {
	if !a.hasMoved() {
		a.result.Unrivalled = true
		return
	}
	old, moved := a.goal.support, consensus.NewSupport(a.matches, a.model, a.result.Best.Pose)
	a.result.Unrivalled = a.contention*old.Stretch(a.matches, &moved)+moved.Distance(old.Pose) < 1-distanceRounding
	a.outdated = !a.result.Unrivalled
}
