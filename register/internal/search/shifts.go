package search

import (
	"context"
	"math"
	"slices"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/register/internal/surface"
)

// shiftVotes is a hash table of votes for shifts, in cells two voxels wide.
type shiftVotes struct {
	cells []shiftCell
	used  []int32
	// closed lets votes go only to cells that have some.
	closed bool
}

type shiftCell struct {
	x, y, z int32
	voter   int32 // the last to vote here, from 1; each votes once
	votes   float32
	sum     r3.Vector // of the shifts, times their weights
}

// reset empties the table, and makes room for the votes of so many pairs, of which few have normals that agree.
func (b *shiftVotes) reset(pairs int) {
	for _, slot := range b.used {
		b.cells[slot] = shiftCell{}
	}
	b.used = b.used[:0]
	if b.cells == nil {
		size := 1 << 12
		for size < min(pairs/2, 1<<19) {
			size *= 2
		}
		b.cells = make([]shiftCell, size)
	}
}

func (b *shiftVotes) add(shift r3.Vector, voter int32, weight float32) {
	x, y, z := int32(math.Floor(shift.X/2+0.5)), int32(math.Floor(shift.Y/2+0.5)), int32(math.Floor(shift.Z/2+0.5))
	mask := uint32(len(b.cells) - 1)
	slot := (uint32(x)*0x9E3779B1 + uint32(y)*0x85EBCA77 + uint32(z)*0xC2B2AE3D) >> 12 & mask
	for b.cells[slot].voter != 0 && (b.cells[slot].x != x || b.cells[slot].y != y || b.cells[slot].z != z) {
		slot = (slot + 1) & mask
	}
	cell := &b.cells[slot]
	switch cell.voter {
	case voter:
		return
	case 0:
		if b.closed || 4*len(b.used) >= 3*len(b.cells) { // A good shift has had a vote by now.
			return
		}
		b.used = append(b.used, int32(slot))
	}
	*cell = shiftCell{x, y, z, voter, cell.votes + weight, cell.sum.Add(shift.Mul(float64(weight)))}
}

// peaks returns the poses of the cells with the most votes.
func (b *shiftVotes) peaks(turn geometry.Rotation) (found []proposal) {
	const perTurn = 12
	for _, slot := range b.used {
		cell := &b.cells[slot]
		votes, place := float64(cell.votes), len(found)
		for place > 0 && found[place-1].votes < votes {
			place--
		}
		if place < perTurn {
			found = slices.Insert(found, place, proposal{geometry.Pose{Rotation: turn, Translation: cell.sum.Mul(1 / votes)}, votes})
			found = found[:min(len(found), perTurn)]
		}
	}
	return found
}

// Repeats returns shifts, other than none, that lay many of the probes on surface that faces as they do. A scene that
// repeats itself, as a corridor with its doors does, has them. Only the leading probes propose shifts, since those on
// a floor would propose any. The probes are in the surface's frame and units.
func Repeats(ctx context.Context, probes []surface.Oriented, leading int, on *surface.Surface) (shifts []r3.Vector) {
	const (
		leastCosine = 0.94 // 20 degrees
		// A repeat is seen from elsewhere, so many of its probes are hidden, and a cell's edge splits their votes.
		leastShare = 0.3
		// furthest is beyond the scan itself, in voxels. It bounds the time in a large map.
		furthest = 300
		most     = 3
	)
	if len(probes) == 0 {
		return nil
	}
	eachShift := func(probe surface.Oriented, use func(r3.Vector)) {
		for i, normal := range on.Normals {
			if cosine := normal.Dot(probe.Normal); cosine*cosine > leastCosine*leastCosine {
				shift := on.Points[i].Sub(probe.At).Mul(1 / on.Voxel)
				if squared := shift.Norm2(); squared > 4*Distinct*Distinct && squared < furthest*furthest {
					use(shift)
				}
			}
		}
	}
	votes := 0
	for _, probe := range probes[:leading] {
		eachShift(probe, func(r3.Vector) { votes++ })
	}
	if ctx.Err() != nil {
		return nil
	}
	var box shiftVotes
	box.reset(2 * votes)
	for k, probe := range probes {
		if ctx.Err() != nil {
			return nil
		}
		box.closed = k >= leading
		eachShift(probe, func(shift r3.Vector) { box.add(shift, int32(k+1), 1) })
	}
	for _, peak := range box.peaks(geometry.IdentityRotation()) {
		shift := peak.pose.Translation.Mul(on.Voxel)
		isNear := func(other r3.Vector) bool { return other.Distance(shift) < alikeVotes*on.Voxel }
		if peak.votes >= leastShare*float64(len(probes)) && len(shifts) < most && !slices.ContainsFunc(shifts, isNear) {
			shifts = append(shifts, shift)
		}
	}
	return shifts
}
