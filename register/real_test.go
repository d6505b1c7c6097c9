package register_test

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/datasets"
	"github.com/certipose/certipose/datasets/table"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/realdata"
	"github.com/certipose/certipose/register"
)

var realPairs = []struct {
	name                     string
	voxel, degrees, distance float64
}{
	{"bunny", 0.003, 0.3, 0.003 / 4},
	{"kitchen", 0.05, 2, 0.06},
	{"lidar_close", 0.3, 0.3, 0.3 / 4},
	{"kitti07_turn", 0.5, 0.3, 0.5 / 4},
}

func framings(motions int) []framing {
	all := []framing{asGiven, inMillimetres, onTheMap}
	for seed := range motions {
		all = append(all, randomMotion(seed))
	}
	return all
}

func TestRealScansInEveryFrame(t *testing.T) {
	for _, pair := range realPairs {
		s := realScene(t, pair.name, pair.degrees, pair.distance)
		for _, voxel := range []float64{pair.voxel, 0} {
			t.Run(fmt.Sprintf("%s/voxel=%g", pair.name, voxel), func(t *testing.T) {
				var degrees, distance float64
				for _, f := range framings(seeds(1, 20)) {
					a := s.try(t, f, register.Options{Voxel: voxel})
					a.requireReliable(t)
					degrees, distance = max(degrees, a.degrees), max(distance, a.distance)
				}
				t.Logf("worst errors: %.3f degrees, %.2g", degrees, distance)
			})
		}
	}
}

func TestLowOverlapIsRightOrUnreliable(t *testing.T) {
	s := realScene(t, "kitchen_low_overlap", 5, 0.1) // ICP moves 3 degrees from this pair's truth.
	for _, voxel := range []float64{0.05, 0} {
		reliable := 0
		for _, f := range framings(seeds(1, 20)) {
			if s.try(t, f, register.Options{Voxel: voxel}).Verdict == register.Reliable {
				reliable++
			}
		}
		t.Logf("voxel %g: reliable in %d runs", voxel, reliable)
	}
}

// The overlap is a table, on which the pose can turn by several degrees at hardly any cost.
func TestICPDoesNotWalkAwayAtLowOverlap(t *testing.T) {
	s := realScene(t, "kitchen_low_overlap", 3.5, 0.1) // Plain ICP moves 3 degrees from this pair's truth.
	for _, options := range []register.Options{{Voxel: 0.05}, {Guess: &register.Guess{TargetFromSource: s.truth}}} {
		a := s.try(t, asGiven, options)
		require.True(t, a.right, "%g degrees and %g off", a.degrees, a.distance)
	}
}

func TestUnrelatedRealScansAreUnreliable(t *testing.T) {
	var scenes []scene
	for _, pair := range realPairs {
		scenes = append(scenes, realScene(t, pair.name, 0, 0))
	}
	pairs := [][2]int{{2, 3}, {1, 2}, {3, 2}, {0, 1}, {2, 1}, {1, 3}, {1, 0}}
	for k, pair := range pairs[:seeds(2, len(pairs))] {
		s := scene{source: scenes[pair[0]].source, target: scenes[pair[1]].target, truth: geometry.IdentityPose()}
		require.Equal(t, register.Unreliable, s.try(t, randomMotion(k), register.Options{}).Verdict)
	}
}

func realMatches(t *testing.T, row realdata.Row) ([]geometry.Match, geometry.Pose) {
	t.Helper()
	name := "clouds/correspondences/" + row["file"]
	text, err := os.ReadFile(realdata.Path(t, name))
	require.NoError(t, err)
	matches, err := datasets.ReadMatches(strings.NewReader(string(text)), name, row.Float(t, "noise_bound"), table.Options{})
	require.NoError(t, err)
	return matches, readTruth(t, strings.TrimSuffix(name, "csv")+"truth.txt")
}

func TestRealMatchesGiveTheirScale(t *testing.T) {
	for _, row := range realdata.Expected(t, "clouds/correspondences/scaled_expected.csv") {
		matches, truth := realMatches(t, row)
		for seed := range uint64(seeds(3, 50)) {
			result, err := register.Matches(t.Context(), matches, register.Options{Scale: true, Seed: seed, Method: certify.None})
			require.NoError(t, err)
			require.InEpsilon(t, row.Float(t, "scale"), result.TargetFromSource.Scale, 0.01)
			require.Less(t, result.TargetFromSource.Pose.Rotation.AngleTo(truth.Rotation).Degrees(), 1.0)
			require.Equal(t, register.Reliable, result.Verdict, result.Warnings)
		}
	}
}

func TestRealMatchesAreReliableOnlyIfTheyHoldTheTruth(t *testing.T) {
	for _, row := range realdata.Expected(t, "clouds/correspondences/fpfh_expected.csv") {
		matches, truth := realMatches(t, row)
		result, err := register.Matches(t.Context(), matches, register.Options{Method: certify.None})
		require.NoError(t, err)
		right := result.TargetFromSource.Pose.Rotation.AngleTo(truth.Rotation).Degrees() < 5
		require.Equal(t, row.Float(t, "inliers_at_truth") > 3, right, row["file"])
		require.Equal(t, right, result.Verdict == register.Reliable, "%s: %v", row["file"], result.Warnings)
	}
}

func BenchmarkRealScans(b *testing.B) {
	for _, pair := range realPairs {
		s := realScene(b, pair.name, 0, 0)
		b.Run(pair.name, func(b *testing.B) {
			for b.Loop() {
				_, err := register.Scans(b.Context(), s.source, s.target, register.Options{Voxel: pair.voxel, Method: certify.None})
				require.NoError(b, err)
			}
		})
	}
}
