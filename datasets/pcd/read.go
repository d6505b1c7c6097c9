// Package pcd reads and writes the Point Cloud Library's PCD files.
package pcd

import (
	"encoding/binary"
	"fmt"
	"io"
	"slices"

	"github.com/certipose/certipose/datasets/internal/delimited"
	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/datasets/internal/record"
	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/internal/input"
)

const (
	ascii      = "ascii"
	packed     = "binary"
	compressed = "binary_compressed"
)

// Read reads an ASCII, binary or compressed PCD file, which may be gzipped. It keeps positions, normals,
// colours and intensities. As in PCL, VIEWPOINT does not move the points: it gives the scan its Sensor.
// Errors start with name.
func Read(r io.Reader, name string) (*scan.Scan, error) { return points.Read(r, name, read) }

func read(s *input.Stream) (*scan.Scan, error) {
	h, err := readHeader(s)
	if err != nil {
		return nil, err
	}
	layout, err := points.FieldLayout(h.fields)
	if err != nil {
		return nil, err
	}
	builder := points.NewBuilder(layout, 0)
	switch h.encoding {
	case ascii:
		err = h.readText(s, builder)
	case packed:
		err = builder.ReadBinary(s, h.fields, h.count, h.size)
	case compressed:
		err = h.readCompressed(s, builder)
	default:
		err = h.encodingError()
	}
	if err != nil {
		return nil, err
	}
	if h.encoding != ascii {
		if err := builder.ExpectEnd(s); err != nil {
			return nil, err
		}
	}
	if h.grid != 0 && h.grid != float64(h.count) {
		builder.Warnf("WIDTH times HEIGHT is %.0f, but POINTS is %d; that many were read", h.grid, h.count)
	}
	names := slices.DeleteFunc(points.Names(h.fields), func(name string) bool { return name == padding })
	result, err := builder.Scan("PCD, "+h.encoding, names)
	if err != nil {
		return nil, err
	}
	if h.view != nil {
		result.Sensor = new(h.view.place())
	}
	if h.entries.isOrganised() {
		result.Skipped = append(result.Skipped, "the organised cloud's rows and columns")
	}
	return result, nil
}

func (h *header) encodingError() error {
	return fmt.Errorf("DATA is %s; it must be ascii, binary or binary_compressed", input.Quote(h.encoding))
}

func (h *header) readText(s *input.Stream, into *points.Builder) error {
	if err := into.Claim(s, h.count, 2*len(h.fields)-1); err != nil {
		return err
	}
	parser := &delimited.Parser{Dialect: delimited.SpacedDialect(s), Width: len(h.fields)}
	lines := input.NewLinesAfter(s, len(h.text))
	if err := into.ReadText(lines, parser, h.fields, h.count); err != nil {
		return err
	}
	return delimited.ExpectEnd(lines)
}

func (h *header) readCompressed(s *input.Stream, into *points.Builder) error {
	if err := into.Claim(s, h.count, 0); err != nil {
		return err
	}
	data, err := h.readBlock(s)
	if err != nil {
		return err
	}
	return into.Decoder(h.fields).Decode(data, h.count, into.Add)
}

// readBlock reads two sizes and an LZF block, in which each field's values lie together.
func (h *header) readBlock(s *input.Stream) ([]byte, error) {
	var sizes struct{ Stored, Expanded uint32 }
	if err := binary.Read(s, binary.LittleEndian, &sizes); err != nil {
		return nil, input.Truncated(err)
	}
	if int(sizes.Expanded) != h.count*h.size {
		return nil, fmt.Errorf("the header claims %d points of %d bytes, but the compressed block claims %d bytes", h.count, h.size, sizes.Expanded)
	}
	stored, err := record.ReadBytes(s, int(sizes.Stored), "a compressed block")
	if err != nil {
		return nil, err
	}
	return expand(stored, int(sizes.Expanded))
}
