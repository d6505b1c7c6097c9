package result

import (
	"time"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/posegraph"
)

// PoseGraph is what the command posegraph prints. Its fields are those of certify.PoseGraphResult.
type PoseGraph struct {
	Header
	// Dimension is 2 or 3, and Edges counts all edges, the outliers too.
	Dimension int     `json:"dimension"`
	Edges     int     `json:"edges"`
	Cost      float64 `json:"cost"`
	// Outliers lists the rejected edges by their order in the file, from zero. It is nil unless they were sought.
	Outliers    []int               `json:"outliers,omitzero"`
	NoiseBound  float64             `json:"noise_bound,omitempty"`
	Warnings    []string            `json:"warnings"`
	Certificate *Certificate        `json:"certificate,omitempty"`
	CrossCheck  *posegraph.Interval `json:"cross_check,omitempty"`
	Clock
	Better *BetterPoses `json:"better,omitempty"`
	Poses  []GraphPose  `json:"poses"`
}

// GraphPose is the pose of a vertex, with world = Transform * local.
type GraphPose struct {
	ID        int64         `json:"id"`
	Transform [4][4]float64 `json:"transform"`
}

// Pose returns the rotation and the translation.
func (p GraphPose) Pose() geometry.Pose {
	m := Motion{Transform: p.Transform}
	for i := range m.Rotation {
		m.Rotation[i] = [3]float64(p.Transform[i][:])
	}
	return m.Pose()
}

// BetterPoses beat an estimate. AngleDegrees and Shift are the most that any pose differs from the estimate's.
type BetterPoses struct {
	Cost         float64     `json:"cost"`
	AngleDegrees float64     `json:"angle_degrees"`
	Shift        float64     `json:"shift"`
	Poses        []GraphPose `json:"poses"`
}

// NewPoseGraph takes a result of package certify, its graph, and the id of each pose. A pose without one gets its index.
func NewPoseGraph(r certify.PoseGraphResult, g posegraph.Graph, ids []int64, took time.Duration) PoseGraph {
	out := PoseGraph{
		Header: NewHeader(), Dimension: 3, Edges: len(g.Edges), Cost: r.Cost, Outliers: r.Outliers, NoiseBound: r.NoiseBound,
		Warnings: append([]string{}, r.Warnings...), Certificate: NewCertificate(r.Certificate), CrossCheck: r.CrossCheck,
		Clock: newClock(took), Poses: newGraphPoses(r.Poses, ids),
	}
	if g.Planar {
		out.Dimension = 2
	}
	if r.Better == nil {
		return out
	}
	out.Better = &BetterPoses{Cost: r.Better.Cost, Poses: newGraphPoses(r.Better.Poses, ids)}
	for i, pose := range r.Better.Poses[:min(len(r.Better.Poses), len(r.Poses))] {
		out.Better.AngleDegrees = max(out.Better.AngleDegrees, pose.Rotation.AngleTo(r.Poses[i].Rotation).Degrees())
		out.Better.Shift = max(out.Better.Shift, pose.Translation.Distance(r.Poses[i].Translation))
	}
	return out
}

func newGraphPoses(poses []geometry.Pose, ids []int64) []GraphPose {
	out := make([]GraphPose, len(poses))
	for i, pose := range poses {
		out[i] = GraphPose{int64(i), pose.Matrix()}
		if i < len(ids) {
			out[i].ID = ids[i]
		}
	}
	return out
}

func (PoseGraph) signature() (string, []string) {
	return "posegraph", []string{"dimension", "edges", "poses"}
}
