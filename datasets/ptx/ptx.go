// Package ptx reads Leica's PTX files: text with a pose and a grid of beams for each scan.
package ptx

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/certipose/certipose/datasets/internal/container"
	"github.com/certipose/certipose/datasets/internal/delimited"
	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/internal/input"
)

// maxScans is far above the few thousand stations of the largest surveys.
const maxScans = 1_000_000

var names = []string{"x", "y", "z", "intensity", "red", "green", "blue"}

// Read returns all scans of a file, which may be gzipped, as one cloud, each moved by its matrix.
// It keeps the attributes that all of them have. Errors start with name.
func Read(r io.Reader, name string) (*scan.Scan, error) {
	return points.Read(r, name, func(s *input.Stream) (*scan.Scan, error) { return read(input.NewLines(s), 0, math.MaxInt) })
}

// reader merges scans. Its builder takes every attribute, and those that a scan lacked are dropped at the end.
type reader struct {
	lines   *input.Lines
	builder *points.Builder
	// width is the fewest columns that a beam with a return had.
	width     int
	noReading int
}

// read takes scans from lines, where the one numbered first is next, until end or the end of the file.
func read(lines *input.Lines, first, end int) (*scan.Scan, error) {
	r := reader{lines: lines, width: len(names)}
	var parts []scan.Part
	for index := first; index < end; index++ {
		h, err := nextHeader(lines, index)
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, err
		}
		if r.builder == nil {
			r.builder = points.NewBuilder(layout(), expected(lines, h.beams))
		}
		before := r.builder.Len()
		if err := r.addScan(&h); err != nil {
			return nil, fmt.Errorf("scan %d: %w", index, err)
		}
		parts = append(parts, scan.Part{Index: index, Points: r.builder.Len() - before, Sensor: &h.sensor})
	}
	if r.builder == nil {
		return nil, errors.New("the file has no scans")
	}
	result, err := r.builder.Scan("PTX", slices.Clone(names[:r.width]))
	if err != nil {
		return nil, err
	}
	if r.width < len(names) {
		result.Cloud.Colors = nil
	}
	if r.width == 3 {
		result.Cloud.Intensities = nil
	}
	result.NoReading = r.noReading
	container.SetParts(result, parts)
	return result, nil
}

func nextHeader(lines *input.Lines, index int) (header, error) {
	h, err := readHeader(lines)
	if err == nil && index >= maxScans {
		err = fmt.Errorf("there are more scans than the limit of %d", maxScans)
	}
	return h, err
}

func layout() points.Layout {
	l := points.NamedLayout(names)
	l.IntegerColor = true
	return l
}

// expected returns beams if the rest of the file is long enough for them, or else 0.
func expected(lines *input.Lines, beams int) int {
	if left, known := lines.Remaining(); known && int64(beams)*int64(len("0 0 0\n")) <= left {
		return beams
	}
	return 0
}

// addScan reads the beams that follow a header.
func (r *reader) addScan(h *header) error {
	var row [7]float64
	for beam := range h.beams {
		width, err := readBeam(r.lines, &row)
		if err != nil {
			return atBeam(err, beam, h.beams)
		}
		if row[0] == 0 && row[1] == 0 && row[2] == 0 {
			r.noReading++
			continue
		}
		r.width = min(r.width, width)
		p := h.apply(row[0], row[1], row[2])
		if err := r.builder.Add([]float64{p.X, p.Y, p.Z, row[4], row[5], row[6], row[3]}); err != nil {
			return err
		}
	}
	return nil
}

// readBeam parses the next line. Widths may differ within a scan: some scanners give a beam with no return no colour.
func readBeam(lines *input.Lines, row *[7]float64) (width int, _ error) {
	line, err := delimited.NextRow(lines)
	if err != nil {
		return 0, err
	}
	for cell := range delimited.Spaces.Cells(line) {
		value, ok := input.ParseNumber(cell, '.')
		if !ok {
			return 0, fmt.Errorf("line %d: %s is not a number", lines.Number, input.Quote(cell))
		}
		if width < len(row) {
			row[width] = value
		}
		width++
	}
	if width != 3 && width != 4 && width != len(row) {
		return 0, fmt.Errorf("line %d has %d values where a point has 3, 4 or 7", lines.Number, width)
	}
	return width, nil
}

// atBeam turns the end of the file within a scan into an error that says how far it got.
func atBeam(err error, beam, beams int) error {
	if errors.Is(err, io.EOF) {
		return fmt.Errorf("%w: it has %d of the %d points that its header claims", input.ErrTruncated, beam, beams)
	}
	return err
}
