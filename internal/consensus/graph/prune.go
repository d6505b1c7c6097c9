package graph

import (
	"context"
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
	p := pruning{size: size, alive: alive, refuters: make([]refuter, parallel.Workers())}
	for i := range p.refuters {
		p.refuters[i] = refuter{ctx: ctx, graph: g, free: newSet(g.vertices)}
	}
	for range prunePasses {
		if !p.pass(ctx, g.byDegree(ctx, alive, kept)) {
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
			refuted[i] = p.refuters[worker].refute(p.alive, batch[i], p.size)
		})
		before := len(p.removed)
		for i, v := range batch {
			if refuted[i] {
				p.alive.remove(v)
				p.removed = append(p.removed, v)
			}
		}
		removed := len(p.removed) - before
		stayed += len(batch) - removed
		if stayed > 0 {
			removedSince += removed
		}
		fruitless++
		if removed > 0 {
			fruitless = 0
		}
		if fruitless == mostFruitless {
			break
		}
	}
	return removedSince*retryShare > stayed
}

// byDegree lists the live vertices that are not kept, those with the fewest live neighbours first. It lists none if ctx ends.
func (g *Graph) byDegree(ctx context.Context, alive, kept set) []int {
	var r ranking
	for v := range alive.members() {
		if v%pruneBatch == 0 && ctx.Err() != nil {
			return nil
		}
		if !kept.has(v) {
			r.add(v, alive.countCommon(g.neighbours(v)))
		}
	}
	return r.sorted()
}
