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

// sweep proposes poses between flat scans. It tries every turn in steps; at each, points whose normals agree vote
// for the shift that lays one on the other.
func sweep(ctx context.Context, source, target *shape.Shape) []proposal {
	const (
		turns = 180 // Half a step moves a point 60 voxels out by a voxel, which ICP takes back.
		// mostVoters bounds the time, which grows with the product of the two scans' points.
		mostVoters = 300
	)
	voters := source.Keys[:min(len(source.Keys), mostVoters)]
	sizes := make([]float64, source.Facets)
	for _, p := range voters {
		sizes[p.Facet]++
	}
	oriented, found := source.View != nil && target.View != nil, make([][]proposal, turns)
	boxes := make([]shiftVotes, parallel.Workers())
	parallel.ForWorkers(len(boxes), turns, func(worker, k int) {
		box := &boxes[worker]
		box.reset(len(voters) * len(target.Keys))
		turn := geometry.RotationFromVector(r3.Vector{Z: 2 * math.Pi * float64(k) / turns})
		for i := 0; i < len(voters) && (i%32 != 0 || ctx.Err() == nil); i++ {
			const leastCosine = 0.94 // 20 degrees: the error of two normals from a few points each
			at, normal := turn.Apply(voters[i].At), turn.Apply(voters[i].Normal)
			weight := float32(1 / math.Sqrt(sizes[voters[i].Facet])) // A long wall would outvote all else.
			for j := range target.Keys {
				q := &target.Keys[j]
				if cosine := q.Normal.Dot(normal); cosine > leastCosine || !oriented && cosine < -leastCosine {
					box.add(q.At.Sub(at), int32(i+1), weight)
				}
			}
		}
		found[k] = box.peaks(turn)
	})
	return slices.Concat(found...)
}
