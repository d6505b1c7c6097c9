package datasets

import (
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/datasets/table"
	"github.com/certipose/certipose/internal/input"
	"github.com/certipose/certipose/stls"
)

// ReadStructure reads an affine structure over the given number of parameters: a table with the columns row,
// column, parameter and coefficient, in that order or under those names. Each line adds the coefficient
// times the parameter to a cell. Indices start at zero, and the parameter -1 stands for the constant one.
// The matrix ends at the last row and column that are named.
func ReadStructure(r io.Reader, name string, parameters int, options table.Options) (stls.Affine, error) {
	reader, err := table.NewReader(r, name, options)
	if err != nil {
		return stls.Affine{}, err
	}
	columns, err := structureColumns(reader)
	if err != nil {
		return stls.Affine{}, input.Named(name, err)
	}
	var structure stls.Affine
	structure.Entries, err = collect(reader, columns, "entries", stls.MaxEntries, func(row []float64) (stls.Entry, error) {
		e, err := newEntry(row, parameters)
		structure.Rows, structure.Cols = max(structure.Rows, e.Row+1), max(structure.Cols, e.Col+1)
		return e, err
	})
	if err != nil {
		return stls.Affine{}, err
	}
	return structure, nil
}

func structureColumns(reader *table.Reader) ([]int, error) {
	const meaning = "row, column, parameter and coefficient"
	header, chosen := reader.Header(), reader.Chosen()
	named := points.Find(header, "row column parameter coefficient", "row col parameter coefficient", "row col param coef")
	switch {
	case len(chosen) == 4:
		return chosen, nil
	case chosen != nil:
		return nil, fmt.Errorf("%d columns are chosen; a structure takes %s", len(chosen), meaning)
	case named != nil:
		return named, nil
	case header != nil:
		return nil, fmt.Errorf("the header %s does not name the columns %s", input.Quote(strings.Join(header, ",")), meaning)
	case reader.Width() != 4:
		return nil, fmt.Errorf("the table has %d columns; a structure has %s", reader.Width(), meaning)
	}
	return firstColumns(4), nil
}

func newEntry(row []float64, parameters int) (stls.Entry, error) {
	for i, index := range [...]struct {
		name      string
		low, high int
	}{{"row", 0, stls.MaxEntries - 1}, {"column", 0, stls.MaxEntries - 1}, {"parameter", stls.Constant, parameters - 1}} {
		if x := row[i]; x != math.Trunc(x) || x < float64(index.low) || x > float64(index.high) {
			return stls.Entry{}, fmt.Errorf("the %s is %g; it must be a whole number from %d to %d (indices start at 0)",
				index.name, x, index.low, index.high)
		}
	}
	return stls.Entry{Row: int(row[0]), Col: int(row[1]), Parameter: int(row[2]), Coefficient: row[3]}, nil
}
