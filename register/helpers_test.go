package register_test

import (
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/datasets"
	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/realdata"
	"github.com/certipose/certipose/register"
)

// scene is two scans, the truth, and how near to it a right answer is.
type scene struct {
	source, target    []r3.Vector
	truth             geometry.Pose
	degrees, distance float64
}

// framing moves each scan into another frame before it is registered.
type framing struct{ source, target geometry.Similarity }

func scaledAndShifted(scale float64, shift r3.Vector) geometry.Similarity {
	return geometry.Similarity{Scale: scale, Pose: geometry.Pose{Rotation: geometry.IdentityRotation(), Translation: shift}}
}

var (
	unmoved       = scaledAndShifted(1, r3.Vector{})
	asGiven       = framing{unmoved, unmoved}
	inMillimetres = framing{scaledAndShifted(1000, r3.Vector{}), scaledAndShifted(1000, r3.Vector{})}
	onTheMap      = framing{scaledAndShifted(1, r3.Vector{X: 4.5e5, Y: 5e6, Z: 300}), scaledAndShifted(1, r3.Vector{X: 4.5e5, Y: 5e6, Z: 300})}
)

func randomMotion(seed int) framing {
	random := synthetic.NewRandom(uint64(seed))
	pose := geometry.Pose{Rotation: synthetic.Rotation(random), Translation: synthetic.Direction(random).Mul(100 * random.Float64())}
	return framing{geometry.Similarity{Scale: 1, Pose: pose}, unmoved}
}

// attempt is a result with its errors, in the scene's own frames and units.
type attempt struct {
	register.Result
	degrees, distance float64
	right             bool
}

// try registers the scene without a certificate, and fails the test if a wrong pose is called reliable.
func (s scene) try(t *testing.T, f framing, options register.Options) attempt {
	t.Helper()
	options.Voxel *= f.target.Scale
	options.Method = certify.None
	result, err := register.Scans(t.Context(), moved(s.source, f.source), moved(s.target, f.target), options)
	require.NoError(t, err)
	found := result.TargetFromSource
	a := attempt{
		Result:   result,
		degrees:  found.Pose.Rotation.Mul(f.source.Pose.Rotation).AngleTo(f.target.Pose.Rotation.Mul(s.truth.Rotation)).Degrees(),
		distance: found.Apply(f.source.Pose.Translation).Distance(f.target.Apply(s.truth.Translation)) / f.target.Scale,
	}
	a.right = a.degrees <= s.degrees && a.distance <= s.distance
	require.True(t, a.right || a.Verdict == register.Unreliable, "reliable, but %g degrees and %g off: %+v", a.degrees, a.distance, a.Checks)
	require.Equal(t, a.Verdict == register.Reliable, len(a.Warnings) == 0)
	return a
}

func (a attempt) requireReliable(t *testing.T) {
	t.Helper()
	require.Equal(t, register.Reliable, a.Verdict, "%g degrees and %g off: %v", a.degrees, a.distance, a.Warnings)
}

func moved(points []r3.Vector, by geometry.Similarity) []r3.Vector {
	return geometry.Cloud{Points: points}.Transformed(by).Points
}

func room(tb testing.TB, options synthetic.RoomOptions) scene {
	tb.Helper()
	pair, err := synthetic.RoomScans(options)
	require.NoError(tb, err)
	return scene{pair.Source.Points, pair.Target.Points, pair.Truth, 0.2, 0.01}
}

func realScene(tb testing.TB, name string, degrees, distance float64) scene {
	tb.Helper()
	read := func(file string) []r3.Vector {
		scan, err := datasets.ReadCloudFile(realdata.Path(tb, "clouds/"+name+"/"+file), datasets.CloudOptions{})
		require.NoError(tb, err)
		return scan.Cloud.Points
	}
	return scene{read("source.ply"), read("target.ply"), readTruth(tb, "clouds/"+name+"/truth.txt"), degrees, distance}
}

// readTruth reads a 4x4 matrix, and drops any scale from it.
func readTruth(tb testing.TB, name string) geometry.Pose {
	tb.Helper()
	text, err := os.ReadFile(realdata.Path(tb, name))
	require.NoError(tb, err)
	var m [4][4]float64
	for k, field := range strings.Fields(string(text)) {
		m[k/4][k%4], err = strconv.ParseFloat(field, 64)
		require.NoError(tb, err)
	}
	return geometry.Pose{
		Rotation:    geometry.NearestRotation([3][3]float64{[3]float64(m[0][:]), [3]float64(m[1][:]), [3]float64(m[2][:])}),
		Translation: r3.Vector{X: m[0][3], Y: m[1][3], Z: m[2][3]},
	}
}

// seeds returns few in a short run, and many in a long one.
func seeds(few, many int) int {
	if realdata.IsLong() {
		return many
	}
	return few
}
