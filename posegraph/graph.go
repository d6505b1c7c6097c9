// Package posegraph finds the poses that best fit measurements of their relative motion, in the plane or in space.
//
// The cost is that of SE-Sync (Rosen, Carlone, Bandeira and Leonard, 2019): the sum over the edges (i, j) of
//
//	kappa |R_j - R_i R_ij|_F^2 + tau |t_j - t_i - R_i t_ij|^2
//
// Solve finds a local minimum, SolveRobust also rejects false edges, and Relax bounds the global minimum.
// certify.PoseGraph puts them together and returns a certificate. docs/posegraph.md has the derivations.
package posegraph

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/certipose/certipose/geometry"
)

// Limits on the input. Within them no product in the solver or in the bound overflows, and underflow is far
// below the allowance for rounding.
const (
	leastWeight   = 1e-30
	largestWeight = 1e30
	largestLength = 1e15
	// largestSkew is how far an entry of R'R may be from the identity's: a rotation that was kept in single
	// precision passes. The bound holds for the measurements as they are given.
	largestSkew = 1e-5
)

// Graph is a set of poses, numbered from zero, and of measurements between them. A pose carries its own frame into
// the world's. Moving all poses together changes no cost.
type Graph struct {
	// Poses is their number.
	Poses int
	// Planar keeps every pose in the plane z = 0, turning about the z axis. The measurements must be so too.
	Planar bool
	Edges  []Edge
}

// Edge is a measurement of pose To as seen from pose From. Repeated edges all count.
type Edge struct {
	From, To int
	// Measurement carries the frame of To into that of From: without noise, poses[To] = poses[From].Mul(Measurement).
	Measurement geometry.Pose
	// RotationWeight is kappa and TranslationWeight is tau. For standard deviations of a radians and s units along
	// each axis, 1 / (2 a^2) and 1 / s^2 make the edge's cost a chi-squared variable.
	RotationWeight, TranslationWeight float64
	// Trusted marks an edge that SolveRobust must keep, such as odometry.
	Trusted bool
}

// Cost returns the edge's term of the cost, for the poses at its two ends.
func (e Edge) Cost(from, to geometry.Pose) float64 { return e.cost(&from, &to) }

func (e *Edge) cost(from, to *geometry.Pose) float64 {
	m, turn := &e.Measurement.Rotation, 0.0
	for i := range 3 {
		r := &from.Rotation[i]
		for j := range 3 {
			miss := to.Rotation[i][j] - (r[0]*m[0][j] + r[1]*m[1][j] + r[2]*m[2][j])
			turn += miss * miss
		}
	}
	// The positions are subtracted first, so that their distance from the origin costs no digits.
	miss := to.Translation.Sub(from.Translation).Sub(from.Rotation.Apply(e.Measurement.Translation))
	return e.RotationWeight*turn + e.TranslationWeight*miss.Norm2()
}

// Cost returns the cost of the poses. The graph may be in pieces.
func (g Graph) Cost(poses []geometry.Pose) (float64, error) {
	if err := g.checkEdges(); err != nil {
		return 0, err
	}
	if len(poses) != g.Poses {
		return 0, fmt.Errorf("there are %d poses, but the graph has %d", len(poses), g.Poses)
	}
	return g.cost(poses), nil
}

func (g Graph) cost(poses []geometry.Pose) float64 {
	sum := 0.0
	for k := range g.Edges {
		e := &g.Edges[k]
		sum += e.cost(&poses[e.From], &poses[e.To])
	}
	return sum
}

// Without returns the graph less the edges with these indices. An index that names no edge is ignored.
func (g Graph) Without(edges []int) Graph {
	kept := slices.Repeat([]bool{true}, len(g.Edges))
	for _, k := range edges {
		if k >= 0 && k < len(kept) {
			kept[k] = false
		}
	}
	return g.only(kept)
}

func (g Graph) only(kept []bool) Graph {
	part := Graph{Poses: g.Poses, Planar: g.Planar, Edges: make([]Edge, 0, len(g.Edges))}
	for k, e := range g.Edges {
		if kept[k] {
			part.Edges = append(part.Edges, e)
		}
	}
	return part
}

// Check returns an error unless the graph can be solved: it has a pose, its edges are sound, and it is in one piece.
func (g Graph) Check() error {
	if err := g.checkEdges(); err != nil {
		return err
	}
	if g.Poses > len(g.Edges)+1 {
		return fmt.Errorf("the graph is in pieces: %d edges cannot join %d poses", len(g.Edges), g.Poses)
	}
	if pieces := g.Pieces(); len(pieces) > 1 {
		return fmt.Errorf("the graph is in %d pieces: no chain of edges joins pose %d to pose %d", len(pieces), pieces[0][0], pieces[1][0])
	}
	return nil
}

func (g Graph) checkEdges() error {
	if g.Poses <= 0 {
		return errors.New("the graph has no poses")
	}
	for k, e := range g.Edges {
		if min(e.From, e.To) < 0 || max(e.From, e.To) >= g.Poses {
			return fmt.Errorf("edge %d joins poses %d and %d, but the poses are 0 to %d", k, e.From, e.To, g.Poses-1)
		}
		if err := e.Check(g.Planar); err != nil {
			return fmt.Errorf("edge %d: %w", k, err)
		}
	}
	return nil
}

// Check returns an error unless the edge joins two poses, its weights are from 1e-30 to 1e30, and its measurement
// is a rigid motion: for a planar graph, exactly in the plane.
func (e Edge) Check(planar bool) error {
	if e.From == e.To {
		return errors.New("it joins a pose to itself")
	}
	if !(min(e.RotationWeight, e.TranslationWeight) >= leastWeight && max(e.RotationWeight, e.TranslationWeight) <= largestWeight) {
		return fmt.Errorf("its weights are %g for the rotation and %g for the translation; each must be from %g to %g",
			e.RotationWeight, e.TranslationWeight, leastWeight, largestWeight)
	}
	r, t := e.Measurement.Rotation, e.Measurement.Translation
	switch {
	case !(t.Norm() <= largestLength):
		return fmt.Errorf("its translation is not finite, or is longer than %g", largestLength)
	case !(skew(r) <= largestSkew && determinant(r) > 0):
		return errors.New("its rotation matrix is no rotation")
	case planar && (t.Z != 0 || r != planarRotation(r[0][0], r[1][0])):
		return errors.New("its measurement is not in the plane, as those of PlanarPose are")
	}
	return nil
}

// Pieces returns the sets of poses that edges join, the largest first, each in ascending order.
// It passes over edges that name no pose of the graph.
func (g Graph) Pieces() [][]int {
	sets := newUnionFind(max(g.Poses, 0))
	for _, e := range g.Edges {
		if min(e.From, e.To) >= 0 && max(e.From, e.To) < g.Poses {
			sets.join(e.From, e.To)
		}
	}
	var pieces [][]int
	number := make([]int, len(sets))
	for i := range sets {
		first := sets.find(i)
		if first == i {
			number[i], pieces = len(pieces), append(pieces, nil)
		}
		pieces[number[first]] = append(pieces[number[first]], i)
	}
	slices.SortStableFunc(pieces, func(a, b []int) int { return cmp.Compare(len(b), len(a)) })
	return pieces
}

// unionFind names each set by its least member.
type unionFind []int

func newUnionFind(n int) unionFind {
	sets := make(unionFind, n)
	for i := range sets {
		sets[i] = i
	}
	return sets
}

func (u unionFind) find(i int) int {
	for u[i] != i {
		u[i] = u[u[i]]
		i = u[i]
	}
	return i
}

// join reports whether i and j were in different sets.
func (u unionFind) join(i, j int) bool {
	i, j = u.find(i), u.find(j)
	u[max(i, j)] = min(i, j)
	return i != j
}

// skew returns the largest entry of |R'R - I|.
func skew(r geometry.Rotation) float64 {
	gram, largest := r.Inverse().Mul(r), 0.0
	for i := range 3 {
		gram[i][i]--
		for _, entry := range gram[i] {
			largest = max(largest, math.Abs(entry))
		}
	}
	return largest
}

func determinant(r geometry.Rotation) float64 {
	return r[0][0]*(r[1][1]*r[2][2]-r[1][2]*r[2][1]) - r[0][1]*(r[1][0]*r[2][2]-r[1][2]*r[2][0]) + r[0][2]*(r[1][0]*r[2][1]-r[1][1]*r[2][0])
}
