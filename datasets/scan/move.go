package scan

import (
	"errors"

	"github.com/certipose/certipose/geometry"
)

// ErrCannotMove is what a format's Move returns, before it has written anything, for a file whose own layout cannot
// hold the moved cloud.
var ErrCannotMove = errors.New("the file's layout cannot hold the moved cloud")

// Move says how a format's Move function rewrites a file in another frame.
type Move struct {
	TargetFromSource geometry.Similarity
	// Double asks for float64 coordinates, as float32 would lose the moved cloud's detail.
	Double bool
	// KeepOrigin leaves points at the origin where they are, as they stand for beams with no return.
	KeepOrigin bool
	// CoordinateSystem is that of the target, or nil. Only LAS has a place for it.
	CoordinateSystem *CoordinateSystem
}

// CoordinateSystem is a map projection as a LAS file states it: in well-known text, in GeoTIFF keys, or in both.
type CoordinateSystem struct {
	WKT string
	// GeoKeys, GeoDoubles and GeoText are the bytes of the GeoTIFF tags 34735, 34736 and 34737.
	GeoKeys, GeoDoubles, GeoText []byte
}
