// Package las reads and writes ASPRS LAS files of versions 1.0 to 1.4, and reads their compressed form, LAZ.
package las

import (
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/datasets/internal/record"
	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/internal/input"
)

// Read reads a LAS file of any point format from 0 to 10, which may be gzipped. It keeps positions, after
// scale and offset, colours, intensities and the coordinate system. Withheld points are dropped and counted.
// LAZ has formats 0 to 3 and 6 to 8. Errors start with name.
func Read(r io.Reader, name string) (*scan.Scan, error) { return points.Read(r, name, read) }

func read(s *input.Stream) (*scan.Scan, error) {
	f, err := open(s, true)
	if err != nil {
		return nil, err
	}
	fields := f.fields()
	layout, err := points.FieldLayout(fields)
	if err != nil {
		return nil, err
	}
	builder := points.NewBuilder(layout, 0)
	kind, leastBytes := "LAS", f.size
	if f.compressed {
		kind, leastBytes = "LAZ", 0
	}
	if err := builder.Claim(s, f.count, leastBytes); err != nil {
		return nil, err
	}
	withheld, err := f.readPoints(builder, fields)
	if err != nil {
		return nil, err
	}
	if withheld > 0 && withheld == f.count {
		return nil, fmt.Errorf("all %d points are marked as withheld", withheld)
	}
	if err := f.readEnd(builder); err != nil {
		return nil, err
	}
	result, err := builder.Scan(fmt.Sprintf("%s %d.%d%s%d", kind, f.major, f.minor, pointFormatLabel, f.format), points.Names(fields))
	if err != nil {
		return nil, err
	}
	if withheld > 0 {
		result.Warnings = append(result.Warnings, fmt.Sprintf("points dropped as the file marks them withheld: %d", withheld))
	}
	result.Withheld, result.CoordinateSystem = withheld, coordinateSystem(f.records)
	result.Skipped = append(result.Skipped, f.unread()...)
	return result, nil
}

func (f *file) readPoints(into *points.Builder, fields []points.Field) (withheld int, err error) {
	decoder, width, bit := into.Decoder(fields), len(fields), f.withheldBit()
	flags := record.Column{Type: record.Type{Kind: record.Unsigned, Size: 1}, Offset: flagsAt, Stride: f.size}
	decoder.Columns = append(decoder.Columns, flags)
	err = decoder.Read(f.points, f.count, f.size, func(values []float64) error {
		kept := 0
		for row := values; len(row) > 0; row = row[width+1:] {
			if byte(row[width])&bit != 0 {
				withheld++
				continue
			}
			p := f.position(row[0], row[1], row[2])
			row[0], row[1], row[2] = p.X, p.Y, p.Z
			kept += copy(values[kept:], row[:width])
		}
		return into.Add(values[:kept])
	})
	return withheld, err
}

// readEnd takes the coordinate system from the records after the points, and warns of what the header has wrong.
func (f *file) readEnd(into *points.Builder) error {
	if f.countedBySize {
		into.Warnf("the header claims no points; the %d that follow it were read", f.count)
	}
	left, whole, err := f.readExtended(func(r vlr, data io.Reader) (err error) {
		if r.isCoordinateSystem() && r.length <= maxShortRecord {
			r.data, err = io.ReadAll(data)
			f.records = append(f.records, r)
		}
		return err
	})
	if left.IsData {
		into.Warnf("%d bytes follow the %d points that the header claims, and were not read: they have room for %d more",
			left.Bytes, f.count, left.Bytes/int64(f.size))
	}
	if whole < f.extendeds {
		into.Warnf("only %d of the %d records that should follow the points are whole", whole, f.extendeds)
	}
	return err
}

// pointFormatLabel comes before the number that ends a scan's Format.
const pointFormatLabel = ", point format "

// pointFormatOf returns 0 for a scan that this package did not read.
func pointFormatOf(s *scan.Scan) int {
	_, number, _ := strings.Cut(s.Format, pointFormatLabel)
	format, _ := strconv.Atoi(number)
	return format
}
