package certify_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/certify/verify"
	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/posegraph"
)

// proveGraph certifies or, given an estimate, judges. It requires the status, and that the checker agrees.
func proveGraph(t *testing.T, g posegraph.Graph, estimate []geometry.Pose, status certify.Status) certify.PoseGraphResult {
	t.Helper()
	r, err := solveOrJudge(t, g, estimate)
	require.NoError(t, err)
	require.Equal(t, status, r.Certificate.Status, r.Certificate)
	require.NoError(t, verify.PoseGraph(t.Context(), certify.StatePoseGraph(g), r.Proof))
	return r
}

func solveOrJudge(t *testing.T, g posegraph.Graph, estimate []geometry.Pose) (certify.PoseGraphResult, error) {
	options := certify.PoseGraphOptions{KeepProof: true, TimeLimit: patient}
	if estimate != nil {
		return certify.JudgePoseGraph(t.Context(), g, estimate, options)
	}
	return certify.PoseGraph(t.Context(), g, options)
}

func TestAPoseGraphsOptimumIsToldFromItsNeighbours(t *testing.T) {
	for _, planar := range []bool{true, false} {
		g, truth := synthetic.Drive{Laps: 3, PosesPerLap: 10, TurnNoise: 0.02, ShiftNoise: 0.05, Planar: planar}.Graph()
		best := proveGraph(t, g, nil, certify.Optimal)
		require.Equal(t, certify.StopFinished, best.Certificate.Stop)
		moved := g.Anchor(best.Poses, 7, posegraph.PlanarPose(5e5, 4e6, 2)) // map coordinates
		require.Nil(t, proveGraph(t, g, moved, certify.Optimal).Better)
		moved[12].Translation.X += 0.001
		require.InEpsilon(t, best.Cost, proveGraph(t, g, moved, certify.Suboptimal).Better.Cost, 1e-9)
		require.Equal(t, truth[0].Translation, proveGraph(t, g, truth, certify.Suboptimal).Better.Poses[0].Translation)

		for k := range g.Edges {
			g.Edges[k].RotationWeight *= 1e-15
			g.Edges[k].TranslationWeight *= 1e-15
		}
		proveGraph(t, g, truth, certify.Suboptimal) // although its usual gap is tiny
		proveGraph(t, g, nil, certify.Optimal)
	}
}

// Twelve poses on one spot turn by nothing in all. Spreading a whole turn over them is a local minimum too.
func TestAWrongLocalMinimumOfAPoseGraphIsSuboptimal(t *testing.T) {
	for _, planar := range []bool{true, false} {
		g, wound := posegraph.Graph{Poses: 12, Planar: planar}, []geometry.Pose{}
		for i := range g.Poses {
			g.Edges = append(g.Edges, posegraph.Edge{From: i, To: (i + 1) % 12, Measurement: geometry.IdentityPose(), RotationWeight: 1, TranslationWeight: 1})
			wound = append(wound, posegraph.PlanarPose(0, 0, 2*math.Pi*float64(i)/12))
		}
		local, err := posegraph.Solve(t.Context(), g, posegraph.Options{Start: wound})
		require.NoError(t, err)
		require.InEpsilon(t, 48*(1-math.Cos(math.Pi/6)), local.Cost, 1e-12)
		require.InDelta(t, 0, proveGraph(t, g, local.Poses, certify.Suboptimal).Better.Cost, 1e-20)
	}
}

func TestAPoseGraphThatIsNotTightIsUnknown(t *testing.T) {
	g, _ := synthetic.Drive{Laps: 2, PosesPerLap: 10, TurnNoise: 0.9, ShiftNoise: 0.1, Planar: true}.Graph()
	r := proveGraph(t, g, nil, certify.Unknown)
	require.Contains(t, r.Certificate.Reason, "not tight")
	require.Less(t, r.CrossCheck.High, 0.999*r.Cost, "STRIDE agrees")
	require.InEpsilon(t, r.CrossCheck.High, r.Certificate.Bound, 1e-3)
	proveGraph(t, g, r.Poses, certify.Unknown)
}

func TestTheCheckerProvesWhatDoublesCannot(t *testing.T) {
	g, _ := synthetic.Drive{Laps: 2, PosesPerLap: 200, ClosureEvery: 100, TurnNoise: 0.01, ShiftNoise: 1e-6, Planar: true}.Graph()
	relaxed, err := posegraph.Relax(t.Context(), g, posegraph.RelaxOptions{})
	require.NoError(t, err)
	require.Equal(t, posegraph.Stalled, relaxed.Ending)
	proveGraph(t, g, nil, certify.Optimal)
}

// The checker is independent of the solver, and has twice its digits.
func TestEveryClaimAboutAnIllScaledPoseGraphHolds(t *testing.T) {
	random, statuses := rand.New(rand.NewPCG(1, 13)), map[certify.Status]int{}
	for seed := range uint64(40) {
		decades := []float64{0, 3, 8, 20}[seed%4]
		scale := func() float64 { return math.Pow(10, decades*(2*random.Float64()-1)) }
		g, _ := synthetic.Drive{Laps: 2, PosesPerLap: 11, ClosureEvery: 3, TurnNoise: 0.03, ShiftNoise: 0.1, Planar: seed%3 > 0, Seed: seed}.Graph()
		length := math.Sqrt(scale())
		for k := range g.Edges {
			e := &g.Edges[k]
			e.RotationWeight, e.TranslationWeight, e.Measurement.Translation = scale(), scale(), e.Measurement.Translation.Mul(length)
		}
		r, err := solveOrJudge(t, g, nil)
		require.NoError(t, err)
		statuses[r.Certificate.Status]++
		v, err := certify.VerifyPoseGraph(t.Context(), g, r.Proof, certify.VerifyOptions{}, posegraph.RobustOptions{})
		require.NoError(t, err, "seed %d", seed)
		require.Equal(t, r.Certificate.Status, v.Certificate.Status, "seed %d", seed)
	}
	require.GreaterOrEqual(t, statuses[certify.Optimal], 20)
	require.Positive(t, statuses[certify.Unknown])
}

func TestEveryStageOfAPoseGraphEndsSoonAfterItsContext(t *testing.T) {
	const mostLooksAfterTheEnd = 60 // the search for cycles looks once for each edge that it passes over
	noisy, _ := synthetic.Drive{Laps: 2, PosesPerLap: 8, TurnNoise: 0.9, ShiftNoise: 0.1}.Graph()
	clean, _ := synthetic.Drive{Laps: 2, PosesPerLap: 12, TurnNoise: 0.01, ShiftNoise: 0.02, Planar: true}.Graph()
	for robust, g := range map[bool]posegraph.Graph{false: noisy, true: synthetic.FalseLoops{Count: 5, Turn: 3}.AddTo(clean)} {
		options := certify.PoseGraphOptions{KeepProof: true, Robust: robust, TimeLimit: patient}
		whole := &countdown{Context: t.Context(), end: 1 << 62}
		finished, err := certify.PoseGraph(whole, g, options)
		require.NoError(t, err)
		looks := whole.looks.Load()
		require.Greater(t, looks, int64(10*mostLooksAfterTheEnd))
		for end := int64(1); end < looks; end += min(end, looks/15) {
			ctx := &countdown{Context: t.Context(), end: end}
			r, err := certify.PoseGraph(ctx, g, options)
			require.NoError(t, err)
			require.Less(t, ctx.looks.Load()-end, int64(mostLooksAfterTheEnd), "ended at look %d", end)
			if r.Certificate.Bound != finished.Certificate.Bound {
				require.Equal(t, certify.StopCancelled, r.Certificate.Stop, "ended at look %d of %d", end, looks)
			}
			require.NoError(t, verify.PoseGraph(t.Context(), certify.StatePoseGraph(g), r.Proof))
		}
	}
}

func TestPoseGraphOptionsAreChecked(t *testing.T) {
	g, _ := synthetic.Drive{Laps: 1, PosesPerLap: 3}.Graph()
	for why, options := range map[string]certify.PoseGraphOptions{
		"bnb": {Method: certify.BranchAndBound}, "Method": {Method: "other"}, "Tolerance": {Tolerance: 1}, "TimeLimit": {TimeLimit: -1},
		"only with Robust": {NoiseBound: 3}, "the start": {Start: make([]geometry.Pose, 3)},
	} {
		_, err := certify.PoseGraph(t.Context(), g, options)
		require.ErrorContains(t, err, why)
	}
	_, err := certify.JudgePoseGraph(t.Context(), g, nil, certify.PoseGraphOptions{})
	require.ErrorContains(t, err, "the estimate")
	r, err := certify.PoseGraph(t.Context(), g, certify.PoseGraphOptions{Method: certify.None, KeepProof: true})
	require.NoError(t, err)
	require.Equal(t, certify.PoseGraphResult{Poses: r.Poses, Cost: r.Cost}, r)
	require.Equal(t, []geometry.Pose{geometry.IdentityPose()}, proveGraph(t, posegraph.Graph{Poses: 1}, nil, certify.Optimal).Poses)
}
