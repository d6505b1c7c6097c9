package synthetic

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/parallel"
)

// MaxRoomPoints is the most points that RoomScans puts in one scan.
const MaxRoomPoints = 100_000_000

// RoomOptions describe two scans of a room. The zero value gives the defaults.
type RoomOptions struct {
	// Points is the number of points in each scan. Default 100000, or 1440 if Flat.
	Points int
	// Noise is the standard deviation of each range, in metres. Default 0.005.
	Noise float64
	// Flat simulates a 2D laser scanner at knee height: every z is zero.
	Flat bool
	Seed uint64
}

// ScanPair is two scans, each in its sensor's frame, and the motion between them.
type ScanPair struct {
	Source, Target geometry.Cloud
	// Truth carries the source into the target's frame.
	Truth geometry.Pose
}

// RoomScans furnishes a room at random and casts a spinning laser's rays from two places in it, so each scan
// has its own shadows and density. Units are metres. The sensor is level, so Truth turns about the z axis.
func RoomScans(options RoomOptions) (ScanPair, error) {
	if options.Points < 0 || options.Points > MaxRoomPoints {
		return ScanPair{}, fmt.Errorf("the number of points is %d; it must be between 1 and %d", options.Points, MaxRoomPoints)
	}
	if !(options.Noise >= 0 && options.Noise <= 1) {
		return ScanPair{}, fmt.Errorf("the noise is %g; it must be between 0 and 1 metre", options.Noise)
	}
	if options.Noise == 0 {
		options.Noise = 0.005
	}
	points, height := 100_000, 1.5
	if options.Flat {
		points, height = 1440, 0.35
	}
	if options.Points == 0 {
		options.Points = points
	}
	random := NewRandom(options.Seed)
	first := levelPose(random, r3.Vector{X: between(random, -1.1, -0.4), Y: between(random, -0.6, 0.6), Z: height})
	second := levelPose(random, r3.Vector{X: between(random, 0.4, 1.1), Y: between(random, -0.6, 0.6), Z: height})
	scene := furnishRoom(random, first.Translation, second.Translation)
	return ScanPair{
		Source: scene.scan(first, options, random.Uint64()),
		Target: scene.scan(second, options, random.Uint64()),
		Truth:  second.Inverse().Mul(first),
	}, nil
}

func between(random *rand.Rand, low, high float64) float64 { return low + (high-low)*random.Float64() }

func levelPose(random *rand.Rand, place r3.Vector) geometry.Pose {
	yaw := r3.Vector{Z: between(random, -math.Pi, math.Pi)}
	return geometry.Pose{Rotation: geometry.RotationFromVector(yaw), Translation: place}
}

// solid is a box or an ellipsoid.
type solid struct {
	fromRoom geometry.Pose
	half     r3.Vector // half of its size along each of its axes
	round    bool
	colour   [3]uint8
}

// room is a list of solids. The first is its walls, which are seen from inside.
type room []solid

func furnishRoom(random *rand.Rand, sensors ...r3.Vector) room {
	walls := r3.Vector{X: between(random, 3.2, 4.2), Y: between(random, 2.4, 3), Z: 1.4}
	scene := room{{
		fromRoom: geometry.Pose{Rotation: geometry.IdentityRotation(), Translation: r3.Vector{Z: -walls.Z}},
		half:     walls, colour: [3]uint8{210, 205, 195},
	}}
	const pieces, clearance = 22, 0.6
	for len(scene) <= pieces {
		half := r3.Vector{X: between(random, 0.15, 0.6), Y: between(random, 0.15, 0.4), Z: between(random, 0.2, 0.5)}
		place := r3.Vector{X: between(random, -walls.X, walls.X), Y: between(random, -walls.Y, walls.Y)}
		if math.Abs(place.X) > walls.X-0.7 || math.Abs(place.Y) > walls.Y-0.7 {
			half.Z *= 2 // Tall pieces stand near the walls.
		}
		place.Z = half.Z
		free := true
		for _, sensor := range sensors {
			free = free && math.Hypot(place.X-sensor.X, place.Y-sensor.Y) > clearance+math.Hypot(half.X, half.Y)
		}
		if free {
			colour := [3]uint8{uint8(60 + random.IntN(180)), uint8(60 + random.IntN(180)), uint8(60 + random.IntN(180))}
			scene = append(scene, solid{levelPose(random, place).Inverse(), half, len(scene)%4 == 0, colour})
		}
	}
	return scene
}

// scan sweeps the rays along a spiral from the floor upwards, or once around if the scan is flat.
func (scene room) scan(sensor geometry.Pose, options RoomOptions, seed uint64) geometry.Cloud {
	const chunk = 1 << 14
	n := options.Points
	turns, lowest, highest := math.Sqrt(float64(n)/4), -65*math.Pi/180, 15*math.Pi/180
	if options.Flat {
		turns, lowest, highest = 1, 0, 0
	}
	fromSensor := make([]geometry.Pose, len(scene))
	for k := range scene {
		fromSensor[k] = scene[k].fromRoom.Mul(sensor)
	}
	cloud := geometry.Cloud{Points: make([]r3.Vector, n), Colors: make([][3]uint8, n)}
	parallel.Chunks(n, chunk, func(low, high int) {
		random := NewRandom(seed + uint64(low))
		for i := low; i < high; i++ {
			share := float64(i) / float64(n)
			sinAzimuth, cosAzimuth := math.Sincos(2 * math.Pi * turns * share)
			up, out := math.Sincos(lowest + (highest-lowest)*share)
			ray := r3.Vector{X: out * cosAzimuth, Y: out * sinAzimuth, Z: up}
			reach := math.Inf(1)
			for k := range scene {
				if hit := scene[k].hit(fromSensor[k].Translation, fromSensor[k].Rotation.Apply(ray)); hit < reach {
					reach, cloud.Colors[i] = hit, scene[k].colour
				}
			}
			cloud.Points[i] = ray.Mul(reach + options.Noise*random.NormFloat64())
		}
	})
	return cloud
}

// hit returns how far along a ray, given in the solid's frame, its surface is first met, or infinity.
func (s *solid) hit(origin, ray r3.Vector) float64 {
	origin = r3.Vector{X: origin.X / s.half.X, Y: origin.Y / s.half.Y, Z: origin.Z / s.half.Z}
	ray = r3.Vector{X: ray.X / s.half.X, Y: ray.Y / s.half.Y, Z: ray.Z / s.half.Z}
	enter, leave := math.Inf(-1), math.Inf(1)
	if s.round {
		middle := -origin.Dot(ray) / ray.Norm2()
		halfChord := math.Sqrt(middle*middle - (origin.Norm2()-1)/ray.Norm2()) // NaN for a miss
		enter, leave = middle-halfChord, middle+halfChord
	} else {
		for _, axis := range [3][2]float64{{origin.X, ray.X}, {origin.Y, ray.Y}, {origin.Z, ray.Z}} {
			a, b := (-1-axis[0])/axis[1], (1-axis[0])/axis[1]
			enter, leave = max(enter, min(a, b)), min(leave, max(a, b))
		}
	}
	switch {
	case !(enter <= leave && leave > 0):
		return math.Inf(1)
	case enter > 0:
		return enter
	}
	return leave
}
