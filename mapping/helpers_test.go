package mapping

import (
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/maptruth"
	"github.com/certipose/certipose/register"
)

// testVoxel gives the scans of a tour a quarter of the usual voxels, which keeps the tests quick.
const testVoxel = 0.8

// drive is the first scans of a tour.
type drive struct {
	maptruth.Scene
	scans []register.Scan
}

func newDrive(t *testing.T, scans int, seed uint64) *drive {
	t.Helper()
	tour, err := synthetic.NewTour(scans, seed)
	require.NoError(t, err)
	return driveAlong(t, tour)
}

func driveAlong(t *testing.T, tour synthetic.Tour) *drive {
	t.Helper()
	d := &drive{}
	for i, pose := range tour.Poses {
		points, err := tour.Town.Scene.Scan(pose, synthetic.Lidar{Rays: 8000, Range: 40, Lowest: -20, Highest: 12, Seed: uint64(i)})
		require.NoError(t, err)
		d.Add(points, pose)
		d.scans = append(d.scans, register.Scan{Points: points, Sensor: &r3.Vector{}})
	}
	return d
}

func posesOf(r Result) map[int]geometry.Pose {
	poses := map[int]geometry.Pose{}
	for _, p := range r.Placed {
		poses[p.Index] = p.WorldFromScan
	}
	return poses
}

// requireRight requires a reliable map of all the drive's scans, which are the first that were given.
func (d *drive) requireRight(t *testing.T, r Result) {
	t.Helper()
	require.Equal(t, register.Reliable, r.Verdict, r.Warnings)
	require.Len(t, r.Placed, len(d.scans), r.LeftOut)
	score := d.Score(posesOf(r))
	require.Less(t, score.Degrees, 0.3)
	require.Less(t, score.Share, 0.003)
}

// oracle is a Store that knows every pair, so that a test chooses what the registrations say.
type oracle func(Job) Outcome

func (o oracle) Load(job Job) (Outcome, bool)  { return o(job), true }
func (oracle) Save(Job, register.Result) error { return nil }

// neighbours gives the truth for scans that follow each other, and fails the rest.
func (d *drive) neighbours(job Job) Outcome {
	if max(job.Source, job.Target)-min(job.Source, job.Target) > 1 {
		return Outcome{TargetFromSource: geometry.IdentityPose(), Verdict: register.Unreliable}
	}
	return d.truth(job)
}

func (d *drive) truth(job Job) Outcome {
	return Outcome{TargetFromSource: between(d.Poses, pair{job.Target, job.Source}), Verdict: register.Reliable}
}

// notebook is a Store in memory.
type notebook map[string]Outcome

func (n notebook) Load(job Job) (Outcome, bool) {
	outcome, known := n[job.Key]
	return outcome, known
}

func (n notebook) Save(job Job, r register.Result) error {
	n[job.Key] = Outcome{r.TargetFromSource.Pose, r.Verdict, r.Warnings}
	return nil
}

func kinds(r Result) map[EdgeKind]int {
	counts := map[EdgeKind]int{}
	for _, e := range r.Edges {
		counts[e.Kind]++
	}
	return counts
}
