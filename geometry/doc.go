// Package geometry holds rotations, poses, cameras, point clouds, neighbour search and closed-form fits.
//
// A transform always carries the source frame into the target frame: target = R * source + t.
package geometry
