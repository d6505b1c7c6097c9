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
	prunePasses = 3
	// The test of one vertex may colour effortPerNeighbour times its neighbours, and searchEffort/size more:
	// a deep search pays only for small cliques.
	effortPerNeighbour = 2
	searchEffort       = 1 << 16
)

// Prune returns vertices in an order such that none lies in a clique of the given size once those before it
// are gone. No clique of that size therefore holds any of them. It does not try the vertices in keep, gives up
// on those that are hard to decide, and returns what it has when ctx ends.
//
// The test, a clique search with a colouring bound, removes what the k-core would and more.
func (g *Graph) Prune(ctx context.Context, size int, keep []int) []int {
	alive, kept := newSet(g.vertices), newSet(g.vertices)
	for v := range g.vertices {
		alive.add(v)
	}
	for _, v := range keep {
		kept.add(v)
	}
	refuters := make([]refuter, parallel.Workers())
	var removed []int
	for range prunePasses {
		before := len(removed)
		for batch := range slices.Chunk(g.byDegree(alive, kept), pruneBatch) {
			if ctx.Err() != nil {
				return removed
			}
			var refuted [pruneBatch]bool
			parallel.ForWorkers(len(refuters), len(batch), func(worker, i int) {
				refuted[i] = refuters[worker].refute(g, alive, batch[i], size)
			})
			for i, v := range batch {
				if refuted[i] {
					alive.remove(v)
					removed = append(removed, v)
				}
			}
		}
		if len(removed) == before {
			break
		}
	}
	return removed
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
	graph  *Graph
	effort int
	sets   []set // two for each depth of the search
	free   set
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
	copy(uncoloured, candidates)
	for colour := 1; colour < size && count > 0; colour++ {
		count -= r.takeColour(uncoloured)
	}
	for v := range uncoloured.members() {
		r.set(2*depth+2).intersect(candidates, r.graph.neighbours(v))
		if !r.noClique(depth+1, size-1) {
			return false
		}
		candidates.remove(v)
	}
	return true
}

// takeColour removes a maximal set of vertices with no edge among them, and returns its size.
func (r *refuter) takeColour(uncoloured set) int {
	free, taken := r.free, 0
	copy(free, uncoloured)
	for i := range free {
		for free[i] != 0 {
			v := i*wordBits + bits.TrailingZeros64(free[i])
			uncoloured.remove(v)
			free.remove(v)
			taken++
			rest := free[i:]
			for j, word := range r.graph.neighbours(v)[i:][:len(rest)] {
				rest[j] &^= word
			}
		}
	}
	return taken
}
