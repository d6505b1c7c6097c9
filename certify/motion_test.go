package certify_test

import (
	"context"
	"math"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/certify/verify"
	"github.com/certipose/certipose/datasets"
	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/consensus"
	"github.com/certipose/certipose/internal/realdata"
)

// patient keeps a busy machine from ending a search that the test expects to finish.
const patient = 10 * time.Minute

func TestTheKnownOptimaAreCertified(t *testing.T) {
	for _, row := range realdata.Expected(t, "optima.csv") {
		if row["model"] == "pixels" {
			continue
		}
		t.Run(row["file"], func(t *testing.T) {
			matches := readMatches(t, realdata.Path(t, row["file"]), row.Float(t, "noise_bound"))
			run := certify.Rotation
			if row["model"] == "pose" {
				run = certify.Pose
			}
			result, err := run(t.Context(), matches, certify.Options{TimeLimit: patient, KeepProof: true})
			require.NoError(t, err)
			require.Equal(t, certify.Optimal, result.Certificate.Status)
			require.Equal(t, certify.Scope(row["model"]), result.Certificate.Scope)
			require.Equal(t, certify.Unique, result.Uniqueness)
			require.InDelta(t, row.Float(t, "optimal_cost"), result.Cost, 1e-8)
			require.NoError(t, verify.Matches(t.Context(), matches, result.Proof))
		})
	}
}

func TestThePublishedEstimateIsSuboptimal(t *testing.T) {
	const name = "clouds/correspondences/wahba_large2"
	truth, err := os.ReadFile(realdata.Path(t, name+".truth.txt"))
	require.NoError(t, err)
	estimate, err := datasets.ReadEstimate(strings.NewReader(string(truth)), name, datasets.EstimateOptions{})
	require.NoError(t, err)
	result, err := certify.JudgeRotation(t.Context(), readMatches(t, realdata.Path(t, name+".csv"), 0.2), estimate.Pose.Rotation, certify.Options{})
	require.NoError(t, err)
	require.Equal(t, certify.Suboptimal, result.Certificate.Status)
	require.InDelta(t, 26.71777, result.Cost, 1e-5)
	require.InDelta(t, 26.71716, result.Better.Cost, 1e-5)
}

// The published poses are not the optima, so they give only a cost that the bound must not exceed.
func TestHardRealMatchesAreProved(t *testing.T) {
	names := []string{"010"}
	if realdata.IsLong() {
		names = append(names, "000", "020", "030", "040", "050", "060")
	}
	for _, name := range names {
		in := instance{name: name, model: consensus.Pose, matches: readMatches(t, realdata.Path(t, "hard_matches/kitti_"+name+".csv"), 0.6)}
		truth, err := os.ReadFile(realdata.Path(t, "hard_matches/kitti_"+name+".truth.txt"))
		require.NoError(t, err)
		published, err := datasets.ReadEstimate(strings.NewReader(string(truth)), name, datasets.EstimateOptions{})
		require.NoError(t, err)
		result := in.solve(t.Context(), t, certify.Options{})
		require.Equal(t, certify.Optimal, result.Certificate.Status, name)
		require.LessOrEqual(t, result.Certificate.Bound, consensus.Refine(in.matches, in.model, published.Pose).Cost, name)
		require.Less(t, result.Pose.Rotation.AngleTo(published.Pose.Rotation).Degrees(), 3.0, name)
	}
}

func TestAColdStartReachesTheSameOptimum(t *testing.T) {
	in := syntheticInstance(t, consensus.Rotation, 8, 0.5)
	warm, cold := in.solve(t.Context(), t, certify.Options{Method: certify.SDP}), in.solve(t.Context(), t, certify.Options{ColdStart: true})
	require.Equal(t, certify.Optimal, cold.Certificate.Status)
	require.Equal(t, certify.SDP, cold.Certificate.Method)
	require.InDelta(t, warm.Cost, cold.Cost, 1e-8)
	require.Greater(t, cold.Certificate.Iterations, warm.Certificate.Iterations)
}

func judge(t *testing.T, in *instance, estimate geometry.Pose, options certify.Options) certify.Result {
	t.Helper()
	options.KeepProof, options.TimeLimit = true, patient
	run := certify.JudgePose
	if in.model == consensus.Rotation {
		run = func(ctx context.Context, m []geometry.Match, p geometry.Pose, o certify.Options) (certify.Result, error) {
			return certify.JudgeRotation(ctx, m, p.Rotation, o)
		}
	}
	result, err := run(t.Context(), in.matches, estimate, options)
	require.NoError(t, err)
	require.NoError(t, verify.Matches(t.Context(), in.matches, resaved(t, result.Proof)))
	return result
}

// twoMotions returns exact matches of two motions that are a quarter turn apart.
func twoMotions(model consensus.Model, first, second int) instance {
	random := synthetic.NewRandom(2)
	in := instance{model: model, truths: []geometry.Pose{{Rotation: synthetic.Rotation(random)}}}
	if model == consensus.Pose {
		in.truths[0].Translation = r3.Vector{X: 1, Y: -2}
	}
	in.truths = append(in.truths, in.truths[0].Mul(geometry.Pose{Rotation: geometry.RotationFromVector(r3.Vector{Y: math.Pi / 2})}))
	for i := range first + second {
		source := synthetic.Direction(random)
		in.matches = append(in.matches, geometry.Match{Source: source, Target: in.truths[min(i/first, 1)].Apply(source), Bound: 0.02})
	}
	return in
}

func TestJudgingAnEstimate(t *testing.T) {
	toSevenDigits := func(x *float64) { *x, _ = strconv.ParseFloat(strconv.FormatFloat(*x, 'g', 7, 64), 64) }
	for _, c := range []struct {
		model  consensus.Model
		method certify.Method
	}{{consensus.Rotation, certify.SDP}, {consensus.Rotation, certify.BranchAndBound}, {consensus.Pose, certify.Auto}} {
		options := certify.Options{Method: c.method}
		in := syntheticInstance(t, c.model, 20, 0.5)
		optimum := in.solve(t.Context(), t, options)

		rounded := optimum.Pose
		for i := range 9 {
			toSevenDigits(&rounded.Rotation[i/3][i%3])
		}
		toSevenDigits(&rounded.Translation.X)
		result := judge(t, &in, rounded, options)
		require.Equal(t, certify.Optimal, result.Certificate.Status)
		require.Nil(t, result.Better)

		result = judge(t, &in, optimum.Pose.Mul(geometry.Pose{Rotation: geometry.RotationFromVector(r3.Vector{X: math.Pi / 180})}), options)
		require.Equal(t, certify.Suboptimal, result.Certificate.Status)
		require.InDelta(t, 1, result.Better.Angle.Degrees(), 1e-5)
		require.InDelta(t, optimum.Cost, result.Better.Cost, 1e-9)

		in = twoMotions(c.model, 8, 6)
		result = judge(t, &in, in.truths[1], options)
		require.Equal(t, certify.Suboptimal, result.Certificate.Status, "a wrong local minimum")
		require.InDelta(t, 90, result.Better.Angle.Degrees(), 1e-5)
	}
}

func TestUniqueness(t *testing.T) {
	for _, model := range allModels[:2] {
		in := twoMotions(model, 7, 6)
		result := in.solve(t.Context(), t, certify.Options{})
		require.Equal(t, certify.Unique, result.Uniqueness)
		require.Nil(t, result.Rival)

		in = twoMotions(model, 6, 6)
		for _, result := range []certify.Result{
			in.solve(t.Context(), t, certify.Options{}),
			judge(t, &in, in.truths[0], certify.Options{}), judge(t, &in, in.truths[1], certify.Options{}),
		} {
			require.Equal(t, certify.Optimal, result.Certificate.Status)
			require.Equal(t, certify.Ambiguous, result.Uniqueness)
			require.InDelta(t, 90, result.Rival.Angle.Degrees(), 1e-5)
			require.InDelta(t, result.Cost, geometry.TruncatedCost(in.matches, result.Rival.Pose), 1e-9)
		}

		for i := range in.matches {
			in.matches[i].Bound = 1e-7 // at which rounding error hides the rival's cost from the search
		}
		require.Equal(t, certify.Ambiguous, in.solve(t.Context(), t, certify.Options{}).Uniqueness)

		for _, count := range []int{1, 2} {
			in = syntheticInstance(t, model, count, 0)
			result = in.solve(t.Context(), t, certify.Options{})
			require.Equal(t, certify.Optimal, result.Certificate.Status)
			require.Equal(t, certify.Degenerate, result.Uniqueness)
		}

		in = syntheticInstance(t, model, 40, 0)
		for i, m := range in.matches[:30] {
			source := r3.Vector{X: 1, Y: 2, Z: 2}.Mul(float64(i+1) / 60)
			in.matches[i].Source, in.matches[i].Target = source, m.Target.Add(in.truths[0].Rotation.Apply(source.Sub(m.Source)))
		}
		in.matches = in.matches[:30]
		result = in.solve(t.Context(), t, certify.Options{})
		require.Equal(t, certify.Optimal, result.Certificate.Status)
		require.Equal(t, certify.Degenerate, result.Uniqueness, "collinear points")
		require.Greater(t, result.Rival.Angle.Degrees(), 15.0)
		require.InDelta(t, result.Cost, geometry.TruncatedCost(in.matches, result.Rival.Pose), 0.1)
	}
}

func TestAutoPicksTheMethodBySize(t *testing.T) {
	for count, want := range map[int]certify.Method{20: certify.SDP, 101: certify.BranchAndBound} {
		in := syntheticInstance(t, consensus.Rotation, count, 0.5)
		result := in.solve(t.Context(), t, certify.Options{})
		require.Equal(t, certify.Optimal, result.Certificate.Status)
		require.Equal(t, want, result.Certificate.Method)
	}
}

func TestTheSDPCertifiesOnlyTheRotationOfAPose(t *testing.T) {
	in := syntheticInstance(t, consensus.Pose, 60, 0.7)
	result := in.solve(t.Context(), t, certify.Options{Method: certify.SDP})
	require.Equal(t, certify.Optimal, result.Certificate.Status)
	require.Equal(t, certify.ScopeRotation, result.Certificate.Scope)
	require.Contains(t, result.Certificate.Assumption, "nothing is proved of the whole pose")
	require.Less(t, result.Pose.Rotation.AngleTo(in.truths[0].Rotation).Degrees(), 1.0)
	require.Len(t, result.Inliers, 18)

	result.Proof.Scope = "pose"
	requireRejected(t, in.matches, result.Proof, "pairs")
}

func TestMethodNoneOnlyEstimates(t *testing.T) {
	in := syntheticInstance(t, consensus.Pose, 100, 0.9)
	result, err := certify.Pose(t.Context(), in.matches, certify.Options{Method: certify.None, KeepProof: true})
	require.NoError(t, err)
	require.Nil(t, result.Certificate)
	require.Nil(t, result.Proof)
	require.Equal(t, certify.Unchecked, result.Uniqueness)
	require.Len(t, result.Inliers, 10)
}

func TestBadInputIsAnError(t *testing.T) {
	good, identity := syntheticInstance(t, consensus.Pose, 5, 0).matches, geometry.IdentityPose()
	tilted := geometry.Pose{Rotation: geometry.RotationFromVector(r3.Vector{X: 0.1})}
	for want, c := range map[string]struct {
		matches  []geometry.Match
		estimate geometry.Pose
		options  certify.Options
	}{
		"no matches":             {nil, identity, certify.Options{}},
		"NaN":                    {[]geometry.Match{{Source: r3.Vector{X: math.NaN()}, Bound: 1}}, identity, certify.Options{}},
		"above zero":             {[]geometry.Match{{}}, identity, certify.Options{}},
		"the estimate":           {good, geometry.Pose{}, certify.Options{}},
		"not finite":             {good, geometry.Pose{Rotation: identity.Rotation, Translation: r3.Vector{X: math.NaN()}}, certify.Options{}},
		"about the z axis":       {good, tilted, certify.Options{YawOnly: true}},
		"only yaw":               {good, identity, certify.Options{YawOnly: true, Method: certify.SDP}},
		"two matches":            {good[:1], identity, certify.Options{Method: certify.SDP}},
		"Method":                 {good, identity, certify.Options{Method: "guess"}},
		"Tolerance":              {good, identity, certify.Options{Tolerance: math.NaN()}},
		"ColdStart":              {good, identity, certify.Options{ColdStart: true}},
		"angle of Within":        {good, identity, certify.Options{Within: &certify.Vicinity{Distance: 1}}},
		"distance of Within":     {good, identity, certify.Options{Within: &certify.Vicinity{Angle: 1, Distance: math.NaN()}}},
		"needs branch and bound": {good, identity, certify.Options{Within: &certify.Vicinity{Angle: 1}, Method: certify.None}},
		"TimeLimit":              {good, identity, certify.Options{TimeLimit: -1}},
	} {
		_, err := certify.JudgePose(t.Context(), c.matches, c.estimate, c.options)
		require.ErrorContains(t, err, want)
	}
	_, err := certify.Rotation(t.Context(), syntheticInstance(t, consensus.Rotation, 100000, 0.5).matches, certify.Options{Method: certify.SDP})
	require.ErrorContains(t, err, "memory")
	_, err = certify.Pose(t.Context(), good, certify.Options{Within: &certify.Vicinity{Angle: 1}})
	require.ErrorContains(t, err, "no estimate")
}

func BenchmarkBranchAndBound(b *testing.B) {
	for name, in := range map[string]instance{
		"rotation/1000/50%": syntheticInstance(b, consensus.Rotation, 1000, 0.5),
		"rotation/1000/99%": syntheticInstance(b, consensus.Rotation, 1000, 0.99),
		"pose/1000/99%":     syntheticInstance(b, consensus.Pose, 1000, 0.99),
		"pose/5000/0%":      syntheticInstance(b, consensus.Pose, 5000, 0),
	} {
		run := certify.Pose
		if in.model == consensus.Rotation {
			run = certify.Rotation
		}
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				result, err := run(b.Context(), in.matches, certify.Options{})
				require.NoError(b, err)
				require.Equal(b, certify.Optimal, result.Certificate.Status)
			}
		})
	}
}
