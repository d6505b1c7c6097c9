// Package scan holds what the readers of all point cloud formats return.
package scan

import (
	"github.com/golang/geo/r3"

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
	// Sensor is where the file says that the sensor stood, in the frame of Cloud. It is nil if the file does not
	// say, or holds the views from several places.
	Sensor *r3.Vector
	// Faces are the triangles of a mesh, as indices into Cloud.Points. They are nil for a plain cloud.
	Faces [][3]int32
}

// OriginPile counts the points exactly at the origin, which is where many sensors put a beam with no
// return. One such point is no pile, and gives 0.
func (s *Scan) OriginPile() int {
	count := 0
	for _, p := range s.Cloud.Points {
		if p == (r3.Vector{}) {
			count++
		}
	}
	if count == 1 {
		return 0
	}
	return count
}

// DropOriginPile removes the points that OriginPile counts, in place. It may leave the cloud empty.
func (s *Scan) DropOriginPile() {
	pile := s.OriginPile()
	if pile == 0 {
		return
	}
	s.AtOrigin += pile
	c := &s.Cloud
	c.Normals = awayFromOrigin(c.Normals, c.Points)
	c.Colors = awayFromOrigin(c.Colors, c.Points)
	c.Intensities = awayFromOrigin(c.Intensities, c.Points)
	c.Points = awayFromOrigin(c.Points, c.Points)
}

func awayFromOrigin[Value any](values []Value, points []r3.Vector) []Value {
	kept := values[:0]
	for i, value := range values {
		if points[i] != (r3.Vector{}) {
			kept = append(kept, value)
		}
	}
	return kept
}
