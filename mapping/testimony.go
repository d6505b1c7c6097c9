package mapping

import (
	"context"
	"slices"

	"github.com/certipose/certipose/internal/parallel"
	"github.com/certipose/certipose/register"
)

const (
	// mostSeenThrough is the share of the surface that may lie in empty space, over several pairs. Noisy depth images
	// and people who walk through a scan give half as much.
	mostSeenThrough = 0.2
	// fewestSeenThrough is the share of a scan's voxels from which it is more than stray points and one passer-by.
	fewestSeenThrough = 0.04
	// samePose is the distance in voxels from which two poses are different answers, as in package register.
	samePose = 3
)

// testimony sums up what pairs of scans say of each other, in shares of the smaller scan of each.
type testimony struct{ agreeing, seenThrough float64 }

func (t *testimony) add(u testimony) {
	t.agreeing += u.agreeing
	t.seenThrough += u.seenThrough
}

// share returns how much of the surface that speaks for or against a pose speaks against it.
func (t testimony) share() float64 {
	if t.seenThrough == 0 {
		return 0
	}
	return t.seenThrough / (t.agreeing + t.seenThrough)
}

func (t testimony) contradicts() bool {
	return t.seenThrough > fewestSeenThrough && t.share() > mostSeenThrough
}

// testimonyOf leaves out what blind scans saw through.
func (b *builder) testimonyOf(l *link) testimony {
	seenThrough := 0
	if !b.blind[l.target] {
		seenThrough += l.fit.Source.SeenThrough
	}
	if !b.blind[l.source] {
		seenThrough += l.fit.Target.SeenThrough
	}
	return testimony{b.overlap(l), float64(seenThrough) / float64(2*min(b.scans[l.source].voxels, b.scans[l.target].voxels))}
}

// findBlind marks the scans whose sensor cannot have stood where it was taken to: such a scan sees through much of
// a scan that it fits closely, and that sees through none of it. Under a wrong pose each sees through the other.
func (b *builder) findBlind(reliable []*link) {
	const lopsided, mostDisagreeing = 10, 0.1
	for _, l := range reliable {
		for scan, sides := range map[int][2]register.Tally{l.target: {l.fit.Source, l.fit.Target}, l.source: {l.fit.Target, l.fit.Source}} {
			seen, own := sides[0], sides[1]
			if float64(seen.SeenThrough) > mostSeenThrough*float64(seen.Agreeing) && seen.SeenThrough > lopsided*own.SeenThrough &&
				float64(own.Disagreeing) < mostDisagreeing*float64(own.Agreeing) {
				b.blind[scan] = true
			}
		}
	}
}

// isRefuted checks a link round the cycles that it would close: it puts the scans round one of its ends beside those
// round the other, and asks each pair. Only near scans are asked, since further ones may have drifted.
func (b *builder) isRefuted(ctx context.Context, p *pieces, l *link) bool {
	const witnesses = 5 // at each end
	if slices.ContainsFunc(b.refuted[l.pair], func(wrong pose) bool { return b.gap(l.pair, wrong, l.pose()) < samePose }) {
		return true
	}
	var heard []*link
	targets, sources := around(p.joins, l.target, witnesses), around(p.joins, l.source, witnesses)
	move := p.poses[l.target].Mul(l.pose()).Mul(p.poses[l.source].Inverse())
	for _, target := range targets {
		for _, source := range sources {
			implied := p.poses[target].Inverse().Mul(move).Mul(p.poses[source])
			if target > source {
				implied = implied.Inverse()
			}
			if !slices.Contains(targets, source) { // as it may be within one piece
				heard = append(heard, &link{pair: pairOf(target, source), fit: register.Comparison{TargetFromSource: implied}})
			}
		}
	}
	parallel.For(len(heard), func(k int) { heard[k].fit = b.hear(ctx, heard[k].pair, heard[k].pose()) })
	var sum testimony
	for _, h := range heard {
		sum.add(b.testimonyOf(h))
	}
	if !sum.contradicts() || ctx.Err() != nil {
		return false
	}
	b.refuted[l.pair] = append(b.refuted[l.pair], l.pose())
	return true
}

// hear compares a pair under a pose that a chain of links implies. If that looks bad, ICP may take out the chain's error.
func (b *builder) hear(ctx context.Context, p pair, implied pose) register.Comparison {
	asItIs := &link{pair: p, fit: b.compare(ctx, p, implied)}
	if !b.testimonyOf(asItIs).contradicts() {
		return asItIs.fit
	}
	aligned := &link{pair: p, fit: b.align(ctx, p, implied)}
	if b.testimonyOf(aligned).share() < b.testimonyOf(asItIs).share() {
		return aligned.fit
	}
	return asItIs.fit
}

// compare and align return only the given pose if the work has ended.
func (b *builder) compare(ctx context.Context, p pair, under pose) register.Comparison {
	return b.withOutlines(ctx, p, under, func(target, source *register.Outline) (register.Comparison, error) {
		return target.Compare(source, under)
	})
}

func (b *builder) align(ctx context.Context, p pair, start pose) register.Comparison {
	return b.withOutlines(ctx, p, start, func(target, source *register.Outline) (register.Comparison, error) {
		return target.Align(ctx, source, start)
	})
}

func (b *builder) withOutlines(ctx context.Context, p pair, given pose,
	use func(target, source *register.Outline) (register.Comparison, error),
) register.Comparison {
	none := register.Comparison{TargetFromSource: given}
	if ctx.Err() != nil {
		return none
	}
	target, err := b.outline(ctx, p.target)
	if b.failed(err) {
		return none
	}
	source, err := b.outline(ctx, p.source)
	if b.failed(err) {
		return none
	}
	found, err := use(target, source)
	if b.failed(err) {
		return none
	}
	return found
}
