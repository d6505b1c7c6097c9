package posegraph_test

import (
	"math"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"

	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/posegraph"
)

func drive(laps, posesPerLap int, noise float64, planar bool, seed uint64) posegraph.Graph {
	g, _ := synthetic.Drive{Laps: laps, PosesPerLap: posesPerLap, TurnNoise: noise, ShiftNoise: 2 * noise, Planar: planar, Seed: seed}.Graph()
	return g
}

func solve(t *testing.T, g posegraph.Graph, start []geometry.Pose) posegraph.Solution {
	t.Helper()
	s, err := posegraph.Solve(t.Context(), g, posegraph.Options{Start: start})
	require.NoError(t, err)
	require.True(t, s.Converged)
	return s
}

// ring has n poses on one spot, whose turns add up to miss. Each of its minima spreads miss, plus some whole
// turns, evenly: ringCost is their cost.
func ring(n int, miss float64, planar bool) posegraph.Graph {
	g := posegraph.Graph{Poses: n, Planar: planar}
	for i := range n {
		g.Edges = append(g.Edges, posegraph.Edge{
			From: i, To: (i + 1) % n, Measurement: posegraph.PlanarPose(0, 0, miss/float64(n)), RotationWeight: 3, TranslationWeight: 1,
		})
	}
	return g
}

func ringCost(n int, miss float64) float64 {
	return float64(n) * 3 * 4 * (1 - math.Cos(miss/float64(n)))
}

func TestARingHasItsClosedForm(t *testing.T) {
	for _, planar := range []bool{true, false} {
		require.InEpsilon(t, ringCost(12, 0.9), solve(t, ring(12, 0.9, planar), nil).Cost, 1e-12)
		require.InEpsilon(t, ringCost(12, 2*math.Pi-4), solve(t, ring(12, 4, planar), nil).Cost, 1e-12)
	}
}

func TestAStartPicksItsOwnMinimumAndFrame(t *testing.T) {
	start := make([]geometry.Pose, 12)
	for i := range start {
		start[i] = posegraph.PlanarPose(5e6, float64(i), 1+2*math.Pi*float64(i)/12)
	}
	s := solve(t, ring(12, 0.9, true), start)
	require.InEpsilon(t, ringCost(12, 2*math.Pi-0.9), s.Cost, 1e-12)
	require.InDelta(t, 0, s.Poses[11].Translation.Distance(start[0].Translation), 1e-8)
	require.InDelta(t, 0, s.Poses[0].Rotation.AngleTo(start[0].Rotation).Radians(), 1e-15)
}

func TestExactMeasurementsGiveTheTruth(t *testing.T) {
	for _, planar := range []bool{true, false} {
		g, truth := synthetic.Drive{Laps: 3, PosesPerLap: 20, ClosureEvery: 7, Planar: planar}.Graph()
		odometry, err := g.Odometry()
		require.NoError(t, err)
		for _, poses := range [][]geometry.Pose{solve(t, g, nil).Poses, odometry} {
			for i, pose := range g.Anchor(poses, 0, truth[0]) {
				require.InDelta(t, 0, pose.Translation.Distance(truth[i].Translation), 1e-11)
				require.InDelta(t, 0, pose.Rotation.AngleTo(truth[i].Rotation).Radians(), 1e-12)
			}
		}
	}
}

func TestTheNumericalGradientVanishesAfterFewSteps(t *testing.T) {
	for _, planar := range []bool{true, false} {
		g := drive(3, 6, 0.1, planar, 1)
		s := solve(t, g, nil)
		require.LessOrEqual(t, s.Iterations, 6, "a wrong Hessian converges only linearly")
		gradient := fd.Gradient(nil, func(x []float64) float64 {
			poses := make([]geometry.Pose, g.Poses)
			for i := range poses {
				m := x[6*i:]
				poses[i] = s.Poses[i].Mul(geometry.Pose{
					Rotation: geometry.RotationFromVector(r3.Vector{X: m[0], Y: m[1], Z: m[2]}), Translation: r3.Vector{X: m[3], Y: m[4], Z: m[5]},
				})
			}
			cost, _ := g.Cost(poses)
			return cost
		}, make([]float64, 6*g.Poses), &fd.Settings{Formula: fd.Central})
		require.Less(t, floats.Norm(gradient, math.Inf(1)), 1e-5)
	}
}

func TestPiecesComeLargestFirst(t *testing.T) {
	g := posegraph.Graph{Poses: 6, Edges: []posegraph.Edge{{From: 5, To: 2}, {From: 0, To: 3}, {From: 4, To: 5}, {From: 1, To: 9}}}
	require.Equal(t, [][]int{{2, 4, 5}, {0, 3}, {1}}, g.Pieces())
	require.Equal(t, g.Edges[1:3], g.Without([]int{3, -1, 0, 0, 7}).Edges)
}

func TestBadInputIsNamed(t *testing.T) {
	for why, spoil := range map[string]func(*posegraph.Graph){
		"no poses":            func(g *posegraph.Graph) { *g = posegraph.Graph{} },
		"cannot join":         func(g *posegraph.Graph) { g.Poses = math.MaxInt },
		"in 2 pieces":         func(g *posegraph.Graph) { g.Poses++ },
		"poses are 0 to 4":    func(g *posegraph.Graph) { g.Edges[1].To = -1 },
		"to itself":           func(g *posegraph.Graph) { g.Edges[1].To = 1 },
		"edge 2: its weights": func(g *posegraph.Graph) { g.Edges[2].RotationWeight = 0 },
		"and NaN":             func(g *posegraph.Graph) { g.Edges[2].TranslationWeight = math.NaN() },
		"not finite":          func(g *posegraph.Graph) { g.Edges[0].Measurement.Translation.X = math.Inf(1) },
		"no rotation":         func(g *posegraph.Graph) { g.Edges[0].Measurement.Rotation[2][2] = -1 },
		"not in the plane":    func(g *posegraph.Graph) { g.Edges[0].Measurement.Translation.Z = 1 },
	} {
		g := ring(5, 1, true)
		spoil(&g)
		_, solveErr := posegraph.Solve(t.Context(), g, posegraph.Options{})
		_, relaxErr := posegraph.Relax(t.Context(), g, posegraph.RelaxOptions{})
		_, robustErr := posegraph.SolveRobust(t.Context(), g, posegraph.RobustOptions{})
		_, crossErr := posegraph.CrossCheck(t.Context(), g)
		_, odometryErr := g.Odometry()
		for _, err := range []error{solveErr, relaxErr, robustErr, crossErr, odometryErr} {
			require.ErrorContains(t, err, why)
		}
		require.Equal(t, posegraph.Interval{High: math.Inf(1)}, g.CostRange(nil))
	}
	g, level := ring(2, 1, true), geometry.IdentityPose()
	for why, start := range map[string][]geometry.Pose{
		"there are 0 poses":          {},
		"pose 1: the matrix is not":  {level, {}},
		"pose 0 is not in the plane": {{Rotation: level.Rotation, Translation: r3.Vector{Z: 1}}, level},
		"pose 1: its translation":    {level, posegraph.PlanarPose(math.NaN(), 0, 0)},
	} {
		_, err := posegraph.Solve(t.Context(), g, posegraph.Options{Start: start})
		require.ErrorContains(t, err, why)
	}
	_, err := posegraph.Solve(nil, g, posegraph.Options{}) //nolint:staticcheck // the nil context is the test
	require.ErrorContains(t, err, "context")
	_, err = posegraph.Relax(t.Context(), g, posegraph.RelaxOptions{Tolerance: math.NaN()})
	require.ErrorContains(t, err, "Tolerance")
	_, err = posegraph.SolveRobust(t.Context(), g, posegraph.RobustOptions{NoiseBound: -1})
	require.ErrorContains(t, err, "NoiseBound")
	_, err = posegraph.CrossCheck(t.Context(), ring(posegraph.MaxCrossChecked+1, 1, true))
	require.ErrorContains(t, err, "limit")
	require.Nil(t, g.Anchor(nil, 0, level))
}
