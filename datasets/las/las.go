// Package las reads ASPRS LAS files of versions 1.0 to 1.4, and their compressed form, LAZ.
package las

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/datasets/internal/record"
	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/internal/input"
)

// Places in the public header block.
const (
	versionAt    = 24
	headerSizeAt = 94
	dataStartAt  = 96
	formatAt     = 104
	recordSizeAt = 105
	shortCountAt = 107
	scaleAt      = 131
	offsetAt     = 155
	shortestEnd  = 227
	longCountAt  = 247 // from version 1.4
)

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
}

// Read reads a LAS file of any point format from 0 to 10, which may be gzipped. It keeps positions, after
// scale and offset, colours and intensities. LAZ has formats 0 to 3 and 6 to 8. Errors start with name.
func Read(r io.Reader, name string) (*scan.Scan, error) { return points.Read(r, name, read) }

func read(s *input.Stream) (*scan.Scan, error) {
	h, err := readHeader(s)
	if err != nil {
		return nil, err
	}
	kind, records, leastBytes := "LAS", io.Reader(s), h.size
	if h.compressed {
		kind, leastBytes = "LAZ", 0
		if records, err = h.decompress(s, true); err != nil {
			return nil, err
		}
	} else if err := s.Skip(int64(h.dataStart)); err != nil {
		return nil, fmt.Errorf("%w: it ends before its points start", err)
	}
	fields := h.fields()
	layout, err := points.FieldLayout(fields)
	if err != nil {
		return nil, err
	}
	builder := points.NewBuilder(layout, 0)
	if err := builder.Claim(s, h.count, leastBytes); err != nil {
		return nil, err
	}
	if err := builder.Decoder(fields).Read(records, h.count, h.size, func(values []float64) error {
		for row := values; len(row) > 0; row = row[len(fields):] {
			for axis := range 3 {
				row[axis] = float64(row[axis]*h.scale[axis]) + h.offset[axis] // never fused, so alike on all processors
			}
		}
		return builder.Add(values)
	}); err != nil {
		return nil, err
	}
	return builder.Scan(fmt.Sprintf("%s %d.%d, point format %d", kind, h.major, h.minor, h.format), points.Names(fields))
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
	order := binary.LittleEndian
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
	}
	for axis := range 3 {
		h.scale[axis] = math.Float64frombits(order.Uint64(block[scaleAt+8*axis:]))
		h.offset[axis] = math.Float64frombits(order.Uint64(block[offsetAt+8*axis:]))
	}
	return h, h.check()
}

func (h header) check() error {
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

func (h header) fields() []points.Field {
	var fields []points.Field
	add := func(kind record.Type, offset int, names ...string) {
		for i, name := range names {
			fields = append(fields, points.Field{Name: name, Column: record.Column{Type: kind, Offset: offset + i*kind.Size, Stride: h.size}})
		}
	}
	word := record.Type{Kind: record.Unsigned, Size: 2}
	add(record.Type{Kind: record.Signed, Size: 4}, 0, "x", "y", "z")
	add(word, 12, "intensity")
	if at := pointFormats[h.format].color; at > 0 {
		add(word, at, "red", "green", "blue")
	}
	return fields
}
