// Package scan holds what the readers of all point cloud formats return.
package scan

import (
	"slices"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/datasets/internal/mesh"
	"github.com/certipose/certipose/datasets/internal/record"
	"github.com/certipose/certipose/geometry"
)

// MaxPoints is the most points that a file may have.
const MaxPoints = 500_000_000

// Scan is a cloud as it was read from a file.
type Scan struct {
	// Cloud has at least one point, and only finite ones. A normal that was not finite is zero.
	Cloud geometry.Cloud
	// Format describes the file for people, as in "PLY, binary_little_endian".
	Format string
	// Fields names what the file has for each point, whether it was kept or not.
	Fields []string
	// NonFinite counts the points that were dropped for a NaN or infinite coordinate.
	NonFinite int
	// AtOrigin counts the points that DropOriginPile has dropped.
	AtOrigin int
	// NoReading counts the beams or pixels that the file marks as having no reading. They give no points.
	NoReading int
	// Withheld counts the points that a LAS file marks as deleted. They are dropped.
	Withheld int
	// Parts lists the scans of an E57 or PTX file that make up the cloud.
	Parts []Part
	// Sensor is where the file says that the sensor stood, in the frame of Cloud. It is nil if the file does not
	// say, or holds the views from several places.
	Sensor *r3.Vector
	// Faces are the triangles of a mesh, as indices into Cloud.Points. They are nil for a plain cloud.
	Faces [][3]int32
	// CoordinateSystem is the map projection that a LAS file states, or nil.
	CoordinateSystem *CoordinateSystem
	// Skipped names what the file holds beyond Cloud and Faces, such as fields and other elements.
	Skipped []string
	// Warnings say what was assumed about the file, or left out of it. Each is a sentence without the file's name.
	Warnings []string
}

// OriginPile counts the points exactly at the origin, which is where many sensors put a beam with no
// return. One such point is no pile, and gives 0. A corner of a face is part of a surface, and is not counted.
func (s *Scan) OriginPile() int { return len(s.pile()) }

// pile returns the indices of the points that OriginPile counts, in order.
func (s *Scan) pile() []int32 {
	if s == nil {
		return nil
	}
	var pile []int32
	for i, p := range s.Cloud.Points {
		if p == (r3.Vector{}) {
			pile = append(pile, int32(i))
		}
	}
	if len(pile) > 1 && len(s.Faces) > 0 {
		used := s.corners()
		pile = slices.DeleteFunc(pile, func(i int32) bool { return used[i] })
	}
	if len(pile) == 1 {
		return nil
	}
	return pile
}

// corners marks the points that belong to a face with three different corners. A mesh made from a depth image
// may join its lost beams to each other, and such a face has no area.
func (s *Scan) corners() []bool {
	points := s.Cloud.Points
	used := make([]bool, len(points))
	for _, face := range s.Faces {
		a, b, c := face[0], face[1], face[2]
		if min(a, b, c) < 0 || int(max(a, b, c)) >= len(points) {
			continue
		}
		if points[a] != points[b] && points[b] != points[c] && points[c] != points[a] {
			used[a], used[b], used[c] = true, true, true
		}
	}
	return used
}

// DropOriginPile removes the points that OriginPile counts, in place, and renumbers the faces. It may leave the
// cloud empty.
func (s *Scan) DropOriginPile() {
	pile := s.pile()
	if len(pile) == 0 {
		return
	}
	s.AtOrigin += len(pile)
	c := &s.Cloud
	c.Normals = record.Without(c.Normals, pile)
	c.Colors = record.Without(c.Colors, pile)
	c.Intensities = record.Without(c.Intensities, pile)
	c.Points = record.Without(c.Points, pile)
	s.Faces = mesh.Renumber(s.Faces, pile)
}
