package las

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/datasets/internal/record"
	"github.com/certipose/certipose/internal/input"
)

// Places in the public header block.
const (
	encodingAt     = 6
	versionAt      = 24
	softwareAt     = 58
	headerSizeAt   = 94
	dataStartAt    = 96
	vlrCountAt     = 100
	formatAt       = 104
	recordSizeAt   = 105
	shortCountAt   = 107
	shortReturnsAt = 111
	scaleAt        = 131
	offsetAt       = 155
	boundsAt       = 179
	shortestEnd    = 227
	waveformAt     = 227 // from version 1.3
	extendedAt     = 235 // from version 1.4, as are the rest
	extendedsAt    = 243
	longCountAt    = 247
	longReturnsAt  = 255
	longestEnd     = 375
)

// wktBit of the global encoding says that the coordinate system is in well-known text.
const wktBit = 1 << 4

// Places in a point's record.
const (
	intensityAt = 12
	returnsAt   = 14
	flagsAt     = 15
)

var order = binary.LittleEndian

// compressedBits of the point format are set by LASzip.
const compressedBits = 0xc0

// pointFormats has, for each point format, the least size of a record and the place of its colour, or 0.
var pointFormats = [...]struct{ size, color int }{
	{20, 0}, {28, 0}, {26, 20}, {34, 28}, {57, 0}, {63, 28}, {30, 0}, {36, 30}, {38, 30}, {59, 0}, {67, 30},
}

type header struct {
	major, minor, format   uint8
	dataStart, size, count int
	scale, offset          [3]float64
	compressed             bool
	// extendedStart is the place of the records that follow the points, and extendeds their number.
	extendedStart, extendeds int64
}

// readHeader leaves s at the file's start.
func readHeader(s *input.Stream) (header, error) {
	if !s.StartsWith("LASF") {
		return header{}, errors.New(`not a LAS file: it does not start with "LASF"`)
	}
	block, err := s.Peek(longCountAt + 8)
	if len(block) < shortestEnd {
		return header{}, fmt.Errorf("%w: it ends within the header", input.Truncated(err))
	}
	h := header{
		major: block[versionAt], minor: block[versionAt+1], format: block[formatAt] &^ compressedBits,
		compressed: block[formatAt]&compressedBits != 0,
		dataStart:  int(order.Uint32(block[dataStartAt:])),
		size:       int(order.Uint16(block[recordSizeAt:])),
		count:      int(order.Uint32(block[shortCountAt:])),
	}
	if h.minor >= 4 && len(block) >= longCountAt+8 && order.Uint16(block[headerSizeAt:]) >= longCountAt+8 {
		if count := order.Uint64(block[longCountAt:]); count != 0 {
			h.count = int(min(count, 1<<40))
		}
		h.extendedStart, h.extendeds = int64(order.Uint64(block[extendedAt:])), int64(order.Uint32(block[extendedsAt:]))
	}
	if h.minor >= 3 && h.extendeds == 0 && len(block) >= waveformAt+8 && order.Uint16(block[headerSizeAt:]) >= waveformAt+8 {
		h.extendedStart, h.extendeds = int64(order.Uint64(block[waveformAt:])), 1
	}
	if h.extendedStart < int64(h.dataStart) {
		h.extendeds = 0
	}
	for axis := range 3 {
		h.scale[axis] = math.Float64frombits(order.Uint64(block[scaleAt+8*axis:]))
		h.offset[axis] = math.Float64frombits(order.Uint64(block[offsetAt+8*axis:]))
	}
	return h, h.check()
}

func (h *header) check() error {
	switch {
	case h.major != 1 || h.minor > 4:
		return fmt.Errorf("LAS %d.%d is not supported: versions 1.0 to 1.4 are", h.major, h.minor)
	case int(h.format) >= len(pointFormats):
		return fmt.Errorf("point format %d is not one of 0 to 10", h.format)
	case h.size < pointFormats[h.format].size:
		return fmt.Errorf("the header claims records of %d bytes, and point format %d needs %d", h.size, h.format, pointFormats[h.format].size)
	case h.dataStart < shortestEnd:
		return fmt.Errorf("the header claims that the points start at byte %d, within itself", h.dataStart)
	case h.scale[0] == 0 || h.scale[1] == 0 || h.scale[2] == 0:
		return fmt.Errorf("the header's scale factors %v include zero", h.scale)
	}
	return nil
}

func (h *header) fields() []points.Field {
	var fields []points.Field
	add := func(kind record.Type, offset int, names ...string) {
		for i, name := range names {
			fields = append(fields, points.Field{Name: name, Column: record.Column{Type: kind, Offset: offset + i*kind.Size, Stride: h.size}})
		}
	}
	word := record.Type{Kind: record.Unsigned, Size: 2}
	add(record.Type{Kind: record.Signed, Size: 4}, 0, "x", "y", "z")
	add(word, intensityAt, "intensity")
	if at := pointFormats[h.format].color; at > 0 {
		add(word, at, "red", "green", "blue")
	}
	return fields
}

// withheldBit returns the bit at flagsAt that marks a deleted point. Version 1.0 has none.
func (h *header) withheldBit() byte {
	switch {
	case h.format >= 6:
		return 1 << 2
	case h.minor >= 1:
		return 1 << 7
	}
	return 0
}

// position scales a record's integers. The product is never fused with the sum, so all processors agree.
func (h *header) position(x, y, z float64) r3.Vector {
	return r3.Vector{
		X: float64(x*h.scale[0]) + h.offset[0], Y: float64(y*h.scale[1]) + h.offset[1], Z: float64(z*h.scale[2]) + h.offset[2],
	}
}

// unread names the attributes of a point that a cloud has no place for.
func (h *header) unread() []string {
	names := []string{"classes", "return numbers", "scan angles"}
	if h.format != 0 && h.format != 2 {
		names = append(names, "GPS times")
	}
	if h.format == 8 || h.format == 10 {
		names = append(names, "near infrared")
	}
	if slices.Contains([]uint8{4, 5, 9, 10}, h.format) {
		names = append(names, "waveforms")
	}
	if h.size > pointFormats[h.format].size {
		names = append(names, "extra bytes")
	}
	return names
}
