package register_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/golang/geo/s1"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/register"
)

func box(x, y, halfX, halfY, height float64) synthetic.Solid {
	return synthetic.Solid{Centre: r3.Vector{X: x, Y: y, Z: height / 2}, Half: r3.Vector{X: halfX, Y: halfY, Z: height / 2}}
}

func standing(x, y, z, yaw float64) geometry.Pose {
	return geometry.Pose{Rotation: geometry.RotationFromVector(r3.Vector{Z: yaw}), Translation: r3.Vector{X: x, Y: y, Z: z}}
}

// facing stands at a bearing and a distance from the origin, and looks at it.
func facing(bearing, distance, height float64) geometry.Pose {
	return standing(distance*math.Cos(bearing), distance*math.Sin(bearing), height, bearing+math.Pi)
}

func scanOf(t *testing.T, world synthetic.Scene, from geometry.Pose, lidar synthetic.Lidar) []r3.Vector {
	t.Helper()
	lidar.Rays, lidar.Seed = 25000, math.Float64bits(from.Translation.X)
	points, err := world.Scan(from, lidar)
	require.NoError(t, err)
	return points
}

func scansOf(t *testing.T, world synthetic.Scene, source, target geometry.Pose, lidar synthetic.Lidar) scene {
	return scene{scanOf(t, world, source, lidar), scanOf(t, world, target, lidar), target.Inverse().Mul(source), 5, 0.3}
}

// furnished returns a room about x, whose furniture depends on the seed alone.
func furnished(x float64, seed uint64) synthetic.Scene {
	random, world := synthetic.NewRandom(seed), synthetic.Scene{box(x, 0, 3.5, 2.5, 2.6)}
	for k := range 12 {
		sin, cos := math.Sincos(float64(k) + random.Float64()/2)
		piece := box(x+2.7*cos, 1.9*sin, 0.15+0.3*random.Float64(), 0.15+0.3*random.Float64(), 0.4+1.4*random.Float64())
		piece.Yaw, piece.Round = 3*random.Float64(), k%4 == 0
		world = append(world, piece)
	}
	return world
}

var (
	allRound = synthetic.Lidar{Lowest: -50, Highest: 40, Range: 9, Noise: 0.005}
	camera   = synthetic.Lidar{Lowest: -55, Highest: -5, Width: 70, Range: 4, Noise: 0.003}
)

func corridor(pillars bool) synthetic.Scene {
	world := synthetic.Scene{box(0, 0, 60, 1.2, 2.6)}
	for x := -24.0; pillars && x < 25; x += 3 {
		bush, desk := box(x+2, 0.7, 0.45, 0.45, 1.2), box(x+1, -0.8, 0.4, 0.25, 0.9)
		bush.Round, desk.Yaw = true, 0.5
		world = append(world, box(x, 1, 0.25, 0.3, 2.6), bush, desk)
	}
	return world
}

// repeatedRooms returns a scan of one of two rooms that are furnished alike, and a map of both.
func repeatedRooms(t *testing.T, random *rand.Rand) scene {
	seed := random.Uint64()
	s := scene{truth: standing(8+random.Float64()-0.5, random.Float64()-0.5, 1.3, 6*random.Float64()), degrees: 5, distance: 0.3}
	s.source = scanOf(t, furnished(8, seed), s.truth, allRound)
	for _, x := range []float64{0, 8} {
		from := standing(x+random.Float64()-0.5, random.Float64()-0.5, 1.5, 0)
		s.target = append(s.target, moved(scanOf(t, furnished(x, seed), from, allRound), geometry.Similarity{Scale: 1, Pose: from})...)
	}
	return s
}

// lookalikes are scenes in which a wrong pose fits as well as the right one, or better.
var lookalikes = map[string]func(*testing.T, *rand.Rand) scene{
	"bare corridor": func(t *testing.T, r *rand.Rand) scene {
		return scansOf(t, corridor(false), standing(1+5*r.Float64(), 0.3, 1.3, r.Float64()), standing(0, -0.2, 1.3, 0), allRound)
	},
	"corridor with pillars": func(t *testing.T, r *rand.Rand) scene {
		return scansOf(t, corridor(true), standing(2+5*r.Float64(), 0.3*r.Float64(), 1.3, r.Float64()), standing(0, 0, 1.3, 0), allRound)
	},
	"repeated rooms": repeatedRooms,
	"plain box": func(t *testing.T, r *rand.Rand) scene {
		world := synthetic.Scene{box(0, 0, 9, 9, 0.01), box(0, 0, 0.3+0.4*r.Float64(), 0.3+0.2*r.Float64(), 0.5+0.4*r.Float64())}
		bearing := 0.4 + 0.8*r.Float64()
		return scansOf(t, world, facing(bearing+math.Pi-0.3*r.Float64(), 1.8, 1.4), facing(bearing, 1.8, 1.4), camera)
	},
	"empty room": func(t *testing.T, r *rand.Rand) scene {
		lidar := allRound
		lidar.Width = 120 + 240*r.Float64()
		return scansOf(t, synthetic.Scene{box(0, 0, 3.5, 2.5, 2.6)}, facing(3+r.Float64(), 1, 1.3), facing(r.Float64(), 1, 1.3), lidar)
	},
	// The sensor stands still, so the table is in the same place in both scans, and only a small thing on it turns.
	"turntable": func(t *testing.T, r *rand.Rand) scene {
		table := synthetic.Solid{Half: r3.Vector{X: 1, Y: 1, Z: 0.15}, Round: true}
		thing := box(0.3*r.Float64(), 0, 0.1+0.15*r.Float64(), 0.08, 0.3+0.2*r.Float64())
		return scansOf(t, synthetic.Scene{table, thing}, facing(0.5+2.5*r.Float64(), 1.8, 1.2), facing(0, 1.8, 1.2), camera)
	},
}

func TestNoWrongPoseIsReliableAmongLookalikes(t *testing.T) {
	for name, draw := range lookalikes {
		t.Run(name, func(t *testing.T) {
			for seed := range seeds(1, 12) {
				f := []framing{asGiven, asGiven, {randomMotion(seed).source, randomMotion(seed + 100).source}}[seed%3]
				a := draw(t, synthetic.NewRandom(uint64(seed))).try(t, f, register.Options{}) // which fails if it is
				t.Logf("seed %d: right %v, %s: %s", seed, a.right, a.Verdict, strings.Join(a.Warnings, "; "))
			}
		})
	}
}

// nudged returns a guess that is 3 degrees and 10 cm from the truth, with the limits.
func nudged(truth geometry.Pose, degrees, distance float64) *register.Guess {
	nudge := geometry.Pose{Rotation: geometry.RotationFromVector(r3.Vector{X: 0.02, Z: 0.048}), Translation: r3.Vector{X: 0.08, Y: -0.06}}
	return &register.Guess{TargetFromSource: truth.Mul(nudge), Angle: s1.Angle(degrees) * s1.Degree, Distance: distance}
}

func TestARivalIsNamedAndLimitsSettleIt(t *testing.T) {
	s := repeatedRooms(t, synthetic.NewRandom(1))
	a := s.try(t, asGiven, register.Options{})
	require.Equal(t, register.Unreliable, a.Verdict)
	require.InDelta(t, 8, a.Evidence.Rival.Pose.Translation.Distance(a.TargetFromSource.Pose.Translation), 0.1)
	require.True(t, slices.ContainsFunc(a.Checks, func(c register.Check) bool { return c.Name == "rival" && !c.Passed }))

	otherRoom := standing(-8, 0, 0, 0).Mul(s.truth)
	require.Equal(t, register.Unreliable, s.try(t, asGiven, register.Options{Guess: nudged(otherRoom, 0, 0)}).Verdict)

	for _, limits := range [][2]float64{{5, 0.3}, {60, 3}} {
		a = s.try(t, asGiven, register.Options{Guess: nudged(s.truth, limits[0], limits[1])})
		a.requireReliable(t)
		require.Equal(t, register.ByGuess, a.FoundBy)
	}
}

func TestLimitsSettleACorridor(t *testing.T) {
	s := lookalikes["corridor with pillars"](t, synthetic.NewRandom(0))
	unguided := s.try(t, asGiven, register.Options{})
	require.InDelta(t, 0, math.Remainder(unguided.Evidence.Rival.Pose.Translation.Distance(unguided.TargetFromSource.Pose.Translation), 3), 0.1)
	s.try(t, asGiven, register.Options{Guess: nudged(s.truth, 5, 0.4)}).requireReliable(t)

	// Along a bare corridor the pose stays where the guess put it, and only narrow limits make that reliable.
	s = lookalikes["bare corridor"](t, synthetic.NewRandom(1))
	guess := register.Guess{TargetFromSource: standing(0.05, 0.05, 0, 0.01).Mul(s.truth), Angle: 2 * s1.Degree, Distance: 0.1}
	s.try(t, asGiven, register.Options{Guess: &guess}).requireReliable(t)
	guess.Distance = 2
	a := s.try(t, asGiven, register.Options{Guess: &guess})
	require.True(t, a.right, "%g degrees and %g off", a.degrees, a.distance)
	require.Equal(t, register.Unreliable, a.Verdict)
}
