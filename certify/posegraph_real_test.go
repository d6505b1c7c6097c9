package certify_test

import (
	"fmt"
	"os"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/datasets/g2o"
	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/realdata"
	"github.com/certipose/certipose/posegraph"
)

func realGraph(t *testing.T, name string) *g2o.File {
	file, err := os.Open(realdata.Path(t, "posegraphs/"+name))
	require.NoError(t, err)
	defer func() { require.NoError(t, file.Close()) }()
	f, err := g2o.Read(file, name)
	require.NoError(t, err)
	require.Empty(t, f.Warnings)
	return f
}

func TestRealPoseGraphsReachTheirOptima(t *testing.T) {
	for _, row := range realdata.Expected(t, "posegraphs/expected.csv") {
		t.Run(row["file"], func(t *testing.T) {
			g, optimum := realGraph(t, row["file"]).Graph, row.Float(t, "optimum")
			require.Equal(t, row["poses"]+" "+row["edges"], fmt.Sprint(g.Poses, len(g.Edges)))
			if len(g.Edges) > 8000 {
				realdata.Long(t)
			}
			r := proveGraph(t, g, nil, certify.Optimal)
			require.InEpsilon(t, optimum, r.Cost, 1e-8)
			require.LessOrEqual(t, r.Certificate.Bound, optimum*(1+5e-9), "the optimum is listed to nine digits")
		})
	}
}

func TestOdometryAndWrongLocalMinimaAreSuboptimal(t *testing.T) {
	for _, name := range []string{"intel.g2o", "CSAIL.g2o"} {
		f := realGraph(t, name)
		g := f.Graph
		optimum := proveGraph(t, g, nil, certify.Optimal)
		odometry, err := g.Odometry()
		require.NoError(t, err)
		estimates := [][]geometry.Pose{odometry}
		if vertices, err := f.PosesOf(f); err == nil {
			estimates = append(estimates, vertices)
		}
		var scrambled []geometry.Pose
		for i, pose := range optimum.Poses {
			scrambled = append(scrambled, pose.Mul(posegraph.PlanarPose(0, 0, float64(i/10*(i/10)))))
		}
		local, err := posegraph.Solve(t.Context(), g, posegraph.Options{Start: scrambled})
		require.NoError(t, err)
		require.True(t, local.Converged)
		for _, estimate := range append(estimates, local.Poses) {
			require.InEpsilon(t, optimum.Cost, proveGraph(t, g, estimate, certify.Suboptimal).Better.Cost, 1e-9)
		}
	}
}

func TestTheOdometryOfEveryRealPoseGraphIsSuboptimal(t *testing.T) {
	for _, row := range realdata.Expected(t, "posegraphs/expected.csv") {
		if row.Float(t, "poses") > 1000 && !realdata.IsLong() {
			continue
		}
		g := realGraph(t, row["file"]).Graph
		odometry, err := g.Odometry()
		require.NoError(t, err)
		require.InEpsilon(t, row.Float(t, "optimum"), proveGraph(t, g, odometry, certify.Suboptimal).Better.Cost, 1e-8, row["file"])
	}
}

func TestRealPoseGraphsSurviveAsManyFalseLoopsAsTrueOnes(t *testing.T) {
	seeds := map[string]int{"CSAIL.g2o": 3, "intel.g2o": 1}
	if realdata.IsLong() {
		seeds = map[string]int{"CSAIL.g2o": 10, "intel.g2o": 10, "sphere2500.g2o": 10}
	}
	for name, count := range seeds {
		g := realGraph(t, name).Graph
		clean, err := posegraph.Solve(t.Context(), g, posegraph.Options{})
		require.NoError(t, err)
		failures := 0
		for seed := range count {
			// In turn: a place that is taken for another, any motion at all, and a copy of a true loop closure.
			loops := []synthetic.FalseLoops{{Turn: 0.17, Shift: 0.3}, {Turn: 3, Shift: 5}, {}}[seed%3]
			loops.Count, loops.Seed = len(g.Edges)-g.Poses+1, uint64(100+seed)
			r, err := certify.PoseGraph(t.Context(), loops.AddTo(g), certify.PoseGraphOptions{Robust: true, TimeLimit: patient})
			require.NoError(t, err)
			cost, err := g.Cost(r.Poses)
			require.NoError(t, err)
			t.Logf("%s, seed %d: %d of %d rejected, %.6f of the clean cost, %s", name, seed, len(r.Outliers), loops.Count, cost/clean.Cost, r.Certificate.Status)
			if cost > 1.01*clean.Cost {
				failures++
				require.NotEmpty(t, r.Warnings)
			}
			require.Equal(t, certify.Optimal, r.Certificate.Status)
			require.Contains(t, r.Certificate.Assumption, "not certified")
		}
		require.LessOrEqual(t, failures, count/10, name)
	}
}
