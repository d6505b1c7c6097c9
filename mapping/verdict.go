package mapping

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/certipose/certipose/register"
)

// findings is what the scans say of each other under the map's final poses.
type findings struct {
	// pairs are those that were compared.
	pairs []*link
	// ofScan sums up each scan's pairs. Across sums up, for each join, the pairs that lie on both sides of it:
	// if the join is wrong, so are all of those.
	ofScan []testimony
	across map[*link]testimony
	// neighbours counts the scans that share surface with each.
	neighbours []int
}

// inspect compares the scans that lie near each other in the finished map. It moves none.
func (b *builder) inspect(ctx context.Context, m *layout) {
	// neighbours is twice as many as the refinement used, so that pairs which had no say in the poses are heard too.
	const neighbours, leastOverlap = 16, 0.02
	defer timed(&b.spent.Verdict)()
	pairs := b.overlapping(ctx, m, neighbours)
	for _, l := range m.joins {
		pairs = append(pairs, l.pair)
	}
	f := &findings{pairs: b.sweep(pairs), ofScan: make([]testimony, len(m.poses)), across: map[*link]testimony{}, neighbours: make([]int, len(m.poses))}
	b.measureAll(ctx, "checking the map", 0.91, 0.98, f.pairs, func(l *link) register.Comparison {
		return b.compare(ctx, l.pair, between(m.poses, l.pair))
	})
	if ctx.Err() != nil {
		return
	}
	slices.SortFunc(f.pairs, func(x, y *link) int { return x.compare(y.pair) })
	tree := newTree(m)
	for _, l := range f.pairs {
		said := b.testimonyOf(l)
		for _, scan := range []int{l.target, l.source} {
			f.ofScan[scan].add(said)
			if said.agreeing >= leastOverlap {
				f.neighbours[scan]++
			}
		}
		for _, join := range tree.path(l.pair) {
			sum := f.across[join]
			sum.add(said)
			f.across[join] = sum
		}
	}
	m.findings = f
}

// tree holds the map's joins by the way to its first scan.
type tree struct {
	up    []*link
	depth []int
}

func newTree(m *layout) tree {
	t := tree{make([]*link, len(m.poses)), make([]int, len(m.poses))}
	for queue := []int{m.scans[0]}; len(queue) > 0; queue = queue[1:] {
		for _, l := range m.pieces.joins[queue[0]] {
			if child := l.other(queue[0]); l != t.up[queue[0]] {
				t.up[child], t.depth[child], queue = l, t.depth[queue[0]]+1, append(queue, child)
			}
		}
	}
	return t
}

// path returns the joins between two scans.
func (t tree) path(p pair) (joins []*link) {
	for x, y := p.target, p.source; x != y; {
		if t.depth[x] < t.depth[y] {
			x, y = y, x
		}
		joins, x = append(joins, t.up[x]), t.up[x].other(x)
	}
	return joins
}

// mostContradicted returns the join across which most surface was seen through, if that is too much.
func (b *builder) mostContradicted(m *layout) (worst *link, found bool) {
	if m.findings == nil {
		return nil, false
	}
	for _, l := range m.joins {
		if said := m.findings.across[l]; b.contradicts(said) && (!found || said.share() > m.findings.across[worst].share()) {
			worst, found = l, true
		}
	}
	return worst, found
}

// suspect returns the join that is likeliest to be wrong: one that is contradicted, or else that the map has moved far from.
func (b *builder) suspect(m *layout) (*link, bool) {
	if worst, found := b.mostContradicted(m); found || len(m.joins) == 0 {
		return worst, found
	}
	worst, misfit := b.mostBent(m, m.joins)
	return worst, misfit > samePose
}

// mostBent returns the link that the map has moved furthest from, and by how many voxels.
func (b *builder) mostBent(m *layout, links []*link) (*link, float64) {
	worst := slices.MaxFunc(links, func(x, y *link) int { return cmp.Compare(b.bend(m, x), b.bend(m, y)) })
	return worst, b.bend(m, worst)
}

// checks tests the finished map.
func (b *builder) checks(m *layout) []register.Check {
	given := len(b.scans) + len(b.unusable)
	placed := register.Check{Name: "placed", Passed: len(m.scans) >= 2 && 2*len(m.scans) >= given}
	placed.Finding = fmt.Sprintf("%d of the %d scans fit together", len(m.scans), given)
	switch {
	case len(m.scans) < 2:
		placed.Finding = "no two scans fit together"
		return []register.Check{placed}
	case !placed.Passed:
		placed.Finding = "only " + placed.Finding
	}
	return []register.Check{placed, b.checkEmptySpace(m), b.checkCycles(m), b.checkRivals(m), b.checkAssumptions(m)}
}

// checkEmptySpace looks for surfaces that lie where a sensor saw none: across each join, and in each pair.
func (b *builder) checkEmptySpace(m *layout) register.Check {
	// One pair alone must show more than several together: a door that was opened may be most of what two scans share.
	const mostInOnePair, fewestInOnePair = 0.5, 0.04
	var all testimony
	var clashing []*link
	for _, l := range m.findings.pairs {
		said := b.testimonyOf(l)
		all.add(said)
		if said.share() > mostInOnePair && said.seenThrough > fewestInOnePair {
			clashing = append(clashing, l)
		}
	}
	if worst, found := b.mostContradicted(m); found {
		clashing = append([]*link{worst}, clashing...)
	}
	return b.check("empty_space", clashing,
		fmt.Sprintf("in %d pairs of neighbours, %.1f%% of the surface lies where a sensor saw empty space", len(m.findings.pairs), 100*all.share()),
		"surfaces lie where a sensor saw empty space, so a scan is misplaced or the scene changed")
}

// checkCycles tests that the map did not have to bend a registration to close its cycles.
func (b *builder) checkCycles(m *layout) register.Check {
	measured := slices.Concat(m.joins, m.loops)
	_, most := b.mostBent(m, measured)
	return b.check("cycles", slices.DeleteFunc(measured, func(l *link) bool { return b.bend(m, l) <= samePose }),
		fmt.Sprintf("the graph has %d cycles, and the map keeps every registration to within %.1f voxels", len(m.loops)+len(m.overlaps), most),
		"the cycles do not close: the map has moved far from a registration")
}

// checkRivals tests that no reliable registration asks for another map.
func (b *builder) checkRivals(m *layout) register.Check {
	rivals := slices.DeleteFunc(slices.Clone(m.conflicts), func(l *link) bool { return b.bend(m, l) <= samePose })
	return b.check("rival", rivals, "no reliable registration puts two scans elsewhere",
		"two scans also fit in a way that the map rules out, so a place may repeat itself")
}

// checkAssumptions tests that no join rests on steady motion alone. A loop round it bears it out.
func (b *builder) checkAssumptions(m *layout) register.Check {
	assumed, tree := slices.DeleteFunc(slices.Clone(m.joins), func(l *link) bool { return l.kind != Steady }), newTree(m)
	for _, loop := range m.loops {
		cycle := tree.path(loop.pair)
		assumed = slices.DeleteFunc(assumed, func(l *link) bool { return slices.Contains(cycle, l) })
	}
	return b.check("assumptions", assumed, "no scan's place rests on an assumed motion",
		"only the assumption that the sensor moved steadily joins these scans")
}

// check passes if no pair is at fault, and otherwise names the first few.
func (b *builder) check(name string, faulty []*link, good, bad string) register.Check {
	const mostNamed = 3
	if len(faulty) == 0 {
		return register.Check{Name: name, Passed: true, Finding: good}
	}
	var names []string
	for _, l := range faulty[:min(len(faulty), mostNamed)] {
		names = append(names, b.scans[l.target].Name+" and "+b.scans[l.source].Name)
	}
	if names = slices.Compact(names); len(faulty) > mostNamed {
		names = append(names, fmt.Sprintf("%d more pairs", len(faulty)-mostNamed))
	}
	return register.Check{Name: name, Finding: bad + " (" + strings.Join(names, "; ") + ")"}
}
