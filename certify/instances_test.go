package certify_test

import (
	"bytes"
	"context"
	"fmt"
	"iter"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/certify/verify"
	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/consensus"
)

// hardships are the ways in which hardInstance makes matches difficult.
var hardships = []string{
	"plain", "clustered outliers", "two nearly equal motions", "residuals at the threshold", "duplicates",
	"zero vectors", "half turn", "tiny bound", "far away", "own bounds", "collinear",
}

// instance is a set of matches, and the motions that made them.
type instance struct {
	name, hardship string
	model          consensus.Model
	matches        []geometry.Match
	truths         []geometry.Pose
}

// hardInstance draws from 1 to most matches. Successive seeds go through the hardships.
func hardInstance(seed uint64, model consensus.Model, most int) instance {
	random := synthetic.NewRandom(seed)
	in := instance{hardship: hardships[seed%uint64(len(hardships))], model: model}
	in.name = fmt.Sprintf("seed %d, model %d, %s", seed, model, in.hardship)
	bound := 0.3 * math.Pow(10, -1.3*random.Float64())
	if in.hardship == "tiny bound" {
		bound = math.Pow(10, -float64(4+random.IntN(3)))
	}
	in.truths = in.drawMotions(random, bound)
	outliers := 0.7 * random.Float64()
	for range 1 + random.IntN(most) {
		in.matches = append(in.matches, in.drawMatch(random, bound, random.Float64() < outliers))
	}
	if in.hardship == "far away" && model != consensus.Rotation {
		from, to := synthetic.Direction(random).Mul(1e7), synthetic.Direction(random).Mul(1e7)
		for i, m := range in.matches {
			in.matches[i].Source, in.matches[i].Target = m.Source.Add(from), m.Target.Add(to)
		}
		for i, truth := range in.truths {
			in.truths[i].Translation = truth.Translation.Add(to).Sub(truth.Rotation.Apply(from))
		}
	}
	return in
}

// drawMotions returns the true motion and a second one.
func (in *instance) drawMotions(random *rand.Rand, bound float64) []geometry.Pose {
	turn := func(angle float64) geometry.Rotation {
		if in.model == consensus.YawPose {
			return geometry.RotationFromVector(r3.Vector{Z: angle})
		}
		return geometry.RotationFromVector(synthetic.Direction(random).Mul(angle))
	}
	truth := geometry.Pose{Rotation: turn(2 * math.Pi * random.Float64())}
	if in.hardship == "half turn" {
		truth.Rotation = turn(math.Pi)
	}
	if in.model != consensus.Rotation {
		truth.Translation = synthetic.Direction(random)
	}
	apart := 3 * random.Float64()
	if in.hardship == "two nearly equal motions" && random.IntN(2) == 0 {
		apart *= bound
	}
	return []geometry.Pose{truth, truth.Mul(geometry.Pose{Rotation: turn(apart)})}
}

func (in *instance) drawMatch(random *rand.Rand, bound float64, isOutlier bool) geometry.Match {
	m := geometry.Match{Source: synthetic.Direction(random).Mul(0.5 + random.Float64()), Bound: bound}
	motion, noise := in.truths[0], 0.8*random.Float64()
	switch in.hardship {
	case "two nearly equal motions":
		motion, isOutlier = in.truths[len(in.matches)%2], false
	case "residuals at the threshold":
		noise = 1 + float64(random.IntN(3)-1)*1e-12
	case "duplicates":
		if len(in.matches) > 0 && random.IntN(2) == 0 {
			return in.matches[random.IntN(len(in.matches))]
		}
	case "zero vectors":
		if random.IntN(3) == 0 {
			return geometry.Match{Target: m.Source.Mul(bound * float64(random.IntN(2))), Bound: bound}
		}
	case "own bounds":
		m.Bound *= math.Pow(10, random.Float64()-0.7)
	case "collinear":
		m.Source = r3.Vector{X: 1, Y: 2, Z: 3}.Mul(random.Float64() - 0.5)
	}
	m.Target = motion.Apply(m.Source).Add(synthetic.Direction(random).Mul(noise * m.Bound))
	if isOutlier && in.hardship == "clustered outliers" {
		m.Source = r3.Vector{X: 1}.Add(m.Source.Mul(2 * bound))
		m.Target = in.truths[1].Apply(r3.Vector{X: 1}).Add(synthetic.Direction(random).Mul(bound))
	} else if isOutlier {
		m.Target = motion.Apply(synthetic.Direction(random).Mul(m.Source.Norm()))
	}
	return m
}

// solve certifies the instance under its model, and re-checks the proof.
func (in *instance) solve(ctx context.Context, t *testing.T, options certify.Options) certify.Result {
	t.Helper()
	run := certify.Pose
	if in.model == consensus.Rotation {
		run = certify.Rotation
	}
	options.YawOnly, options.KeepProof = in.model == consensus.YawPose, true
	options.TimeLimit = patient
	before := slices.Clone(in.matches)
	result, err := run(ctx, in.matches, options)
	require.NoError(t, err, in.name)
	require.Equal(t, before, in.matches, "the input was changed")
	require.NoError(t, verify.Matches(t.Context(), in.matches, resaved(t, result.Proof)), in.name)
	return result
}

// everyFit yields the fit to every set of inliers.
func (in *instance) everyFit() iter.Seq[consensus.Candidate] {
	return func(yield func(consensus.Candidate) bool) {
		weights := make([]float64, len(in.matches))
		for set := range 1 << len(in.matches) {
			for i := range weights {
				weights[i] = float64(set >> i & 1)
			}
			if !yield(consensus.Evaluate(in.matches, in.model.Fit(in.matches, weights))) {
				return
			}
		}
	}
}

func (in *instance) leastByEnumeration() float64 {
	least := math.Inf(1)
	for fit := range in.everyFit() {
		least = min(least, fit.Cost)
	}
	return least
}

// resaved returns the proof as it comes back from a file, whose checksum is of whatever the proof now holds.
func resaved(t *testing.T, p *proof.Proof) *proof.Proof {
	t.Helper()
	var file bytes.Buffer
	require.NoError(t, p.Write(&file))
	back, err := proof.Read(&file, "file")
	require.NoError(t, err)
	return back
}

func syntheticInstance(t testing.TB, model consensus.Model, count int, outliers float64) instance {
	t.Helper()
	generate := synthetic.PoseMatches
	if model == consensus.Rotation {
		generate = synthetic.RotationMatches
	}
	set, err := generate(synthetic.MatchOptions{Count: count, Outliers: outliers, Seed: 1})
	require.NoError(t, err)
	return instance{
		name: fmt.Sprintf("model %d, %d matches, %g outliers", model, count, outliers), model: model,
		matches: set.Matches, truths: []geometry.Pose{set.Truth},
	}
}
