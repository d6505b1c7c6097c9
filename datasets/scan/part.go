package scan

import "github.com/golang/geo/r3"

// Part describes one scan of a file that may hold several.
type Part struct {
	// Index is its place in the file, from zero.
	Index int
	// Name is what the file calls it, if anything.
	Name string
	// Points counts those that it gave to the cloud as it was read, where the parts follow each other in order.
	Points int
	// Sensor is where the sensor stood, in the frame of the cloud, or nil if the file does not say.
	Sensor *r3.Vector
}
