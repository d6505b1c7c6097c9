package geometry_test

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/certipose/certipose/geometry"
)

func scatteredPoints(random *rand.Rand, n int) []r3.Vector {
	points := make([]r3.Vector, n)
	for i := range points {
		points[i] = r3.Vector{X: random.NormFloat64(), Y: 2 * random.NormFloat64(), Z: random.NormFloat64() / 2}
	}
	return points
}

func TestKDTreeAgreesWithAFullScan(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, n := range []int{0, 1, 16, 17, 33, 700, 3000} {
		points := scatteredPoints(random, n)
		for i := 0; i < n/2; i += 2 { // duplicates and equal coordinates
			points[i] = r3.Vector{X: math.Round(points[i].X), Y: math.Round(points[i].Y)}
		}
		tree := geometry.NewKDTree(append(points, r3.Vector{X: math.NaN()}, r3.Vector{Z: math.Inf(1)}))
		for _, query := range scatteredPoints(random, 30) {
			radius := 2 * random.Float64()
			var want []float64
			for _, p := range points {
				if d := p.Sub(query).Norm2(); d < radius*radius {
					want = append(want, d)
				}
			}
			slices.Sort(want)
			check := func(want []float64, found []geometry.Neighbour) {
				require.Len(t, found, len(want))
				for i, f := range found {
					require.InDelta(t, want[i], f.SquaredDistance, 1e-12)
					require.InDelta(t, want[i], points[f.Index].Sub(query).Norm2(), 1e-12)
				}
			}
			within := tree.Within(nil, query, radius)
			slices.SortFunc(within, func(a, b geometry.Neighbour) int { return cmp.Compare(a.SquaredDistance, b.SquaredDistance) })
			check(want, within)
			check(want[:min(7, len(want))], tree.KNearest(nil, query, 7, radius))
			nearest, ok := tree.Nearest(query, radius)
			require.Equal(t, len(want) > 0, ok)
			if ok {
				check(want[:1], []geometry.Neighbour{nearest})
			}
		}
	}
}

func TestKDTreeSearchesDoNotAllocate(t *testing.T) {
	tree := geometry.NewKDTree(scatteredPoints(rand.New(rand.NewPCG(1, 2)), 1000))
	buffer := make([]geometry.Neighbour, 1000)
	require.Zero(t, testing.AllocsPerRun(5, func() {
		tree.Nearest(r3.Vector{}, 1)
		tree.KNearest(buffer, r3.Vector{}, 9, 1)
		tree.Within(buffer, r3.Vector{}, 1)
	}))
}

func TestVoxelDownsampleAgreesWithAMap(t *testing.T) {
	points := scatteredPoints(rand.New(rand.NewPCG(3, 4)), 90000)
	points = append(points, r3.Vector{X: 1e300}, r3.Vector{X: math.Copysign(0, -1)}, r3.Vector{})
	const size = 0.0625
	members := map[r3.Vector][]r3.Vector{}
	var order []r3.Vector
	for _, p := range points {
		key := r3.Vector{X: math.Floor(p.X / size), Y: math.Floor(p.Y / size), Z: math.Floor(p.Z / size)}
		if members[key] == nil {
			order = append(order, key)
		}
		members[key] = append(members[key], p)
	}
	means, err := geometry.VoxelDownsample(append(points, r3.Vector{Y: math.NaN()}), size)
	require.NoError(t, err)
	require.Len(t, means, len(order))
	for i, key := range order {
		var offset r3.Vector
		for _, p := range members[key] {
			offset = offset.Add(p.Sub(means[i]))
		}
		require.Less(t, offset.Norm(), 1e-12)
	}
	for _, bad := range []float64{0, -1, math.NaN(), math.Inf(1)} {
		_, err := geometry.VoxelDownsample(points, bad)
		require.ErrorContains(t, err, "voxel size")
	}
}

func TestFitNormalAgreesWithGonum(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	for n := 3; n < 60; n++ {
		points, rows := scatteredPoints(random, n), mat.NewDense(n, 3, nil)
		neighbours := make([]geometry.Neighbour, n)
		for i, p := range points {
			rows.SetRow(i, []float64{p.X, p.Y, p.Z})
			points[i], neighbours[i].Index = p.Add(r3.Vector{X: 5e6, Y: 4e5}), i
		}
		var components stat.PC
		require.True(t, components.PrincipalComponents(rows, nil))
		var axes mat.Dense
		components.VectorsTo(&axes)
		want := r3.Vector{X: axes.At(0, 2), Y: axes.At(1, 2), Z: axes.At(2, 2)}
		require.InDelta(t, 1, math.Abs(geometry.FitNormal(points, neighbours).Dot(want)), 1e-10)
	}
}

func TestPointsOnALineHaveNoNormal(t *testing.T) {
	for _, step := range []r3.Vector{{}, {X: 0.1, Y: 0.2, Z: -0.7}} {
		line := []r3.Vector{{}, step, step.Mul(2), step.Mul(3.3)}
		require.Equal(t, make([]r3.Vector, 4), geometry.EstimateNormals(line, 4, r3.Vector{Z: 1}))
	}
}

func ExampleEstimateNormals() {
	floor := []r3.Vector{{X: 0, Y: 0}, {X: 1, Y: 0}, {X: 0, Y: 1}, {X: 1, Y: 1}}
	for _, sensor := range []r3.Vector{{Z: 2}, {Z: -2}} {
		fmt.Println(geometry.EstimateNormals(floor, 4, sensor)[0].Z)
	}
	// Output:
	// 1
	// -1
}
