// Package xyz reads and writes point clouds that are tables: XYZ, PTS, CSV and .npy.
package xyz

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/datasets/table"
	"github.com/certipose/certipose/internal/input"
)

// Read reads a table with a point in each row. Errors start with name.
//
// A header's names say what the columns are. Without one, the first three are the position (two are
// a flat scan), and the values tell the rest apart: unit vectors are normals, three numbers from 0 to
// 255 are a colour, and a single one is the intensity. Options.Columns names the position's columns.
// Warnings go to the scan, and not to Options.Warn.
func Read(r io.Reader, name string, options table.Options) (*scan.Scan, error) {
	c, err := open(r, name, options)
	if err != nil {
		return nil, err
	}
	if err := c.read(); err != nil {
		return nil, err
	}
	header := c.reader.Header()
	if header == nil {
		header = c.layout.ColumnNames(c.reader.Width())
	}
	result, err := c.builder.Scan("table", header)
	if err != nil {
		return nil, input.Named(name, err)
	}
	result.Skipped = slices.DeleteFunc(c.layout.Others(header), func(name string) bool { return name == "" })
	result.Warnings = append(c.warnings, result.Warnings...)
	return result, nil
}

// cloudTable is a table that is being read as a cloud.
type cloudTable struct {
	reader *table.Reader
	name   string
	// layout has no position as long as the values must decide.
	layout   points.Layout
	builder  *points.Builder
	warnings []string
}

func (c *cloudTable) warnf(format string, values ...any) {
	c.warnings = append(c.warnings, fmt.Sprintf(format, values...))
}

func open(r io.Reader, name string, options table.Options) (c *cloudTable, err error) {
	c = &cloudTable{name: name}
	options.AllowNonFinite = true
	options.Warn = func(warning string) { c.warnf("%s", warning) }
	if c.reader, err = table.NewReader(r, name, options); err != nil {
		return nil, err
	}
	return c, input.Named(name, c.findLayout())
}

func (c *cloudTable) read() error {
	if c.layout.Position == nil {
		return c.readUnnamed()
	}
	c.builder = points.NewBuilder(c.layout, c.reader.ExpectedRows())
	return c.reader.Each(c.layout.Columns(), c.builder.Add)
}

var errNoColumns = errors.New("the table has one column of numbers, or none, and a point needs x, y and z")

// findLayout leaves a layout with no position if the values must decide.
func (c *cloudTable) findLayout() error {
	header, chosen, data := c.reader.Header(), c.reader.Chosen(), c.reader.DataColumns()
	c.layout = points.NamedLayout(header)
	if len(c.layout.Color) == 1 {
		c.layout.Color = nil // with no type, a packed colour could be an integer or a float's bits
	}
	switch {
	case len(chosen) == 2 || len(chosen) == 3:
		c.layout.Position = chosen
	case chosen != nil:
		return fmt.Errorf("Options.Columns names %d columns; a cloud takes x,y,z or x,y", len(chosen))
	case c.layout.Position != nil:
	case len(header) > 1 && !isNeutral(header):
		if err := c.findNamedPosition(header, data); err != nil {
			return err
		}
	case len(data) < 2:
		return errNoColumns
	case len(data) > points.MaxUnnamedColumns:
		return fmt.Errorf("the table has %d columns: if each is a point, use Options.Transpose; or choose x,y,z with Options.Columns", len(data))
	case len(data) == 2:
		c.layout.Position = data
		if data[1] < c.reader.Width()-1 {
			c.warnf("only two columns hold numbers, so they were read as a flat scan")
		}
	default:
		c.layout = points.Layout{}
	}
	if all := c.layout.Columns(); len(slices.Compact(slices.Sorted(slices.Values(all)))) < len(all) {
		c.layout = points.Layout{Position: c.layout.Position}
	}
	return nil
}
