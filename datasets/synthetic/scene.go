package synthetic

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/parallel"
)

// Solid is a box or an ellipsoid. A sensor inside one sees its walls.
type Solid struct {
	// Centre and Half give its middle and half of its size along each axis, and Yaw its turn about z in radians.
	Centre, Half r3.Vector
	Yaw          float64
	Round        bool
}

func (s Solid) pose() geometry.Pose {
	return geometry.Pose{Rotation: geometry.RotationFromVector(r3.Vector{Z: s.Yaw}), Translation: s.Centre}
}

// Scene is a world of solids. Units are metres, and z is up.
type Scene []Solid

// Lidar describes a spinning laser scanner. The zero value gives the defaults.
type Lidar struct {
	// Rays is the number that are cast; those that meet nothing give no point. Default 120000.
	Rays int
	// Range is the furthest that it sees. Default 30.
	Range float64
	// Lowest and Highest are its elevations, in degrees. If both are zero, they are -25 and 15.
	Lowest, Highest float64
	// Width is how many degrees it sweeps, about its x axis. Default 360.
	Width float64
	// Noise is the standard deviation of each range. Default 0.01.
	Noise float64
	Seed  uint64
}

// Scan returns what a lidar sees from a pose, in its own frame.
func (scene Scene) Scan(worldFromSensor geometry.Pose, lidar Lidar) ([]r3.Vector, error) {
	const chunk, rows = 1 << 12, 64
	if lidar.Rays < 0 || lidar.Rays > MaxRoomPoints {
		return nil, fmt.Errorf("the number of rays is %d; it must be between 1 and %d", lidar.Rays, MaxRoomPoints)
	}
	if lidar.Lowest == 0 && lidar.Highest == 0 {
		lidar.Lowest, lidar.Highest = -25, 15
	}
	rays, furthest, noise := cmp.Or(lidar.Rays, 120_000), cmp.Or(lidar.Range, 30), cmp.Or(lidar.Noise, 0.01)
	var near []solid // each with the pose that carries the sensor's frame into its own
	for _, s := range scene {
		if s.Centre.Distance(worldFromSensor.Translation) < furthest+s.Half.Norm() {
			near = append(near, solid{fromRoom: s.pose().Inverse().Mul(worldFromSensor), half: s.Half, round: s.Round})
		}
	}
	parts := make([][]r3.Vector, (rays+chunk-1)/chunk)
	parallel.Chunks(rays, chunk, func(low, high int) {
		const degree = math.Pi / 180
		random := NewRandom(lidar.Seed<<32 + uint64(low))
		for i := low; i < high; i++ {
			row, along := math.Modf(rows * float64(i) / float64(rays))
			left, ahead := math.Sincos((along - 0.5) * cmp.Or(lidar.Width, 360) * degree)
			up, out := math.Sincos((lidar.Lowest + (lidar.Highest-lidar.Lowest)*row/(rows-1)) * degree)
			ray, reach := r3.Vector{X: out * ahead, Y: out * left, Z: up}, math.Inf(1)
			for k := range near {
				reach = min(reach, near[k].hit(near[k].fromRoom.Translation, near[k].fromRoom.Rotation.Apply(ray)))
			}
			if reach <= furthest {
				parts[low/chunk] = append(parts[low/chunk], ray.Mul(reach+noise*random.NormFloat64()))
			}
		}
	})
	return slices.Concat(parts...), nil
}
