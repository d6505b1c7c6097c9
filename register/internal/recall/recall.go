// Package recall tells which of many scans show the same place, for far less than it costs to register them.
//
// A bag of words (Sivic and Zisserman, 2003) ranks all scans. Likeness matches the landmarks of two scans, and asks how
// many of the matches keep their distances from each other, as those of a rigid motion do. Among hundreds of scans
// the bags alone rank a true pair too low, so Bags.RoughLikeness asks the same of landmarks that share a word.
package recall

import (
	"context"
	"math"
	"math/bits"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/internal/nearest"
)

// Landmarks are some described points of a scan. Lengths are in voxels.
type Landmarks struct {
	Points      []r3.Vector
	Descriptors nearest.Set
}

// Likeness returns about the size of the largest set of matches that one rigid motion could explain.
// Its only error is that of ctx.
func Likeness(ctx context.Context, a, b Landmarks) (float64, error) {
	matches, err := nearest.Search(ctx, a.Descriptors, b.Descriptors)
	if err != nil {
		return 0, err
	}
	if matches, err = nearest.KeepMutual(ctx, matches, a.Descriptors, b.Descriptors); err != nil {
		return 0, err
	}
	ends := make([][2]r3.Vector, len(matches))
	for k, m := range matches {
		ends[k] = [2]r3.Vector{a.Points[m.Query], b.Points[m.Candidate]}
	}
	return mostRigid(ends), nil
}

// mostRigid returns about the most matches that keep their distances from each other.
func mostRigid(matches [][2]r3.Vector) float64 {
	const (
		// slack is how far the landmarks of two scans lie from each other on the same spot.
		slack = 1.5
		// apart is the width of a descriptor. Matches nearer than that are one piece of evidence.
		apart = 8
	)
	words := (len(matches) + 63) / 64
	agree := make([]uint64, len(matches)*words)
	for i := range matches {
		m := &matches[i]
		for j := range matches[:i] {
			// For lengths well above the slack, this test of their squares is that of their difference.
			x, y := m[0].Sub(matches[j][0]).Norm2(), m[1].Sub(matches[j][1]).Norm2()
			if (x-y)*(x-y) < 2*slack*slack*(x+y) && x > apart*apart {
				agree[i*words+j/64] |= 1 << (j % 64)
				agree[j*words+i/64] |= 1 << (i % 64)
			}
		}
	}
	return math.Sqrt(float64(mostTriangles(agree, words)))
}

// mostTriangles returns twice the most triangles at any node of a graph, whose rows of bits have so many words.
// In a clique of n that is about n squared.
func mostTriangles(graph []uint64, words int) (most int) {
	for start := 0; start < len(graph); start += words {
		row, count := graph[start:start+words], 0
		for w, word := range row {
			for ; word != 0; word &= word - 1 {
				other := graph[(64*w+bits.TrailingZeros64(word))*words:]
				for k := range row {
					count += bits.OnesCount64(row[k] & other[k])
				}
			}
		}
		most = max(most, count)
	}
	return most
}
