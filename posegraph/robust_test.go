package posegraph_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/posegraph"
)

func solveRobust(t *testing.T, g posegraph.Graph, noiseBound float64) posegraph.RobustSolution {
	t.Helper()
	r, err := posegraph.SolveRobust(t.Context(), g, posegraph.RobustOptions{NoiseBound: noiseBound})
	require.NoError(t, err)
	require.NoError(t, g.Without(r.Outliers).Check())
	return r
}

func requireWarning(t *testing.T, r posegraph.RobustSolution, words string) {
	t.Helper()
	require.Contains(t, strings.Join(r.Warnings, "\n"), words)
}

func TestJustTheFalseLoopsAreRejected(t *testing.T) {
	for seed, loops := range []synthetic.FalseLoops{{}, {Count: 60, Turn: 3, Shift: 3}, {Count: 60, Turn: 0.2, Shift: 0.3}, {Count: 30, Run: 6, Shift: 1}} {
		for _, planar := range []bool{true, false} {
			clean := drive(3, 30, 0.003, planar, uint64(seed))
			g, want := loops.AddTo(clean), []int{}
			for k := len(clean.Edges); k < len(g.Edges); k++ {
				want = append(want, k)
			}
			r := solveRobust(t, g, 0)
			require.Equal(t, want, r.Outliers)
			require.InEpsilon(t, solve(t, clean, nil).Cost, r.Cost, 1e-9)
			require.InDelta(t, 10, r.NoiseBound, 2, "the weights state the noise rightly")
			if loops.Count == 0 {
				require.Empty(t, r.Warnings)
			}
			if loops.Run > 1 {
				requireWarning(t, r, "places look alike")
			}
		}
	}
}

func TestNoEdgeNeedsToBeTrusted(t *testing.T) {
	for seed := range uint64(6) {
		g := synthetic.FalseLoops{Count: 10, Turn: 3, Shift: 3, Seed: seed}.AddTo(drive(3, 8, 0.01, seed%2 == 0, seed))
		slices.Reverse(g.Edges) // so that the first edges to join the poses are false
		for k := range g.Edges {
			g.Edges[k].Trusted = false
		}
		require.Equal(t, []int{0, 1, 2, 3, 4, 5, 6, 7, 8, 9}, solveRobust(t, g, 0).Outliers)
	}
}

func TestTheBoundFollowsTheNoiseUnlessItIsGiven(t *testing.T) {
	g := drive(3, 30, 0.01, true, 1)
	for k := range g.Edges {
		g.Edges[k].RotationWeight *= 100
		g.Edges[k].TranslationWeight *= 100
	}
	r := solveRobust(t, g, 0)
	require.Empty(t, r.Outliers)
	require.InDelta(t, 100, r.NoiseBound, 25)
	r = solveRobust(t, g, 3)
	require.InDelta(t, 3, r.NoiseBound, 0)
	requireWarning(t, r, "over three quarters")
}

func TestDoubtsAreNamed(t *testing.T) {
	g := drive(3, 20, 0.01, true, 1)
	g.Edges[30].Measurement.Translation.X++
	for k := range g.Edges {
		g.Edges[k].Trusted = true
	}
	requireWarning(t, solveRobust(t, g, 5), "had to be kept")

	g = drive(3, 20, 0.01, true, 1)
	last := len(g.Edges) - 1
	g.Edges[last].Measurement.Translation.X += 0.3
	requireWarning(t, solveRobust(t, g, 5), "the rejection of edge 98 was a close call")
	g.Edges[20].Measurement.Translation.X += 5
	requireWarning(t, solveRobust(t, g, 10), "keeping edge 98 was a close call")

	// Of two edges that disagree and that nothing else checks, either may be the true one.
	pair := ring(2, 3, true)
	pair.Edges[0].RotationWeight, pair.Edges[1].RotationWeight = 1e4, 1e4
	r := solveRobust(t, pair, 5)
	require.Len(t, r.Outliers, 1)
	requireWarning(t, r, "little else checks")
}

func TestInfluenceIsTheChangeInTheLeastCost(t *testing.T) {
	for _, planar := range []bool{true, false} {
		g, _ := synthetic.Drive{Laps: 3, PosesPerLap: 20, ClosureEvery: 10, TurnNoise: 0.002, ShiftNoise: 0.005, Planar: planar}.Graph()
		for k, e := range g.Edges {
			if e.Trusted {
				continue
			}
			want := solve(t, g, nil).Cost - solve(t, g.Without([]int{k}), nil).Cost
			for with, accuracy := range map[bool]float64{true: 0.03, false: 0.5} {
				got, err := posegraph.InfluenceOf(t.Context(), g, k, with)
				require.NoError(t, err)
				require.InEpsilon(t, want, got, accuracy)
			}
		}
	}
}
