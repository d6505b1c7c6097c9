package search

import (
	"context"
	"math"
	"slices"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/parallel"
	"github.com/certipose/certipose/register/internal/shape"
)

// sweep proposes poses between flat scans. It tries every turn in steps; at each, points whose normals agree vote
// for the shift that lays one on the other.
func sweep(ctx context.Context, source, target *shape.Shape) []proposal {
	const (
		turns = 180 // Half a step moves a point 60 voxels out by a voxel, which ICP takes back.
		// mostVoters bounds the time, which grows with the product of the two scans' points.
		mostVoters = 300
	)
	voters := source.Keys[:min(len(source.Keys), mostVoters)]
	sizes := make([]float64, source.Facets)
	for _, p := range voters {
		sizes[p.Facet]++
	}
	oriented, found := source.View != nil && target.View != nil, make([][]proposal, turns)
	boxes := make([]shiftVotes, parallel.Workers())
	parallel.ForWorkers(len(boxes), turns, func(worker, k int) {
		box := &boxes[worker]
		box.reset(len(voters) * len(target.Keys))
		turn := geometry.RotationFromVector(r3.Vector{Z: 2 * math.Pi * float64(k) / turns})
		for i := 0; i < len(voters) && (i%32 != 0 || ctx.Err() == nil); i++ {
			const leastCosine = 0.94 // 20 degrees: the error of two normals from a few points each
			at, normal := turn.Apply(voters[i].At), turn.Apply(voters[i].Normal)
			weight := float32(1 / math.Sqrt(sizes[voters[i].Facet])) // A long wall would outvote all else.
			for j := range target.Keys {
				q := &target.Keys[j]
				if cosine := q.Normal.Dot(normal); cosine > leastCosine || !oriented && cosine < -leastCosine {
					box.add(q.At.Sub(at), int32(i+1), weight)
				}
			}
		}
		found[k] = box.peaks(turn)
	})
	return slices.Concat(found...)
}

// shiftVotes is a hash table of votes for shifts, in cells two voxels wide.
type shiftVotes struct {
	cells []shiftCell
	used  []int32
}

type shiftCell struct {
	x, y  int32
	voter int32 // the last to vote here, from 1; each votes once
	votes float32
	sum   r3.Vector // of the shifts, times their weights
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
	x, y := int32(math.Floor(shift.X/2)), int32(math.Floor(shift.Y/2))
	mask := uint32(len(b.cells) - 1)
	slot := (uint32(x)*0x9E3779B1 + uint32(y)*0x85EBCA77) >> 12 & mask
	for b.cells[slot].voter != 0 && (b.cells[slot].x != x || b.cells[slot].y != y) {
		slot = (slot + 1) & mask
	}
	cell := &b.cells[slot]
	switch cell.voter {
	case voter:
		return
	case 0:
		if 4*len(b.used) >= 3*len(b.cells) { // A good shift has had a vote by now.
			return
		}
		b.used = append(b.used, int32(slot))
	}
	*cell = shiftCell{x, y, voter, cell.votes + weight, cell.sum.Add(shift.Mul(float64(weight)))}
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
