package certify_test

import (
	"math"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/certify/internal/bnb"
	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/consensus"
	"github.com/certipose/certipose/internal/realdata"
)

var byBranching = certify.Options{Method: certify.BranchAndBound}

// isClearlyDifferent is the manual's definition, written without package consensus.
func isClearlyDifferent(matches []geometry.Match, best, other geometry.Pose) bool {
	inliers, sum := geometry.Inliers(matches, best), 0.0
	for _, row := range inliers {
		sum += math.Pow(best.Apply(matches[row].Source).Distance(other.Apply(matches[row].Source))/matches[row].Bound, 2)
	}
	const rounding = 1 - 1e-10
	return best.Rotation.AngleTo(other.Rotation).Degrees() >= 15*rounding || math.Sqrt(sum/float64(len(inliers))) >= 2*rounding
}

// rivalByEnumeration returns the least cost of the fits, to every set of inliers, that are clearly different from best.
func (in *instance) rivalByEnumeration(best geometry.Pose) float64 {
	least := math.Inf(1)
	for fit := range in.everyFit() {
		if fit.Cost < least && isClearlyDifferent(in.matches, best, fit.Pose) {
			least = fit.Cost
		}
	}
	return least
}

func requireRival(t *testing.T, in *instance, result certify.Result) {
	t.Helper()
	require.Equal(t, certify.Ambiguous, result.Uniqueness, in.name)
	require.True(t, isClearlyDifferent(in.matches, result.Pose, result.Rival.Pose), in.name)
	require.LessOrEqual(t, geometry.TruncatedCost(in.matches, result.Rival.Pose), result.Cost+0.1+1e-12, in.name)
}

// twoGroups returns two groups of matches whose motions are an angle apart. The first fits exactly. The second is stretched
// about its centre, so that it costs the excess more.
func twoGroups(seed uint64, model consensus.Model, pairs int, angle, excess float64) instance {
	const bound = 0.02
	random := synthetic.NewRandom(seed)
	in := instance{model: model}
	for group := range 2 {
		pose := geometry.Pose{Rotation: geometry.RotationFromVector(r3.Vector{Z: 1 + angle*float64(group)})}
		if model != consensus.Rotation {
			pose.Translation = r3.Vector{X: 1, Z: 2}
		}
		stretch := 1 + float64(group)*bound*math.Sqrt(excess/float64(2*pairs))
		for k := range pairs {
			sin, cos := math.Sincos(math.Pi * (float64(k) + 0.3*random.Float64()) / float64(pairs))
			source := r3.Vector{X: cos, Y: sin, Z: random.Float64() - 0.5}.Normalize()
			for _, p := range []r3.Vector{source, source.Mul(-1)} {
				in.matches = append(in.matches, geometry.Match{Source: p, Target: pose.Apply(p.Mul(stretch)), Bound: bound})
			}
		}
	}
	return in
}

func TestARivalCountsJustInsideTheMarginAndNotJustOutside(t *testing.T) {
	for _, model := range allModels {
		for seed, c := range []struct {
			pairs int
			angle float64
		}{{3, 0.15}, {3, math.Pi}, {10, 0.1}, {10, 2}} {
			for _, excess := range []float64{0.0403, 0.06, 0.0999, 0.1001} {
				in := twoGroups(uint64(seed), model, c.pairs, c.angle, excess)
				result := in.solve(t.Context(), t, byBranching)
				require.Equal(t, certify.Optimal, result.Certificate.Status)
				if len(in.matches) <= 12 && excess > 0.09 {
					require.InDelta(t, excess, in.rivalByEnumeration(result.Pose)-result.Cost, 1e-9)
				}
				if excess < 0.1 {
					requireRival(t, &in, result)
				} else {
					require.Equal(t, certify.Unique, result.Uniqueness, "model %d, %+v", model, c)
				}
			}
		}
	}
}

// Six points on the axes, at a distance d of a bound, cost 16 d^2 sin^2(angle/2) for a turn about any axis.
func TestARivalMayLieOnTheSlopeOfTheOptimum(t *testing.T) {
	for _, model := range allModels {
		for _, costAt15Degrees := range []float64{0.09, 0.11} {
			in, d := instance{model: model}, math.Sqrt(costAt15Degrees/16)/math.Sin(7.5*math.Pi/180)
			for _, p := range []r3.Vector{{X: d}, {X: -d}, {Y: d}, {Y: -d}, {Z: d}, {Z: -d}} {
				in.matches = append(in.matches, geometry.Match{Source: p, Target: p, Bound: 1})
			}
			result := in.solve(t.Context(), t, byBranching)
			if costAt15Degrees < 0.1 {
				requireRival(t, &in, result)
			} else {
				require.Equal(t, certify.Unique, result.Uniqueness, "model %d", model)
			}
		}
	}
}

func TestUniquenessAgreesWithEnumeration(t *testing.T) {
	seen := map[certify.Uniqueness]int{}
	for _, model := range allModels {
		for seed := range instanceCount(44, 660) {
			in := hardInstance(7000+seed, model, 10)
			result := in.solve(t.Context(), t, byBranching)
			seen[result.Uniqueness]++
			switch result.Uniqueness {
			case certify.Unique:
				require.Greater(t, in.rivalByEnumeration(result.Pose), result.Cost+0.1, in.name)
			case certify.Ambiguous:
				requireRival(t, &in, result)
			case certify.Unchecked:
				require.Equal(t, "tiny bound", in.hardship, in.name)
			case certify.Degenerate:
			}
			// A start that is a little off makes the best motion move during the search.
			start := consensus.Evaluate(in.matches, result.Pose.Mul(geometry.Pose{Rotation: geometry.RotationFromVector(r3.Vector{Z: in.matches[0].Bound / 5})}))
			if moved := bnb.Search(t.Context(), in.matches, model, start, bnb.Options{Tolerance: 1e-8}); moved.Unrivalled {
				require.Greater(t, in.rivalByEnumeration(moved.Best.Pose), moved.Best.Cost+0.1, in.name)
			} else if in.hardship != "tiny bound" {
				require.NotEqual(t, certify.Unique, result.Uniqueness, in.name)
			}
		}
	}
	require.Greater(t, seen[certify.Unique], 20, seen)
	require.Positive(t, seen[certify.Ambiguous], seen)
}

func TestTheInputsThatWereWronglyUniqueHaveRivals(t *testing.T) {
	for _, name := range []string{"false-unique.csv", "unique-two-groups.csv"} {
		in := instance{name: name, model: consensus.Rotation, matches: readMatches(t, realdata.Path(t, "faults/proofs/"+name), 0)}
		requireRival(t, &in, in.solve(t.Context(), t, certify.Options{}))
	}
}
