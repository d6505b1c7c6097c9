package mapping

import (
	"context"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/datasets"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/maptruth"
	"github.com/certipose/certipose/internal/realdata"
	"github.com/certipose/certipose/register"
)

// mapRealScenes builds a map of the scenes whose names are joined by "+", shuffled unless they are a sequence.
// It returns the score of the scene that the first placed scan is of, and that scene's number of scans.
// Scans of the others count as misplaced.
func mapRealScenes(t *testing.T, names string, sequence bool) (r Result, score maptruth.Score, size int) {
	type origin struct {
		scene *maptruth.Scene
		index int
	}
	var origins []origin
	for name := range strings.SplitSeq(names, "+") {
		scene, err := maptruth.Read(realdata.Path(t, "scenes/"+name))
		require.NoError(t, err)
		for i := range scene.Paths {
			origins = append(origins, origin{scene, i})
		}
	}
	if !sequence {
		rand.New(rand.NewPCG(1, 1)).Shuffle(len(origins), func(i, j int) { origins[i], origins[j] = origins[j], origins[i] })
	}
	scans := make([]Scan, len(origins))
	for k, o := range origins {
		scans[k] = Scan{Name: o.scene.Paths[o.index], Read: func(context.Context) (register.Scan, error) {
			file, err := datasets.ReadCloudFile(o.scene.Paths[o.index], datasets.CloudOptions{})
			if err != nil {
				return register.Scan{}, err
			}
			return register.Scan{Points: file.Cloud.Points}, nil
		}}
	}
	r, err := Build(t.Context(), scans, Options{Sequence: sequence})
	require.NoError(t, err)
	scene, poses := origins[r.Placed[0].Index].scene, map[int]geometry.Pose{}
	for _, p := range r.Placed {
		if o := origins[p.Index]; o.scene == scene {
			poses[o.index] = p.WorldFromScan
		}
	}
	score = scene.Score(poses)
	score.Misplaced += len(r.Placed) - len(poses)
	t.Logf("%s: %+v of %d; %+v; %v", r.Verdict, score, len(scans), r.Counts, r.Warnings)
	return r, score, len(scene.Paths)
}

func TestRealScenesAreMapped(t *testing.T) {
	for _, name := range []string{"bunny", "dragon", "kinect_fragment", "kinect_frame", "slambook", "lab", "hku_loop", "riverside"} {
		t.Run(name, func(t *testing.T) {
			if name != "bunny" {
				realdata.Long(t)
			}
			r, score, size := mapRealScenes(t, name, name == "riverside")
			require.GreaterOrEqual(t, 10*score.Placed, 9*size)
			require.Zero(t, score.Misplaced)
			require.Equal(t, register.Reliable, r.Verdict)
			require.Equal(t, certify.Optimal, r.Certificate.Status)
		})
	}
}

func TestNoReliableMapHoldsAMisplacedScan(t *testing.T) {
	realdata.Long(t)
	for _, names := range []string{"tum_cabinet", "bunny+dragon", "lab+hku_loop", "kinect_frame+slambook"} {
		t.Run(names, func(t *testing.T) {
			r, score, _ := mapRealScenes(t, names, false)
			require.True(t, r.Verdict == register.Unreliable || score.Misplaced == 0)
		})
	}
}

// A scan is joined to the one before it as if the car had stood still, which under a bridge fits well.
func TestAFalseJoinUnderABridgeIsNoticed(t *testing.T) {
	scene, err := maptruth.Read(realdata.Path(t, "scenes/riverside"))
	require.NoError(t, err)
	const length = 8
	for first := 22; first+length <= len(scene.Paths); first += 5 {
		var d drive
		for i := first; i < first+length; i++ {
			file, err := datasets.ReadCloudFile(scene.Paths[i], datasets.CloudOptions{})
			require.NoError(t, err)
			d.Add(file.Cloud.Points, scene.Poses[i])
			d.scans = append(d.scans, register.Scan{Points: file.Cloud.Points})
		}
		r, err := Build(t.Context(), InMemory(d.scans...), Options{Sequence: true, Store: oracle(func(job Job) Outcome {
			if job.Source == length/2 && job.Target == length/2-1 {
				return Outcome{TargetFromSource: geometry.IdentityPose(), Verdict: register.Reliable}
			}
			return d.neighbours(job)
		})})
		require.NoError(t, err)
		require.Positive(t, r.Counts.Refuted)
		require.Zero(t, d.Score(posesOf(r)).Misplaced)
	}
}
