package register_test

import (
	"math"
	"strconv"
	"strings"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/certify/verify"
	"github.com/certipose/certipose/datasets"
	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/realdata"
	"github.com/certipose/certipose/register"
)

func sceneScan(t *testing.T, name string) register.Scan {
	t.Helper()
	s, err := datasets.ReadCloudFile(realdata.Path(t, "scenes/"+name), datasets.CloudOptions{})
	require.NoError(t, err)
	return register.Scan{Points: s.Cloud.Points, Faces: s.Faces}
}

// listedPair is a row of the list of real pairs.
type listedPair struct{ realdata.Row }

func listedPairs(t *testing.T) (pairs []listedPair) {
	for _, row := range realdata.Expected(t, "scenes/pairs.csv") {
		pairs = append(pairs, listedPair{row})
	}
	return pairs
}

func findPair(t *testing.T, source, target string) listedPair {
	for _, p := range listedPairs(t) {
		if p.Row["source"] == source && p.Row["target"] == target {
			return p
		}
	}
	require.FailNow(t, "the pair is not listed", "%s, %s", source, target)
	return listedPair{}
}

func (p listedPair) numbers(t *testing.T, key string) (numbers []float64) {
	for field := range strings.FieldsSeq(p.Row[key]) {
		number, err := strconv.ParseFloat(field, 64)
		require.NoError(t, err)
		numbers = append(numbers, number)
	}
	return numbers
}

// run registers the pair, and fails the test if a wrong pose is reliable.
func (p listedPair) run(t *testing.T, f framing, options register.Options) (result register.Result, right bool) {
	t.Helper()
	source, target := sceneScan(t, p.Row["source"]), sceneScan(t, p.Row["target"])
	source.Points, target.Points = moved(source.Points, f.source), moved(target.Points, f.target)
	result, err := register.Pair(t.Context(), source, target, options)
	require.NoError(t, err)
	if p.Row["transform"] != "none" {
		m, c := p.numbers(t, "transform"), p.numbers(t, "centroid")
		truth := geometry.Pose{
			Rotation:    geometry.NearestRotation([3][3]float64{[3]float64(m[0:]), [3]float64(m[4:]), [3]float64(m[8:])}),
			Translation: r3.Vector{X: m[3], Y: m[7], Z: m[11]},
		}
		found, centre := f.target.Pose.Inverse().Mul(result.TargetFromSource.Pose).Mul(f.source.Pose), r3.Vector{X: c[0], Y: c[1], Z: c[2]}
		right = found.Rotation.AngleTo(truth.Rotation).Degrees() <= p.Float(t, "max_degrees") &&
			found.Apply(centre).Distance(truth.Apply(centre)) <= p.Float(t, "max_distance")
	}
	require.True(t, right || result.Verdict == register.Unreliable, "%s onto %s: %+v", p.Row["source"], p.Row["target"], result.Checks)
	return result, right
}

// A short run takes a sample of the list. A long one takes all of it, as it is and with both scans moved.
func TestListedPairs(t *testing.T) {
	pairs := listedPairs(t)
	counts := map[string]int{}
	for k := 0; k < len(pairs); k += seeds(29, 1) {
		result, right := pairs[k].run(t, asGiven, register.Options{Method: certify.None})
		if kind := pairs[k].Row["kind"]; pairs[k].Float(t, "overlap") >= 0.1 && kind != "ambiguous" {
			group := map[bool]string{true: "flat", false: "3D"}[kind == "laser2d"]
			for word, holds := range map[string]bool{"": true, " right": right, " reliable": result.Verdict == register.Reliable} {
				if holds {
					counts[group+word]++
				}
			}
		}
		if realdata.IsLong() {
			pairs[k].run(t, framing{randomMotion(k).source, randomMotion(k + len(pairs)).source}, register.Options{Method: certify.None})
		}
	}
	t.Log(counts)
	require.Greater(t, 2*counts["3D reliable"], counts["3D"])
	if realdata.IsLong() {
		for name, least := range map[string]int{"3D right": 260, "3D reliable": 220, "flat right": 15, "flat reliable": 8} {
			require.GreaterOrEqual(t, counts[name], least, name)
		}
	}
}

func TestPairsThatFoolSimplerVerdicts(t *testing.T) {
	for _, names := range [][2]string{
		{"tum_cabinet/d12.ply", "tum_cabinet/d41.ply"},     // a box from opposite sides
		{"riverside/s149.ply", "riverside/s155.ply"},       // a road, which fits best standing still
		{"laser2d/intel_494.ply", "laser2d/intel_898.ply"}, // one corner of a wall
	} {
		findPair(t, names[0], names[1]).run(t, asGiven, register.Options{Method: certify.None})
	}
}

// narrowStrip is two views of a room that share a fifth of their width.
func narrowStrip(t *testing.T) scene {
	lidar := allRound
	lidar.Width = 150
	return scansOf(t, furnished(0, 3), standing(0.4, 0.2, 1.4, 2.1), standing(-0.5, -0.3, 1.2, 0), lidar)
}

func TestAPoseFromTheSurfacesIsNeverOptimal(t *testing.T) {
	s := narrowStrip(t)
	// Within a millimetre no match is right.
	result, err := register.Scans(t.Context(), s.source, s.target, register.Options{NoiseBound: 0.001, KeepProof: true, KeepSurfaces: true})
	require.NoError(t, err)
	requireAt(t, s.truth, result)
	require.Equal(t, register.BySurfaces, result.FoundBy)
	require.Equal(t, register.SensorOrigin, result.SourceSensor.From)
	require.Equal(t, certify.Suboptimal, result.Certificate.Status)
	require.InDelta(t, geometry.TruncatedCost(result.Matches, result.Unrefined.Pose), result.Certificate.Cost, 1e-9)
	require.NoError(t, verify.Matches(t.Context(), result.Matches, result.Proof))
	require.Greater(t, len(result.Surfaces.Agreeing), 20*len(result.Surfaces.SeenThrough))
}

func TestTheSensorIsFoundInAMovedScan(t *testing.T) {
	s := narrowStrip(t)
	f := framing{randomMotion(1).source, randomMotion(2).source}
	target := f.target.Apply(r3.Vector{})
	result, err := register.Pair(t.Context(), register.Scan{Points: moved(s.source, f.source)},
		register.Scan{Points: moved(s.target, f.target), Sensor: &target}, register.Options{Method: certify.None})
	require.NoError(t, err)
	require.Equal(t, register.SensorFound, result.SourceSensor.From)
	require.Less(t, result.SourceSensor.Place.Distance(f.source.Apply(r3.Vector{})), 0.6)
	require.Equal(t, register.SensorPlace{From: register.SensorGiven, Place: target}, result.TargetSensor)
}

func TestRangeScansOfAnObjectAreSeenFromInFront(t *testing.T) {
	result, right := findPair(t, "bunny/bun090.ply", "bunny/bun180.ply").run(t, asGiven, register.Options{Method: certify.None, Guess: nudged(geometry.IdentityPose(), 180, 1)})
	require.True(t, right)
	for _, sensor := range []register.SensorPlace{result.SourceSensor, result.TargetSensor} {
		require.Less(t, sensor.Place.Sub(r3.Vector{Y: 0.1}).Angle(r3.Vector{Z: 1}).Degrees(), 40.0)
	}
}

func TestAMeshStandsForItsSurface(t *testing.T) {
	world := furnished(0, 3)
	var mesh register.Scan
	for _, solid := range world {
		if solid.Round {
			continue
		}
		first, pose := int32(len(mesh.Points)), standing(solid.Centre.X, solid.Centre.Y, solid.Centre.Z, solid.Yaw)
		for corner := range 8 {
			side := func(bit int) float64 { return float64(corner>>bit&1)*2 - 1 }
			mesh.Points = append(mesh.Points, pose.Apply(r3.Vector{X: side(0) * solid.Half.X, Y: side(1) * solid.Half.Y, Z: side(2) * solid.Half.Z}))
		}
		for _, q := range [6][4]int32{{0, 1, 3, 2}, {4, 5, 7, 6}, {0, 1, 5, 4}, {2, 3, 7, 6}, {0, 2, 6, 4}, {1, 3, 7, 5}} {
			mesh.Faces = append(mesh.Faces, [3]int32{first + q[0], first + q[1], first + q[2]}, [3]int32{first + q[0], first + q[2], first + q[3]})
		}
	}
	truth := standing(0.3, 0.2, 1.4, 2)
	result, err := register.Pair(t.Context(), register.Scan{Points: scanOf(t, world, truth, allRound)}, mesh, register.Options{Method: certify.None})
	require.NoError(t, err)
	requireAt(t, truth, result)
}

// A sensor's distortion puts the far matches a few bounds off. They fit a pose of their own, which is no rival.
func TestARivalThatRefinesToTheAnswerIsNone(t *testing.T) {
	random := synthetic.NewRandom(1)
	bent := geometry.RotationFromVector(r3.Vector{Z: 3 * math.Pi / 180})
	var matches []geometry.Match
	for k := range 150 {
		p := synthetic.Direction(random).Mul(0.6 + 0.4*random.Float64())
		m := geometry.Match{Source: p, Target: p.Add(synthetic.Direction(random).Mul(0.004)), Bound: 0.01}
		if k%3 == 0 {
			m.Target = bent.Apply(m.Target)
		}
		matches = append(matches, m)
	}
	result, err := register.Matches(t.Context(), matches, register.Options{Method: certify.None})
	require.NoError(t, err)
	require.Equal(t, register.Reliable, result.Verdict, result.Warnings)
}

// These scans are 40 m and more apart, under piers that are alike. The pose from one pier to the other fits half the surface.
func TestTheNextPierOfABridgeIsNotTakenForTheSame(t *testing.T) {
	for _, names := range [][2]string{{"s148", "s158"}, {"s151", "s157"}} {
		source, target := sceneScan(t, "riverside/"+names[0]+".ply"), sceneScan(t, "riverside/"+names[1]+".ply")
		result, err := register.Pair(t.Context(), source, target, register.Options{Method: certify.None})
		require.NoError(t, err)
		isFarEnough := result.TargetFromSource.Pose.Translation.Norm() > 30
		require.True(t, isFarEnough || result.Verdict == register.Unreliable, "%v: %+v", names, result.Evidence.Surfaces)
	}
}
