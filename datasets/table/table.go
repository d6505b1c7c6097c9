// Package table reads tables of numbers as people, spreadsheets and programs save them.
//
// It accepts gzip; UTF-8 and UTF-16 with or without a byte-order mark; any line ends;
// commas, semicolons, tabs, bars or spaces; decimal commas; quoted numbers; comments
// (#, % and //); blank rows; titles above the header; columns of text that are not
// chosen; and NumPy's .npy files. What is ambiguous is an error that names the
// field of [Options] which settles it.
package table

import (
	"errors"
	"fmt"
	"io"

	"github.com/certipose/certipose/datasets/internal/record"
	"github.com/certipose/certipose/internal/input"
)

const (
	// MaxLineBytes is the length of the longest line.
	MaxLineBytes = input.MaxLineBytes
	// MaxColumns is the width of the widest table.
	MaxColumns = 4_000_000
	// MaxValues is the most numbers in a table that is read whole or transposed.
	MaxValues = 500_000_000
)

// Options settle what a file leaves open. The zero value detects everything.
type Options struct {
	// Columns chooses columns, each by its name in any case or by its number from 1.
	Columns []string
	// Transpose reads the file's columns as rows. Of an array such as 3 x H x W, it takes the first axis as the columns.
	Transpose bool
	// Decimal is the decimal mark, '.' or ','. Zero detects it.
	Decimal byte
	// SkipLines is a number of lines to pass over first.
	SkipLines int
	// AllowNonFinite accepts NaN and infinite values.
	AllowNonFinite bool
	// Gap, if not nil, receives the first line of each run of blank lines and comments between two rows of text.
	// In a series they may stand for missing samples.
	Gap func(line int)
	// Warn, if not nil, receives what was assumed about the file or passed over in it, as a sentence without its name.
	Warn func(warning string)
}

func (o Options) warnf(format string, values ...any) {
	if o.Warn != nil {
		o.Warn(fmt.Sprintf(format, values...))
	}
}

func (o Options) check() error {
	if o.Decimal != 0 && o.Decimal != '.' && o.Decimal != ',' {
		return fmt.Errorf("table: Options.Decimal is %q; it must be '.', ',' or zero", o.Decimal)
	}
	if o.SkipLines < 0 {
		return fmt.Errorf("table: Options.SkipLines is %d; it must not be negative", o.SkipLines)
	}
	return nil
}

// Table is a whole table, with at least one row and one column.
type Table struct {
	// Header has the columns' names, or is nil.
	Header        []string
	Rows, Columns int
	// Values has the rows one after another.
	Values []float64
}

// Row returns row i, counted from 0, or nil if there is none. It shares memory with Values.
func (t *Table) Row(i int) []float64 {
	if t == nil || i < 0 || t.Columns <= 0 || i >= len(t.Values)/t.Columns {
		return nil
	}
	return t.Values[i*t.Columns : (i+1)*t.Columns]
}

// Read reads the table in r: the columns of options.Columns, or else
// those of [Reader.DataColumns]. Errors start with name.
func Read(r io.Reader, name string, options Options) (*Table, error) {
	reader, err := NewReader(r, name, options)
	if err != nil {
		return nil, err
	}
	t, err := reader.readAll()
	return t, input.Named(name, err)
}

func (r *Reader) readAll() (*Table, error) {
	columns := r.chosen
	if columns == nil {
		columns = r.DataColumns()
	}
	if len(columns) == 0 {
		return nil, errors.New("no column holds numbers")
	}
	t := &Table{Columns: len(columns)}
	if r.header != nil {
		for _, column := range columns {
			t.Header = append(t.Header, r.header[column])
		}
	}
	values := record.Growth{What: "numbers", Limit: MaxValues, Expected: r.expectedRows * len(columns)}
	err := r.each(columns, func(row []float64) (err error) {
		if t.Values, err = record.Grow(t.Values, len(row), values); err != nil {
			return err
		}
		t.Values = append(t.Values, row...)
		t.Rows++
		return nil
	})
	if err != nil {
		return nil, err
	}
	return t, nil
}
