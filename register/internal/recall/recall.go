// Package recall tells which of many scans show the same place, for far less than it costs to register them.
//
// A bag of words (Sivic and Zisserman, 2003) makes a shortlist. Likeness then matches the landmarks of two scans,
// and asks how many of the matches keep their distances from each other, as those of a rigid motion do.
package recall

import (
	"context"
	"math"
	"math/bits"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/internal/nearest"
	"github.com/certipose/certipose/internal/parallel"
	"github.com/certipose/certipose/register/internal/surface"
)

// Landmarks are some described points of a scan. Lengths are in voxels.
type Landmarks struct {
	Points      []r3.Vector
	Descriptors nearest.Set
}

// Likeness returns about the size of the largest set of matches that one rigid motion could explain.
// Its only error is that of ctx.
func Likeness(ctx context.Context, a, b Landmarks) (float64, error) {
	const (
		// slack is how far the landmarks of two scans lie from each other on the same spot.
		slack = 1.5
		// apart is the width of a descriptor. Matches nearer than that are one piece of evidence.
		apart = 8
	)
	matches, err := nearest.Search(ctx, a.Descriptors, b.Descriptors)
	if err != nil {
		return 0, err
	}
	if matches, err = nearest.KeepMutual(ctx, matches, a.Descriptors, b.Descriptors); err != nil {
		return 0, err
	}
	words := (len(matches) + 63) / 64
	agree := make([]uint64, len(matches)*words)
	for i, m := range matches {
		for j, n := range matches[:i] {
			length := a.Points[m.Query].Distance(a.Points[n.Query])
			if length > apart && math.Abs(length-b.Points[m.Candidate].Distance(b.Points[n.Candidate])) < slack {
				agree[i*words+j/64] |= 1 << (j % 64)
				agree[j*words+i/64] |= 1 << (i % 64)
			}
		}
	}
	return math.Sqrt(float64(mostTriangles(agree, words))), nil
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

// Bags holds each scan as a unit vector of words, in which rare words weigh more.
type Bags struct {
	ofScan, ofWord [][]entry
}

type entry struct {
	index  int32
	weight float32
}

// NewBags takes its words from the landmarks themselves. Its only error is that of ctx.
func NewBags(ctx context.Context, scans []Landmarks) (*Bags, error) {
	// With some ten times as many words as a scan has landmarks, two scans seldom share one by chance.
	const wanted = 8192
	var words nearest.Set
	for _, s := range scans {
		words.Dimension = s.Descriptors.Dimension
		words.Values = append(words.Values, s.Descriptors.Select(surface.Sample(len(s.Points), wanted/len(scans)+1)).Values...)
	}
	found := make([][]nearest.Match, len(scans))
	parallel.For(len(scans), func(i int) { found[i], _ = nearest.Search(ctx, scans[i].Descriptors, words) })
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	b := &Bags{ofScan: make([][]entry, len(scans)), ofWord: make([][]entry, words.Len())}
	for i, matches := range found {
		for _, m := range matches {
			list := b.ofWord[m.Candidate]
			if len(list) == 0 || list[len(list)-1].index != int32(i) {
				list = append(list, entry{index: int32(i)})
			}
			list[len(list)-1].weight++
			b.ofWord[m.Candidate] = list
		}
	}
	b.weigh()
	return b, nil
}

// weigh turns counts into weights. The square root keeps a repeated shape from drowning the rest.
func (b *Bags) weigh() {
	squares := make([]float64, len(b.ofScan))
	for _, list := range b.ofWord {
		for k, e := range list {
			weight := math.Sqrt(float64(e.weight)) * math.Log(float64(len(b.ofScan)+1)/float64(len(list)))
			list[k].weight = float32(weight)
			squares[e.index] += weight * weight
		}
	}
	for word, list := range b.ofWord {
		for k, e := range list {
			list[k].weight /= float32(math.Sqrt(squares[e.index]))
			b.ofScan[e.index] = append(b.ofScan[e.index], entry{int32(word), list[k].weight})
		}
	}
}

// Cosines returns the product of a scan's vector with every scan's.
func (b *Bags) Cosines(scan int) []float32 {
	cosines := make([]float32, len(b.ofScan))
	for _, word := range b.ofScan[scan] {
		for _, e := range b.ofWord[word.index] {
			cosines[e.index] += word.weight * e.weight
		}
	}
	return cosines
}
