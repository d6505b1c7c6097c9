package register_test

import (
	"context"
	"math"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/certify/verify"
	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/register"
)

// preparedTown returns a town of so many blocks along each side, and its map.
func preparedTown(tb testing.TB, blocks int) (synthetic.Town, *register.Prepared) {
	tb.Helper()
	town, err := synthetic.NewTown(blocks, 6200*blocks*blocks, 1)
	require.NoError(tb, err)
	prepared, err := register.Prepare(tb.Context(), register.Scan{Points: town.Map, NoSensor: true}, register.PrepareOptions{Voxel: 1})
	require.NoError(tb, err)
	return town, prepared
}

func drive(tb testing.TB, town synthetic.Town, street int, along float64, rays int) (register.Scan, geometry.Pose) {
	tb.Helper()
	pose := town.Drive(street, along)
	points, err := town.Scene.Scan(pose, synthetic.Lidar{Rays: rays})
	require.NoError(tb, err)
	return register.Scan{Points: points, Sensor: &r3.Vector{}}, pose
}

func requireAt(tb testing.TB, truth geometry.Pose, result register.Result) {
	tb.Helper()
	require.Equal(tb, register.Reliable, result.Verdict, result.Warnings)
	require.Less(tb, result.TargetFromSource.Pose.Translation.Distance(truth.Translation), 0.2)
	require.Less(tb, result.TargetFromSource.Pose.Rotation.AngleTo(truth.Rotation).Degrees(), 0.5)
}

func TestAScanInAMap(t *testing.T) {
	town, prepared := preparedTown(t, 4)
	scan, truth := drive(t, town, 2, 50, 20000)
	call := func(options register.Options) register.Result {
		result, err := prepared.Register(t.Context(), scan, options)
		require.NoError(t, err)
		return result
	}
	requireAt(t, truth, call(register.Options{Method: certify.None}))

	tracked := call(register.Options{Method: certify.None, Guess: nudged(truth, 5, 2)})
	requireAt(t, truth, tracked)
	require.Equal(t, register.ByGuess, tracked.FoundBy)
	require.Empty(t, tracked.Matches, "without a certificate, tracking needs no descriptors")

	elsewhere := town.Drive(1, 70)
	requireAt(t, truth, call(register.Options{Method: certify.None, Guess: nudged(elsewhere, 0, 0)}))
	lost := call(register.Options{Method: certify.None, Guess: nudged(elsewhere, 5, 2)})
	require.Equal(t, register.Unreliable, lost.Verdict)
	centre := geometry.Centroid(scan.Points)
	require.LessOrEqual(t, lost.TargetFromSource.Apply(centre).Distance(nudged(elsewhere, 5, 2).TargetFromSource.Apply(centre)), 2.0)
}

func TestACertificateStatesTheLimits(t *testing.T) {
	s := room(t, synthetic.RoomOptions{Points: 20000})
	result, err := register.Scans(t.Context(), s.source, s.target, register.Options{Guess: nudged(s.truth, 5, 0.3), KeepProof: true})
	require.NoError(t, err)
	requireAt(t, s.truth, result)
	require.Equal(t, register.ByMatches, result.FoundBy)
	require.Equal(t, certify.Optimal, result.Certificate.Status)
	require.Contains(t, result.Certificate.Assumption, "within 5 degrees and 0.3 of the guess")
	require.NoError(t, verify.Matches(t.Context(), result.Matches, result.Proof))
}

func TestLimitsPickOneOfTwoMotionsOfMatches(t *testing.T) {
	more, fewer := poseMatches(t, 60, 0, 1), poseMatches(t, 30, 0, 2)
	all := append(more.Matches, fewer.Matches...)
	result, err := register.Matches(t.Context(), all, register.Options{Guess: nudged(fewer.Truth, 10, 0.3)})
	require.NoError(t, err)
	requireAt(t, fewer.Truth, result)
	require.Len(t, result.Inliers, len(fewer.Matches))
	require.Contains(t, result.Certificate.Assumption, "within 10 degrees")

	// No match is possible a kilometre away, so the answer is the guess, and nothing is proved of it.
	far := nudged(standing(1000, 0, 0, 0), 10, 0.3)
	result, err = register.Matches(t.Context(), all, register.Options{Guess: far})
	require.NoError(t, err)
	require.Equal(t, register.Unreliable, result.Verdict)
	require.InDelta(t, 1000, result.TargetFromSource.Pose.Translation.X, 0.1)
	require.Nil(t, result.Certificate)
}

func TestConcurrentCallsOnAPreparedScanGiveWhatPairDoes(t *testing.T) {
	s := room(t, synthetic.RoomOptions{Points: 1500})
	source, target := register.Scan{Points: s.source}, register.Scan{Points: s.target}
	voxel, err := register.ChooseVoxel(t.Context(), source, target)
	require.NoError(t, err)
	prepared, err := register.Prepare(t.Context(), target, register.PrepareOptions{Voxel: voxel, OnDemand: true})
	require.NoError(t, err)
	var group sync.WaitGroup
	var results [4]register.Result
	var failures [4]error
	options := func(k int) register.Options {
		return register.Options{Method: certify.None, Guess: []*register.Guess{nil, nudged(s.truth, 5, 0.5)}[k%2]}
	}
	for k := range results {
		group.Go(func() { results[k], failures[k] = prepared.Register(t.Context(), source, options(k)) })
	}
	group.Wait()
	require.Zero(t, failures)
	for k, got := range results[:2] {
		want, err := register.Pair(t.Context(), source, target, options(k))
		require.NoError(t, err)
		require.Equal(t, want.Verdict, got.Verdict)
		require.Less(t, want.TargetFromSource.Pose.Translation.Distance(got.TargetFromSource.Pose.Translation), 1e-9)
		require.Less(t, results[k+2].TargetFromSource.Pose.Translation.Distance(got.TargetFromSource.Pose.Translation), 1e-9)
	}
}

func TestPreparedScansRefuseWhatTheyCannotDo(t *testing.T) {
	ctx, scan := t.Context(), register.Scan{Points: room(t, synthetic.RoomOptions{Points: 500}).source}
	prepare := func(s register.Scan, voxel float64) *register.Prepared {
		p, err := register.Prepare(ctx, s, register.PrepareOptions{Voxel: voxel, OnDemand: true})
		require.NoError(t, err)
		return p
	}
	coarse, flat := prepare(scan, 0.5), prepare(register.Scan{Points: room(t, synthetic.RoomOptions{Flat: true}).source}, 0.5)
	second := func(_ register.Result, err error) error { return err }
	guess := func(g register.Guess) error { return second(coarse.Register(ctx, scan, register.Options{Guess: &g})) }
	_, noScans := register.ChooseVoxel(ctx)
	for message, err := range map[string]error{
		"did not come from Prepare":   second((*register.Prepared)(nil).Register(ctx, scan, register.Options{})),
		"source scan: the scan did":   second(coarse.RegisterPrepared(ctx, &register.Prepared{}, register.Options{})),
		"prepared with the voxel":     second(coarse.RegisterPrepared(ctx, prepare(scan, 0.4), register.Options{})),
		"target was prepared with":    second(coarse.Register(ctx, scan, register.Options{Voxel: 1})),
		"scale is unknown":            second(coarse.Register(ctx, scan, register.Options{Scale: true})),
		"the other is not flat":       second(flat.Register(ctx, scan, register.Options{})),
		"face 0 has the corners":      second(coarse.Register(ctx, register.Scan{Points: scan.Points, Faces: [][3]int32{{0, 1, 500}}}, register.Options{})),
		"sensor's place is NaN":       second(coarse.Register(ctx, register.Scan{Points: scan.Points, Sensor: &r3.Vector{X: math.NaN()}}, register.Options{})),
		"the guess: ":                 guess(register.Guess{}),
		"limits must both be finite":  guess(register.Guess{TargetFromSource: geometry.IdentityPose(), Distance: 1}),
		"no scans to choose a voxel ": noScans,
	} {
		require.ErrorContains(t, err, message)
	}
}

// countdown is a context that ends when it has been asked so many times, and counts how often it is asked after that.
type countdown struct {
	context.Context
	left atomic.Int64
	end  func()
}

func (c *countdown) Err() error {
	if c.left.Add(-1) == 0 {
		c.end()
	}
	return c.Context.Err()
}

// allocatedAfterTheEnd runs a call that is cancelled at its n-th look at the context. Every stage allocates in
// proportion to its work, so the bytes that follow measure the work that ran on. It also returns the looks taken.
func allocatedAfterTheEnd(t *testing.T, n int64, call func(context.Context)) (bytes uint64, looks int64) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var before, after runtime.MemStats
	c := &countdown{Context: ctx, end: func() { cancel(); runtime.ReadMemStats(&before) }}
	c.left.Store(n)
	call(c)
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc, n - c.left.Load()
}

func TestEveryStageStopsWhenTheContextEnds(t *testing.T) {
	s := lookalikes["plain box"](t, synthetic.NewRandom(0))
	var result register.Result
	var err error
	call := func(ctx context.Context) {
		result, err = register.Scans(ctx, s.source, s.target, register.Options{Method: certify.None, Voxel: 0.04})
	}
	var before runtime.MemStats
	runtime.ReadMemStats(&before)
	total, looks := allocatedAfterTheEnd(t, math.MaxInt64, call)
	total -= before.TotalAlloc
	require.Equal(t, certify.StopFinished, result.Stop)
	for n := int64(1); n < looks; n += 1 + n*2/int64(seeds(2, 20)) {
		ranOn, _ := allocatedAfterTheEnd(t, n, call)
		require.Less(t, ranOn, total/15, "after look %d of %d", n, looks)
		require.Equal(t, register.Unreliable, result.Verdict)
		require.Equal(t, certify.StopCancelled, result.Stop)
		require.Contains(t, result.Warnings, "the work was cancelled before the pose had been checked")
		if err != nil {
			require.ErrorIs(t, err, context.Canceled)
		}
	}
}

func TestADeadlineLeavesTheGuess(t *testing.T) {
	s := room(t, synthetic.RoomOptions{Points: 2000})
	ctx, cancel := context.WithTimeout(t.Context(), 0)
	defer cancel()
	guess := nudged(s.truth, 0, 0)
	result, err := register.Scans(ctx, s.source, s.target, register.Options{Guess: guess})
	require.NoError(t, err)
	require.Equal(t, guess.TargetFromSource, result.TargetFromSource.Pose)
	require.Equal(t, certify.StopTimeLimit, result.Stop)
	require.Equal(t, []string{"the time ran out before the pose had been checked"}, result.Warnings)
}
