package shape

import (
	"context"
	"math"

	"github.com/golang/geo/r3"
)

const (
	noFacet = -1
	// A point belongs to a facet if its normal is within 25 degrees of the facet's, and it lies within a voxel of
	// its plane. That holds a noisy wall together, and cuts a ball into about twenty pieces.
	facetCosine, facetThickness = 0.9, 1.0
)

// growFacets groups the points that have a normal into connected, nearly plane pieces, the smoothest first.
func (s *Shape) growFacets(ctx context.Context, neighbours [][]int32) {
	var members []int32
	for _, roughest := range []float32{0.03, 0.06, 0.12, 0.24, math.MaxFloat32} {
		for seed := range s.Points {
			p := &s.Points[seed]
			if p.Facet != noFacet || p.Roughness > roughest || p.Normal == (r3.Vector{}) {
				continue
			}
			if s.Facets%chunk == 0 && ctx.Err() != nil {
				return
			}
			members = s.grow(append(members[:0], int32(seed)), neighbours)
			s.Facets++
		}
	}
}

// grow adds neighbours to a new facet, whose plane follows the mean of its members.
func (s *Shape) grow(members []int32, neighbours [][]int32) []int32 {
	seed := &s.Points[members[0]]
	seed.Facet = int32(s.Facets)
	normals, places := seed.Normal, seed.At
	for next := 0; next < len(members); next++ {
		normal, centre := normals.Normalize(), places.Mul(1/float64(len(members)))
		for _, j := range neighbours[members[next]] {
			p := &s.Points[j]
			if p.Facet != noFacet {
				continue
			}
			cosine := p.Normal.Dot(normal)
			if math.Abs(cosine) > facetCosine && math.Abs(p.At.Sub(centre).Dot(normal)) < facetThickness {
				p.Facet, members = seed.Facet, append(members, j)
				normals, places = normals.Add(p.Normal.Mul(math.Copysign(1, cosine))), places.Add(p.At)
			}
		}
	}
	return members
}
