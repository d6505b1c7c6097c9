package mapping

import (
	"context"
	"maps"
	"slices"

	"github.com/certipose/certipose/internal/parallel"
	"github.com/certipose/certipose/register"
)

const (
	// mostSeenThrough is the share of the surface that may lie in empty space over several pairs, where the sensor is
	// exact. Traffic along a road gives half as much. A sensor that bends what it sees shows that in each pair that
	// it registers, and scans that share less are off by up to perOwnError times as much.
	mostSeenThrough, perOwnError = 0.1, 2
	// fewestSeenThrough is the share of a scan's voxels from which it is more than stray points and one passer-by.
	fewestSeenThrough = 0.01
	// samePose is the distance in voxels from which two poses are different answers, as in package register.
	samePose = 3
)

// testimony sums up what pairs of scans say of each other. Agreeing and seenThrough are in shares of the smaller scan
// of each pair, and against is the part of their sum that speaks against the pose. It counts by facets, as register
// does, so that the ground does not make up for the houses.
type testimony struct{ agreeing, seenThrough, against float64 }

func (t *testimony) add(u testimony) {
	t.agreeing += u.agreeing
	t.seenThrough += u.seenThrough
	t.against += u.against
}

// share returns how much of the surface that speaks for or against a pose speaks against it.
func (t testimony) share() float64 {
	if t.against == 0 {
		return 0
	}
	return t.against / (t.agreeing + t.seenThrough)
}

func (b *builder) contradicts(t testimony) bool {
	return t.seenThrough > fewestSeenThrough && t.share() > mostSeenThrough+perOwnError*b.ownError
}

func (l *library) testimonyOf(measured *link) testimony {
	agreeing := l.overlap(measured)
	seenThrough := l.shareOfSmaller(measured.pair, measured.fit.Source.SeenThrough+measured.fit.Target.SeenThrough)
	return testimony{agreeing, seenThrough, measured.fit.SeenThrough * (agreeing + seenThrough)}
}

// measureAll fills in the fit of each link. Where that shows a sensor's place to be wrong, it does so again without.
func (b *builder) measureAll(ctx context.Context, stage string, from, to float64, links []*link, measure func(*link) register.Comparison) {
	for len(links) > 0 && ctx.Err() == nil {
		b.each(ctx, stage, from, to, len(links), func(k int) { links[k].fit = measure(links[k]) })
		wrong := map[int]bool{}
		for _, l := range links {
			wrong[l.target] = wrong[l.target] || b.scans[l.target].seesWrongly(l.fit.Target, l.fit.Source)
			wrong[l.source] = wrong[l.source] || b.scans[l.source].seesWrongly(l.fit.Source, l.fit.Target)
		}
		for scan := range wrong {
			if wrong[scan] {
				b.scans[scan].sensorWrong = true
				b.outlines.drop(b.scans[scan].index)
			}
		}
		isStale := func(p pair, _ register.Comparison) bool { return wrong[p.target] || wrong[p.source] }
		maps.DeleteFunc(b.aligned, isStale)
		maps.DeleteFunc(b.compared, isStale)
		links = slices.DeleteFunc(slices.Clone(links), func(l *link) bool { return !wrong[l.target] && !wrong[l.source] })
	}
}

// seesWrongly reports whether a sensor cannot have stood where it was worked out to: from there it sees through much
// of a scan that it fits closely, and that sees through none of it. Under a wrong pose each sees through the other.
// A place that is known is not doubted, since in a room that only looks the same one scan may see through the other.
func (e *entry) seesWrongly(own, other register.Tally) bool {
	const much, lopsided, mostDisagreeing, leastAgreeing = 0.2, 10, 0.1, 0.1
	agreeing := float64(own.Agreeing)
	return e.sensorFound && !e.sensorWrong && agreeing > leastAgreeing*float64(e.voxels) && float64(own.Disagreeing) < mostDisagreeing*agreeing &&
		float64(other.SeenThrough) > much*agreeing && other.SeenThrough > lopsided*own.SeenThrough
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
	if !b.contradicts(sum) || ctx.Err() != nil {
		return false
	}
	b.refuted[l.pair] = append(b.refuted[l.pair], l.pose())
	return true
}

// hear compares a pair under a pose that a chain of links implies. If that looks bad, ICP may take out the chain's error.
func (b *builder) hear(ctx context.Context, p pair, implied pose) register.Comparison {
	asItIs := &link{pair: p, fit: b.compare(ctx, p, implied)}
	if !b.contradicts(b.testimonyOf(asItIs)) {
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
