package mapping

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/golang/geo/s1"

	"github.com/certipose/certipose/internal/pick"
	"github.com/certipose/certipose/register"
)

// doubt is why the likeliest try to place a scan failed.
type doubt struct {
	partner int
	finding string
}

// joinPairs joins the scans in rounds. In each, every piece but the largest registers its likeliest pairs with other
// pieces, so that little more than one pair for each scan is registered in all (as in Borůvka's spanning tree).
func (b *builder) joinPairs(ctx context.Context) *pieces {
	p := newPieces(len(b.scans))
	lists, tried := b.shortlists(ctx), map[pair]bool{}
	round := b.consecutive()
	if round == nil {
		round = b.nominate(ctx, p, lists, tried)
	}
	for share := 0.3; len(round) > 0 && ctx.Err() == nil; round = b.nominate(ctx, p, lists, tried) {
		next := share + (0.7-share)*0.6 // Each round has less than half the pairs of the last.
		b.registerAll(ctx, "registering pairs", share, next, round)
		share = next
		for _, q := range round {
			tried[q] = true
		}
		b.joinRound(ctx, p, round)
	}
	if b.Sequence {
		b.bridgeGaps(ctx, p)
	}
	return p
}

// patience is how many failures a piece takes before it gives up. The pair that fits is nearly always among a scan's
// first few, and a pair that does not costs ten times as much.
func patience(size int) int { return min(4+2*size, 20) }

// mostSearched is how many scans of a piece look beyond their shortlists. They take about as long as one registration that fails.
const mostSearched = 16

// nominate returns the pairs of the next round.
func (b *builder) nominate(ctx context.Context, p *pieces, lists [][]candidate, tried map[pair]bool) (round []pair) {
	main := p.main()
	nominees := make([][]candidate, len(p.members))
	isOpen := func(q pair) bool { return p.apart(q) && !tried[q] }
	b.each(ctx, "registering pairs", 0, 0, len(p.members), func(piece int) {
		members := p.members[piece]
		if members == nil || piece == main && len(members) > 1 || p.failures[piece] >= patience(len(members)) {
			return
		}
		var open []candidate
		for _, i := range members {
			open = append(open, lists[i]...)
		}
		open = slices.DeleteFunc(open, func(c candidate) bool { return !isOpen(c.pair) })
		if len(open) == 0 {
			for _, i := range pick.Evenly(members, mostSearched) {
				lists[i] = b.likely(ctx, i, func(other int) bool { return isOpen(pairOf(i, other)) })
				open = append(open, lists[i]...)
			}
		}
		slices.SortFunc(open, likeliestFirst)
		if p.failures[piece] > 0 && len(open) > 0 {
			// A piece that has failed tries two at once, which keeps more cores busy. The second is between ends, if that can be.
			open = slices.Concat(open[:1], b.betweenEnds(ctx, p, piece, func(q pair) bool { return isOpen(q) && q != open[0].pair }), open[1:])
		}
		nominees[piece] = slices.Clone(open[:min(len(open), 1+min(p.failures[piece], 1))])
	})
	for _, c := range slices.SortedFunc(slices.Values(slices.Concat(nominees...)), likeliestFirst) {
		round = append(round, c.pair)
	}
	return slices.Compact(round)
}

// betweenEnds returns the open pairs of a scan at an end of a piece and one at an end of another, the likeliest first.
// Along a route the pieces meet there, and a weak pair stands out among so few.
func (b *builder) betweenEnds(ctx context.Context, p *pieces, piece int, isOpen func(pair) bool) (open []candidate) {
	isInner := func(scan int) bool { return len(p.joins[scan]) > 1 }
	for _, i := range pick.Evenly(slices.DeleteFunc(slices.Clone(p.members[piece]), isInner), mostSearched) {
		open = append(open, b.likely(ctx, i, func(other int) bool { return !isInner(other) && isOpen(pairOf(i, other)) })...)
	}
	slices.SortFunc(open, likeliestFirst)
	return open
}

// joinRound joins pieces by the reliable pairs of a round, the most convincing first.
func (b *builder) joinRound(ctx context.Context, p *pieces, round []pair) {
	defer timed(&b.spent.Register)()
	var links []*link
	for _, q := range round {
		outcome, done := b.outcomes[q]
		switch {
		case !done:
		case outcome.Verdict == register.Reliable:
			links = append(links, &link{pair: q, kind: Registered})
		default:
			b.fail(p, q, cmp.Or(append(slices.Clip(outcome.Warnings), "the pose is unreliable")...))
		}
	}
	b.measureAll(ctx, "registering pairs", 0, 0, links, func(l *link) register.Comparison { return b.fitOf(ctx, l.pair) })
	if ctx.Err() != nil {
		return
	}
	if len(links) > 0 && p.size(p.main()) == 1 {
		b.ownError = median(links, func(l *link) float64 { return l.fit.SeenThrough })
	}
	sortForJoining(p, links)
	for _, l := range links {
		if p.apart(l.pair) && !b.tryJoin(ctx, p, l) {
			b.fail(p, l.pair, contradicted)
		}
	}
}

// sortForJoining puts the most convincing link first within each cluster of pieces that the links connect.
// Clusters do not affect each other, and taking them one at a time keeps their outlines in the cache.
func sortForJoining(p *pieces, links []*link) {
	ofPieces := make([]pair, len(links))
	for k, l := range links {
		ofPieces[k] = pairOf(p.of[l.target], p.of[l.source])
	}
	clusters := make([]int, len(p.of)) // zero until a piece is reached
	for k, q := range byNeighbourhood(ofPieces) {
		cluster := cmp.Or(clusters[q.target], clusters[q.source], k+1)
		clusters[q.target], clusters[q.source] = cluster, cluster
	}
	slices.SortStableFunc(links, func(x, y *link) int {
		// The last clusters were registered last, so the cache still holds them.
		return cmp.Or(clusters[p.of[y.target]]-clusters[p.of[x.target]], cmp.Compare(y.fit.Score, x.fit.Score))
	})
}

const contradicted = "the two fit, but then surfaces lie where other scans saw empty space"

// fail counts a pair against both its pieces.
func (b *builder) fail(p *pieces, q pair, finding string) {
	for _, scan := range []int{q.target, q.source} {
		p.failures[p.of[scan]]++
		if _, has := b.doubts[scan]; !has {
			b.doubts[scan] = doubt{q.other(scan), finding}
		}
	}
}

// tryJoin joins two pieces by a link, unless the scans round its ends contradict it.
func (b *builder) tryJoin(ctx context.Context, p *pieces, l *link) bool {
	if b.isRefuted(ctx, p, l) || ctx.Err() != nil {
		return false
	}
	p.join(l)
	return true
}

// bridgeGaps joins consecutive scans that are still apart, near the pose that the step before or after predicts.
func (b *builder) bridgeGaps(ctx context.Context, p *pieces) {
	// These are the widest limits that register searches quickly.
	const angle, voxels = 10 * s1.Degree, 6
	defer timed(&b.spent.Register)()
	try := func(gap, step pair) {
		if ctx.Err() != nil || step.target < 0 || step.source >= len(b.scans) || !p.apart(gap) || p.apart(step) {
			return
		}
		b.Progress(fmt.Sprintf("bridging the gap before %s", b.scans[gap.source].Name), 0.7)
		found, ok := b.register(ctx, gap, &register.Guess{TargetFromSource: between(p.poses, step), Angle: angle, Distance: voxels * b.Voxel})
		b.counts.Registered++
		if ok && found.Verdict == register.Reliable {
			b.tryJoin(ctx, p, &link{gap, Steady, b.compare(ctx, gap, found.TargetFromSource.Pose)})
		}
	}
	gaps := b.consecutive()
	for _, gap := range gaps {
		try(gap, pair{gap.target - 1, gap.target})
	}
	for _, gap := range slices.Backward(gaps) {
		try(gap, pair{gap.source, gap.source + 1})
	}
}
