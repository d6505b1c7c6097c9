// Package nearest finds the exact nearest neighbours of feature descriptors.
//
// Descriptors have too many dimensions for a tree to help, so every pair is
// compared. Entries are whole numbers from 0 to MaxValue: a vector unit
// multiplies four times as many of those as of float32, and integer sums give
// the same answer on every processor.
package nearest

import (
	"context"
	"math"
	"math/bits"

	"github.com/certipose/certipose/internal/parallel"
)

// MaxValue is the largest entry of a descriptor. Seven bits read the same as a
// signed or an unsigned byte, and the sum of two products fits in an int16.
const MaxValue = 127

// None is the squared distance to a neighbour that does not exist.
const None = math.MaxInt32

// Set holds descriptors of equal length, one after another.
type Set struct {
	Dimension int     // 1 to 65536
	Values    []uint8 // each at most MaxValue; see Quantize
}

// NewSet returns count descriptors that are all zero.
func NewSet(count, dimension int) Set {
	return Set{Dimension: dimension, Values: make([]uint8, count*dimension)}
}

// Len returns the number of descriptors.
func (s Set) Len() int {
	if s.Dimension == 0 {
		return 0
	}
	return len(s.Values) / s.Dimension
}

// Row returns descriptor i, sharing its memory.
func (s Set) Row(i int) []uint8 { return s.Values[i*s.Dimension : (i+1)*s.Dimension] }

// Select returns a copy of the given rows.
func (s Set) Select(rows []int) Set {
	out := NewSet(len(rows), s.Dimension)
	for k, i := range rows {
		copy(out.Row(k), s.Row(i))
	}
	return out
}

// Quantize rounds a value to a descriptor's entry, clamping it to 0..MaxValue.
func Quantize(value float32) uint8 {
	if !(value > 0) {
		return 0
	}
	return uint8(min(value+0.5, MaxValue))
}

// Match pairs a query with its nearest candidate. Of equally near candidates
// the first is taken.
type Match struct {
	Query, Candidate int
	Distance         int32 // squared distance to the nearest candidate
	Second           int32 // squared distance to the second nearest, or None
}

// Search returns a Match for each query, in order, or nothing if there are no
// candidates. Both sets must have the same dimension.
func Search(ctx context.Context, queries, candidates Set) ([]Match, error) {
	return search(ctx, queries, candidates, chosenKernel)
}

// KeepMutual returns those of the matches whose query is the nearest of all
// queries to its candidate. It searches only from the candidates they name.
func KeepMutual(ctx context.Context, matches []Match, queries, candidates Set) ([]Match, error) {
	position := make([]int, candidates.Len()) // in named, counted from 1
	var named []int
	for _, m := range matches {
		if position[m.Candidate] == 0 {
			named = append(named, m.Candidate)
			position[m.Candidate] = len(named)
		}
	}
	backward, err := Search(ctx, candidates.Select(named), queries)
	if err != nil {
		return nil, err
	}
	var mutual []Match
	for _, m := range matches {
		if backward[position[m.Candidate]-1].Candidate == m.Query {
			mutual = append(mutual, m)
		}
	}
	return mutual, nil
}

func search(ctx context.Context, queries, candidates Set, scan kernel) ([]Match, error) {
	if candidates.Len() == 0 {
		return nil, ctx.Err()
	}
	packed := packCandidates(ctx, candidates)
	matches := make([]Match, queries.Len())
	parallel.Chunks(len(matches), 4*lanes, func(start, end int) {
		panel := make([]uint8, packed.stride*lanes)
		var top ranking
		for ; start < end && ctx.Err() == nil; start += lanes {
			group := matches[start:min(start+lanes, end)]
			packPanel(panel, queries, start, len(group))
			packed.searchPanel(group, panel, &top, scan)
			for lane := range group {
				group[lane].finish(start+lane, squaredLength(queries.Row(start+lane)))
			}
		}
	})
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return matches, nil
}

// offer considers one more candidate. Until finish, distances lack the query's
// own squared length, which does not affect their order.
func (m *Match) offer(candidate int, distance int32) {
	if distance < m.Distance {
		m.Candidate, m.Distance, m.Second = candidate, distance, m.Distance
	} else {
		m.Second = min(m.Second, distance)
	}
}

func (m *Match) finish(query int, length int32) {
	m.Query = query
	m.Distance += length
	if m.Second != None {
		m.Second += length
	}
}

// packedSet is a Set laid out for the kernels. They rank candidate b for query
// a by one int32 key: 2a·b - b·b in the high bits, and in the low indexBits the
// candidate's place in its chunk, reversed so that the first of a tie wins.
type packedSet struct {
	stride    int // bytes in a row: a multiple of 4
	indexBits int
	rows      []uint8 // an even number of rows
	bias      []int32 // each key without its 2a·b
}

// packCandidates leaves its work unfinished if ctx ends.
func packCandidates(ctx context.Context, s Set) packedSet {
	const chunk = 2048 // rows, which take a third of a millisecond
	largestScore := uint(s.Dimension * MaxValue * MaxValue)
	p := packedSet{stride: (s.Dimension + 3) &^ 3, indexBits: 31 - bits.Len(largestScore)}
	padded := (s.Len() + 1) &^ 1
	p.rows, p.bias = make([]uint8, padded*p.stride), make([]int32, padded)
	p.bias[padded-1] = noKey
	mask := 1<<p.indexBits - 1
	parallel.Chunks(s.Len(), chunk, func(low, high int) {
		if ctx.Err() != nil {
			return
		}
		for i := low; i < high; i++ {
			copy(p.rows[i*p.stride:], s.Row(i))
			p.bias[i] = -squaredLength(s.Row(i))<<p.indexBits + int32(mask-i&mask)
		}
	})
	return p
}

func (p *packedSet) searchPanel(group []Match, panel []uint8, top *ranking, scan kernel) {
	for lane := range group {
		group[lane] = Match{Distance: None, Second: None}
	}
	chunk := 1 << p.indexBits
	for first := 0; first < len(p.bias); first += chunk {
		end := min(first+chunk, len(p.bias))
		for lane := range lanes {
			top[0][lane], top[1][lane] = noKey, noKey
		}
		scan(top, panel, p.rows[first*p.stride:end*p.stride], p.bias[first:end], p.indexBits+1)
		for lane := range group {
			for rank := range top {
				if key := top[rank][lane]; key != noKey {
					group[lane].offer(first+chunk-1-int(key)&(chunk-1), -(key >> p.indexBits))
				}
			}
		}
	}
}

// packPanel interleaves count queries: four entries of each lane in turn, then
// the next four of each.
func packPanel(panel []uint8, queries Set, first, count int) {
	for lane := range count {
		for d, value := range queries.Row(first + lane) {
			panel[(d&^3)*lanes+4*lane+d&3] = value
		}
	}
}

func squaredLength(row []uint8) int32 {
	var sum int32
	for _, value := range row {
		sum += int32(value) * int32(value)
	}
	return sum
}
