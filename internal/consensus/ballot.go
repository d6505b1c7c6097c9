package consensus

import (
	"math"

	"github.com/certipose/certipose/geometry"
)

// The circle of turns is cut into bins about as wide as the seed's bound, within these limits.
const fewestBins, mostBins = 4, 1024

// ballot groups matches for a rotation. If a seed is an inlier, only the turn about its target is free, and
// each other match that keeps its angle to the seed votes for one turn.
type ballot struct {
	matches     []geometry.Match
	votes       []vote
	group       []int
	votesForBin [mostBins]int32
}

type vote struct{ match, bin int }

// around returns the seed and the voters of the two neighbouring bins with most votes, or nil if they are
// fewer than wanted. The result is valid until the next call.
func (b *ballot) around(seed, wanted int) []int {
	m := b.matches[seed]
	if m.Source.Norm2() == 0 || m.Target.Norm2() == 0 {
		return nil
	}
	bins := int(min(max(2*math.Pi*m.Source.Norm()/m.Bound, fewestBins), mostBins))
	b.collect(seed, bins)
	winner, most := 0, int32(0)
	for _, v := range b.votes {
		if count := b.votesForBin[v.bin] + b.votesForBin[(v.bin+1)%bins]; count > most {
			winner, most = v.bin, count
		}
	}
	if int(most)+1 < wanted {
		return nil
	}
	b.group = append(b.group[:0], seed)
	for _, v := range b.votes {
		if v.bin == winner || v.bin == (winner+1)%bins {
			b.group = append(b.group, v.match)
		}
	}
	return b.group
}

func (b *ballot) collect(seed, bins int) {
	m := b.matches[seed]
	sourceAxis, targetAxis := m.Source.Normalize(), m.Target.Normalize()
	sourceX, targetX := sourceAxis.Ortho(), targetAxis.Ortho()
	sourceY, targetY := sourceAxis.Cross(sourceX), targetAxis.Cross(targetX)
	b.votes = b.votes[:0]
	clear(b.votesForBin[:bins])
	for i := range b.matches {
		other := &b.matches[i]
		if math.Abs(other.Source.Dot(sourceAxis)-other.Target.Dot(targetAxis)) > other.Bound || i == seed {
			continue
		}
		sx, sy := other.Source.Dot(sourceX), other.Source.Dot(sourceY)
		tx, ty := other.Target.Dot(targetX), other.Target.Dot(targetY)
		turn := math.Atan2(sx*ty-sy*tx, sx*tx+sy*ty)/(2*math.Pi) + 0.5
		bin := min(int(turn*float64(bins)), bins-1)
		b.votes = append(b.votes, vote{i, bin})
		b.votesForBin[bin]++
	}
}
