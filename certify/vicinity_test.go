package certify_test

import (
	"context"
	"math"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/golang/geo/s1"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/consensus"
)

func (in *instance) judgeWithin(ctx context.Context, t *testing.T, estimate geometry.Pose, within certify.Vicinity) certify.Result {
	t.Helper()
	options := certify.Options{Within: &within, YawOnly: in.model == consensus.YawPose, TimeLimit: patient}
	result, err := certify.JudgePose(ctx, in.matches, estimate, options)
	if in.model == consensus.Rotation {
		result, err = certify.JudgeRotation(ctx, in.matches, estimate.Rotation, options)
	}
	require.NoError(t, err, in.name)
	return result
}

// apart returns the least vicinity of an estimate that holds a motion.
func (in *instance) apart(estimate, motion geometry.Pose) certify.Vicinity {
	inliers, centroid := geometry.Inliers(in.matches, motion), r3.Vector{}
	for _, row := range inliers {
		centroid = centroid.Add(in.matches[row].Source.Mul(1 / float64(len(inliers))))
	}
	return certify.Vicinity{Angle: motion.Rotation.AngleTo(estimate.Rotation), Distance: motion.Apply(centroid).Distance(estimate.Apply(centroid))}
}

// nudged turns and shifts a motion within the model.
func (in *instance) nudged(pose geometry.Pose, size float64) geometry.Pose {
	pivot, turn := in.matches[0].Source, geometry.RotationFromVector(r3.Vector{Z: size})
	if in.model == consensus.Rotation {
		return geometry.Pose{Rotation: pose.Rotation.Mul(geometry.RotationFromVector(r3.Vector{X: size}))}
	}
	return pose.Mul(geometry.Pose{Rotation: turn, Translation: pivot.Sub(turn.Apply(pivot)).Add(r3.Vector{Z: size})})
}

func TestWithinIsExactJustInsideAndOutsideEitherLimit(t *testing.T) {
	for _, model := range allModels {
		for _, in := range []instance{twoGroups(1, model, 3, 2, 0.5), twoGroups(2, model, 12, 2, 0.5)} {
			in.matches = in.matches[:len(in.matches)-1]
			for i := range in.matches { // so that the centroid is not the origin
				in.matches[i].Source.Z++
				in.matches[i].Target.Z++
			}
			in.matches[0].Target = in.matches[0].Target.Add(r3.Vector{X: 0.01})
			optimum := in.solve(t.Context(), t, byBranching)
			for _, size := range []float64{0.003, 0.3} {
				estimate := in.nudged(optimum.Pose, size)
				exact := in.apart(estimate, optimum.Pose)
				for want, factors := range map[certify.Nearness][][2]float64{
					certify.Near: {{1.01, 0}, {1.01, 1.05}, {5, 1.05}}, certify.Far: {{0.99, 0}, {0.99, 5}, {5, 0.95}},
				} {
					for _, f := range factors {
						result := in.judgeWithin(t.Context(), t, estimate, certify.Vicinity{Angle: exact.Angle * s1.Angle(f[0]), Distance: exact.Distance * f[1]})
						require.Equal(t, want, result.Nearness, "model %d, %d matches, size %g, factors %v", model, len(in.matches), size, f)
						require.Equal(t, certify.Suboptimal, result.Certificate.Status)
						require.LessOrEqual(t, result.Certificate.Bound, optimum.Cost)
					}
				}
			}
		}
	}
}

func TestWithinAgreesWithEnumeration(t *testing.T) {
	seen := map[certify.Nearness]int{}
	for _, model := range allModels {
		for seed := range instanceCount(33, 660) {
			in, random := hardInstance(9000+seed, model, 10), synthetic.NewRandom(seed)
			least, size := in.leastByEnumeration(), in.matches[0].Bound
			estimate := in.nudged(in.truths[seed/11%4/3], size*random.Float64())
			within := certify.Vicinity{Angle: s1.Angle(4 * size * random.Float64()), Distance: 3 * size * random.Float64() * float64(seed%2)}
			result := in.judgeWithin(t.Context(), t, estimate, within)
			seen[result.Nearness]++
			require.LessOrEqual(t, result.Certificate.Bound, least, in.name)
			leastOutside := math.Inf(1)
			for fit := range in.everyFit() {
				if v := in.apart(estimate, fit.Pose); v.Angle > within.Angle || within.Distance > 0 && v.Distance > within.Distance {
					leastOutside = min(leastOutside, fit.Cost)
				}
			}
			switch result.Nearness {
			case certify.Near:
				require.Greater(t, leastOutside, least, in.name)
			case certify.Far:
				if in.solve(t.Context(), t, byBranching).Uniqueness == certify.Unique {
					require.InDelta(t, least, leastOutside, 1e-6, in.name)
				}
			case certify.Undecided:
				require.Equal(t, "tiny bound", in.hardship, in.name)
			}
		}
	}
	require.Greater(t, min(seen[certify.Near], seen[certify.Far]), 15, seen)
}

func TestAnOptimumThatTiesWithADistantOneIsNotNear(t *testing.T) {
	for _, model := range allModels[:2] {
		for _, count := range []int{6, 20} {
			in := twoMotions(model, count, count)
			for _, estimate := range []geometry.Pose{in.truths[0], in.truths[1], in.nudged(in.truths[0], 0.003), in.nudged(in.truths[1], 0.003)} {
				require.Equal(t, certify.Far, in.judgeWithin(t.Context(), t, estimate, certify.Vicinity{Angle: 80 * s1.Degree}).Nearness)
				require.Equal(t, certify.Near, in.judgeWithin(t.Context(), t, estimate, certify.Vicinity{Angle: 100 * s1.Degree}).Nearness)
			}
		}
	}
}

func TestWithinKeepsTheStatusAndAnswersEarly(t *testing.T) {
	in, within := syntheticInstance(t, consensus.Pose, 300, 0.7), certify.Vicinity{Angle: 2 * s1.Degree, Distance: 0.05}
	for i := range in.matches {
		in.matches[i].Bound *= 0.4 // which leaves many matches near their bounds
	}
	optimum := in.solve(t.Context(), t, byBranching)
	exact := in.judgeWithin(t.Context(), t, optimum.Pose, within)
	require.Equal(t, certify.Near, exact.Nearness)
	require.Equal(t, certify.Optimal, exact.Certificate.Status)
	require.Equal(t, certify.Unique, exact.Uniqueness)

	for want, size := range map[certify.Nearness]float64{certify.Near: 0.002, certify.Far: 1} {
		estimate := in.nudged(optimum.Pose, size)
		early := in.judgeWithin(t.Context(), t, estimate, within)
		require.Equal(t, want, early.Nearness)
		require.Equal(t, certify.StopFinished, early.Certificate.Stop)
		require.Less(t, early.Certificate.Iterations, optimum.Certificate.Iterations/map[certify.Nearness]int{certify.Near: 1, certify.Far: 10}[want])

		saved := judge(t, &in, estimate, certify.Options{Within: &within})
		require.Equal(t, want, saved.Nearness)
		require.InDelta(t, optimum.Cost, saved.Certificate.Bound, 1e-4, "a proof is of the least cost")
	}

	ended, cancel := context.WithCancel(t.Context())
	cancel()
	require.Equal(t, certify.Undecided, in.judgeWithin(ended, t, optimum.Pose, within).Nearness)
}
