package graph

import (
	"context"
	"math/bits"
)

const (
	// The test of one vertex may colour effortPerNeighbour times its neighbours, and searchEffort/size more:
	// a deep search pays only for small cliques.
	effortPerNeighbour = 2
	searchEffort       = 1 << 16
	// In a large graph, a first colouring keeps each colour within quickWords words of the sets. It needs more
	// colours, but its cost for each vertex does not grow with the graph.
	quickWords = 16
	// pollWords, a fraction of a millisecond, are read between two looks at the context.
	pollWords = 1 << 18
)

// refuter is one worker's scratch space for showing that cliques do not exist.
type refuter struct {
	ctx              context.Context
	graph            *Graph
	effort, coloured int
	// unpolled counts the words that were read since the last look at ctx, which found it ended if isStopped is set.
	unpolled  int
	isStopped bool
	sets      []set // two for each depth of the search
	free      set
}

// refute reports whether it showed that no clique of the given size among the live vertices holds v.
func (r *refuter) refute(alive set, v, size int) bool {
	candidates := r.set(0)
	candidates.intersect(alive, r.graph.neighbours(v))
	r.effort = searchEffort/size + effortPerNeighbour*candidates.count()
	return r.noClique(0, size-1)
}

func (r *refuter) set(i int) set {
	for len(r.sets) <= i {
		r.sets = append(r.sets, newSet(r.graph.vertices))
	}
	return r.sets[i]
}

// noClique reports whether it showed that the candidates of this depth hold no clique of the given size. Such
// a clique needs that many colours, so it has a vertex that size-1 colours leave out.
func (r *refuter) noClique(depth, size int) bool {
	candidates, uncoloured := r.set(2*depth), r.set(2*depth+1)
	count := candidates.count()
	if count < size {
		return true
	}
	r.effort -= count
	if size <= 1 || r.effort < 0 || r.isStopped {
		return false
	}
	r.coloured += count
	if depth == 0 && len(candidates) >= 2*quickWords && r.colour(uncoloured, candidates, size-1, quickWords) {
		return true
	}
	r.colour(uncoloured, candidates, size-1, len(candidates))
	for v := range uncoloured.members() {
		r.set(2*depth+2).intersect(candidates, r.graph.neighbours(v))
		if !r.noClique(depth+1, size-1) {
			return false
		}
		candidates.remove(v)
	}
	return true
}

// colour gives out the colours greedily, each within a window of so many words. It leaves the candidates that
// got none in uncoloured, and reports whether there are none.
func (r *refuter) colour(uncoloured, candidates set, colours, window int) bool {
	copy(uncoloured, candidates)
	for first := 0; first < len(uncoloured); {
		switch {
		case uncoloured[first] == 0:
			first++
		case colours == 0 || r.isStopped:
			return false
		default:
			r.takeColour(uncoloured, first, min(first+window, len(uncoloured)))
			colours--
		}
		if r.unpolled >= pollWords {
			r.unpolled, r.isStopped = 0, r.ctx.Err() != nil
		}
	}
	return true
}

// takeColour removes, from the given words, a maximal set of vertices with no edge among them.
func (r *refuter) takeColour(uncoloured set, first, end int) {
	free, words := r.free[:end], r.graph.words
	copy(free[first:], uncoloured[first:])
	for i := first; i < end; i++ {
		rest, slab := free[i+1:], r.graph.slabs[i]
		for word := free[i]; word != 0; r.unpolled += len(rest) + 1 {
			row := slab[bits.TrailingZeros64(word)*words+i:]
			uncoloured[i] &^= word & -word
			word = word & (word - 1) &^ row[0]
			for j, neighbours := range row[1:][:len(rest)] {
				rest[j] &^= neighbours
			}
		}
	}
}
