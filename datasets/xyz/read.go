// Package xyz reads and writes point clouds that are tables: XYZ, PTS, CSV and, for reading, .npy.
package xyz

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/datasets/table"
	"github.com/certipose/certipose/internal/input"
)

// maxUnnamedColumns is a position, a normal, a colour with alpha and two more. A wider table is likely on its side.
const maxUnnamedColumns = 12

// Read reads a table with a point in each row. Errors start with name.
//
// A header's names say what the columns are. Without one, the first three are the position (two are
// a flat scan), and the values tell the rest apart: unit vectors are normals, three numbers from 0 to
// 255 are a colour, and a single one is the intensity. Options.Columns names the position's columns.
func Read(r io.Reader, name string, options table.Options) (*scan.Scan, error) {
	options.AllowNonFinite = true
	reader, err := table.NewReader(r, name, options)
	if err != nil {
		return nil, err
	}
	layout, err := namedLayout(reader)
	if err != nil {
		return nil, input.Named(name, err)
	}
	if layout.Position == nil {
		return readUnnamed(reader, name)
	}
	builder := points.NewBuilder(layout, reader.ExpectedRows())
	if err := reader.Each(layout.Columns(), builder.Add); err != nil {
		return nil, err
	}
	return finish(builder, name, reader.Header(), layout, reader.Width())
}

// namedLayout returns a layout with no position if the values must decide.
func namedLayout(reader *table.Reader) (points.Layout, error) {
	header, chosen, width := reader.Header(), reader.Chosen(), reader.Width()
	layout := points.NamedLayout(header)
	if len(layout.Color) == 1 {
		layout.Color = nil // with no type, a packed colour could be an integer or a float's bits
	}
	switch {
	case len(chosen) == 2 || len(chosen) == 3:
		layout.Position = chosen
		if all := layout.Columns(); len(slices.Compact(slices.Sorted(slices.Values(all)))) < len(all) {
			layout = points.Layout{Position: chosen}
		}
	case chosen != nil:
		return layout, fmt.Errorf("Options.Columns names %d columns; a cloud takes x,y,z or x,y", len(chosen))
	case layout.Position != nil:
	case width == 1:
		return layout, errors.New("the table has one column, and a point needs x, y and z")
	case width == 2:
		if layout.Position = points.Find(header, "x y"); layout.Position == nil {
			layout.Position = []int{0, 1}
		}
	case header != nil && (width > 3 || points.Find(header, "x y") != nil):
		return layout, fmt.Errorf("the header %s does not name x, y and z: choose the position with Options.Columns", input.Quote(strings.Join(header, ",")))
	case width > maxUnnamedColumns:
		return layout, fmt.Errorf("the table has %d columns: if each is a point, use Options.Transpose; or choose x,y,z with Options.Columns", width)
	}
	return layout, nil
}

func finish(builder *points.Builder, name string, header []string, layout points.Layout, width int) (*scan.Scan, error) {
	if header == nil {
		header = fieldNames(layout, width)
	}
	result, err := builder.Scan("table", header)
	return result, input.Named(name, err)
}

// fieldNames names the columns of a table with no header after what they were taken for.
func fieldNames(layout points.Layout, width int) []string {
	names := make([]string, min(width, maxUnnamedColumns))
	for i := range names {
		names[i] = fmt.Sprintf("column%d", i+1)
	}
	label := func(columns []int, labels ...string) {
		for i, column := range columns {
			if column < len(names) {
				names[column] = labels[i]
			}
		}
	}
	label(layout.Position, "x", "y", "z")
	label(layout.Normal, "nx", "ny", "nz")
	label(layout.Color, "red", "green", "blue")
	label(layout.Intensity, "intensity")
	return names
}
