package proof

import (
	"fmt"
	"slices"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/quaternion"
)

// KindPoseGraph bounds the cost of a pose graph by the multipliers of its rotations. docs/posegraph.md describes it.
const KindPoseGraph Kind = "pose-graph"

// ScopePoseGraph is the scope of KindPoseGraph.
const ScopePoseGraph = "pose_graph"

// Sections of KindPoseGraph, beside BetterSection and MultipliersSection.
const (
	PosesSection    = "poses"
	OrderSection    = "order"
	OutliersSection = "outliers"
)

// Graph is a pose graph as a checker takes it. Its fields are those of posegraph.Graph.
type Graph struct {
	Poses  int
	Planar bool
	Edges  []GraphEdge
}

// GraphEdge has the fields of posegraph.Edge that the cost depends on.
type GraphEdge struct {
	From, To                          int
	Measurement                       geometry.Pose
	RotationWeight, TranslationWeight float64
}

// HashGraph returns the input hash of a proof about the graph. It leaves out the rotations and the weights, which
// are computed from a file's numbers, and whose last digits differ between processors.
func HashGraph(g Graph) string {
	return Hash(func(add func(...float64)) {
		dimension := 3.0
		if g.Planar {
			dimension = 2
		}
		add(dimension, float64(g.Poses))
		for _, e := range g.Edges {
			t := e.Measurement.Translation
			add(float64(e.From), float64(e.To), t.X, t.Y, t.Z)
		}
	})
}

// GraphPose is a saved pose. Its rotation is that of the quaternion over its length, and so is exact.
type GraphPose struct {
	Translation r3.Vector
	Quaternion  quaternion.Quaternion
}

const graphPoseLength = 7

// EncodeGraphPoses returns x, y, z, qx, qy, qz, qw for each pose.
func EncodeGraphPoses(poses []geometry.Pose) []float64 {
	numbers := make([]float64, 0, graphPoseLength*len(poses))
	for _, pose := range poses {
		t, q := pose.Translation, pose.Rotation.Quaternion()
		numbers = append(numbers, t.X, t.Y, t.Z, q.X, q.Y, q.Z, q.W)
	}
	return numbers
}

// GraphPoses decodes a section that holds a pose for each of the graph's.
func (p *Proof) GraphPoses(name string, g Graph) ([]GraphPose, error) {
	numbers, err := p.Section(name, graphPoseLength*max(g.Poses, 0))
	if err != nil {
		return nil, err
	}
	var poses []GraphPose
	for n := range slices.Chunk(numbers, graphPoseLength) {
		poses = append(poses, GraphPose{r3.Vector{X: n[0], Y: n[1], Z: n[2]}, quaternion.Quaternion{X: n[3], Y: n[4], Z: n[5], W: n[6]}})
	}
	return poses, nil
}

// EncodeGraphMultipliers takes a symmetric matrix for each pose, and returns the numbers of all but pose 0's:
// the upper triangle by rows or, in the plane, the first entry.
func EncodeGraphMultipliers(multipliers [][3][3]float64, planar bool) []float64 {
	numbers := []float64{}
	for _, m := range multipliers[min(len(multipliers), 1):] {
		if planar {
			numbers = append(numbers, m[0][0])
		} else {
			numbers = append(numbers, m[0][0], m[0][1], m[0][2], m[1][1], m[1][2], m[2][2])
		}
	}
	return numbers
}

// GraphMultipliers decodes a symmetric matrix for each pose. That of pose 0 is zero, and in the plane each is a
// multiple of the 2x2 identity.
func (p *Proof) GraphMultipliers(g Graph) ([][3][3]float64, error) {
	length := 6
	if g.Planar {
		length = 1
	}
	numbers, err := p.Section(MultipliersSection, length*max(g.Poses-1, 0))
	if err != nil {
		return nil, err
	}
	multipliers := [][3][3]float64{{}}
	for n := range slices.Chunk(numbers, length) {
		if g.Planar {
			multipliers = append(multipliers, [3][3]float64{{n[0]}, {0, n[0]}})
		} else {
			multipliers = append(multipliers, [3][3]float64{{n[0], n[1], n[2]}, {n[1], n[3], n[4]}, {n[2], n[4], n[5]}})
		}
	}
	return multipliers, nil
}

// Outliers decodes the edges that a proof leaves out of the graph, which must ascend. There may be none.
func (p *Proof) Outliers(g Graph) ([]int, error) {
	if !p.Has(OutliersSection) {
		return nil, nil
	}
	outliers, err := p.Indices(OutliersSection)
	if err != nil {
		return nil, err
	}
	for i, k := range outliers {
		if k >= len(g.Edges) || i > 0 && k <= outliers[i-1] {
			return nil, fmt.Errorf("section %q of the proof does not list edges in ascending order", OutliersSection)
		}
	}
	return outliers, nil
}
