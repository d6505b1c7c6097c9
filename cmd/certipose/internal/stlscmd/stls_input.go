package stlscmd

import (
	"cmp"
	"encoding/csv"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/cmd/certipose/internal/report"
	"github.com/certipose/certipose/datasets"
	"github.com/certipose/certipose/datasets/table"
	"github.com/certipose/certipose/stls"
)

// The values of --structure.
const (
	HankelKind      = "hankel"
	BlockHankelKind = "block-hankel"
	ToeplitzKind    = "toeplitz"
	SylvesterKind   = "sylvester"
	AffineKind      = "affine"
)

func isSeries(kind string) bool { return kind != SylvesterKind && kind != AffineKind }

// structureFlags choose the structure of the command stls.
type structureFlags struct {
	kind                             string
	rows, firstDegree, divisorDegree int
	entries                          string
}

func (f *structureFlags) add(cmd *cobra.Command) {
	app.AddChoice(cmd, &f.kind, "structure", "the matrix (default hankel, or affine with --entries)",
		HankelKind, BlockHankelKind, ToeplitzKind, SylvesterKind, AffineKind)
	flags := cmd.Flags()
	flags.IntVar(&f.rows, "rows", 0, "rows of the Hankel or Toeplitz matrix: one more than the order of the recurrence")
	flags.IntVar(&f.firstDegree, "first-degree", 0, "sylvester: degree of the first polynomial (default: both have the same)")
	flags.IntVar(&f.divisorDegree, "divisor-degree", 0, "sylvester: degree of the common divisor (default 1)")
	flags.StringVar(&f.entries, "entries", "", "affine: `file` with the columns row, column, parameter, coefficient")
}

// check settles the kind, and refuses flags that it would not use.
func (f *structureFlags) check() error {
	if f.kind == "" {
		f.kind = HankelKind
		if f.entries != "" {
			f.kind = AffineKind
		}
	}
	hasRows := isSeries(f.kind)
	switch {
	case hasRows && f.rows < 1:
		return app.Usagef("the %s structure needs --rows, of 1 or more: one more than the order of the recurrence", f.kind)
	case !hasRows && f.rows != 0:
		return app.Usagef("--rows does not apply to the %s structure", f.kind)
	case f.kind == AffineKind && f.entries == "":
		return app.Usagef("the affine structure needs --entries")
	case f.kind != AffineKind && f.entries != "":
		return app.Usagef("--entries does not apply to the %s structure", f.kind)
	case f.kind != SylvesterKind && (f.firstDegree != 0 || f.divisorDegree != 0):
		return app.Usagef("--first-degree and --divisor-degree need --structure sylvester")
	case f.firstDegree < 0 || f.divisorDegree < 0:
		return app.Usagef("--first-degree and --divisor-degree must be 1 or more")
	}
	return nil
}

// channels are the columns of a table, one sample after another.
type channels struct {
	Source string
	Names  []string
	Values []float64
}

// LoadChannels reads one series or, if several is set, all chosen columns.
func LoadChannels(a *app.App, path string, several bool, options table.Options) (*channels, error) {
	return app.ReadTable(a, path, options, func(r io.Reader, name string, options table.Options) (*channels, error) {
		if !several {
			series, err := datasets.ReadSeries(r, name, options)
			return &channels{Source: name, Names: []string{"value"}, Values: series}, err
		}
		t, err := table.Read(r, name, options)
		if err != nil {
			return nil, err
		}
		c := &channels{Source: name, Names: t.Header, Values: t.Values}
		for len(c.Names) < t.Columns {
			c.Names = append(c.Names, fmt.Sprintf("channel%d", len(c.Names)+1))
		}
		return c, nil
	})
}

func loadSTLS(a *app.App, path string, f *structureFlags, files *app.FileFlags) (*channels, stls.Problem, error) {
	options, firstGap := files.TableOptions(), 0
	options.Gap = func(line int) { firstGap = cmp.Or(firstGap, line) }
	data, err := LoadChannels(a, path, f.kind == BlockHankelKind, options)
	if err != nil {
		return nil, stls.Problem{}, err
	}
	if firstGap > 0 && isSeries(f.kind) && !options.Transpose {
		a.Warnf("%s: line %d has no sample; if one is missing there, the fit is wrong, as it takes the rest as consecutive", data.Source, firstGap)
	}
	problem := stls.Problem{Data: data.Values}
	switch f.kind {
	case ToeplitzKind:
		problem.Structure = stls.Toeplitz{Rows: f.rows}
	case SylvesterKind:
		problem.Structure, err = f.sylvester(len(data.Values))
	case AffineKind:
		problem.Structure, err = LoadStructure(a, f.entries, len(data.Values), files)
	default:
		problem.Structure = stls.Hankel{Rows: f.rows, Channels: len(data.Names)}
	}
	return data, problem, err
}

// LoadStructure reads an affine structure. Of the table flags only --decimal applies to it.
func LoadStructure(a *app.App, path string, parameters int, files *app.FileFlags) (stls.Affine, error) {
	options := table.Options{Decimal: files.TableOptions().Decimal}
	return app.ReadTable(a, path, options, func(r io.Reader, name string, options table.Options) (stls.Affine, error) {
		return datasets.ReadStructure(r, name, parameters, options)
	})
}

func (f *structureFlags) sylvester(coefficients int) (stls.Sylvester, error) {
	s := stls.Sylvester{FirstDegree: f.firstDegree, DivisorDegree: max(f.divisorDegree, 1)}
	if s.FirstDegree == 0 {
		if coefficients%2 != 0 {
			return s, app.Usagef("%d coefficients do not make two polynomials of one degree: give --first-degree", coefficients)
		}
		s.FirstDegree = coefficients/2 - 1
	}
	return s, nil
}

// beside pairs each channel with its fit.
func (c *channels) beside(fit []float64) []report.Series {
	series := make([]report.Series, len(c.Names))
	for i, x := range c.Values {
		s := &series[i%len(series)]
		s.Name, s.Data, s.Fit = c.Names[i%len(series)], append(s.Data, x), append(s.Fit, fit[i])
	}
	return series
}

// write writes values in the shape of the channels, with every digit.
func (c *channels) write(w io.Writer, values []float64) error {
	out, record := csv.NewWriter(w), make([]string, len(c.Names))
	for i, name := range c.Names {
		record[i] = name
		if strings.IndexAny(name, "=+-@\t\r") == 0 {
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
