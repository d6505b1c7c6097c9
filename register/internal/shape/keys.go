package shape

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/golang/geo/r3"
)

const (
	// tileWidth gives a tile about a thousand points of a wall.
	tileWidth = 32
	// TileRadius is how far a point may be from the centre of its tile.
	TileRadius = tileWidth * 0.87
)

// Tile is the part of a shape in one cube, so that a small scan need not look at all of a large map.
type Tile struct {
	Centre r3.Vector
	// Keys is in an order of which any start is a fair sample.
	Points, Keys []Point
}

// cube names a cell of a grid.
type cube struct{ x, y, z int32 }

func cubeOf(p r3.Vector, width float64) cube {
	return cube{int32(math.Floor(p.X / width)), int32(math.Floor(p.Y / width)), int32(math.Floor(p.Z / width))}
}

// sortIntoTiles drops the points that are in no facet, and puts the others in the order of their tiles.
func (s *Shape) sortIntoTiles(ctx context.Context) {
	members, numbers := [][]int32{}, map[cube]int{}
	for i := range s.Points {
		if i%chunk == 0 && ctx.Err() != nil {
			return
		}
		if s.Points[i].Facet == noFacet {
			continue
		}
		c := cubeOf(s.Points[i].At, tileWidth)
		number, ok := numbers[c]
		if !ok {
			number, numbers[c], members = len(members), len(members), append(members, nil)
			centre := r3.Vector{X: float64(c.x) + 0.5, Y: float64(c.y) + 0.5, Z: float64(c.z) + 0.5}
			s.Tiles = append(s.Tiles, Tile{Centre: centre.Mul(tileWidth)})
		}
		members[number] = append(members[number], int32(i))
	}
	sorted := make([]Point, 0, len(s.Points))
	for k := 0; k < len(members) && ctx.Err() == nil; k++ {
		for _, i := range members[k] {
			sorted = append(sorted, s.Points[i])
		}
		s.Tiles[k].Points = sorted[len(sorted)-len(members[k]):]
	}
	s.Points = sorted
}

// pickKeys keeps one point of each facet in each cell of a grid. A large facet gets wider cells: its points are
// all alike, and would drown out the small shapes that tell one place from another.
func (s *Shape) pickKeys(ctx context.Context) {
	const (
		narrowest, widest = 2.2, 4.0 // which leave about a fifth of a scan's points
		largeFacet        = 150      // points, from which a facet has the widest cells
		crumb             = 4        // points, below which facets share their cells, as those of foliage do
	)
	sizes := make([]float64, s.Facets)
	for i := 0; i < len(s.Points) && (i%chunk != 0 || ctx.Err() == nil); i++ {
		sizes[s.Points[i].Facet]++
	}
	// A small scan, as one in a large map is, keeps up to twice as large a share.
	const usualPoints, finest = 3000, 0.65
	scale := min(max(math.Sqrt(float64(len(s.Points))/usualPoints), finest), 1)
	type cell struct {
		cube
		facet int32
	}
	taken, random := make(map[cell]bool, len(s.Points)/4), rand.New(rand.NewPCG(1, 1))
	for k := 0; k < len(s.Tiles) && ctx.Err() == nil; k++ {
		tile := &s.Tiles[k]
		for _, i := range random.Perm(len(tile.Points)) {
			p := &tile.Points[i]
			size := sizes[p.Facet]
			c := cell{cubeOf(p.At, scale*(narrowest+(widest-narrowest)*math.Sqrt(min(size/largeFacet, 1)))), p.Facet}
			if size < crumb {
				c.facet = noFacet
			}
			if s.Flat || !taken[c] && p.Roughness != Shapeless { // A flat scan has few points, and keeps them all.
				taken[c], tile.Keys = true, append(tile.Keys, *p)
			}
		}
		s.Keys = append(s.Keys, tile.Keys...)
	}
	random.Shuffle(len(s.Keys), func(i, j int) { s.Keys[i], s.Keys[j] = s.Keys[j], s.Keys[i] })
}
