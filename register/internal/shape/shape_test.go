package shape

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/register/internal/surface"
)

// corner returns a floor and a wall, thinned to voxels of 0.1 at map coordinates, and whatever else is given.
func corner(t *testing.T, more ...r3.Vector) *Shape {
	random, away := rand.New(rand.NewPCG(1, 1)), r3.Vector{X: 5e6, Y: -4e5, Z: 0.03}
	for range 20000 {
		more = append(more, r3.Vector{X: 4 * random.Float64(), Y: 4 * random.Float64()}, r3.Vector{Y: 4 * random.Float64(), Z: 3 * random.Float64()})
	}
	for i := range more {
		more[i] = more[i].Add(away)
	}
	points, err := geometry.VoxelDownsample(more, 0.1)
	require.NoError(t, err)
	thinned, err := surface.New(t.Context(), points, 0.1, false)
	require.NoError(t, err)
	s, err := New(t.Context(), thinned)
	require.NoError(t, err)
	return s
}

func TestNearestAgreesWithEnumeration(t *testing.T) {
	s, random := corner(t, r3.Vector{X: 1e20}), rand.New(rand.NewPCG(2, 2))
	const queries = 500
	missed := 0
	for range queries {
		q := s.Points[random.IntN(len(s.Points))].At.Add(r3.Vector{X: random.NormFloat64(), Y: random.NormFloat64(), Z: random.NormFloat64()}.Mul(2))
		least := math.Inf(1)
		for _, p := range s.Points {
			least = min(least, p.At.Distance(q))
		}
		if found := s.Nearest(q); found == nil {
			require.Greater(t, least, Reach-0.87)
		} else if excess := found.At.Distance(q) - least; excess > 0.1 {
			require.Less(t, excess, 0.87, "the radius of a cell")
			missed++
		}
	}
	require.Less(t, missed, queries/10)
	require.Nil(t, s.Near(r3.Vector{X: 1024}), "the grid wraps round, and must not show it")
}

func TestPlanesAreFacetsAndRowsHaveNoShape(t *testing.T) {
	var row []r3.Vector
	for k := range 200 {
		row = append(row, r3.Vector{X: 2 + 0.005*math.Sin(float64(k)), Y: float64(k) / 50, Z: 2})
	}
	s, sizes, shapeless := corner(t, row...), map[int32]int{}, 0
	for _, p := range s.Points {
		sizes[p.Facet]++
		if p.Roughness == Shapeless {
			shapeless++
			require.InDelta(t, 2.03, s.World(p.At).Z, 1e-6)
		}
	}
	require.Greater(t, shapeless, 30)
	large := 0
	for _, size := range sizes {
		large += size / 1000
	}
	require.Equal(t, 2, large)
}
