package consensus

import (
	"math"
	"math/big"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/geometry"
)

func TestBestCopesWith99PercentOutliers(t *testing.T) {
	for model, generate := range map[Model]func(synthetic.MatchOptions) (synthetic.MatchSet, error){
		Rotation: synthetic.RotationMatches, Pose: synthetic.PoseMatches,
	} {
		for seed := range uint64(5) {
			set, err := generate(synthetic.MatchOptions{Count: 1000, Outliers: 0.99, Seed: seed})
			require.NoError(t, err)
			best := Best(t.Context(), set.Matches, model)
			require.Less(t, best.Pose.Rotation.AngleTo(set.Truth.Rotation).Degrees(), 2.0, "model %d, seed %d", model, seed)
			require.InDelta(t, geometry.TruncatedCost(set.Matches, best.Pose), best.Cost, 1e-10)
		}
	}
}

func TestBestWithFindsAMotionThatHasJustTheWantedInliers(t *testing.T) {
	for seed := range uint64(5) {
		set, err := synthetic.PoseMatches(synthetic.MatchOptions{Count: 4000, Outliers: 0.968, Seed: seed})
		require.NoError(t, err)
		found := BestWith(t.Context(), set.Matches, Pose, len(set.Inliers))
		require.Less(t, found.Pose.Rotation.AngleTo(set.Truth.Rotation).Degrees(), 2.0, "seed %d", seed)
	}
}

func TestRunnerUpIsTheSecondMotion(t *testing.T) {
	first, err := synthetic.PoseMatches(synthetic.MatchOptions{Count: 200, Outliers: 0.8, Seed: 1})
	require.NoError(t, err)
	second, err := synthetic.PoseMatches(synthetic.MatchOptions{Count: 20, Seed: 2})
	require.NoError(t, err)
	runnerUp, ok := RunnerUp(t.Context(), append(first.Matches, second.Matches...), Pose, first.Truth)
	require.True(t, ok)
	require.Less(t, runnerUp.Pose.Rotation.AngleTo(second.Truth.Rotation).Degrees(), 1.0)

	_, ok = RunnerUp(t.Context(), second.Matches, Pose, second.Truth)
	require.False(t, ok)
}

func TestEvaluateKeepsItsDigitsInMapCoordinates(t *testing.T) {
	random := synthetic.NewRandom(1)
	pose := geometry.Pose{Rotation: synthetic.Rotation(random), Translation: r3.Vector{X: 1e7}}
	exact := func(x float64) *big.Rat { return new(big.Rat).SetFloat64(x) }
	var matches []geometry.Match
	want := 0.0
	for range 10 {
		source := synthetic.Direction(random).Add(r3.Vector{X: 5e6, Y: 1e7})
		target := pose.Apply(source).Add(synthetic.Direction(random).Mul(5e-5))
		matches = append(matches, geometry.Match{Source: source, Target: target, Bound: 1e-4})
		rows := pose.Matrix()
		for i, y := range []float64{target.X, target.Y, target.Z} {
			residual := exact(-y)
			for j, x := range []float64{source.X, source.Y, source.Z, 1} {
				residual.Add(residual, new(big.Rat).Mul(exact(rows[i][j]), exact(x)))
			}
			e, _ := residual.Float64()
			want += e * e / 1e-8
		}
	}
	require.InDelta(t, want, Evaluate(matches, pose).Cost, 1e-10)
	plain := 0.0
	for _, m := range matches {
		plain += min(m.ScaledResidual(pose), 1)
	}
	require.Greater(t, math.Abs(want-plain), 1e-8, "the plain sum should lose digits here")
}

func TestDistanceIsTheRootMeanSquareShift(t *testing.T) {
	set, err := synthetic.PoseMatches(synthetic.MatchOptions{Count: 30, Seed: 3})
	require.NoError(t, err)
	other := set.Truth.Mul(geometry.Pose{Rotation: geometry.RotationFromVector(r3.Vector{X: 0.1, Z: 0.05}), Translation: r3.Vector{Y: 0.1}})
	squared := 0.0
	for _, m := range set.Matches {
		squared += other.Apply(m.Source).Sub(set.Truth.Apply(m.Source)).Norm2() / (m.Bound * m.Bound) / 30
	}
	support := NewSupport(set.Matches, Pose, set.Truth)
	require.InDelta(t, math.Sqrt(squared)/DistinctShift, support.Distance(other), 1e-10)
}
