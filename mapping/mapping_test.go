package mapping

import (
	"context"
	"errors"
	"math"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/register"
)

func TestOrderMemoryAndEarlierRunsChangeNothing(t *testing.T) {
	d, store := newDrive(t, 5, 1), notebook{}
	first, err := Build(t.Context(), InMemory(d.scans...), Options{Voxel: testVoxel, Store: store})
	require.NoError(t, err)
	d.requireRight(t, first)
	require.Equal(t, certify.Optimal, first.Certificate.Status)
	cost, err := first.Graph.Cost(first.Unrefined)
	require.NoError(t, err)
	require.InDelta(t, first.Cost, cost, 1e-9)
	require.Equal(t, geometry.IdentityPose(), first.Placed[0].WorldFromScan)

	slices.Reverse(d.scans[1:])
	again, err := Build(t.Context(), InMemory(d.scans...), Options{Voxel: testVoxel, Store: store, Memory: 1_000_000})
	require.NoError(t, err)
	require.Equal(t, Counts{Recalled: first.Counts.Registered}, again.Counts)
	for i := 1; i < len(d.scans); i++ {
		require.Equal(t, first.Placed[i].WorldFromScan, again.Placed[len(d.scans)-i].WorldFromScan)
	}

	all, _, err := Plan(t.Context(), InMemory(d.scans...), Options{Voxel: testVoxel})
	require.NoError(t, err)
	missing, _, err := Plan(t.Context(), InMemory(d.scans...), Options{Voxel: testVoxel, Store: store})
	require.NoError(t, err)
	require.Len(t, all, len(missing)+len(store))
}

func TestScansInMapCoordinatesAndFlatScans(t *testing.T) {
	for _, options := range []synthetic.RoomOptions{{Points: 3000, Seed: 4}, {Flat: true, Seed: 2}} {
		room, err := synthetic.RoomScans(options)
		require.NoError(t, err)
		far := geometry.Pose{Rotation: geometry.IdentityRotation(), Translation: r3.Vector{X: 5e5, Y: 4e6, Z: 30}}
		target := room.Target.Transformed(geometry.Similarity{Scale: 1, Pose: far}).Points
		r, err := Build(t.Context(), InMemory(register.Scan{Points: target, Sensor: &far.Translation}, register.Scan{Points: room.Source.Points}), Options{})
		require.NoError(t, err)
		require.Equal(t, register.Reliable, r.Verdict, r.Warnings)
		require.Equal(t, certify.Optimal, r.Certificate.Status)
		require.Less(t, r.Placed[1].WorldFromScan.Translation.Distance(far.Mul(room.Truth).Translation), 0.05)
		require.Less(t, r.Placed[0].Pivot.Distance(far.Translation), 5.0)
		require.Zero(t, r.Placed[1].Pivot)
	}
}

func TestScansThatDoNotFitAreLeftOutWithTheReason(t *testing.T) {
	d, other := newDrive(t, 5, 1), newDrive(t, 1, 7)
	tiny := geometry.Cloud{Points: d.scans[0].Points}.Transformed(geometry.Similarity{Scale: 0.1, Pose: geometry.IdentityPose()})
	scans := append(InMemory(append(d.scans, other.scans[0], register.Scan{Points: tiny.Points}, register.Scan{})...),
		Scan{Read: func(context.Context) (register.Scan, error) { return register.Scan{}, errors.New("the disk is gone") }}, Scan{})
	r, err := Build(t.Context(), scans, Options{Voxel: testVoxel, Store: oracle(func(job Job) Outcome {
		if max(job.Source, job.Target) >= len(d.scans) {
			return Outcome{Verdict: register.Unreliable, Warnings: []string{"too little speaks for it"}}
		}
		return d.neighbours(job)
	})})
	require.NoError(t, err)
	d.requireRight(t, r)
	for k, reason := range []string{"too little speaks for it", "too small", "points", "the disk is gone", "no function Read"} {
		require.Equal(t, len(d.scans)+k, r.LeftOut[k].Index)
		require.Contains(t, r.LeftOut[k].Reason, reason)
	}
}

func TestALeftoverIsPlacedOnTheMergedMap(t *testing.T) {
	d := newDrive(t, 5, 1)
	r, err := Build(t.Context(), InMemory(d.scans...), Options{Voxel: testVoxel, Store: oracle(func(job Job) Outcome {
		if job.Source == 4 || job.Target == 4 {
			return Outcome{Verdict: register.Unreliable}
		}
		return d.neighbours(job)
	})})
	require.NoError(t, err)
	d.requireRight(t, r)
	require.Equal(t, 1, kinds(r)[Merged])
}

func TestAFalseReliablePairIsRefuted(t *testing.T) {
	d := newDrive(t, 5, 1)
	r, err := Build(t.Context(), InMemory(d.scans...), Options{Voxel: testVoxel, Sequence: true, Store: oracle(func(job Job) Outcome {
		if job.Target == 2 && job.Source == 3 { // as if the car had stood still
			return Outcome{TargetFromSource: geometry.IdentityPose(), Verdict: register.Reliable}
		}
		return d.truth(job)
	})})
	require.NoError(t, err)
	d.requireRight(t, r)
	require.Equal(t, 1, r.Counts.Refuted)
}

func TestALoopTakesOutDrift(t *testing.T) {
	d := newDrive(t, 20, 1)
	bias := geometry.Pose{Rotation: geometry.RotationFromVector(r3.Vector{Z: 0.5 * math.Pi / 180})}
	work, b, err := begin(t.Context(), InMemory(d.scans...), Options{
		Voxel: testVoxel, Sequence: true, Progress: rising(nil),
		Store: oracle(func(job Job) Outcome {
			outcome := d.truth(job)
			if job.Source == job.Target+1 {
				outcome.TargetFromSource = outcome.TargetFromSource.Mul(bias)
			}
			return outcome
		}),
	})
	require.NoError(t, err)
	m := b.joinPairs(work).largest()
	misclosure := func() float64 {
		return between(m.poses, pair{0, 19}).Rotation.AngleTo(between(d.Poses, pair{0, 19}).Rotation).Degrees()
	}
	require.InDelta(t, 9.5, misclosure(), 0.1)
	b.finish(work, m)
	require.NotEmpty(t, m.loops)
	require.Less(t, misclosure(), 0.5)
}

func TestSteadyMotionBridgesAGapAndIsOwnedUpTo(t *testing.T) {
	tour, err := synthetic.NewTour(4, 1)
	require.NoError(t, err)
	tour.Poses[3] = tour.Poses[2].Mul(between(tour.Poses, pair{1, 2})).Mul(geometry.Pose{
		Rotation: geometry.RotationFromVector(r3.Vector{Z: 0.05}), Translation: r3.Vector{X: 1},
	})
	d := driveAlong(t, tour)
	r, err := Build(t.Context(), InMemory(d.scans...), Options{Voxel: testVoxel, Sequence: true, Store: oracle(func(job Job) Outcome {
		if job.Source == 3 {
			return Outcome{Verdict: register.Unreliable}
		}
		return d.neighbours(job)
	})})
	require.NoError(t, err)
	require.Equal(t, 1, kinds(r)[Steady])
	require.Equal(t, 4, d.Score(posesOf(r)).Placed)
	require.Equal(t, register.Unreliable, r.Verdict)
	require.Contains(t, r.Warnings[0], "steadily joins these scans (scan 2 and scan 3)")
}

func TestTheVerdictLooksAtTheFinishedMap(t *testing.T) {
	d := newDrive(t, 4, 1)
	work, b, err := begin(t.Context(), InMemory(d.scans...), Options{Voxel: testVoxel, Sequence: true, Store: oracle(d.neighbours), Progress: rising(nil)})
	require.NoError(t, err)
	m := b.joinPairs(work).largest()
	failed := func() (names []string) {
		b.inspect(work, m)
		for _, c := range b.checks(m) {
			if !c.Passed {
				names = append(names, c.Name)
			}
		}
		return names
	}
	require.Empty(t, failed())

	m.conflicts = []*link{{pair: pair{0, 3}, fit: b.compare(work, pair{0, 3}, geometry.IdentityPose())}}
	require.Equal(t, []string{"rival"}, failed())

	m.conflicts = nil
	m.poses[3] = m.poses[3].Mul(geometry.Pose{Rotation: geometry.RotationFromVector(r3.Vector{Z: 0.5}), Translation: r3.Vector{X: 2}})
	require.Equal(t, []string{"empty_space", "cycles"}, failed())
	suspect, _ := b.mostContradicted(m)
	require.Equal(t, pair{2, 3}, suspect.pair)
}

func TestCancellingStopsEveryStage(t *testing.T) {
	d := newDrive(t, 4, 1)
	for _, stage := range []string{"reading the scans", "describing the scans", "picking likely pairs", "registering pairs", "aligning the overlaps", "checking the map"} {
		ctx, cancel := context.WithCancel(t.Context())
		var late atomic.Int32
		scans := InMemory(d.scans...)
		for i := range scans {
			scans[i].Read = func(context.Context) (register.Scan, error) {
				if ctx.Err() != nil {
					late.Add(1)
				}
				return d.scans[i], nil
			}
		}
		// With no memory, any work on a scan would read it.
		r, err := Build(ctx, scans, Options{Voxel: testVoxel, Memory: 1, Store: oracle(d.neighbours), Progress: func(now string, _ float64) {
			if now == stage {
				cancel()
			}
		}})
		cancel()
		require.LessOrEqual(t, int(late.Load()), mostReaders-1, stage)
		if stage == "reading the scans" || stage == "describing the scans" {
			require.ErrorIs(t, err, context.Canceled)
			continue
		}
		require.NoError(t, err, stage)
		require.Equal(t, register.Unreliable, r.Verdict, stage)
		require.Equal(t, certify.StopCancelled, r.Stop, stage)
		require.Len(t, r.LeftOut, len(scans)-len(r.Placed))
		require.Zero(t, d.Score(posesOf(r)).Misplaced, stage)
	}
}

func TestBadArgumentsAreNamed(t *testing.T) {
	d := newDrive(t, 2, 1)
	two, reads := InMemory(d.scans...), 0
	changing := Scan{Name: "live.ply", Read: func(context.Context) (register.Scan, error) {
		reads++
		return register.Scan{Points: d.scans[1].Points[reads:]}, nil
	}}
	for message, call := range map[string]struct {
		scans   []Scan
		options Options
	}{
		"has been given 0":                  {},
		"has been given 1":                  {two[:1], Options{}},
		"1 of the 2 cannot be used; scan 1": {[]Scan{two[0], {}}, Options{}},
		"voxel size is NaN":                 {two, Options{Voxel: math.NaN()}},
		"memory is -1":                      {two, Options{Memory: -1}},
		"tolerance is 2":                    {two, Options{Tolerance: 2}},
		"auto, sdp or none":                 {two, Options{Method: certify.BranchAndBound}},
		"live.ply changed":                  {[]Scan{two[0], changing}, Options{Voxel: testVoxel, Memory: 1}},
		"the disk is full":                  {two, Options{Voxel: testVoxel, Store: fullDisk{}}},
	} {
		_, err := Build(t.Context(), call.scans, call.options)
		require.ErrorContains(t, err, message)
	}
	_, _, err := Plan(t.Context(), nil, Options{})
	require.Error(t, err)
}

type fullDisk struct{ notebook }

func (fullDisk) Save(Job, register.Result) error { return errors.New("the disk is full") }
