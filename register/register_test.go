package register_test

import (
	"context"
	"fmt"
	"math"
	"runtime"
	"runtime/debug"
	"slices"
	"sync"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/realdata"
	"github.com/certipose/certipose/register"
)

func ExampleScans() {
	scans, err := synthetic.RoomScans(synthetic.RoomOptions{Points: 30000})
	if err != nil {
		panic(err)
	}
	options := register.Options{Method: certify.None} // Leave this out to get a certificate too.
	result, err := register.Scans(context.Background(), scans.Source.Points, scans.Target.Points, options)
	if err != nil {
		panic(err)
	}
	off := result.TargetFromSource.Pose.Translation.Distance(scans.Truth.Translation)
	fmt.Println(result.Verdict, "and within a centimetre:", off < 0.01)
	// Output: reliable and within a centimetre: true
}

func ExampleMatches() {
	set, err := synthetic.PoseMatches(synthetic.MatchOptions{Count: 100, Outliers: 0.8})
	if err != nil {
		panic(err)
	}
	result, err := register.Matches(context.Background(), set.Matches, register.Options{})
	if err != nil {
		panic(err)
	}
	fmt.Println(result.Verdict, result.Certificate.Status, result.Certificate.Scope, len(result.Inliers))
	// Output: reliable optimal pose 20
}

func TestRoomsInEveryModel(t *testing.T) {
	for seed := range seeds(1, 10) {
		s := room(t, synthetic.RoomOptions{Seed: uint64(seed), Points: 30000})
		s.try(t, randomMotion(seed), register.Options{}).requireReliable(t)

		a := s.try(t, onTheMap, register.Options{YawOnly: true})
		a.requireReliable(t)
		require.False(t, a.Flat)
		require.Equal(t, [3]float64{0, 0, 1}, a.TargetFromSource.Pose.Rotation[2])

		f := randomMotion(seed)
		f.source.Scale = 250
		a = s.try(t, f, register.Options{Scale: true})
		a.requireReliable(t)
		require.InEpsilon(t, 1.0/250, a.TargetFromSource.Scale, 0.002)
	}
}

func TestFlatScans(t *testing.T) {
	for seed := range seeds(3, 5) {
		s := room(t, synthetic.RoomOptions{Seed: uint64(seed), Flat: true})
		raised := framing{scaledAndShifted(1, r3.Vector{Z: 0.3}), scaledAndShifted(1, r3.Vector{X: 5e6, Z: 2})}
		a := s.try(t, raised, register.Options{YawOnly: true})
		a.requireReliable(t)
		require.True(t, a.Flat)

		a = s.try(t, framing{scaledAndShifted(3, r3.Vector{Z: 1}), unmoved}, register.Options{YawOnly: true, Scale: true})
		a.requireReliable(t)
		require.InEpsilon(t, 1.0/3, a.TargetFromSource.Scale, 0.002)

		a = s.try(t, asGiven, register.Options{})
		a.requireReliable(t)
		require.True(t, a.Flat, "flat scans are noticed without YawOnly")
	}
}

func TestStrayAndRepeatedPointsDoNoHarm(t *testing.T) {
	s := room(t, synthetic.RoomOptions{Points: 30000})
	s.source = append([]r3.Vector{{X: 1e20}, {Z: -9999}}, s.source...)
	s.target = slices.Repeat(s.target, 3)
	s.try(t, asGiven, register.Options{}).requireReliable(t)
}

func TestCertificateNamesItsModel(t *testing.T) {
	set := poseMatches(t, 40, 0.5, 1)
	level := slices.Clone(set.Matches)
	for i := range level {
		level[i].Target = geometry.RotationFromVector(r3.Vector{Z: 2}).Apply(set.Truth.Inverse().Apply(level[i].Target))
	}
	for _, c := range []struct {
		options    register.Options
		scope      certify.Scope
		assumption string
	}{
		{register.Options{}, certify.ScopePose, ""},
		{register.Options{Method: certify.SDP}, certify.ScopeRotation, "nothing is proved of the whole pose"},
		{register.Options{YawOnly: true}, certify.ScopeYawPose, ""},
		{register.Options{Scale: true}, certify.ScopePose, "nothing is proved of other scales"},
		{register.Options{Scale: true, YawOnly: true}, certify.ScopeYawPose, "nothing is proved of other scales"},
	} {
		result, err := register.Matches(t.Context(), level, c.options)
		require.NoError(t, err)
		require.Equal(t, set.Inliers, result.Inliers)
		require.Equal(t, certify.Optimal, result.Certificate.Status)
		require.Equal(t, c.scope, result.Certificate.Scope)
		require.Contains(t, result.Certificate.Assumption, c.assumption)
		require.InDelta(t, geometry.TruncatedCost(result.ScaledMatches(), result.Unrefined.Pose), result.Cost, 1e-9)
	}
}

func TestSameResultOnAnyNumberOfCores(t *testing.T) {
	s := room(t, synthetic.RoomOptions{Points: 20000})
	source, target := slices.Clone(s.source), slices.Clone(s.target)
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	var results [2]register.Result
	for k, cores := range []int{1, 5} {
		runtime.GOMAXPROCS(cores)
		result, err := register.Scans(t.Context(), source, target, register.Options{Method: certify.None})
		require.NoError(t, err)
		result.Timings = register.Timings{}
		results[k] = result
	}
	require.Equal(t, results[0], results[1])
	require.True(t, slices.Equal(s.source, source) && slices.Equal(s.target, target), "the input changed")
}

func TestConcurrentCallsAgree(t *testing.T) {
	s := room(t, synthetic.RoomOptions{Points: 2000})
	var results [3]register.Result
	var failures [3]error
	var group sync.WaitGroup
	for k := range results {
		group.Go(func() {
			results[k], failures[k] = register.Scans(t.Context(), s.source, s.target, register.Options{Method: certify.None})
			results[k].Timings = register.Timings{}
		})
	}
	group.Wait()
	require.Zero(t, failures)
	require.NotEmpty(t, results[0].Inliers)
	require.Equal(t, results[0], results[1])
	require.Equal(t, results[0], results[2])
}

func TestTooLittleMemoryIsAnError(t *testing.T) {
	s := room(t, synthetic.RoomOptions{Points: 150000})
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(100e6))
	_, err := register.Scans(t.Context(), s.source, s.target, register.Options{Voxel: 0.001})
	require.ErrorContains(t, err, "voxels of size 0.001 is too large for memory")
}

func TestInterruption(t *testing.T) {
	s := room(t, synthetic.RoomOptions{Points: 20000})
	interruptedAt := func(at string) (register.Result, error) {
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		return register.Scans(ctx, s.source, s.target, register.Options{Progress: func(stage string, _ float64) {
			if stage == at {
				cancel()
			}
		}})
	}
	_, err := interruptedAt("thinning the scans")
	require.ErrorIs(t, err, context.Canceled)

	result, err := interruptedAt("certifying")
	require.NoError(t, err)
	require.Equal(t, certify.Unknown, result.Certificate.Status)
	require.Less(t, result.Certificate.Bound, result.Cost)
	require.Less(t, result.TargetFromSource.Pose.Translation.Distance(s.truth.Translation), s.distance)
}

func TestBadInputIsRefused(t *testing.T) {
	good := room(t, synthetic.RoomOptions{Points: 500}).source
	for message, c := range map[string]struct {
		source  []r3.Vector
		options register.Options
	}{
		"the source scan: registration needs at least 10 points": {},
		"point 500 is NaN":       {source: append(slices.Clone(good), r3.Vector{Y: math.NaN()})},
		"in one place":           {source: make([]r3.Vector, 100)},
		"the voxel size is -1":   {good, register.Options{Voxel: -1}},
		"the noise bound is NaN": {good, register.Options{NoiseBound: math.NaN()}},
		`Method is "fast"`:       {good, register.Options{Method: "fast"}},
	} {
		_, err := register.Scans(t.Context(), c.source, good, c.options)
		require.ErrorContains(t, err, message)
	}
	_, err := register.Matches(t.Context(), nil, register.Options{})
	require.ErrorContains(t, err, "no matches")
}

func TestUnsuitableVoxelSizesAreUnreliable(t *testing.T) {
	s := room(t, synthetic.RoomOptions{Points: 2000})
	for _, voxel := range []float64{1e-9, 3, 1e9} {
		for _, scale := range []bool{false, true} {
			require.Equal(t, register.Unreliable, s.try(t, asGiven, register.Options{Voxel: voxel, Scale: scale}).Verdict)
		}
	}
}

func TestTooManyVoxelsAreRefused(t *testing.T) {
	points := make([]r3.Vector, register.MaxVoxels+1)
	for i := range points {
		points[i] = r3.Vector{X: float64(i % 1000), Y: float64(i / 1000)}
	}
	_, err := register.Scans(t.Context(), points[:5000], points, register.Options{Voxel: 0.5})
	require.ErrorContains(t, err, "the target scan: it fills too many voxels of size 0.5")
}

func TestScansOfManyVoxelsAreDescribedInTurn(t *testing.T) {
	realdata.Long(t)
	scans, err := synthetic.RoomScans(synthetic.RoomOptions{Points: 500_000})
	require.NoError(t, err)
	result, err := register.Scans(t.Context(), scans.Source.Points, scans.Target.Points, register.Options{Voxel: 0.05, Method: certify.None})
	require.NoError(t, err)
	require.Greater(t, result.SourceVoxels+result.TargetVoxels, 100_000)
	require.Less(t, result.TargetFromSource.Pose.Translation.Distance(scans.Truth.Translation), 0.01)
}
