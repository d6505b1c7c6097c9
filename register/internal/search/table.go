package search

import (
	"context"
	"math"
	"slices"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/parallel"
	"github.com/certipose/certipose/register/internal/shape"
)

// Voting follows Drost, Ulrich, Navab and Ilic, "Model globally, match locally" (2010). Two oriented points fix
// a pose. A pair's key is the second point's place and normal as the first sees them, which no motion changes.
// Pairs with the same key in both scans vote for laying their first points on each other at one turn about the normal.
const (
	// A nearer second point gives no turn, and a further one is seldom in a small overlap too.
	shortestPair, longestPair = 3.0, 24.0
	// placeStep is the width of a key's bins of place: about the distance between two keypoints of a curved surface.
	placeStep = 1.5
	radii     = int(longestPair / placeStep)
	heights   = 2*radii + 1
	// A normal is binned on three faces of a cube, whatever its sign, in steps of about 15 degrees.
	normalSteps = 5
	keys        = radii * heights * 3 * normalSteps * normalSteps

	// A turn is stored in a byte, and counted in 32 bins of 11 degrees.
	turnBits, turnBinBits = 8, 5
	turnBins              = 1 << turnBinBits
)

// Table holds the pairs of a shape's keypoints by key.
type Table struct {
	shape   *shape.Shape
	starts  []uint32 // of each key's entries
	entries []uint32 // the first point's index, above the turn
}

// pair is a key above a turn.
type pair uint32

// frame is an oriented point with two axes across its normal.
type frame struct{ at, x, y, z r3.Vector }

func newFrame(at, normal r3.Vector) frame {
	x := normal.Ortho()
	return frame{at, x, normal.Cross(x), normal}
}

// describe returns the pair of the frame's point and another. Two points of one plane say too little to be a pair.
func (f *frame) describe(other *shape.Point) (pair, bool) {
	const planeCosine = 0.97
	d := other.At.Sub(f.at)
	z, c := d.Dot(f.z), other.Normal.Dot(f.z)
	if c*c > planeCosine*planeCosine && z*z < placeStep*placeStep {
		return 0, false
	}
	x, y := d.Dot(f.x), d.Dot(f.y)
	radius := math.Sqrt(x*x + y*y)
	if radius < shortestPair || radius*radius+z*z >= longestPair*longestPair {
		return 0, false
	}
	nx, ny := other.Normal.Dot(f.x), other.Normal.Dot(f.y)
	a, b, face := nx*x+ny*y, ny*x-nx*y, 0 // outwards and sideways, times the radius
	c *= radius
	switch {
	case b*b > a*a && b*b > c*c:
		face, a, b = 1, b, a
	case c*c > a*a:
		face, a, c = 2, c, a
	}
	const half = normalSteps / 2.0
	scale := 0.999 * half / a
	key := int(radius/placeStep)*heights + int(z/placeStep+float64(radii)+0.5)
	key = ((key*3+face)*normalSteps+int(b*scale+half))*normalSteps + int(c*scale+half)
	return pair(key<<turnBits | turnOf(x, y, radius)), true
}

// turnOf returns the angle of x, y in 256ths of a turn.
func turnOf(x, y, radius float64) int {
	const perRadian = (1 << turnBits) / (2 * math.Pi)
	t := y / (radius + math.Abs(x))                // the tangent of half the angle from the x axis, either way
	angle := t * (1.9448 - 0.3839*t*t) * perRadian // twice its arc tangent, to 0.6 degrees
	if x < 0 {
		angle = 1<<turnBits/2 - angle
	}
	return int(angle+1<<turnBits) & (1<<turnBits - 1)
}

// pairer lists the pairs that start at a keypoint.
type pairer struct {
	keys []shape.Point
	tree *geometry.KDTree
}

// newPairer pairs with only a sample of the keypoints where they are crowded, as in a map of a cluttered room.
func newPairer(ctx context.Context, keys []shape.Point) (pairer, error) {
	// mostPartners is about what a single scan has, and leaves dozens in a small overlap.
	const probes, mostPartners = 8, 450
	partners := 0
	for _, probe := range keys[:min(probes, len(keys))] {
		for i := range keys {
			if keys[i].At.Sub(probe.At).Norm2() < longestPair*longestPair {
				partners++
			}
		}
	}
	keys = keys[:len(keys)*probes*mostPartners/max(partners, probes*mostPartners)]
	places := make([]r3.Vector, len(keys))
	for i := range keys {
		places[i] = keys[i].At
	}
	tree, err := geometry.NewKDTreeContext(ctx, places)
	return pairer{keys, tree}, err
}

func (p pairer) appendPairs(pairs []pair, f *frame, scratch *[]geometry.Neighbour) []pair {
	*scratch = p.tree.Within(*scratch, f.at, longestPair)
	for _, n := range *scratch {
		if found, ok := f.describe(&p.keys[n.Index]); ok {
			pairs = append(pairs, found)
		}
	}
	return pairs
}

// NewTable lists the pairs of a shape. The search between flat scans needs none.
func NewTable(ctx context.Context, s *shape.Shape) (*Table, error) {
	const chunk = 32
	if s.Flat {
		return &Table{shape: s}, nil
	}
	t := &Table{shape: s, starts: make([]uint32, keys+1)}
	pairer, err := newPairer(ctx, s.Keys)
	if err != nil {
		return nil, err
	}
	lists := make([][]pair, len(s.Keys))
	parallel.Chunks(len(s.Keys), chunk, func(low, high int) {
		var scratch []geometry.Neighbour
		var pairs []pair
		for i := low; i < high && ctx.Err() == nil; i++ {
			f := newFrame(s.Keys[i].At, s.Keys[i].Normal)
			pairs = pairer.appendPairs(pairs[:0], &f, &scratch)
			lists[i] = slices.Clone(pairs)
		}
	})
	for i := 0; i < len(lists) && ctx.Err() == nil; i++ {
		for _, p := range lists[i] {
			t.starts[p>>turnBits+1]++
		}
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	for key := range keys {
		t.starts[key+1] += t.starts[key]
	}
	t.entries = make([]uint32, t.starts[keys])
	next := slices.Clone(t.starts)
	for i := 0; i < len(lists) && ctx.Err() == nil; i++ {
		for _, p := range lists[i] {
			t.entries[next[p>>turnBits]] = uint32(i)<<turnBits | uint32(uint8(p))
			next[p>>turnBits]++
		}
	}
	return t, ctx.Err()
}
