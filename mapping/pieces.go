package mapping

import (
	"math"
	"slices"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/register"
)

// link is a measured pose between two scans.
type link struct {
	pair
	kind EdgeKind
	fit  register.Comparison
}

func (l *link) pose() pose { return l.fit.TargetFromSource }

// pieces holds the scans in groups, each a tree of links with a frame of its own.
type pieces struct {
	// of names each scan's piece by one of its scans, under which members lists them all.
	of      []int
	members [][]int
	poses   []pose
	joins   [][]*link // at each scan
	// failures counts each piece's registrations that came to nothing.
	failures []int
}

func newPieces(scans int) *pieces {
	p := &pieces{joins: make([][]*link, scans), failures: make([]int, scans)}
	for i := range scans {
		p.of, p.members, p.poses = append(p.of, i), append(p.members, []int{i}), append(p.poses, geometry.IdentityPose())
	}
	return p
}

func (p *pieces) apart(q pair) bool { return p.of[q.target] != p.of[q.source] }

func (p *pieces) size(scan int) int { return len(p.members[p.of[scan]]) }

// between returns the pose that carries a pair's source to its target. They must be in one piece.
func between(poses []pose, p pair) pose { return poses[p.target].Inverse().Mul(poses[p.source]) }

// join moves the smaller of the link's two pieces into the larger.
func (p *pieces) join(l *link) {
	kept, moved := p.of[l.target], p.of[l.source]
	move := p.poses[l.target].Mul(l.pose()).Mul(p.poses[l.source].Inverse())
	if len(p.members[moved]) > len(p.members[kept]) {
		kept, moved, move = moved, kept, move.Inverse()
	}
	for _, i := range p.members[moved] {
		p.of[i], p.poses[i] = kept, move.Mul(p.poses[i])
		p.poses[i].Rotation = geometry.NearestRotation(p.poses[i].Rotation)
	}
	p.members[kept], p.members[moved] = append(p.members[kept], p.members[moved]...), nil
	p.failures[kept] = 0
	p.joins[l.target], p.joins[l.source] = append(p.joins[l.target], l), append(p.joins[l.source], l)
}

// main names the largest piece.
func (p *pieces) main() (piece int) {
	for i, members := range p.members {
		if len(members) > len(p.members[piece]) {
			piece = i
		}
	}
	return piece
}

// largest returns the largest piece as a map that has yet to be finished. It shares the poses.
func (p *pieces) largest() *layout {
	m := &layout{scans: slices.Sorted(slices.Values(p.members[p.main()])), poses: p.poses, pieces: p}
	for _, i := range m.scans {
		for _, l := range p.joins[i] {
			if l.target == i {
				m.joins = append(m.joins, l)
			}
		}
	}
	return m
}

// around returns at most count scans that few links part from one, beginning with itself.
func around(links [][]*link, scan, count int) []int {
	found := []int{scan}
	for k := 0; k < len(found) && len(found) < count; k++ {
		for _, l := range links[found[k]] {
			if other := l.other(found[k]); !slices.Contains(found, other) {
				found = append(found, other)
			}
		}
	}
	return found[:min(count, len(found))]
}

// route returns the fewest links that lead from one scan to another, or nil.
func route(links [][]*link, from, to int) (path []*link) {
	reachedBy := map[int]*link{from: nil}
	for queue := []int{from}; len(queue) > 0 && reachedBy[to] == nil; queue = queue[1:] {
		for _, l := range links[queue[0]] {
			other := l.other(queue[0])
			if _, reached := reachedBy[other]; !reached {
				reachedBy[other], queue = l, append(queue, other)
			}
		}
	}
	for at := to; reachedBy[at] != nil; at = reachedBy[at].other(at) {
		path = append(path, reachedBy[at])
	}
	return path
}

// gap returns about how far apart, in voxels, two poses of a pair put its source's surface.
func (l *library) gap(p pair, a, b pose) float64 {
	e := l.scans[p.source]
	return math.Hypot(a.Apply(e.centre).Distance(b.Apply(e.centre)), e.radius*a.Rotation.AngleTo(b.Rotation).Radians()) / l.Voxel
}

// misfit returns about how far, in voxels, a pose puts the surface that a link's scans share from where the link does.
func (l *library) misfit(measured *link, other pose) float64 {
	if measured.fit.Source.Agreeing == 0 {
		return l.gap(measured.pair, measured.pose(), other)
	}
	centre := measured.fit.Centre
	shift := other.Apply(measured.pose().Inverse().Apply(centre)).Distance(centre)
	return math.Hypot(shift, l.lever(measured)*other.Rotation.AngleTo(measured.pose().Rotation).Radians()) / l.Voxel
}

// bend returns how far, in voxels, the map has moved from a link.
func (l *library) bend(m *layout, measured *link) float64 {
	return l.misfit(measured, between(m.poses, measured.pair))
}

// overlap returns the share of the smaller scan that coincides with the other.
func (l *library) overlap(measured *link) float64 {
	return min(l.shareOfSmaller(measured.pair, measured.fit.Source.Agreeing+measured.fit.Target.Agreeing), 1)
}

// shareOfSmaller takes voxels that were counted in both scans of a pair.
func (l *library) shareOfSmaller(p pair, voxels int) float64 {
	return float64(voxels) / float64(2*min(l.scans[p.source].voxels, l.scans[p.target].voxels))
}

// lever returns about the radius of the surface that a link's scans share.
func (l *library) lever(measured *link) float64 {
	return max(math.Sqrt(l.overlap(measured))*min(l.scans[measured.source].radius, l.scans[measured.target].radius), l.Voxel)
}
