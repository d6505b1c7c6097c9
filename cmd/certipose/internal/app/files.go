package app

import (
	"errors"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/golang/geo/r2"
	"github.com/spf13/cobra"

	"github.com/certipose/certipose/datasets"
	"github.com/certipose/certipose/datasets/table"
	"github.com/certipose/certipose/geometry"
)

// FileFlags settle what is ambiguous in input files. A command adds the groups for the files that it reads.
type FileFlags struct {
	columns   []string
	transpose bool
	decimal   string
	skipLines uint

	cloudFlags
	quaternionOrder, matrixOrder string
}

// AddTableFlags is for commands that read matches, series or other tables.
func (f *FileFlags) AddTableFlags(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringSliceVar(&f.columns, "columns", nil, "the table's columns to read, in order: a `list` of names, or of numbers from 1")
	flags.BoolVar(&f.transpose, "transpose", false, "read the table's columns as rows")
	flags.UintVar(&f.skipLines, "skip-lines", 0, "pass over this `number` of lines above the table")
	AddChoice(cmd, &f.decimal, "decimal", "the decimal mark, if the file leaves it open", "point", "comma")
}

// AddEstimateFlags is for commands that read an estimate.
func (f *FileFlags) AddEstimateFlags(cmd *cobra.Command) {
	AddChoice(cmd, &f.quaternionOrder, "quaternion-order", "the order of an estimate's quaternion", datasets.XYZW, datasets.WXYZ)
	AddChoice(cmd, &f.matrixOrder, "matrix-order", "how an estimate's matrix is listed", datasets.ByRows, datasets.ByColumns)
}

// TableOptions returns what the flags say of tables.
func (f *FileFlags) TableOptions() table.Options {
	return table.Options{
		Columns: f.columns, Transpose: f.transpose, SkipLines: int(min(f.skipLines, math.MaxInt)),
		Decimal: map[string]byte{"point": '.', "comma": ','}[f.decimal],
	}
}

// ReadTable is ReadInput for a reader of a table, whose warnings it prints.
func ReadTable[Value any](a *App, path string, options table.Options, read func(io.Reader, string, table.Options) (Value, error)) (Value, error) {
	var warnings []string
	options.Warn = func(warning string) { warnings = append(warnings, warning) }
	value, err := readInlineOrInput(a, path, func(r io.Reader, name string) (Value, error) { return read(r, name, options) })
	if err == nil {
		a.WarnOf(path, warnings)
	}
	return value, err
}

// LoadMatches reads matches, and gives bound to those that have none. A zero bound stands for no --noise-bound.
func (a *App) LoadMatches(path string, bound float64, f *FileFlags) ([]geometry.Match, error) {
	matches, err := ReadTable(a, path, f.TableOptions(), func(r io.Reader, name string, options table.Options) ([]geometry.Match, error) {
		return datasets.ReadMatches(r, name, bound, options)
	})
	if errors.Is(err, datasets.ErrNoBound) {
		return nil, Usagef("%w with --noise-bound", err)
	}
	if bound > 0 && slices.ContainsFunc(matches, func(m geometry.Match) bool { return m.Bound != bound }) {
		a.Warnf("%s gives each match its own noise bound, so --noise-bound is not used; --columns can leave that column out", path)
	}
	return matches, err
}

// LoadPixelMatches reads u1, v1, u2, v2.
func (a *App) LoadPixelMatches(path string, f *FileFlags) ([][2]r2.Point, error) {
	return ReadTable(a, path, f.TableOptions(), datasets.ReadPixelMatches)
}

// LoadEstimate reads a rotation or a pose. Of the table flags only --decimal applies to it.
func (a *App) LoadEstimate(path string, f *FileFlags) (datasets.Estimate, error) {
	estimate, err := readInlineOrInput(a, path, func(r io.Reader, name string) (datasets.Estimate, error) {
		return datasets.ReadEstimate(r, name, datasets.EstimateOptions{
			QuaternionOrder: datasets.QuaternionOrder(f.quaternionOrder),
			MatrixOrder:     datasets.MatrixOrder(f.matrixOrder),
			Decimal:         f.TableOptions().Decimal,
		})
	})
	if estimate.EmptyColumn {
		a.Warnf("%s: the fourth column is empty, so the estimate is judged as a rotation with no translation", inputName(path))
	}
	if estimate.Warning != "" {
		a.WarnOf(path, []string{estimate.Warning})
	}
	return estimate, err
}

// WarnOf prints what a reader or a writer has said about the file at path.
func (a *App) WarnOf(path string, warnings []string) {
	for _, warning := range warnings {
		a.Warnf("%s: %s", inputName(path), a.withFlags(warning))
	}
}

// choiceFlag is a flag with a fixed set of values.
type choiceFlag struct {
	value   *string
	choices []string
}

// AddChoice adds a flag that takes one of the choices, and completes them in the shell.
func AddChoice[Choice ~string](cmd *cobra.Command, value *string, name, usage string, choices ...Choice) {
	flag := &choiceFlag{value: value}
	for _, choice := range choices {
		flag.choices = append(flag.choices, string(choice))
	}
	cmd.Flags().Var(flag, name, usage+": "+flag.list())
	completeWith(cmd, name, flag.choices...)
}

func (c *choiceFlag) list() string {
	last := len(c.choices) - 1
	return strings.Join(c.choices[:last], ", ") + " or " + c.choices[last]
}

func (c *choiceFlag) Set(text string) error {
	text = strings.ToLower(text)
	if !slices.Contains(c.choices, text) {
		return errors.New("it must be " + c.list())
	}
	*c.value = text
	return nil
}

func (c *choiceFlag) String() string { return *c.value }

func (*choiceFlag) Type() string { return "string" }

// CheckNoiseBound refuses a --noise-bound that was given and is not above zero.
func CheckNoiseBound(cmd *cobra.Command, bound float64) error {
	if cmd.Flags().Changed("noise-bound") && (!(bound > 0) || math.IsInf(bound, 0)) {
		return Usagef("--noise-bound is %g; it must be finite and above zero", bound)
	}
	return nil
}
