package posegraph_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/posegraph"
)

func relax(t *testing.T, g posegraph.Graph) posegraph.Relaxation {
	t.Helper()
	r, err := posegraph.Relax(t.Context(), g, posegraph.RelaxOptions{})
	require.NoError(t, err)
	require.LessOrEqual(t, r.Bound, r.Cost)
	return r
}

// Measurements that are pure noise give several minima, and relaxations that are not tight.
func TestNoBoundExceedsTheBestOfAGridOfStarts(t *testing.T) {
	const steps = 4
	random, endings := rand.New(rand.NewPCG(1, 1)), map[posegraph.Ending]int{}
	for range 60 {
		g := posegraph.Graph{Poses: 4, Planar: true}
		for _, ends := range [][2]int{{0, 1}, {2, 1}, {2, 3}, {3, 0}, {0, 2}, {1, 3}, {1, 2}} {
			g.Edges = append(g.Edges, posegraph.Edge{
				From: ends[0], To: ends[1], Measurement: posegraph.PlanarPose(random.NormFloat64(), random.NormFloat64(), 7*random.Float64()),
				RotationWeight: 1 + random.Float64(), TranslationWeight: 3 * random.Float64(),
			})
		}
		least := math.Inf(1)
		for cell := range steps * steps * steps {
			start := []geometry.Pose{geometry.IdentityPose()}
			for ; len(start) < g.Poses; cell /= steps {
				start = append(start, posegraph.PlanarPose(0, 0, 2*math.Pi*float64(cell%steps)/steps))
			}
			least = min(least, solve(t, g, start).Cost)
		}
		r := relax(t, g)
		endings[r.Ending]++
		require.LessOrEqual(t, r.Bound, least)
		if r.Ending == posegraph.Closed {
			require.InEpsilon(t, least, r.Cost, 3e-6)
		}
	}
	require.Greater(t, endings[posegraph.Closed], 20)
	require.Positive(t, endings[posegraph.NotTight])
	require.Len(t, endings, 2)
}

func TestTheStaircaseLeavesALocalMinimum(t *testing.T) {
	rescued := 0
	for seed := range uint64(150) {
		g := drive(2, 6, 0.7, true, seed)
		for k := range g.Edges {
			g.Edges[k].TranslationWeight *= 10 // which the chordal estimate ignores
		}
		if r := relax(t, g); r.Ending == posegraph.Closed && r.Cost < 0.999*solve(t, g, nil).Cost {
			rescued++
		}
	}
	require.Positive(t, rescued)
}

func TestSTRIDEFindsTheSameRelaxation(t *testing.T) {
	endings := map[posegraph.Ending]int{}
	for seed := range uint64(12) {
		g := drive(2, 4, []float64{0.1, 1.2, 1.2}[seed%3], seed%2 == 0, seed)
		r := relax(t, g)
		endings[r.Ending]++
		minimum, err := posegraph.CrossCheck(t.Context(), g)
		require.NoError(t, err)
		require.InEpsilon(t, minimum.Low, minimum.High, 1e-3)
		require.LessOrEqual(t, r.Bound, minimum.High)
		require.LessOrEqual(t, minimum.Low, r.Cost)
		require.Less(t, minimum.Low-r.Bound, 1e-5*r.Cost+(r.Cost-r.Bound)/100, "the bound is nearly the relaxation's minimum")
	}
	require.Positive(t, endings[posegraph.Closed])
	require.Positive(t, endings[posegraph.NotTight])
}

// The Lagrangian is one quadratic, so its least value is the same about every centre.
func TestTheBoundDoesNotDependOnItsCentre(t *testing.T) {
	for _, planar := range []bool{true, false} {
		g := drive(3, 8, 0.05, planar, 1)
		r := relax(t, g)
		odometry, err := g.Odometry()
		require.NoError(t, err)
		bound, err := posegraph.BoundAbout(t.Context(), g, odometry, r.Multipliers)
		require.NoError(t, err)
		require.Less(t, bound, r.Cost)
		require.InEpsilon(t, r.Cost, bound, 1e-7)

		for i := 1; i < g.Poses; i++ {
			r.Multipliers[i][0][0] += 100
			r.Multipliers[i][1][1] += 100
		}
		_, err = posegraph.BoundAbout(t.Context(), g, r.Poses, r.Multipliers)
		require.ErrorContains(t, err, "not positive definite")
	}
}

func TestUnitsChangeNothing(t *testing.T) {
	want := relax(t, drive(3, 8, 0.05, false, 2))
	for _, scales := range [][2]float64{{1e-20, 1}, {1e20, 1}, {1, 1e9}, {1, 1e-9}} {
		g, weight, length := drive(3, 8, 0.05, false, 2), scales[0], scales[1]
		for k := range g.Edges {
			e := &g.Edges[k]
			e.RotationWeight, e.TranslationWeight = weight*e.RotationWeight, weight*e.TranslationWeight/(length*length)
			e.Measurement.Translation = e.Measurement.Translation.Mul(length)
		}
		r := relax(t, g)
		require.Equal(t, posegraph.Closed, r.Ending)
		require.InEpsilon(t, want.Cost, r.Bound/weight, 1e-7)
	}
}
