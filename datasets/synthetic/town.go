package synthetic

import (
	"errors"
	"math"
	"math/rand/v2"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/geometry"
)

// Town is a simulated town, with a map of it.
type Town struct {
	Scene Scene
	// Map holds points of the ground and of all that stands on it, as a survey would.
	Map []r3.Vector
	// Width is that of the square which it covers, from the origin along x and y.
	Width float64
}

// Each block has a street along its two lower edges.
const blockWidth, streetWidth = 30.0, 9.0

// NewTown builds a town of blocks by blocks blocks, each 30 metres wide with houses, trees and cars of its own.
func NewTown(blocks, mapPoints int, seed uint64) (Town, error) {
	const mostBlocks = 1000
	if blocks < 1 || blocks > mostBlocks || mapPoints < 0 || mapPoints > MaxRoomPoints {
		return Town{}, errors.New("a town has 1 to 1000 blocks along each side, and its map at most 100 million points")
	}
	random, width := NewRandom(seed), blockWidth*float64(blocks)
	town := Town{Width: width, Scene: Scene{{Centre: r3.Vector{X: width / 2, Y: width / 2, Z: -1}, Half: r3.Vector{X: width / 2, Y: width / 2, Z: 1}}}}
	for k := range blocks * blocks {
		corner := r3.Vector{X: blockWidth * float64(k%blocks), Y: blockWidth * float64(k/blocks)}
		place := func(margin float64, half r3.Vector, height float64, round bool) {
			at := r3.Vector{X: between(random, streetWidth+margin, blockWidth-margin), Y: between(random, streetWidth+margin, blockWidth-margin), Z: height}
			town.Scene = append(town.Scene, Solid{Centre: corner.Add(at), Half: half, Yaw: between(random, -0.5, 0.5), Round: round})
		}
		for range 2 {
			half := r3.Vector{X: between(random, 2, 5), Y: between(random, 2, 5), Z: between(random, 1.5, 4)}
			place(5, half, half.Z, false)
		}
		for range 3 {
			radius := between(random, 1, 2)
			place(0, r3.Vector{X: radius, Y: radius, Z: 1.3 * radius}, 1.3*radius, true)
			place(0.5, r3.Vector{X: between(random, 1.8, 2.5), Y: 0.9, Z: 0.8}, 0.8, false)
		}
	}
	town.Map = town.Scene.survey(mapPoints, random)
	return town, nil
}

// Drive returns the pose of a level lidar on a car, so many metres along the street with the given number.
// The streets run along x, and count from zero.
func (t Town) Drive(street int, along float64) geometry.Pose {
	const height, weave = 1.8, 1.5
	return geometry.Pose{
		Rotation:    geometry.RotationFromVector(r3.Vector{Z: 0.15 * math.Cos(along/10)}),
		Translation: r3.Vector{X: along, Y: blockWidth*float64(street) + streetWidth/2 + weave*math.Sin(along/10), Z: height},
	}
}

// survey draws about so many points from the top of the first solid and the tops and sides of the others.
func (scene Scene) survey(count int, random *rand.Rand) []r3.Vector {
	faces := func(k int) [3]float64 { // the areas that face along each axis
		h := scene[k].Half
		if k == 0 {
			return [3]float64{0, 0, 4 * h.X * h.Y}
		}
		return [3]float64{8 * h.Y * h.Z, 8 * h.X * h.Z, 4 * h.X * h.Y}
	}
	total := 0.0
	for k := range scene {
		area := faces(k)
		total += area[0] + area[1] + area[2]
	}
	points := make([]r3.Vector, 0, count)
	for k, s := range scene {
		pose := s.pose()
		for axis, area := range faces(k) {
			for range int(float64(count)*area/total + random.Float64()) {
				unit := [3]float64{between(random, -1, 1), between(random, -1, 1), between(random, -1, 1)}
				unit[axis] = math.Copysign(1, unit[axis]+float64(axis/2)) // Of the two level faces, only the top.
				p := r3.Vector{X: unit[0], Y: unit[1], Z: unit[2]}
				if s.Round {
					p = Direction(random)
				}
				points = append(points, pose.Apply(r3.Vector{X: p.X * s.Half.X, Y: p.Y * s.Half.Y, Z: p.Z * s.Half.Z}))
			}
		}
	}
	return points
}
