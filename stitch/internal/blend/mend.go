package blend

import (
	"context"
	"image"
	"math"
	"slices"

	"github.com/golang/geo/r2"
	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/internal/parallel"
)

// settleSeams cuts the seams and inspects them. Where parallax breaks one, it first
// moves the seam. Then it bends both photos to meet half way, and cuts again. It keeps the best round.
func (g *grid) settleSeams(ctx context.Context) {
	// A bend is a fault too, so where nothing is broken a round must take off a good part of the damage.
	const worthwhile = 0.75
	g.cutAndInspect(ctx)
	if g.rigid {
		return
	}
	best := *g
	keepIfBetter := func() {
		g.cutAndInspect(ctx)
		limit := totalDamage(best.seams)
		if !slices.ContainsFunc(best.seams, seam.Broken) {
			limit *= worthwhile
		}
		if totalDamage(g.seams) < limit {
			best = *g
		}
	}
	if g.shunBreaks() {
		keepIfBetter()
	}
	// One bend only: more of them twist a picture until it slips past the inspection, and make it no better.
	if ctx.Err() == nil && slices.ContainsFunc(g.seams, faulty) {
		g.layers = slices.Clone(g.layers)
		g.bendLayers(ctx)
		keepIfBetter()
	}
	*g = best
}

func (g *grid) cutAndInspect(ctx context.Context) {
	g.cutSeams(ctx)
	if ctx.Err() == nil {
		g.seams = g.inspect(ctx)
	}
}

// shunBreaks has later cuts go round the edges that are so far out of line that a
// bend would show as a kink: things that stand in front. It reports whether there are any.
func (g *grid) shunBreaks() bool {
	for _, s := range g.seams {
		for _, b := range s.breaks {
			if b.step >= wideStep && b.length >= longEdge {
				g.shunned = append(g.shunned, b)
			}
		}
	}
	return len(g.shunned) > 0
}

// slightDamage is about that of one short edge which is just out of line in both photos.
const slightDamage = 2 * maxStep * longEdge

// damage sums, over the seam's broken edges, the area by which each is out of line.
func (s *seam) damage() (sum float64) {
	for _, b := range s.breaks {
		sum += float64(min(b.step, 2*maxStep) * b.length)
	}
	return sum
}

func faulty(s seam) bool { return s.Broken() || s.damage() > slightDamage }

// totalDamage counts a broken seam as worse than a great many slight faults.
func totalDamage(seams []seam) (sum float64) {
	for _, s := range seams {
		sum += s.damage()
		if s.Broken() {
			sum += 20 * slightDamage
		}
	}
	return sum
}

// bendLayers warps the layers on both sides of each faulty seam by half its parallax.
// The warp fades with the distance from the seam, and is zero on the other seams.
func (g *grid) bendLayers(ctx context.Context) {
	found := make([][]probe, len(g.seams))
	parallel.For(len(found), func(i int) {
		if faulty(g.seams[i]) {
			found[i] = g.findShifts(ctx, &g.seams[i])
		}
	})
	probes, moves := map[[2]int][]probe{}, make([]bool, len(g.layers))
	for i, s := range g.seams {
		if found[i] != nil {
			probes[[2]int{s.First, s.Second}], moves[s.First], moves[s.Second] = found[i], true, true
			g.mended = append(g.mended, [2]int{s.First, s.Second})
		}
	}
	steps := g.seamSteps(func(here, next image.Point, a, b int) (forA, forB colour) {
		middle := g.borderMiddle(here, next)
		half := g.shiftNear(probes[[2]int{min(a, b), max(a, b)}], middle).Mul(math.Copysign(0.5, float64(b-a)))
		return g.photoShift(&g.layers[a], middle, half.Mul(-1)), g.photoShift(&g.layers[b], middle, half)
	})
	g.eachLayer(ctx, func(i int, l *layer) {
		if !moves[i] {
			return
		}
		bend := raster{rect: l.rect, period: l.period}
		bend.allocate()
		steps[i].spread(g.reach)
		bend.addExpanded(1, &steps[i])
		l.bend, l.slopes = bend, nil
		g.warp(l)
		l.applyExposure()
	})
}

// photoShift returns, with a weight of 1, the move in a layer's photo that a move in the panorama stands for.
func (g *grid) photoShift(l *layer, from, move r2.Point) colour {
	if move == (r2.Point{}) {
		return colour{weight: 1}
	}
	start, seesStart := g.see(l, from)
	end, seesEnd := g.see(l, from.Add(move))
	if !seesStart || !seesEnd {
		return colour{}
	}
	return colour{y: float32(end.X - start.X), cb: float32(end.Y - start.Y), weight: 1}
}

// shift reads a cell of a layer's bend.
func (c colour) shift() r2.Point { return r2.Point{X: float64(c.y), Y: float64(c.cb)} }

// see returns the photo's pixel at a position in the panorama.
func (g *grid) see(l *layer, at r2.Point) (r2.Point, bool) {
	side, ahead := g.projection.across(g.Bounds.X.Lo + at.X/g.scale)
	drop, level := g.projection.down(g.Bounds.Y.Lo + at.Y/g.scale)
	pixel, seen := l.Camera.Project(l.Rotation.Apply(r3.Vector{X: side * level, Y: drop, Z: ahead * level}))
	if l.bend.cells == nil {
		return pixel, seen
	}
	x, y := at.X/g.cell.X-0.5, at.Y/g.cell.Y-0.5
	left, top := int(math.Floor(x)), int(math.Floor(y))
	across, down := float32(x-float64(left)), float32(y-float64(top))
	if g.Wraps { // to the turn that is nearest the layer
		middle := (l.rect.Min.X + l.rect.Max.X - g.period) / 2
		left = middle + wrap(left-middle, g.period)
	}
	inRow := func(y int) colour {
		row := l.bend.row(min(max(y, l.rect.Min.Y), l.rect.Max.Y-1))
		return row[l.bend.column(left)].times(1-across).plus(across, row[l.bend.column(left+1)])
	}
	return pixel.Add(inRow(top).times(1-down).plus(down, inRow(top+1)).shift()), seen
}
