package datasets

import (
	"fmt"
	"io"
	"strings"

	"github.com/certipose/certipose/datasets/table"
	"github.com/certipose/certipose/internal/input"
)

// MaxSamples is the length of the longest series.
const MaxSamples = 100_000_000

// ReadSeries reads one column of a table: the only one with numbers, or the one that options.Columns names.
// A table of one row, of three values or more and with no header, is a series too.
func ReadSeries(r io.Reader, name string, options table.Options) ([]float64, error) {
	reader, err := table.NewReader(r, name, options)
	if err != nil {
		return nil, err
	}
	columns, header := reader.Chosen(), reader.Header()
	switch {
	case len(columns) > 1:
		return nil, fmt.Errorf("%s: Options.Columns names %d columns; a series takes one", name, len(columns))
	case len(columns) == 1:
	case len(reader.DataColumns()) == 1:
		columns = reader.DataColumns()
	case header != nil:
		return nil, fmt.Errorf("%s: the table has the columns %s: choose the series with Options.Columns", name, input.Quote(strings.Join(header, ",")))
	default:
		return readOnlyRow(reader, name)
	}
	return collect(reader, columns, "samples", MaxSamples, func(row []float64) (float64, error) { return row[0], nil })
}

func readOnlyRow(reader *table.Reader, name string) ([]float64, error) {
	ambiguous := fmt.Errorf("the table has %d columns: choose the series with Options.Columns, by number from 1 "+
		"(with Options.Transpose if it is a row; or use Options.Decimal comma if commas are decimal marks)", reader.Width())
	if len(reader.DataColumns()) <= 2 {
		return nil, input.Named(name, ambiguous)
	}
	var series []float64
	err := reader.Each(reader.DataColumns(), func(row []float64) error {
		if series != nil {
			return ambiguous
		}
		series = append(series, row...)
		return nil
	})
	if err != nil {
		return nil, err
	}
	return series, nil
}
