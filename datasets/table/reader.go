package table

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/certipose/certipose/datasets/internal/delimited"
	"github.com/certipose/certipose/datasets/npy"
	"github.com/certipose/certipose/internal/input"
)

// Reader reads a table a row at a time, for callers that choose columns by the
// header or that store rows in a type of their own.
type Reader struct {
	name           string
	allowNonFinite bool
	chosen         []int
	source
}

// source is an opened table.
type source struct {
	header       []string
	isText       []bool // for each column, or nil if all are numbers
	width        int
	expectedRows int
	// place is the word for what the second argument of a RowFunc counts.
	place string
	rows  func(columns []int, fn delimited.RowFunc) error
	// text is nil unless the rows are lines of the file.
	text *textTable
	// isTransposed says that Options.Transpose has been seen to.
	isTransposed bool
}

// NewReader reads r as far as is needed to know the table's layout. Errors start with name.
func NewReader(r io.Reader, name string, options Options) (*Reader, error) {
	if err := options.check(); err != nil {
		return nil, err
	}
	reader := &Reader{name: name, allowNonFinite: options.AllowNonFinite}
	if err := reader.open(r, options); err != nil {
		return nil, input.Named(name, err)
	}
	return reader, nil
}

func (r *Reader) open(from io.Reader, options Options) error {
	stream, err := input.Open(from)
	if err != nil {
		return err
	}
	if stream.StartsWith(npy.Magic) {
		r.source, err = openArray(stream, options)
	} else {
		r.source, err = openText(stream, options)
	}
	if err != nil {
		return err
	}
	if r.width > MaxColumns {
		return fmt.Errorf("the table has %d columns; the limit is %d", r.width, MaxColumns)
	}
	if options.Transpose && !r.isTransposed {
		t, err := r.readAll()
		if err != nil {
			return err
		}
		r.source = transposed(t)
	}
	return r.choose(options.Columns)
}

// Header returns the names of all columns, or nil.
func (r *Reader) Header() []string { return slices.Clone(r.header) }

// Width returns the number of columns in the file.
func (r *Reader) Width() int { return r.width }

// unnamedIndex is what pandas calls its own row labels when it has read them back as data.
const unnamedIndex = "Unnamed: 0"

// DataColumns returns the columns, counted from 0, that Read takes if none are chosen: all but
// those of text, and the nameless first column in which pandas and R save row labels.
func (r *Reader) DataColumns() []int {
	columns := make([]int, 0, r.width)
	for column := range r.width {
		isText := r.isText != nil && r.isText[column]
		isRowLabel := column == 0 && r.header != nil && (r.header[0] == "" || r.header[0] == unnamedIndex)
		if !isText && !isRowLabel {
			columns = append(columns, column)
		}
	}
	return columns
}

// Chosen returns the columns that Options.Columns names, counted from 0, or nil.
func (r *Reader) Chosen() []int { return slices.Clone(r.chosen) }

// ExpectedRows estimates the number of rows from the file's size, for reserving memory. It is 0 if unknown.
func (r *Reader) ExpectedRows() int { return r.expectedRows }

// Each passes the given distinct columns, counted from 0, of every row to fn. The values are
// valid during the call. An error from fn ends the reading, and is returned with the file's
// name and the line before it. Call Each once.
func (r *Reader) Each(columns []int, fn func(values []float64) error) error {
	if fn == nil {
		return fmt.Errorf("%s: no function takes the rows", r.name)
	}
	if err := r.checkColumns(columns); err != nil {
		return input.Named(r.name, err)
	}
	return input.Named(r.name, r.each(columns, fn))
}

func (r *Reader) checkColumns(columns []int) error {
	sorted := slices.Compact(slices.Sorted(slices.Values(columns)))
	if len(columns) == 0 || len(sorted) < len(columns) || sorted[0] < 0 || sorted[len(sorted)-1] >= r.width {
		return fmt.Errorf("%v are not distinct columns of a table that has %d", columns, r.width)
	}
	return nil
}

func (r *Reader) each(columns []int, fn func(values []float64) error) error {
	return r.rows(columns, func(values []float64, at int) error {
		if !r.allowNonFinite {
			for i, value := range values {
				if !(math.Abs(value) <= math.MaxFloat64) {
					return fmt.Errorf("%s %d, column %d: %v is not a finite number", r.place, at, columns[i]+1, value)
				}
			}
		}
		if err := fn(values); err != nil {
			return fmt.Errorf("%s %d: %w", r.place, at, err)
		}
		return nil
	})
}

func (r *Reader) choose(names []string) error {
	for _, name := range names {
		column, err := r.find(strings.TrimSpace(name))
		if err != nil {
			return fmt.Errorf("Options.Columns: %w", err)
		}
		if slices.Contains(r.chosen, column) {
			return fmt.Errorf("Options.Columns: column %s is given twice", input.Quote(name))
		}
		r.chosen = append(r.chosen, column)
	}
	return nil
}

func (r *Reader) find(name string) (int, error) {
	if number, err := strconv.Atoi(name); err == nil {
		if number < 1 || number > r.width {
			return 0, fmt.Errorf("there is no column %d: they are numbered from 1 to %d", number, r.width)
		}
		return number - 1, nil
	}
	matches := func(header string) bool { return strings.EqualFold(header, name) }
	column := slices.IndexFunc(r.header, matches)
	switch {
	case r.header == nil:
		return 0, errors.New("the table has no header: give columns by number, from 1")
	case column < 0:
		return 0, fmt.Errorf("there is no column %s in the header %s", input.Quote(name), input.Quote(strings.Join(r.header, ",")))
	case slices.ContainsFunc(r.header[column+1:], matches):
		return 0, fmt.Errorf("several columns are called %s: give them by number, from 1", input.Quote(name))
	}
	return column, nil
}

func openArray(stream *input.Stream, options Options) (source, error) {
	array, err := npy.NewReader(stream)
	if err != nil {
		return source{}, err
	}
	axes, _ := array.Axes()
	opened := source{header: array.Names(), place: "row"}
	if len(axes) >= 3 && axes[0] == 3 && opened.header == nil {
		switch last := axes[len(axes)-1]; {
		case options.Transpose:
			array.FirstAxisAsColumns()
			opened.isTransposed = true
		case last != 3 && options.Columns == nil:
			return source{}, fmt.Errorf("the array's shape is %v: if x, y and z are along its first axis, use Options.Transpose; "+
				"if along its last, choose them with Options.Columns", axes)
		}
	}
	opened.expectedRows, opened.width = array.Shape()
	if _, known := stream.Remaining(); !known {
		opened.expectedRows = 0 // nothing backs the header's claim yet
	}
	opened.rows = func(columns []int, fn delimited.RowFunc) error {
		row := 0
		err := array.Each(columns, func(values []float64) error {
			row++
			return fn(values, row)
		})
		if err == nil && array.Leftover() > 0 {
			options.warnf("%d bytes follow the array, and were not read: the file may hold more arrays", array.Leftover())
		}
		return err
	}
	return opened, nil
}

func transposed(t *Table) source {
	return source{width: t.Rows, expectedRows: t.Columns, place: "transposed row", rows: func(columns []int, fn delimited.RowFunc) error {
		values := make([]float64, len(columns))
		for row := range t.Columns {
			for i, column := range columns {
				values[i] = t.Values[column*t.Columns+row]
			}
			if err := fn(values, row+1); err != nil {
				return err
			}
		}
		return nil
	}}
}
