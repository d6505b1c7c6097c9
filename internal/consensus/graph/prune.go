package graph

import (
	"cmp"
	"context"
	"math/bits"
	"slices"

	"github.com/certipose/certipose/internal/parallel"
)

const (
	// pruneBatch vertices are tested side by side against the same state of the graph.
	pruneBatch = 64
	// prunePasses caps how often the vertices that are left are tried again in the smaller graph.
	// That is done only if one was removed, too late to help them, for every retryShare of them.
	prunePasses, retryShare = 3, 4
	// A pass ends after mostFruitless batches in a row that remove nothing, as it takes the easiest vertices first.
	mostFruitless = 2
	// The test of one vertex may colour effortPerNeighbour times its neighbours, and searchEffort/size more:
	// a deep search pays only for small cliques.
	effortPerNeighbour = 2
	searchEffort       = 1 << 16
	// In a large graph, a first colouring keeps each colour within quickWords words of the sets. It needs more
	// colours, but its cost for each vertex does not grow with the graph.
	quickWords = 16
)

// Prune returns vertices in an order such that none lies in a clique of the given size once those before it
// are gone. No clique of that size therefore holds any of them. It does not try the vertices in keep, gives up
// on those that are hard to decide, and returns what it has when ctx ends. Its work is the number of vertices
// that it coloured.
//
// The test, a clique search with a colouring bound, removes what the k-core would and more.
func (g *Graph) Prune(ctx context.Context, size int, keep []int) (removed []int, coloured int) {
	alive, kept := newSet(g.vertices), newSet(g.vertices)
	for v := range g.vertices {
		alive.add(v)
	}
	for _, v := range keep {
		kept.add(v)
	}
	p := pruning{graph: g, size: size, alive: alive, refuters: make([]refuter, parallel.Workers())}
	for range prunePasses {
		if !p.pass(ctx, g.byDegree(alive, kept)) {
			break
		}
	}
	for i := range p.refuters {
		coloured += p.refuters[i].coloured
	}
	return p.removed, coloured
}

// pruning is the state of Prune.
type pruning struct {
	graph    *Graph
	size     int
	alive    set
	removed  []int
	refuters []refuter
}

// pass tries the vertices in order, and reports whether those that stayed deserve another try.
func (p *pruning) pass(ctx context.Context, order []int) bool {
	stayed, removedSince, fruitless := 0, 0, 0
	for batch := range slices.Chunk(order, pruneBatch) {
		if ctx.Err() != nil {
			return false
		}
		var refuted [pruneBatch]bool
		parallel.ForWorkers(len(p.refuters), len(batch), func(worker, i int) {
			refuted[i] = p.refuters[worker].refute(p.graph, p.alive, batch[i], p.size)
		})
		before := len(p.removed)
		for i, v := range batch {
			if refuted[i] {
				p.alive.remove(v)
				p.removed = append(p.removed, v)
			}
		}
		removed := len(p.removed) - before
		if stayed += len(batch) - removed; stayed > 0 {
			removedSince += removed
		}
		if removed > 0 {
			fruitless = 0
		} else if fruitless++; fruitless == mostFruitless {
			break
		}
	}
	return removedSince*retryShare > stayed
}

// byDegree lists the live vertices that are not kept, those with the fewest live neighbours first.
func (g *Graph) byDegree(alive, kept set) []int {
	var order []int
	degree := make([]int, g.vertices)
	for v := range alive.members() {
		if !kept.has(v) {
			order, degree[v] = append(order, v), alive.countCommon(g.neighbours(v))
		}
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(degree[a], degree[b]) })
	return order
}

// refuter is one worker's scratch space for showing that cliques do not exist.
type refuter struct {
	graph            *Graph
	effort, coloured int
	sets             []set // two for each depth of the search
	free             set
}

// refute reports whether it showed that no clique of the given size among the live vertices holds v.
func (r *refuter) refute(g *Graph, alive set, v, size int) bool {
	if r.graph == nil {
		r.graph, r.free = g, newSet(g.vertices)
	}
	candidates := r.set(0)
	candidates.intersect(alive, g.neighbours(v))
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
	if r.effort -= count; size <= 1 || r.effort < 0 {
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
		case colours == 0:
			return false
		default:
			r.takeColour(uncoloured, first, min(first+window, len(uncoloured)))
			colours--
		}
	}
	return true
}

// takeColour removes, from the given words, a maximal set of vertices with no edge among them.
func (r *refuter) takeColour(uncoloured set, first, end int) {
	free, rows, words := r.free[:end], r.graph.rows, r.graph.words
	copy(free[first:], uncoloured[first:])
	for i := first; i < end; i++ {
		rest := free[i+1:]
		for word := free[i]; word != 0; {
			row := rows[(i*wordBits+bits.TrailingZeros64(word))*words+i:]
			uncoloured[i] &^= word & -word
			word = word & (word - 1) &^ row[0]
			for j, neighbours := range row[1:][:len(rest)] {
				rest[j] &^= neighbours
			}
		}
	}
}
