package mapping

import (
	"context"
	"fmt"
	"slices"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/register"
)

// conclude certifies the map's graph, and returns the map in the caller's numbering and the frame of its first scan.
func (b *builder) conclude(ctx context.Context, m *layout) (Result, error) {
	r := Result{Verdict: register.Reliable, Warnings: []string{}, Stop: certify.StopFinished, Voxel: b.Voxel, Counts: b.counts}
	if m.findings == nil {
		r.Stop = certify.StopOf(ctx)
		r.Checks = []register.Check{{Name: "finished", Finding: whyCutShort(ctx) + " before the map had been checked"}}
	} else {
		r.Checks = b.checks(m)
	}
	for _, c := range r.Checks {
		if !c.Passed {
			r.Verdict, r.Warnings = register.Unreliable, append(r.Warnings, c.Finding)
		}
	}
	for _, poses := range b.refuted {
		r.Counts.Refuted += len(poses)
	}
	r.LeftOut = b.leftOut(ctx, m)

	scans := slices.SortedFunc(slices.Values(m.scans), func(x, y int) int { return b.scans[x].index - b.scans[y].index })
	world := m.poses[scans[0]].Inverse()
	for _, i := range scans {
		m.poses[i] = world.Mul(m.poses[i])
	}
	m.poses[scans[0]] = geometry.IdentityPose()
	for _, i := range scans {
		placed := Placed{Index: b.scans[i].index, WorldFromScan: m.poses[i], Pivot: b.scans[i].pivot().Translation}
		if f := m.findings; f != nil {
			placed.Neighbours, placed.SeenThrough = f.neighbours[i], f.ofScan[i].share()
		}
		r.Placed = append(r.Placed, placed)
	}
	links := m.links()
	for _, l := range links {
		r.Edges = append(r.Edges, Edge{l.kind, b.overlap(l), b.Voxel * b.bend(m, l)})
	}
	r.Graph, r.Unrefined = b.graphOf(m, scans, links)
	err := b.certify(ctx, &r)
	r.Timings = b.spent
	return r, err
}

// certify replaces the result's unrefined poses, which are a start, by the best.
func (b *builder) certify(ctx context.Context, r *Result) error {
	if len(r.Graph.Edges) == 0 {
		return nil
	}
	defer timed(&b.spent.Certify)()
	b.Progress("certifying the graph", 0.98)
	solved, err := certify.PoseGraph(ctx, r.Graph, certify.PoseGraphOptions{
		Method: b.Method, Tolerance: b.Tolerance, KeepProof: b.KeepProof, Start: r.Unrefined,
	})
	r.Unrefined, r.Cost, r.Certificate, r.Proof = solved.Poses, solved.Cost, solved.Certificate, solved.Proof
	return err
}

func whyCutShort(ctx context.Context) string {
	if certify.StopOf(ctx) == certify.StopTimeLimit {
		return "the time ran out"
	}
	return "the work was cancelled"
}

func (b *builder) unusableScans() []LeftOut {
	left := []LeftOut{}
	for _, e := range b.unusable {
		left = append(left, LeftOut{e.index, e.problem.Error()})
	}
	slices.SortFunc(left, byIndex)
	return left
}

func byIndex(x, y LeftOut) int { return x.Index - y.Index }

func (b *builder) leftOut(ctx context.Context, m *layout) []LeftOut {
	left, p := b.unusableScans(), m.pieces
	for i, e := range b.scans {
		if _, placed := slices.BinarySearch(m.scans, i); placed {
			continue
		}
		reason := "it fits no other scan reliably"
		switch doubt, tried := b.doubts[i]; {
		case m.findings == nil:
			reason = whyCutShort(ctx) + " before it had been placed"
		case p.size(i) > 1:
			first := slices.MinFunc(p.members[p.of[i]], func(x, y int) int { return b.scans[x].index - b.scans[y].index })
			reason = fmt.Sprintf("it is in a separate group of %d scans, the first of which is %s, and no reliable pose joins that to the map",
				p.size(i), b.scans[first].Name)
		case tried:
			reason += fmt.Sprintf("; with the likeliest, %s, %s", b.scans[doubt.partner].Name, doubt.finding)
		}
		left = append(left, LeftOut{e.index, reason})
	}
	slices.SortFunc(left, byIndex)
	return left
}
