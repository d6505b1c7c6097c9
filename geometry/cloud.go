package geometry

import "github.com/golang/geo/r3"

// Cloud is a point cloud. Each slice but Points is nil or has an entry for each point.
type Cloud struct {
	Points      []r3.Vector
	Normals     []r3.Vector
	Colors      [][3]uint8 // red, green, blue
	Intensities []float32
}

// Transformed returns the cloud in the target frame. It shares Colors and Intensities with c.
func (c Cloud) Transformed(s Similarity) Cloud {
	moved := Cloud{Points: make([]r3.Vector, len(c.Points)), Colors: c.Colors, Intensities: c.Intensities}
	for i, p := range c.Points {
		moved.Points[i] = s.Apply(p)
	}
	if c.Normals != nil {
		moved.Normals = make([]r3.Vector, len(c.Normals))
		for i, n := range c.Normals {
			moved.Normals[i] = s.Pose.Rotation.Apply(n)
		}
	}
	return moved
}

// Centroid returns the mean of the points, or zero if there are none.
func Centroid(points []r3.Vector) r3.Vector {
	if len(points) == 0 {
		return r3.Vector{}
	}
	var sum r3.Vector // of offsets from the first point, so that map coordinates lose no digits
	for _, p := range points {
		sum = sum.Add(p.Sub(points[0]))
	}
	return points[0].Add(sum.Mul(1 / float64(len(points))))
}

// Bounds returns the corners of the smallest box along the axes that holds the points, or zeros if there are none.
func Bounds(points []r3.Vector) (low, high r3.Vector) {
	if len(points) == 0 {
		return low, high
	}
	low, high = points[0], points[0]
	for _, p := range points {
		low = r3.Vector{X: min(low.X, p.X), Y: min(low.Y, p.Y), Z: min(low.Z, p.Z)}
		high = r3.Vector{X: max(high.X, p.X), Y: max(high.Y, p.Y), Z: max(high.Z, p.Z)}
	}
	return low, high
}
