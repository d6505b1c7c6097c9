package synthetic

import (
	"fmt"
	"math"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/geometry"
)

// MaxTourScans is the most scans of a Tour.
const MaxTourScans = 100_000

// Tour is a drive through a town that grows with the number of scans. It winds up and down the streets, and from
// 20 scans on it ends where it began.
type Tour struct {
	Town Town
	// Poses carry each scan's frame into the town's. They are at most 6 metres apart.
	Poses []geometry.Pose
}

// NewTour plans a tour with so many scans.
func NewTour(scans int, seed uint64) (Tour, error) {
	const longestStep, height = 6.0, 1.8
	if scans < 1 || scans > MaxTourScans {
		return Tour{}, fmt.Errorf("the number of scans is %d; it must be between 1 and %d", scans, MaxTourScans)
	}
	corners, blocks := windingRoute(longestStep * float64(scans) / blockWidth)
	town, err := NewTown(blocks, 0, seed)
	tour, random := Tour{Town: town}, NewRandom(seed+1)
	step := min(blockWidth*float64(len(corners)-1)/float64(scans), longestStep)
	for k := range scans {
		leg, along := math.Modf(step * float64(k) / blockWidth)
		from, ahead := corners[int(leg)], corners[int(leg)+1].Sub(corners[int(leg)])
		// The car weaves and rocks, so that no two steps are the same.
		place := r3.Vector{X: streetWidth/2 + between(random, -0.5, 0.5), Y: streetWidth/2 + between(random, -0.5, 0.5), Z: height}
		heading := geometry.RotationFromVector(r3.Vector{Z: math.Atan2(ahead.Y, ahead.X) + between(random, -0.2, 0.2)})
		tour.Poses = append(tour.Poses, geometry.Pose{
			Rotation:    heading.Mul(geometry.RotationFromVector(Direction(random).Mul(0.03))),
			Translation: from.Add(ahead.Mul(along)).Mul(blockWidth).Add(place),
		})
	}
	return tour, err
}

// windingRoute returns the crossings of a closed route, in blocks, and the blocks along each side of a town that holds
// it. The route is at most so many blocks long, unless it is that round one block.
func windingRoute(length float64) (corners []r3.Vector, blocks int) {
	// It visits every crossing of a grid once: along the rows, and back down the first column.
	rows := 2 * max(int(math.Sqrt(length)/2), 1)
	columns := max(int(length)/rows, 2)
	corners = []r3.Vector{{}}
	for row := range rows {
		for k := 1; k < columns; k++ {
			column := k
			if row%2 == 1 {
				column = columns - k
			}
			corners = append(corners, r3.Vector{X: float64(column), Y: float64(row)})
		}
	}
	for row := rows - 1; row >= 0; row-- {
		corners = append(corners, r3.Vector{Y: float64(row)})
	}
	return corners, max(rows, columns)
}

// Scan returns what the lidar sees at one of the poses, in its own frame: some 20,000 points within 40 metres.
// Their colours go by their height in the town.
func (t Tour) Scan(index int) (geometry.Cloud, error) {
	if index < 0 || index >= len(t.Poses) {
		return geometry.Cloud{}, fmt.Errorf("the tour has no scan %d", index)
	}
	points, err := t.Town.Scene.Scan(t.Poses[index], Lidar{Rays: 32_000, Range: 40, Lowest: -20, Highest: 12, Noise: 0.02, Seed: uint64(index)})
	cloud := geometry.Cloud{Points: points}
	for _, p := range points {
		const tallest = 8
		share := min(max(t.Poses[index].Apply(p).Z/tallest, 0), 1)
		cloud.Colors = append(cloud.Colors, [3]uint8{uint8(90 + 160*share), uint8(130 + 40*share), uint8(150 - 110*share)})
	}
	return cloud, err
}
