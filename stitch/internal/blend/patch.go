package blend

import (
	"bytes"
	"image"
)

// Lengths, in dots.
const (
	patchSide    = 16
	probeSpacing = patchSide / 2
)

const (
	// detailed is the sum of a patch's slopes when their mean is 3 levels, which is above noise.
	detailed = 3 * 2 * patchSide * patchSide
	// sameShare is the distance, as a share of their detail, within which two patches show
	// the same thing. Unrelated ones differ by 0.7, and the best of a few shifts by little less.
	sameShare = 0.58
)

// thinSpots returns spots that are about probeSpacing apart.
func thinSpots(spots []spot) (probes []spot) {
	for _, p := range spots {
		crowded := false
		// Spots come row by row, so only the last probes can be near.
		for k := len(probes) - 1; k >= 0 && !crowded && p.dots[0].Y-probes[k].dots[0].Y < 2*probeSpacing; k-- {
			apart := p.dots[0].Sub(probes[k].dots[0])
			crowded = apart.X*apart.X+apart.Y*apart.Y < probeSpacing*probeSpacing
		}
		if !crowded {
			probes = append(probes, p)
		}
	}
	return probes
}

// patchPair compares the slopes of two layers round a spot.
type patchPair struct {
	values          [2][]uint8
	starts, strides [2]int
}

func newPatchPair(maps [2]*slopeMap, p spot) (pair patchPair) {
	for side, m := range maps {
		pair.values[side], pair.strides[side] = m.values, 2*m.rect.Dx()
		pair.starts[side] = 2 * m.index(p.dots[side].Sub(image.Pt(patchSide/2, patchSide/2)))
	}
	return pair
}

// halves splits a shift from the first layer to the second into a move for each.
func halves(shift image.Point) (first, second image.Point) {
	second = image.Pt(shift.X>>1, shift.Y>>1)
	return second.Sub(shift), second
}

func (p *patchPair) patch(side int, move image.Point) []uint8 {
	return p.values[side][p.starts[side]+move.Y*p.strides[side]+2*move.X:][:(patchSide-1)*p.strides[side]+2*patchSide]
}

var flatRow = bytes.Repeat([]byte{flat}, 2*patchSide)

// detail returns the sum of the sizes of one side's slopes.
func (p *patchPair) detail(side int, move image.Point) int32 {
	return patchDistance(p.patch(side, move), p.strides[side], flatRow, 0)
}

// distance returns the sum of the differences of the two sides' slopes.
func (p *patchPair) distance(first, second image.Point) int32 {
	return patchDistance(p.patch(0, first), p.strides[0], p.patch(1, second), p.strides[1])
}

// agreeWithin reports whether a shift of at most reach makes the patches show the same thing.
func (p *patchPair) agreeWithin(reach int) bool {
	limit := int32(sameShare * float32(p.detail(0, image.Point{})+p.detail(1, image.Point{})))
	if p.distance(image.Point{}, image.Point{}) < limit {
		return true
	}
	for y := -reach; y <= reach; y++ {
		for x := -reach; x <= reach; x++ {
			if p.distance(halves(image.Pt(x, y))) < limit {
				return true
			}
		}
	}
	return false
}
