package fpfh

import (
	"math"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/register/internal/surface"
)

// randomSamples lie around the place where positions wrap. Some have normals along the axes, or none.
func randomSamples(n int) (samples []sample, points, normals []r3.Vector) {
	random := synthetic.NewRandom(1)
	for i := range n {
		p := r3.Vector{X: 1 << 31 / stepsPerVoxel}.Add(synthetic.Direction(random).Mul(4 * random.Float64()))
		normal := []r3.Vector{synthetic.Direction(random), synthetic.Direction(random), {Z: 1}, {X: -1}, {}}[i%5]
		samples, points, normals = append(samples, newSample(p, normal)), append(points, p), append(normals, normal)
	}
	return samples, points, normals
}

func TestVectorKernelAgreesWithItsTwin(t *testing.T) {
	classify := vectorClassifier()
	if classify == nil {
		t.Skip("this processor has no vector kernel")
	}
	samples, _, _ := randomSamples(25 * batch)
	list := make([]int32, len(samples))
	for k := range list {
		list[k] = int32(k * 7 % len(list))
	}
	const innerShell, guard = 12.5 * stepsPerVoxel * stepsPerVoxel, 0xDEADBEEF
	for i := range samples {
		got, want := make([]uint32, len(list)+2), []uint32{guard}
		got[0], got[len(list)+1] = guard, guard
		classify(got[1:len(list)+1], list, samples, &samples[i], innerShell)
		for _, j := range list {
			want = append(want, classifyPlain(&samples[j], &samples[i], innerShell, false))
		}
		require.Equal(t, append(want, guard), got)
	}
}

func TestHistogramSumAgreesWithItsTwin(t *testing.T) {
	random, all := synthetic.NewRandom(1), make([]histogram, 9)
	for i := range all {
		for k := range all[i] {
			all[i][k] = random.Uint64()
		}
	}
	list := []int32{8, 0, 3, 3, 5}
	got, want := [3]histogram{1: all[1]}, [3]histogram{1: all[1]}
	addHistograms(&got[1], list, all)
	addPlain(&want[1], list, all)
	require.Equal(t, want, got)
}

func TestCodesHoldTheAngles(t *testing.T) {
	samples, points, normals := randomSamples(200)
	for j := 1; j < len(samples); j++ {
		code := classifyPlain(&samples[j], &samples[0], 0, false)
		if normals[j] == (r3.Vector{}) {
			require.Zero(t, code)
			continue
		}
		n, direction := normals[0], points[j].Sub(points[0]).Normalize()
		o := normals[j].Mul(math.Copysign(1, n.Dot(normals[j])))
		shares := []float64{(n.Dot(direction) + 1) / 2, (o.Dot(direction) + 1) / 2, math.Sin(n.Angle(o).Radians()), (n.Cross(o).Dot(direction) + 1) / 2}
		for angle, share := range shares {
			slot := float64(code >> (8 * angle) & 0xFF)
			require.InDelta(t, share*bins, slot-usableSlot-outerSlot+0.5, 0.51)
		}
	}
}

func TestMatchesDoNotDependOnTheFrame(t *testing.T) {
	const voxel = 0.2
	room, err := synthetic.RoomScans(synthetic.RoomOptions{Points: 20000})
	require.NoError(t, err)
	points, err := geometry.VoxelDownsample(room.Source.Points, voxel)
	require.NoError(t, err)
	motion := geometry.Similarity{Scale: 1, Pose: geometry.Pose{Rotation: synthetic.Rotation(synthetic.NewRandom(1)), Translation: r3.Vector{X: 5e6}}}
	var features [2]Features
	for k, cloud := range [][]r3.Vector{points, geometry.Cloud{Points: points[100:]}.Transformed(motion).Points} {
		indexed, err := surface.New(t.Context(), cloud, voxel, false)
		require.NoError(t, err)
		features[k], err = Describe(t.Context(), indexed)
		require.NoError(t, err)
	}
	matches, err := Match(t.Context(), features[0], features[1], voxel/100)
	require.NoError(t, err)
	require.Len(t, matches, mostMatches)
	require.Greater(t, len(geometry.Inliers(matches, motion.Pose)), mostMatches*95/100)
}
