package mapping

import (
	"cmp"
	"context"
	"slices"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/register"
)

// placeLeftovers registers scans of the other pieces to the merged map, which may overlap them where no one scan does
// enough. It reports whether it joined any piece to the map.
func (b *builder) placeLeftovers(ctx context.Context, p *pieces, m *layout) (grew bool) {
	// perPiece is how many of a piece's scans are tried. After mostFailures in a row, the rest are of another scene.
	const perPiece, mostFailures = 2, 6
	if len(m.scans) < 2 || len(m.scans) == len(b.scans) {
		return false
	}
	defer timed(&b.spent.Register)()
	inMap := func(scan int) bool { _, found := slices.BinarySearch(m.scans, scan); return found }
	nearest := make([][]candidate, len(b.scans))
	b.each(ctx, "trying the rest on the merged map", 0, 0, len(b.scans), func(i int) {
		if !inMap(i) {
			nearest[i] = b.likely(ctx, i, inMap)
		}
	})
	nearest = slices.DeleteFunc(nearest, func(list []candidate) bool { return len(list) == 0 })
	slices.SortFunc(nearest, func(x, y []candidate) int { return likeliestFirst(x[0], y[0]) })

	tries, failures, links := map[int]int{}, 0, m.at(m.links())
	var merged mergedScans
	for _, likely := range nearest {
		scan, anchor := likely[0].source, likely[0].target
		if inMap(scan) {
			scan, anchor = anchor, scan
		}
		if tries[p.of[scan]]++; tries[p.of[scan]] > perPiece || p.of[scan] == p.of[anchor] {
			continue
		}
		b.Progress("trying the rest on the merged map", 0)
		merged = b.mergeAround(ctx, m, links, anchor, merged)
		if ctx.Err() != nil {
			break
		}
		if l := b.registerToMerged(ctx, m, scan, merged); l != nil && b.tryJoin(ctx, p, l) {
			grew, failures = true, 0
		} else if failures++; failures == mostFailures {
			break
		}
	}
	return grew
}

// mergedScans is some scans of the map as one, in the frame of the first.
type mergedScans struct {
	scans    []int
	prepared *register.Prepared
}

// mergeAround merges the scans near one. If those are the same as the last time, it returns the last.
func (b *builder) mergeAround(ctx context.Context, m *layout, links [][]*link, anchor int, last mergedScans) mergedScans {
	// mostMerged scans are a whole room or object, and keep the search to about a second.
	const mostMerged = 24
	merged := mergedScans{scans: slices.Sorted(slices.Values(around(links, anchor, mostMerged)))}
	if slices.Equal(merged.scans, last.scans) {
		return last
	}
	all := register.Scan{NoSensor: true}
	for _, i := range merged.scans {
		outline, err := b.outline(ctx, i)
		if b.failed(err) {
			return merged
		}
		place := between(m.poses, pair{merged.scans[0], i})
		for _, point := range outline.Points() {
			all.Points = append(all.Points, place.Apply(point))
		}
	}
	var err error
	merged.prepared, err = register.Prepare(ctx, all, register.PrepareOptions{Voxel: b.Voxel, OnDemand: true})
	b.failed(err)
	return merged
}

// registerToMerged returns a link to the merged scan that the scan overlaps most, or nil if there is no reliable pose.
func (b *builder) registerToMerged(ctx context.Context, m *layout, scan int, merged mergedScans) *link {
	source, err := b.prepare(ctx, b.scans[scan])
	if b.failed(err) || source.Flat() != merged.prepared.Flat() {
		return nil
	}
	found, err := merged.prepared.RegisterPrepared(ctx, source, register.Options{Method: certify.None})
	b.counts.Registered++
	if b.failed(err) || found.Verdict != register.Reliable {
		return nil
	}
	place := m.poses[merged.scans[0]].Mul(found.TargetFromSource.Pose)
	links := make([]*link, len(merged.scans))
	for k, other := range merged.scans {
		p, implied := pairOf(other, scan), m.poses[other].Inverse().Mul(place)
		if p.source == other {
			implied = implied.Inverse()
		}
		links[k] = &link{p, Merged, b.compare(ctx, p, implied)}
	}
	return slices.MaxFunc(links, func(x, y *link) int { return cmp.Compare(b.overlap(x), b.overlap(y)) })
}
