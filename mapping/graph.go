package mapping

import (
	"context"
	"math"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/posegraph"
)

// pivot returns the frame that a scan has in the graph, within its own. The graph's cost parts a turn from a shift at
// the frame's origin, so that must not be far from the scan.
func (e *entry) pivot() pose {
	const furthest = 10 // radii
	frame := geometry.IdentityPose()
	if e.centre.Norm() > furthest*e.radius {
		frame.Translation = r3.Vector{X: math.Round(e.centre.X), Y: math.Round(e.centre.Y), Z: math.Round(e.centre.Z)}
		if frame.Translation.Distance(e.centre) > e.radius { // Whole units are too coarse for it.
			frame.Translation = e.centre
		}
	}
	return frame
}

// graphOf returns the pose graph of some links, with a pose for each of the scans in their order, and those poses
// as the map has them.
func (b *builder) graphOf(m *layout, scans []int, links []*link) (posegraph.Graph, []pose) {
	const (
		// A pose that one facet holds in its weakest direction is good to about deviation voxels.
		deviation = 0.5
		// Below leastHold register calls a pose free to slide. Above mostHold the sensors' own errors prevail.
		leastHold, mostHold = 0.05, 10
	)
	g, poses, vertex := posegraph.Graph{Poses: len(scans)}, make([]pose, len(scans)), map[int]int{}
	for k, i := range scans {
		vertex[i], poses[k] = k, m.poses[i].Mul(b.scans[i].pivot())
	}
	for _, l := range links {
		weight := min(max(l.fit.Hold, leastHold), mostHold) / (deviation * deviation * b.Voxel * b.Voxel)
		g.Edges = append(g.Edges, posegraph.Edge{
			From: vertex[l.target], To: vertex[l.source],
			Measurement:    b.scans[l.target].pivot().Inverse().Mul(l.pose()).Mul(b.scans[l.source].pivot()),
			RotationWeight: weight * math.Pow(b.lever(l), 2) / 2, TranslationWeight: weight,
		})
	}
	return g, poses
}

// solve moves the map's poses to a minimum of its graph.
func (b *builder) solve(ctx context.Context, m *layout) {
	g, start := b.graphOf(m, m.scans, m.links())
	solved, err := posegraph.Solve(ctx, g, posegraph.Options{Start: start})
	if b.failed(err) {
		return
	}
	for k, i := range m.scans {
		m.poses[i] = solved.Poses[k].Mul(b.scans[i].pivot().Inverse())
	}
}
