package blend

import (
	"context"
	"image"
	"math"

	"github.com/golang/geo/r2"
)

// maxShift, in dots, is the most parallax that is mended: a 27th of a photo's diagonal.
const (
	maxShift  = 24
	shiftSide = 2*maxShift + 1
)

// Costs. A patch that comes into line gains about a third of matchGain.
const (
	matchGain = 4000
	// bendCost is for each dot by which neighbouring probes differ. It carries the shift
	// along plain stretches, and picks the right one of several parallel lines.
	bendCost = 30
	// moveCost, for each dot of shift, leaves at rest what gains little, such as an edge that slides along itself.
	moveCost = 8
)

// shiftCosts has a cost for each shift, row by row.
type shiftCosts [shiftSide * shiftSide]int32

func shiftAt(i int) image.Point { return image.Pt(i%shiftSide-maxShift, i/shiftSide-maxShift) }

func manhattan(p image.Point) int32 { return int32(max(p.X, -p.X) + max(p.Y, -p.Y)) }

// probe is a point of a seam, and how far the second layer's picture is from the first's there, in pixels.
type probe struct {
	pixel, shift r2.Point
}

// findShifts measures the parallax along a seam. It minimises the patches' distances
// plus the costs above, exactly, by dynamic programming over a tree of the probes
// (Felzenszwalb and Huttenlocher, "Pictorial structures", 2005).
func (g *grid) findShifts(ctx context.Context, s *seam) []probe {
	spots := thinSpots(s.spots)
	order, parents := spanningTree(spots)
	costs := make([]shiftCosts, len(spots))
	for k := len(order) - 1; k >= 0; k-- {
		if ctx.Err() != nil {
			return nil
		}
		i := order[k]
		costs[i].addMismatch(newPatchPair(g.slopesOf(s), spots[i]))
		if parents[i] >= 0 {
			costs[parents[i]].addRelaxed(costs[i])
		}
	}
	probes, shifts := make([]probe, len(spots)), make([]image.Point, len(spots))
	for _, i := range order {
		if parents[i] < 0 {
			shifts[i] = costs[i].cheapest(image.Point{}, 0)
		} else {
			shifts[i] = costs[i].cheapest(shifts[parents[i]], bendCost)
		}
		probes[i] = probe{spots[i].pixel, refineShift(newPatchPair(g.slopesOf(s), spots[i]), shifts[i]).Mul(g.dot)}
	}
	return probes
}

// spanningTree joins the spots by Prim's algorithm. Each comes after its parent in
// order; one that is far from all before it has the parent -1.
func spanningTree(spots []spot) (order, parents []int) {
	const far = 3 * probeSpacing
	parents = make([]int, len(spots))
	distances, done := make([]int, len(spots)), make([]bool, len(spots))
	for i := range spots {
		parents[i], distances[i] = -1, far*far
	}
	for next := 0; len(order) < len(spots); {
		at := next
		order, done[at], next = append(order, at), true, -1
		for i := range spots {
			if done[i] {
				continue
			}
			apart := spots[i].dots[0].Sub(spots[at].dots[0])
			if squared := apart.X*apart.X + apart.Y*apart.Y; squared < distances[i] {
				parents[i], distances[i] = at, squared
			}
			if next < 0 || distances[i] < distances[next] {
				next = i
			}
		}
	}
	return order, parents
}

// addMismatch adds each shift's cost. Only a true likeness gains: else the best shift
// for something that is in one photo alone would be one that moves off it.
func (c *shiftCosts) addMismatch(patches patchPair) {
	const half = maxShift / 2
	var details [2][2*half + 1][2*half + 1]int32
	for side := range details {
		for y := range details[side] {
			for x := range details[side][y] {
				details[side][y][x] = patches.detail(side, image.Pt(x-half, y-half))
			}
		}
	}
	for i := range c {
		shift := shiftAt(i)
		first, second := halves(shift)
		detail := float32(details[0][first.Y+half][first.X+half] + details[1][second.Y+half][second.X+half])
		// Faint patches count for less.
		gain := (sameShare*detail - float32(patches.distance(first, second))) / (detail + detailed)
		c[i] += moveCost*manhattan(shift) - max(int32(matchGain*gain), 0)
	}
}

// addRelaxed adds, for each shift, the least that a neighbour with the given costs then pays.
func (c *shiftCosts) addRelaxed(costs shiftCosts) {
	for y := range shiftSide {
		row := (*[shiftSide]int32)(costs[y*shiftSide:])
		for x := 1; x < shiftSide; x++ {
			row[x] = min(row[x], row[x-1]+bendCost)
		}
		for x := shiftSide - 2; x >= 0; x-- {
			row[x] = min(row[x], row[x+1]+bendCost)
		}
	}
	for i := shiftSide; i < len(costs); i++ {
		costs[i] = min(costs[i], costs[i-shiftSide]+bendCost)
	}
	for i := len(costs) - shiftSide - 1; i >= 0; i-- {
		costs[i] = min(costs[i], costs[i+shiftSide]+bendCost)
	}
	for i := range c {
		c[i] += costs[i]
	}
}

// cheapest returns the best shift when each dot away from near costs pull.
func (c *shiftCosts) cheapest(near image.Point, pull int32) (best image.Point) {
	least := int32(math.MaxInt32)
	for i, cost := range c {
		if cost >= least {
			continue
		}
		if total := cost + pull*manhattan(shiftAt(i).Sub(near)); total < least {
			best, least = shiftAt(i), total
		}
	}
	return best
}

// refineShift adds the fraction of a dot.
func refineShift(patches patchPair, shift image.Point) r2.Point {
	first, second := halves(shift)
	fraction := func(step image.Point) float64 {
		likeness := func(move image.Point) float32 { return -float32(patches.distance(first, move)) }
		return float64(crest(likeness(second.Sub(step)), likeness(second), likeness(second.Add(step))))
	}
	return r2.Point{X: float64(shift.X) + fraction(image.Pt(1, 0)), Y: float64(shift.Y) + fraction(image.Pt(0, 1))}
}

// shiftNear returns the mean of the probes' shifts round a pixel.
func (g *grid) shiftNear(probes []probe, pixel r2.Point) r2.Point {
	width := 1.5 * probeSpacing * g.dot // each pixel of a seam has a probe on either side within it
	var sum r2.Point
	total := 1e-9
	for _, p := range probes {
		apart := p.pixel.Sub(pixel)
		if nearness := 1 - apart.Dot(apart)/(width*width); nearness > 0 {
			sum, total = sum.Add(p.shift.Mul(nearness*nearness)), total+nearness*nearness
		}
	}
	return sum.Mul(1 / total)
}
