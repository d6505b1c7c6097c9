package recall

import (
	"context"
	"math"
	"slices"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/internal/nearest"
	"github.com/certipose/certipose/internal/parallel"
	"github.com/certipose/certipose/register/internal/surface"
)

// Bags holds each scan as a unit vector of words, in which rare words weigh more.
type Bags struct {
	ofScan, ofWord [][]entry
	scans          []Landmarks
	// wording lists each scan's landmarks by ascending word.
	wording [][]worded
}

type worded struct{ word, landmark int32 }

type entry struct {
	index  int32
	weight float32
}

// NewBags takes its words from the landmarks themselves. Its only error is that of ctx.
func NewBags(ctx context.Context, scans []Landmarks) (*Bags, error) {
	// With some ten times as many words as a scan has landmarks, two scans seldom share one by chance.
	// Many scans get more, as each is then compared with more others.
	const fewestWords, wordsPerScan, mostWords = 8192, 16, 32768
	wanted := min(max(wordsPerScan*len(scans), fewestWords), mostWords)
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
	b := &Bags{ofScan: make([][]entry, len(scans)), ofWord: make([][]entry, words.Len()), scans: scans, wording: make([][]worded, len(scans))}
	for i, matches := range found {
		slices.SortStableFunc(matches, func(m, n nearest.Match) int { return m.Candidate - n.Candidate })
		for _, m := range matches {
			b.wording[i] = append(b.wording[i], worded{int32(m.Candidate), int32(m.Query)})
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

// RoughLikeness is Likeness on the landmarks of two scans that have the same word. It takes a thirtieth of the time.
func (b *Bags) RoughLikeness(first, second int) float64 {
	// A word that gives more matches than this is a repeated shape, and its matches are mostly wrong.
	const mostPerWord = 4
	var matches [][2]r3.Vector
	for own, other := fromSharedWord(b.wording[first], b.wording[second]); len(own) > 0; {
		here, there := leading(own, own[0].word), leading(other, own[0].word)
		for k := 0; k < here*there && here*there <= mostPerWord; k++ {
			matches = append(matches, [2]r3.Vector{b.scans[first].Points[own[k/there].landmark], b.scans[second].Points[other[k%there].landmark]})
		}
		own, other = fromSharedWord(own[here:], other[there:])
	}
	return mostRigid(matches)
}

// fromSharedWord returns two sorted lists from the first word that both have, or nil if there is none.
func fromSharedWord(own, other []worded) (_, _ []worded) {
	for i, j := 0, 0; i < len(own) && j < len(other); {
		difference := own[i].word - other[j].word
		if difference == 0 {
			return own[i:], other[j:]
		}
		// The sign bit says which list is behind. A branch would be mispredicted half of the time.
		behind := int(uint32(difference) >> 31)
		i, j = i+behind, j+1-behind
	}
	return nil, nil
}

// leading counts the landmarks at the start of a list that have this word.
func leading(list []worded, word int32) (count int) {
	for count < len(list) && list[count].word == word {
		count++
	}
	return count
}
