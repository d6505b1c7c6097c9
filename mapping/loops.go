package mapping

import (
	"context"
	"math"
	"slices"

	"github.com/golang/geo/s1"

	"github.com/certipose/certipose/register"
)

// closeLoops registers likely pairs that the tree does not bring together. Such a pair closes a loop if drift explains
// the difference. If not, either it or one of the joins is wrong.
func (b *builder) closeLoops(ctx context.Context, m *layout) {
	const (
		// fewestLinks is the shortest cycle that may have drifted beyond the reach of ICP.
		fewestLinks = 4
		// atOnce is how many pairs are registered before the map is bent to the loops among them.
		atOnce = 4
		// settled is the score at which ICP from the map's own pose leaves no doubt.
		settled = 3
	)
	candidates := b.loopCandidates(ctx, m)
	// A pair that is no loop costs ten that are, so the failures are limited.
	failuresLeft := 4 + len(m.scans)/20
	// near holds the loops, and the pairs that were found in order or in vain. Their neighbours need no look.
	near := m.at(m.joins)
	for len(candidates) > 0 && failuresLeft > 0 && ctx.Err() == nil {
		var round []pair
		for ; len(candidates) > 0 && len(round) < atOnce && ctx.Err() == nil; candidates = candidates[1:] {
			p := candidates[0].pair
			if len(route(near, p.target, p.source)) < fewestLinks {
				continue
			}
			l := &link{pair: p}
			near[p.target], near[p.source] = append(near[p.target], l), append(near[p.source], l)
			b.aligned[p] = b.align(ctx, p, between(m.poses, p))
			if b.aligned[p].Score < settled {
				round = append(round, p)
			}
		}
		b.registerAll(ctx, "closing loops", 0.7, 0.75, round)
		for _, p := range round {
			if !b.closeLoop(ctx, m, p) {
				failuresLeft--
			}
		}
	}
}

// loopCandidates returns the pairs of the map that are about as alike as those that joined it, the likeliest first.
func (b *builder) loopCandidates(ctx context.Context, m *layout) (candidates []candidate) {
	// The weakest of a scan's shortlist is seldom a true pair, so a loop must stand out from those.
	const standsOut = 1.5
	lists := make([][]candidate, len(m.scans))
	b.each(ctx, "closing loops", 0.7, 0.7, len(m.scans), func(k int) {
		lists[k] = slices.DeleteFunc(b.likely(ctx, m.scans[k], nil), func(c candidate) bool { return m.pieces.apart(c.pair) })
	})
	lists = slices.DeleteFunc(lists, func(list []candidate) bool { return len(list) == 0 })
	if len(lists) == 0 {
		return nil
	}
	chance := median(lists, func(list []candidate) float64 { return list[len(list)-1].likeness })
	usual := median(lists, func(list []candidate) float64 { return list[0].likeness })
	candidates = slices.DeleteFunc(slices.Concat(lists...), func(c candidate) bool { return c.likeness < min(standsOut*chance, usual/2) })
	slices.SortFunc(candidates, likeliestFirst)
	return slices.Compact(candidates)
}

// closeLoop reports whether the registration of a pair became a loop of the map.
func (b *builder) closeLoop(ctx context.Context, m *layout, p pair) bool {
	if b.outcomes[p].Verdict != register.Reliable || ctx.Err() != nil {
		return false
	}
	l := &link{p, Loop, b.fitOf(ctx, p)}
	switch {
	case b.isRefuted(ctx, m.pieces, l) || ctx.Err() != nil:
		return false
	case !b.driftExplains(m, l):
		if !outweighs(route(m.at(slices.Concat(m.joins, m.loops)), p.target, p.source), l) {
			m.conflicts = append(m.conflicts, l)
		}
		return false
	}
	m.loops = append(m.loops, l)
	b.solve(ctx, m)
	return true
}

// outweighs reports whether every link of a route is far better borne out than one that conflicts with it.
func outweighs(route []*link, rival *link) bool {
	// leastLead, in the logarithm of odds, is what register asks of a pose against its rival.
	const leastLead = 3.5
	return !slices.ContainsFunc(route, func(l *link) bool { return l.fit.Score < rival.fit.Score+leastLead })
}

// driftExplains reports whether the links of the shortest cycle through a loop could be off by as much as it is.
func (b *builder) driftExplains(m *layout, loop *link) bool {
	// A registration is off by up to about this much. Errors add up as in a random walk, with a margin for bias.
	const angle, voxels, margin = 1 * s1.Degree, 1, 3
	cycle := append(route(m.at(slices.Concat(m.joins, m.loops)), loop.target, loop.source), loop)
	end := m.poses[loop.source].Apply(b.scans[loop.source].centre)
	squares := 0.0
	for _, l := range cycle {
		arm := m.poses[l.target].Apply(l.fit.Centre).Distance(end) + b.scans[loop.source].radius
		squares += voxels*voxels + math.Pow(angle.Radians()*arm/b.Voxel, 2)
	}
	implied := between(m.poses, loop.pair)
	return implied.Rotation.AngleTo(loop.pose().Rotation) <= margin*angle*s1.Angle(math.Sqrt(float64(len(cycle)))) &&
		b.gap(loop.pair, implied, loop.pose()) <= margin*math.Sqrt(squares)
}
