package wahba_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/realdata"
	"github.com/certipose/certipose/stride"
	"github.com/certipose/certipose/wahba"
)

func paperInstance(tb testing.TB, count int, outliers float64, seed uint64) synthetic.MatchSet {
	tb.Helper()
	set, err := synthetic.RotationMatches(synthetic.MatchOptions{Count: count, Outliers: outliers, Seed: seed})
	require.NoError(tb, err)
	return set
}

func solve(tb testing.TB, matches []geometry.Match, options wahba.Options) wahba.Result {
	tb.Helper()
	r, err := wahba.Solve(tb.Context(), matches, options)
	require.NoError(tb, err)
	return r
}

func requireCertified(tb testing.TB, r wahba.Result) {
	tb.Helper()
	require.Equal(tb, stride.Solved, r.Status)
	require.LessOrEqual(tb, r.Residuals.Max(), 1e-8)
	require.LessOrEqual(tb, r.Gap, 1e-8)
}

// enumerate returns the optimum by fitting every set of inliers.
func enumerate(matches []geometry.Match) float64 {
	least, weights := float64(len(matches)), make([]float64, len(matches))
	for set := 1; set < 1<<len(matches); set++ {
		for i := range weights {
			weights[i] = float64(set >> i & 1)
		}
		least = min(least, geometry.TruncatedCost(matches, geometry.Pose{Rotation: geometry.FitRotation(matches, weights)}))
	}
	return least
}

func TestPaperInstances(t *testing.T) {
	sizes := []int{50, 100, 200}
	if realdata.IsLong() {
		sizes = append(sizes, 500, 1000)
	}
	for _, count := range sizes {
		for seed := range uint64(3) {
			set := paperInstance(t, count, 0.5, seed+1)
			r := solve(t, set.Matches, wahba.Options{})
			requireCertified(t, r)
			assert.Less(t, r.Rotation.AngleTo(set.Truth.Rotation).Degrees(), 1.0)
			assert.LessOrEqual(t, r.Iterations, 10, "face search should end the solve")
		}
	}
}

func TestColdStartUsesEveryAlgorithm(t *testing.T) {
	set := paperInstance(t, 50, 0.5, 1)
	r := solve(t, set.Matches, wahba.Options{NoGNC: true, NoFaceSearch: true})
	requireCertified(t, r)
	assert.InDelta(t, solve(t, set.Matches, wahba.Options{}).Cost, r.Cost, 1e-10)
	for phase, used := range map[stride.Phase]bool{stride.PhaseFace: false, stride.PhaseADMM: true, stride.PhaseAPG: true, stride.PhaseLBFGS: true} {
		assert.Equal(t, used, slices.ContainsFunc(r.History, func(p stride.Progress) bool { return p.Phase == phase }), phase)
	}
}

func TestEscapesAWrongLocalMinimum(t *testing.T) {
	right, wrong := paperInstance(t, 20, 0.4, 1), paperInstance(t, 8, 0, 2)
	matches := slices.Concat(right.Matches, wrong.Matches)
	for _, noFace := range []bool{false, true} {
		r := solve(t, matches, wahba.Options{Starts: []geometry.Rotation{wrong.Truth.Rotation}, NoGNC: true, NoFaceSearch: noFace})
		requireCertified(t, r)
		assert.Greater(t, r.History[0].Cost, r.Cost+1, "the start should be a trap")
		assert.Equal(t, right.Inliers, r.Inliers)
	}
}

// awkwardMatches draws matches of mixed lengths and bounds from two rotations, with residuals around
// the threshold, duplicates, zero vectors and wild outliers.
func awkwardMatches(random *rand.Rand) []geometry.Match {
	motions := []geometry.Rotation{synthetic.Rotation(random), synthetic.Rotation(random)}
	matches := make([]geometry.Match, 1+random.IntN(12))
	for i := range matches {
		m := geometry.Match{Source: synthetic.Direction(random).Mul(0.5 + 2*random.Float64()), Bound: 0.02 + 0.2*random.Float64()}
		m.Target = motions[random.IntN(3)/2].Apply(m.Source).Add(synthetic.Direction(random).Mul(1.2 * m.Bound * random.Float64()))
		switch random.IntN(12) {
		case 0:
			m.Source, m.Target = r3.Vector{}, m.Target.Mul(m.Bound/2)
		case 1:
			m.Target = m.Target.Mul(1e6)
		case 2, 3:
			m.Target = synthetic.Direction(random).Mul(m.Source.Norm())
		case 4:
			if i > 0 {
				m = matches[i-1]
			}
		}
		matches[i] = m
	}
	return matches
}

func TestBoundNeverExceedsEnumeration(t *testing.T) {
	trials, certified := 120, 0
	if realdata.IsLong() {
		trials = 1000
	}
	for trial := range trials {
		random := synthetic.NewRandom(uint64(trial))
		matches := awkwardMatches(random)
		optimum := enumerate(matches)
		full := solve(t, matches, wahba.Options{MaxIterations: 300})
		early := solve(t, matches, wahba.Options{
			MaxIterations: 1 + random.IntN(60), NoGNC: true, NoFaceSearch: random.IntN(2) == 0,
			Starts: []geometry.Rotation{synthetic.Rotation(random)},
		})
		for _, r := range []wahba.Result{full, early} {
			require.LessOrEqual(t, r.LowerBound, optimum, "trial %d", trial)
			require.GreaterOrEqual(t, r.Cost, optimum-1e-10, "trial %d", trial)
		}
		if full.Gap <= 1e-8 {
			certified++
		}
	}
	t.Logf("%d of %d certified", certified, trials)
	assert.Greater(t, certified, trials*3/4)
}

func TestScaleChangesNothing(t *testing.T) {
	matches := paperInstance(t, 30, 0.5, 4).Matches
	want := solve(t, matches, wahba.Options{})
	for _, scale := range []float64{1e-3, 1e3} {
		var scaled []geometry.Match
		for _, m := range matches {
			scaled = append(scaled, geometry.Match{Source: m.Source.Mul(scale), Target: m.Target.Mul(scale), Bound: m.Bound * scale})
		}
		r := solve(t, scaled, wahba.Options{})
		requireCertified(t, r)
		assert.Equal(t, want.Inliers, r.Inliers)
		assert.Equal(t, want.Iterations, r.Iterations)
		assert.InDelta(t, want.LowerBound, r.LowerBound, 1e-10)
		assert.Less(t, r.Rotation.AngleTo(want.Rotation).Radians(), 1e-12)
	}
}

func TestManyOptimalRotations(t *testing.T) {
	x, y := r3.Vector{X: 1}, r3.Vector{Y: 0.6, Z: 0.8}
	for name, matches := range map[string][]geometry.Match{
		"one match":  {{Source: x, Target: y.Mul(1.01), Bound: 0.1}},
		"collinear":  {{Source: x, Target: y, Bound: 0.1}, {Source: x.Mul(2), Target: y.Mul(2.03), Bound: 0.1}, {Source: x.Mul(-1), Target: y.Mul(-1), Bound: 0.1}},
		"no inliers": {{Source: x, Target: y.Mul(3), Bound: 0.1}, {Source: y, Bound: 0.1}},
		"zeros":      {{Bound: 1}, {Target: x, Bound: 2}},
	} {
		t.Run(name, func(t *testing.T) {
			r := solve(t, matches, wahba.Options{})
			requireCertified(t, r)
			assert.InDelta(t, enumerate(matches), r.Cost, 1e-10)
			assert.Less(t, r.Iterations, 30)
		})
	}
}

func TestTinyBoundsLeaveTheGapOpenAtOnce(t *testing.T) {
	set, err := synthetic.RotationMatches(synthetic.MatchOptions{Count: 20, Outliers: 0.5, Noise: 1e-5, Seed: 1})
	require.NoError(t, err)
	r := solve(t, set.Matches, wahba.Options{})
	assert.Equal(t, set.Inliers, r.Inliers)
	assert.Less(t, r.LowerBound, r.Cost)
	assert.Greater(t, r.Gap, 1e-8)
	assert.Less(t, r.Iterations, 20)
}

func TestCancelledSolveHasAValidBound(t *testing.T) {
	matches := paperInstance(t, 30, 0.8, 1).Matches
	optimum := solve(t, matches, wahba.Options{}).Cost
	for _, reports := range []int{0, 1, 3} {
		ctx, cancel := context.WithCancel(t.Context())
		countDown := func(stride.Progress) {
			if reports--; reports < 0 {
				cancel()
			}
		}
		countDown(stride.Progress{})
		r, err := wahba.Solve(ctx, matches, wahba.Options{NoGNC: true, Progress: countDown, NoFaceSearch: true})
		cancel()
		require.NoError(t, err)
		assert.Equal(t, stride.Stopped, r.Status)
		assert.LessOrEqual(t, r.LowerBound, optimum)
		assert.GreaterOrEqual(t, r.Cost, optimum-1e-10)
	}
}

func TestSameOnAnyNumberOfCores(t *testing.T) {
	matches := paperInstance(t, 120, 0.8, 1).Matches
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	one := solve(t, matches, wahba.Options{})
	runtime.GOMAXPROCS(5)
	assert.Equal(t, one, solve(t, matches, wahba.Options{}))
}

func TestConcurrentSolvesAgree(t *testing.T) {
	matches := paperInstance(t, 30, 0.5, 1).Matches
	problem, err := wahba.Relaxation(matches)
	require.NoError(t, err)
	want := solve(t, matches, wahba.Options{})
	var group sync.WaitGroup
	for range 4 {
		group.Go(func() {
			got, err := wahba.Solve(t.Context(), matches, wahba.Options{})
			assert.NoError(t, err)
			assert.Equal(t, want, got)
			shared, err := stride.Solve(t.Context(), problem, stride.Options{})
			assert.NoError(t, err)
			assert.InDelta(t, want.Cost, shared.LowerBound, 1e-7)
		})
	}
	group.Wait()
}

func TestBadInput(t *testing.T) {
	good := geometry.Match{Source: r3.Vector{X: 1}, Target: r3.Vector{Y: 1}, Bound: 0.1}
	for name, matches := range map[string][]geometry.Match{
		"no matches": nil,
		"NaN":        {{Source: r3.Vector{X: math.NaN()}, Bound: 1}},
		"zero bound": {{Source: good.Source, Target: good.Target}},
		"tiny bound": {{Source: good.Source, Target: good.Target, Bound: 1e-20}},
	} {
		_, err := wahba.Solve(t.Context(), matches, wahba.Options{})
		require.Error(t, err, name)
	}
	_, err := wahba.Solve(t.Context(), slices.Repeat([]geometry.Match{good}, 500_000), wahba.Options{})
	require.ErrorContains(t, err, "memory")
	_, err = wahba.Solve(t.Context(), []geometry.Match{good}, wahba.Options{Starts: []geometry.Rotation{{}}})
	require.ErrorContains(t, err, "start 0")
}

func BenchmarkSolve(b *testing.B) {
	for _, count := range []int{20, 30, 100, 200, 500, 1000} {
		b.Run(fmt.Sprint(count), func(b *testing.B) {
			matches := paperInstance(b, count, 0.5, 1).Matches
			for b.Loop() {
				requireCertified(b, solve(b, matches, wahba.Options{}))
			}
		})
	}
}
