package geometry

import (
	"context"
	"math"

	"github.com/golang/geo/r3"
)

// leafSize balances the cost of descending against that of scanning points.
const leafSize = 16

// Neighbour is a point found by a KDTree.
type Neighbour struct {
	Index           int // into the points that the tree was built from
	SquaredDistance float64
}

// KDTree finds exact nearest neighbours among fixed points. Searches may run
// in several goroutines at once, and allocate only to grow the caller's slice.
// A nil tree holds no points.
type KDTree struct {
	entries []treeEntry // in the order of the leaves
	splits  []treeSplit // node k has the children 2k+1 and 2k+2
}

type treeEntry struct {
	at    [3]float64
	index int
}

// treeSplit halves a node's entries: along axis, the first half ends at low and
// the second starts at high.
type treeSplit struct {
	low, high float64
	axis      int
}

// NewKDTree builds a tree over a copy of the points. Points that are not finite
// are never found.
func NewKDTree(points []r3.Vector) *KDTree {
	t, _ := NewKDTreeContext(context.Background(), points) // only the end of a context is an error
	return t
}

// NewKDTreeContext is NewKDTree, but gives up with ctx's error when that ends.
func NewKDTreeContext(ctx context.Context, points []r3.Vector) (*KDTree, error) {
	t := &KDTree{entries: make([]treeEntry, 0, len(points))}
	for i, p := range points {
		if isFinitePoint(p) {
			t.entries = append(t.entries, treeEntry{[3]float64{p.X, p.Y, p.Z}, i})
		}
	}
	leaves := 1
	for leaves*leafSize < len(t.entries) {
		leaves *= 2
	}
	t.splits = make([]treeSplit, leaves-1)
	t.build(ctx, 0, t.entries)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return t, nil
}

// isFinitePoint relies on 0*x being NaN for an infinite or NaN x.
func isFinitePoint(p r3.Vector) bool { return 0*p.X+0*p.Y+0*p.Z == 0 }

func (t *KDTree) build(ctx context.Context, node int, entries []treeEntry) {
	if node >= len(t.splits) || len(entries) >= pointsBetweenChecks/4 && ctx.Err() != nil {
		return
	}
	axis, half := widestAxis(entries), len(entries)/2
	selectRank(entries, half, axis)
	low := entries[0].at[axis]
	for i := range entries[:half] {
		if value := entries[i].at[axis]; value > low {
			low = value
		}
	}
	t.splits[node] = treeSplit{low: low, high: entries[half].at[axis], axis: axis}
	t.build(ctx, 2*node+1, entries[:half])
	t.build(ctx, 2*node+2, entries[half:])
}

// widestAxis estimates from a sample the axis of the largest variance.
func widestAxis(entries []treeEntry) int {
	var sum, squares, count = r3.Vector{}, r3.Vector{}, 0.0
	first := entries[0].at
	for i, step := 0, 1+len(entries)/32; i < len(entries); i += step {
		at := &entries[i].at
		d := r3.Vector{X: at[0] - first[0], Y: at[1] - first[1], Z: at[2] - first[2]}
		sum = sum.Add(d)
		squares = squares.Add(r3.Vector{X: d.X * d.X, Y: d.Y * d.Y, Z: d.Z * d.Z})
		count++
	}
	spread := squares.Mul(count).Sub(r3.Vector{X: sum.X * sum.X, Y: sum.Y * sum.Y, Z: sum.Z * sum.Z})
	return int(spread.LargestComponent())
}

// selectRank reorders entries so that none before rank is larger along axis
// than the one at rank, and none after it is smaller.
func selectRank(entries []treeEntry, rank, axis int) {
	for len(entries) > 1 {
		n := len(entries)
		a, b, c := entries[n/4].at[axis], entries[n/2].at[axis], entries[3*n/4].at[axis]
		pivot := max(min(a, b), min(max(a, b), c))
		below := partitionBelow(entries, axis, pivot)
		if below == 0 { // The pivot is the least value: set all its copies aside.
			below = partitionBelow(entries, axis, math.Nextafter(pivot, math.Inf(1)))
			if rank < below {
				return
			}
		}
		if rank < below {
			entries = entries[:below]
		} else {
			entries, rank = entries[below:], rank-below
		}
	}
}

// partitionBelow moves the entries below pivot to the front and counts them. It
// always swaps, as a branch here would be mispredicted half of the time.
func partitionBelow(entries []treeEntry, axis int, pivot float64) int {
	count := 0
	for i := range entries {
		below := oneIf(entries[i].at[axis] < pivot)
		entries[i], entries[count] = entries[count], entries[i]
		count += below
	}
	return count
}

func oneIf(condition bool) int {
	if condition {
		return 1
	}
	return 0
}
