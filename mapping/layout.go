package mapping

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"

	"github.com/certipose/certipose/register"
)

// layout is one piece on its way to being the map.
type layout struct {
	scans  []int  // ascending
	poses  []pose // by scan, of all pieces
	pieces *pieces
	// joins are the piece's tree. With loops and overlaps they are the edges of its graph.
	joins, loops, overlaps []*link
	// conflicts are reliable registrations that the map does not bear out, and that no other scan contradicts.
	conflicts []*link
	// findings is nil until the finished map has been inspected.
	findings *findings
}

func (m *layout) links() []*link { return slices.Concat(m.joins, m.loops, m.overlaps) }

// isRough reports whether the scans that were joined lie off each other's surface, as noisy depth images do.
// With no joins nothing is known, and that may be why.
func (m *layout) isRough() bool {
	// mostOff is about twice the share for a depth camera at close range.
	const mostOff = 0.15
	return len(m.joins) == 0 || median(m.joins, func(l *link) float64 {
		off := l.fit.Source.Disagreeing + l.fit.Target.Disagreeing
		return float64(off) / float64(max(off+l.fit.Source.Agreeing+l.fit.Target.Agreeing, 1))
	}) > mostOff
}

// at lists links by the scans at their ends.
func (m *layout) at(links []*link) [][]*link {
	lists := make([][]*link, len(m.poses))
	for _, l := range links {
		lists[l.target], lists[l.source] = append(lists[l.target], l), append(lists[l.source], l)
	}
	return lists
}

// finish turns a tree into a graph with cycles, and fits the poses to it. The second pass finds the overlaps that
// drift hid from the first.
func (b *builder) finish(ctx context.Context, m *layout) *layout {
	const passes = 2
	b.closeLoops(ctx, m)
	defer timed(&b.spent.Refine)()
	for pass := range passes {
		b.alignOverlaps(ctx, m, 0.75+0.08*float64(pass))
		b.refine(ctx, m)
	}
	// What the refinement could not reconcile with the rest has slid to a wrong pose.
	m.overlaps = slices.DeleteFunc(m.overlaps, func(l *link) bool { return b.bend(m, l) > samePose })
	return m
}

// alignOverlaps runs ICP on the pairs that the map brings together. The share is for the progress.
func (b *builder) alignOverlaps(ctx context.Context, m *layout, share float64) {
	const (
		// neighbours for each scan hold it several times over.
		neighbours = 8
		// near, in voxels, is from where ICP would end as it did the last time.
		near = 1
		// leastScore is that at which register takes a pose near a guess.
		leastScore = -1
		// furthest, in voxels, is twice ICP's reach. It gets further only by sliding.
		furthest = 2 * samePose
	)
	measured := map[pair]bool{}
	for _, l := range slices.Concat(m.joins, m.loops) {
		measured[l.pair] = true
	}
	links := b.sweep(slices.DeleteFunc(b.overlapping(ctx, m, neighbours), func(p pair) bool { return measured[p] }))
	b.measureAll(ctx, "aligning the overlaps", share, share+0.08, links, func(l *link) register.Comparison {
		implied := between(m.poses, l.pair)
		if fit, known := b.aligned[l.pair]; known && b.gap(l.pair, fit.TargetFromSource, implied) <= near {
			return fit
		}
		return b.align(ctx, l.pair, implied)
	})
	if ctx.Err() != nil {
		return
	}
	for _, l := range links {
		b.aligned[l.pair] = l.fit
	}
	m.overlaps = slices.DeleteFunc(links, func(l *link) bool {
		return l.fit.Score < leastScore || l.fit.Hold == 0 || b.bend(m, l) > furthest
	})
	slices.SortFunc(m.overlaps, func(x, y *link) int { return x.compare(y.pair) })
}

// sweep returns a link to be measured for each pair. They are in order for the cache: by neighbourhood, and each time
// the other way, to begin with what it still holds.
func (b *builder) sweep(pairs []pair) (links []*link) {
	for _, p := range byNeighbourhood(pairs) {
		links = append(links, &link{pair: p, kind: Overlapping})
	}
	b.backwards = !b.backwards
	if b.backwards {
		slices.Reverse(links)
	}
	return links
}

// overlapping returns for each scan the pairs with so many scans that fill the same space, and with a few more that
// are no neighbours of those. Otherwise, where the scans are dense, two passes through one place would never meet.
func (b *builder) overlapping(ctx context.Context, m *layout, neighbours int) (pairs []pair) {
	const strangers = 3
	ranked := b.rankByOverlap(ctx, m)
	closest := func(scan int) []int { return ranked[scan][:min(neighbours, len(ranked[scan]))] }
	for _, i := range m.scans {
		known, wanted := map[int]bool{}, neighbours+strangers
		for rank, other := range ranked[i] {
			if rank >= neighbours && known[other] {
				continue
			}
			pairs = append(pairs, pairOf(i, other))
			for _, further := range closest(other) {
				known[further] = true
			}
			if wanted--; wanted == 0 {
				break
			}
		}
	}
	return pairs
}

// rankByOverlap lists for each scan those whose sketches fill the same cells of a coarse grid, the most first.
func (b *builder) rankByOverlap(ctx context.Context, m *layout) [][]int {
	const (
		// cellVoxels is wide enough for a sketch to hit most cells of its surface, and to forgive some drift.
		cellVoxels = 8
		// fewestCells keeps out pairs that only touch.
		fewestCells = 3
	)
	type cell [3]int64
	cellsOf, scansIn := make([][]cell, len(m.poses)), map[cell][]int{}
	// The grid is in a scan's frame, since the piece's own depends on how it grew.
	origin := m.poses[m.scans[0]].Inverse()
	for _, i := range m.scans {
		place := origin.Mul(m.poses[i])
		for _, p := range b.scans[i].sketch {
			p = place.Apply(p).Mul(1 / (cellVoxels * b.Voxel))
			c := cell{int64(math.Floor(p.X)), int64(math.Floor(p.Y)), int64(math.Floor(p.Z + 0.5))} // Flat scans have z = 0.
			if there := scansIn[c]; len(there) == 0 || there[len(there)-1] != i {
				cellsOf[i], scansIn[c] = append(cellsOf[i], c), append(there, i)
			}
		}
	}
	ranked := make([][]int, len(m.poses))
	b.each(ctx, "aligning the overlaps", 0, 0, len(m.scans), func(k int) {
		i, shared := m.scans[k], map[int]int{}
		for _, c := range cellsOf[i] {
			for _, other := range scansIn[c] {
				shared[other]++
			}
		}
		maps.DeleteFunc(shared, func(other, cells int) bool { return other == i || cells < fewestCells })
		ranked[i] = slices.SortedFunc(maps.Keys(shared), func(x, y int) int { return cmp.Or(shared[y]-shared[x], x-y) })
	})
	return ranked
}
