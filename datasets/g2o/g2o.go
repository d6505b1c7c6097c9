// Package g2o reads and writes pose graphs in the text format of g2o, which GTSAM and Ceres also use:
//
//	VERTEX_SE2 id x y angle
//	EDGE_SE2 from to x y angle I11 I12 I13 I22 I23 I33
//	VERTEX_SE3:QUAT id x y z qx qy qz qw
//	EDGE_SE3:QUAT from to x y z qx qy qz qw I11 I12 ... I66
//	FIX id...
//
// An information matrix is its upper triangle by rows, translation first. It gives an edge's two weights as it does
// in SE-Sync: see docs/posegraph.md.
package g2o

import (
	"errors"
	"fmt"
	"slices"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/posegraph"
)

// File is a pose graph with what a g2o file adds to it.
type File struct {
	// Graph numbers the poses in the order of their ids. An edge is Trusted, as odometry, if it joins
	// neighbours in that order and no other edge does.
	Graph posegraph.Graph
	// IDs holds the id of each pose, ascending.
	IDs []int64
	// Records holds each edge as it was written.
	Records []Record
	// Vertices holds the poses of the VERTEX records, by id. There need be none.
	Vertices map[int64]geometry.Pose
	// Fixed lists the ids of the FIX records.
	Fixed []int64
	// Warnings are sentences about doubtful records.
	Warnings []string
}

// Record is an edge as it stands in a file.
type Record struct {
	// Line counts from 1. It is 0 for an edge that was not read.
	Line int
	// Numbers holds the measurement and the information matrix.
	Numbers []float64
}

var errMalformed = errors.New("g2o: the file is nil, or its ids and records do not fit its graph")

// New returns the file of a graph, with ids from zero and diagonal information matrices that give its weights.
func New(g posegraph.Graph) *File {
	f := &File{Graph: g}
	for i := range g.Poses {
		f.IDs = append(f.IDs, int64(i))
	}
	s := spaceOf(g.Planar)
	for _, e := range g.Edges {
		f.Records = append(f.Records, Record{Numbers: s.appendInformation(s.appendPose(nil, e.Measurement), e)})
	}
	return f
}

func (f *File) isSound() bool {
	return f != nil && len(f.IDs) == f.Graph.Poses && len(f.Records) == len(f.Graph.Edges) &&
		!slices.ContainsFunc(f.Graph.Edges, func(e posegraph.Edge) bool { return min(e.From, e.To) < 0 || max(e.From, e.To) >= len(f.IDs) })
}

// Check is that of the graph, in the file's own ids. It also asks for an edge.
func (f *File) Check() error {
	if !f.isSound() {
		return errMalformed
	}
	if len(f.Records) == 0 {
		return errors.New("it has no edges, so there is nothing to solve")
	}
	if pieces := f.Graph.Pieces(); len(pieces) > 1 {
		return fmt.Errorf("the graph is in %d pieces: no chain of edges joins vertex %d, in a piece of %d, to vertex %d, in a piece of %d",
			len(pieces), f.IDs[pieces[0][0]], len(pieces[0]), f.IDs[pieces[1][0]], len(pieces[1]))
	}
	return f.Graph.Check()
}

// PosesOf returns a pose for each of f's from the vertices of an estimate, which may be f itself.
// The two must have the same ids.
func (f *File) PosesOf(estimate *File) ([]geometry.Pose, error) {
	if !f.isSound() || estimate == nil {
		return nil, errMalformed
	}
	if len(estimate.Vertices) == 0 {
		return nil, errors.New("it has no VERTEX records, so it holds no poses")
	}
	if estimate.Graph.Planar && !f.Graph.Planar {
		return nil, errors.New("its poses are 2D, but the graph is 3D")
	}
	poses := make([]geometry.Pose, len(f.IDs))
	for i, id := range f.IDs {
		pose, ok := estimate.Vertices[id]
		if !ok {
			return nil, fmt.Errorf("it has no VERTEX record for the id %d, which the graph has", id)
		}
		poses[i] = pose
	}
	if len(estimate.Vertices) > len(poses) {
		return nil, fmt.Errorf("it has %d vertices, but the graph has only %d", len(estimate.Vertices), len(poses))
	}
	return poses, nil
}

// Anchor returns the pose that sets the file's frame, and its place: the first that is fixed or else the first of
// all, where its vertex puts it or else at the identity.
func (f *File) Anchor() (index int, place geometry.Pose) {
	if !f.isSound() || len(f.IDs) == 0 {
		return 0, geometry.IdentityPose()
	}
	if len(f.Fixed) > 0 {
		index = max(slices.Index(f.IDs, f.Fixed[0]), 0)
	}
	place, ok := f.Vertices[f.IDs[index]]
	if !ok {
		place = geometry.IdentityPose()
	}
	return index, place
}

// Without returns the file less the edges with these indices, or nil if f is malformed.
func (f *File) Without(edges []int) *File {
	if !f.isSound() {
		return nil
	}
	part, dropped := *f, slices.Sorted(slices.Values(edges))
	part.Graph, part.Records = f.Graph.Without(edges), nil
	for k, record := range f.Records {
		if _, isDropped := slices.BinarySearch(dropped, k); !isDropped {
			part.Records = append(part.Records, record)
		}
	}
	return &part
}
