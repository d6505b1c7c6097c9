package register_test

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/register"
)

// onBox draws a point from the faces of a box that are square to the given axes.
func onBox(random *rand.Rand, half [3]float64, axes ...int) r3.Vector {
	var p [3]float64
	for k := range p {
		p[k] = half[k] * (2*random.Float64() - 1)
	}
	axis := axes[random.IntN(len(axes))]
	p[axis] = math.Copysign(half[axis], p[axis])
	return r3.Vector{X: p[0], Y: p[1], Z: p[2]}
}

// featureless are shapes that fit themselves in more than one pose.
var featureless = map[string]func(*rand.Rand) r3.Vector{
	"plane":     func(r *rand.Rand) r3.Vector { return onBox(r, [3]float64{4, 3, 0}, 2) },
	"corridor":  func(r *rand.Rand) r3.Vector { return onBox(r, [3]float64{8, 1, 1.3}, 1, 2) },
	"empty box": func(r *rand.Rand) r3.Vector { return onBox(r, [3]float64{3, 2, 1.3}, 0, 1, 2) },
	"sphere":    synthetic.Direction,
	"line":      func(r *rand.Rand) r3.Vector { return r3.Vector{X: 9 * r.Float64()} },
	"fog":       func(r *rand.Rand) r3.Vector { return r3.Vector{X: r.Float64(), Y: r.Float64(), Z: r.Float64()} },
}

func TestFeaturelessShapesAreUnreliable(t *testing.T) {
	for name, draw := range featureless {
		t.Run(name, func(t *testing.T) {
			for seed := range seeds(2, 12) {
				random, noise := synthetic.NewRandom(uint64(seed)), []float64{0.005, 0, 0.02}[seed%3]
				s := scene{truth: geometry.IdentityPose(), degrees: -1}
				for range 12000 {
					s.source = append(s.source, draw(random).Add(synthetic.Direction(random).Mul(noise*random.NormFloat64())))
					s.target = append(s.target, draw(random).Add(synthetic.Direction(random).Mul(noise*random.NormFloat64())))
				}
				f := []framing{randomMotion(seed), asGiven}[seed%2]
				options := register.Options{YawOnly: seed%4 == 3}
				require.Equal(t, register.Unreliable, s.try(t, f, options).Verdict)
			}
		})
	}
}

// A scanner that moves along a corridor gives the same points twice. Every match then agrees on standing still.
func TestIdenticalScansOfACorridorAreUnreliable(t *testing.T) {
	for _, name := range []string{"corridor", "plane"} {
		random := synthetic.NewRandom(1)
		s := scene{truth: geometry.IdentityPose(), degrees: -1}
		for range 20000 {
			s.source = append(s.source, featureless[name](random).Add(synthetic.Direction(random).Mul(0.005)))
		}
		s.target = s.source
		require.Contains(t, strings.Join(s.try(t, asGiven, register.Options{}).Warnings, "\n"), "slide", name)
	}
}

func TestDifferentRoomsAreUnreliable(t *testing.T) {
	for seed := range uint64(seeds(2, 40)) {
		for _, flat := range []bool{false, true} {
			options := synthetic.RoomOptions{Seed: seed, Flat: flat, Points: 30000}
			s := room(t, options)
			options.Seed += 1000
			s.target, s.degrees = room(t, options).target, -1
			require.Equal(t, register.Unreliable, s.try(t, asGiven, register.Options{YawOnly: flat}).Verdict)
		}
	}
}

func poseMatches(t *testing.T, count int, outliers float64, seed uint64) synthetic.MatchSet {
	t.Helper()
	set, err := synthetic.PoseMatches(synthetic.MatchOptions{Count: count, Outliers: outliers, Seed: seed})
	require.NoError(t, err)
	return set
}

func TestVerdictOnMatches(t *testing.T) {
	var line, copies []geometry.Match
	for i := range 50 {
		p := r3.Vector{X: float64(i)}
		line = append(line, geometry.Match{Source: p, Target: p, Bound: 0.01})
		copies = append(copies, poseMatches(t, 3, 0, 1).Matches...)
	}
	for name, c := range map[string]struct {
		matches []geometry.Match
		warning string
	}{
		"clean":         {poseMatches(t, 8, 0, 1).Matches, ""},
		"dense":         {poseMatches(t, 20000, 0.2, 1).Matches, ""},
		"98% outliers":  {poseMatches(t, 1000, 0.98, 1).Matches, ""},
		"all outliers":  {poseMatches(t, 1000, 1, 1).Matches, "chance"},
		"one match":     {line[:1], "chance"},
		"three, copied": {copies, "chance"},
		"on a line":     {line, "one line"},
		"two motions":   {append(poseMatches(t, 60, 0, 1).Matches, poseMatches(t, 50, 0, 2).Matches...), "different pose"},
	} {
		result, err := register.Matches(t.Context(), c.matches, register.Options{Method: certify.None})
		require.NoError(t, err, name)
		require.Equal(t, c.warning == "", result.Verdict == register.Reliable, "%s: %v", name, result.Warnings)
		require.Contains(t, strings.Join(result.Warnings, "\n"), c.warning, name)
	}
}

func TestRandomMatchesAreNeverReliable(t *testing.T) {
	for seed := range uint64(seeds(16, 160)) {
		options := register.Options{Method: certify.None, YawOnly: seed%2 == 1, Scale: seed%8 >= 6}
		result, err := register.Matches(t.Context(), poseMatches(t, 4+int(seed*seed%300), 1, seed).Matches, options)
		require.NoError(t, err)
		require.Equal(t, register.Unreliable, result.Verdict, "seed %d: %+v", seed, result.Evidence)
	}
}
