package cli

import (
	"cmp"
	"encoding/csv"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/certipose/certipose/datasets"
	"github.com/certipose/certipose/datasets/table"
	"github.com/certipose/certipose/internal/report"
	"github.com/certipose/certipose/stls"
)

// The values of --structure.
const (
	hankelKind      = "hankel"
	blockHankelKind = "block-hankel"
	toeplitzKind    = "toeplitz"
	sylvesterKind   = "sylvester"
	affineKind      = "affine"
)

func isSeries(kind string) bool { return kind != sylvesterKind && kind != affineKind }

// structureFlags choose the structure of the command stls.
type structureFlags struct {
	kind                             string
	rows, firstDegree, divisorDegree int
	entries                          string
}

func (f *structureFlags) add(cmd *cobra.Command) {
	addChoice(cmd, &f.kind, "structure", "the matrix (default hankel, or affine with --entries)",
		hankelKind, blockHankelKind, toeplitzKind, sylvesterKind, affineKind)
	flags := cmd.Flags()
	flags.IntVar(&f.rows, "rows", 0, "rows of the Hankel or Toeplitz matrix: one more than the order of the recurrence")
	flags.IntVar(&f.firstDegree, "first-degree", 0, "sylvester: degree of the first polynomial (default: both have the same)")
	flags.IntVar(&f.divisorDegree, "divisor-degree", 0, "sylvester: degree of the common divisor (default 1)")
	flags.StringVar(&f.entries, "entries", "", "affine: `file` with the columns row, column, parameter, coefficient")
}

// check settles the kind, and refuses flags that it would not use.
func (f *structureFlags) check() error {
	if f.kind == "" {
		if f.kind = hankelKind; f.entries != "" {
			f.kind = affineKind
		}
	}
	hasRows := isSeries(f.kind)
	switch {
	case hasRows && f.rows < 1:
		return usagef("the %s structure needs --rows, of 1 or more: one more than the order of the recurrence", f.kind)
	case !hasRows && f.rows != 0:
		return usagef("--rows does not apply to the %s structure", f.kind)
	case f.kind == affineKind && f.entries == "":
		return usagef("the affine structure needs --entries")
	case f.kind != affineKind && f.entries != "":
		return usagef("--entries does not apply to the %s structure", f.kind)
	case f.kind != sylvesterKind && (f.firstDegree != 0 || f.divisorDegree != 0):
		return usagef("--first-degree and --divisor-degree need --structure sylvester")
	case f.firstDegree < 0 || f.divisorDegree < 0:
		return usagef("--first-degree and --divisor-degree must be 1 or more")
	}
	return nil
}

// channels are the columns of a table, one sample after another.
type channels struct {
	source string
	names  []string
	values []float64
}

// loadChannels reads one series or, if several is set, all chosen columns.
func (a *app) loadChannels(path string, several bool, options table.Options) (*channels, error) {
	return readInput(a, path, func(r io.Reader, name string) (*channels, error) {
		if !several {
			series, err := datasets.ReadSeries(r, name, options)
			return &channels{source: name, names: []string{"value"}, values: series}, err
		}
		t, err := table.Read(r, name, options)
		if err != nil {
			return nil, err
		}
		c := &channels{source: name, names: t.Header, values: t.Values}
		for len(c.names) < t.Columns {
			c.names = append(c.names, fmt.Sprintf("channel%d", len(c.names)+1))
		}
		return c, nil
	})
}

func (a *app) loadSTLS(path string, f *structureFlags, files *fileFlags) (*channels, stls.Problem, error) {
	options, firstGap := files.tableOptions(), 0
	options.Gap = func(line int) { firstGap = cmp.Or(firstGap, line) }
	data, err := a.loadChannels(path, f.kind == blockHankelKind, options)
	if err != nil {
		return nil, stls.Problem{}, err
	}
	if firstGap > 0 && isSeries(f.kind) && !options.Transpose {
		a.warnf("%s: line %d has no sample; if one is missing there, the fit is wrong, as it takes the rest as consecutive", data.source, firstGap)
	}
	problem := stls.Problem{Data: data.values}
	switch f.kind {
	case toeplitzKind:
		problem.Structure = stls.Toeplitz{Rows: f.rows}
	case sylvesterKind:
		problem.Structure, err = f.sylvester(len(data.values))
	case affineKind:
		problem.Structure, err = a.loadStructure(f.entries, len(data.values), files)
	default:
		problem.Structure = stls.Hankel{Rows: f.rows, Channels: len(data.names)}
	}
	return data, problem, err
}

// loadStructure reads an affine structure. Of the table flags only --decimal applies to it.
func (a *app) loadStructure(path string, parameters int, files *fileFlags) (stls.Affine, error) {
	return readInput(a, path, func(r io.Reader, name string) (stls.Affine, error) {
		return datasets.ReadStructure(r, name, parameters, table.Options{Decimal: files.tableOptions().Decimal})
	})
}

func (f *structureFlags) sylvester(coefficients int) (stls.Sylvester, error) {
	s := stls.Sylvester{FirstDegree: f.firstDegree, DivisorDegree: max(f.divisorDegree, 1)}
	if s.FirstDegree == 0 {
		if coefficients%2 != 0 {
			return s, usagef("%d coefficients do not make two polynomials of one degree: give --first-degree", coefficients)
		}
		s.FirstDegree = coefficients/2 - 1
	}
	return s, nil
}

// beside pairs each channel with its fit.
func (c *channels) beside(fit []float64) []report.Series {
	series := make([]report.Series, len(c.names))
	for i, x := range c.values {
		s := &series[i%len(series)]
		s.Name, s.Data, s.Fit = c.names[i%len(series)], append(s.Data, x), append(s.Fit, fit[i])
	}
	return series
}

// write writes values in the shape of the channels, with every digit.
func (c *channels) write(w io.Writer, values []float64) error {
	out, record := csv.NewWriter(w), make([]string, len(c.names))
	for i, name := range c.names {
		if record[i] = name; strings.IndexAny(name, "=+-@\t\r") == 0 {
			record[i] = "'" + name // or a spreadsheet would run it as a formula
		}
	}
	err := out.Write(record)
	for at := 0; at < len(values) && err == nil; at += len(record) {
		for i := range record {
			record[i] = strconv.FormatFloat(values[at+i], 'g', -1, 64)
		}
		err = out.Write(record)
	}
	if err != nil {
		return err
	}
	out.Flush()
	return out.Error()
}
