package cli

import (
	"errors"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/golang/geo/r2"
	"github.com/spf13/cobra"

	"github.com/certipose/certipose/datasets"
	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/datasets/table"
	"github.com/certipose/certipose/geometry"
)

// fileFlags settle what is ambiguous in input files. A command adds the groups for the files that it reads.
type fileFlags struct {
	columns   []string
	transpose bool
	decimal   string
	skipLines uint

	format                       string
	quaternionOrder, matrixOrder string
}

// addTableFlags is for commands that read matches, series or other tables.
func (f *fileFlags) addTableFlags(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringSliceVar(&f.columns, "columns", nil, "the table's columns to read, in order: a `list` of names, or of numbers from 1")
	flags.BoolVar(&f.transpose, "transpose", false, "read the table's columns as rows")
	flags.UintVar(&f.skipLines, "skip-lines", 0, "pass over this `number` of lines above the table")
	addChoice(cmd, &f.decimal, "decimal", "the decimal mark, if the file leaves it open", "point", "comma")
}

// addCloudFlags is for commands that read clouds. It includes the table flags.
func (f *fileFlags) addCloudFlags(cmd *cobra.Command) {
	f.addTableFlags(cmd)
	addChoice(cmd, &f.format, "format", "the format of a cloud, if neither content nor name tells",
		datasets.PLY, datasets.PCD, datasets.LAS, datasets.XYZ, datasets.OBJ, datasets.KITTI, datasets.NuScenes)
}

// addEstimateFlags is for commands that read an estimate.
func (f *fileFlags) addEstimateFlags(cmd *cobra.Command) {
	addChoice(cmd, &f.quaternionOrder, "quaternion-order", "the order of an estimate's quaternion", datasets.XYZW, datasets.WXYZ)
	addChoice(cmd, &f.matrixOrder, "matrix-order", "how an estimate's matrix is listed", datasets.ByRows, datasets.ByColumns)
}

func (f *fileFlags) tableOptions() table.Options {
	return table.Options{
		Columns: f.columns, Transpose: f.transpose, SkipLines: int(min(f.skipLines, math.MaxInt)),
		Decimal: map[string]byte{"point": '.', "comma": ','}[f.decimal],
	}
}

func (f *fileFlags) cloudOptions() datasets.CloudOptions {
	return datasets.CloudOptions{Format: datasets.Format(f.format), Table: f.tableOptions()}
}

// loadMatches reads matches, and gives bound to those that have none. A zero bound stands for no --noise-bound.
func (a *app) loadMatches(path string, bound float64, f *fileFlags) ([]geometry.Match, error) {
	matches, err := readInlineOrInput(a, path, func(r io.Reader, name string) ([]geometry.Match, error) {
		return datasets.ReadMatches(r, name, bound, f.tableOptions())
	})
	if errors.Is(err, datasets.ErrNoBound) {
		return nil, usageError{err}
	}
	if bound > 0 && slices.ContainsFunc(matches, func(m geometry.Match) bool { return m.Bound != bound }) {
		a.warnf("%s gives each match its own noise bound, so --noise-bound is not used; --columns can leave that column out", path)
	}
	return matches, err
}

// loadPixelMatches reads u1, v1, u2, v2.
func (a *app) loadPixelMatches(path string, f *fileFlags) ([][2]r2.Point, error) {
	return readInput(a, path, func(r io.Reader, name string) ([][2]r2.Point, error) {
		return datasets.ReadPixelMatches(r, name, f.tableOptions())
	})
}

// loadEstimate reads a rotation or a pose. Of the table flags only --decimal applies to it.
func (a *app) loadEstimate(path string, f *fileFlags) (datasets.Estimate, error) {
	return readInlineOrInput(a, path, func(r io.Reader, name string) (datasets.Estimate, error) {
		estimate, err := datasets.ReadEstimate(r, name, datasets.EstimateOptions{
			QuaternionOrder: datasets.QuaternionOrder(f.quaternionOrder),
			MatrixOrder:     datasets.MatrixOrder(f.matrixOrder),
			Decimal:         f.tableOptions().Decimal,
		})
		if estimate.EmptyColumn {
			a.warnf("%s: the fourth column is empty, so the estimate is judged as a rotation with no translation", name)
		}
		return estimate, err
	})
}

// loadCloud reads a cloud, and warns of the points that were dropped.
func (a *app) loadCloud(path string, f *fileFlags) (*scan.Scan, error) {
	return readInput(a, path, func(r io.Reader, name string) (*scan.Scan, error) {
		s, err := datasets.ReadCloud(r, name, f.cloudOptions())
		if err != nil {
			return nil, err
		}
		if s.NonFinite > 0 {
			a.warnf("%s: points dropped as NaN or infinite: %d", name, s.NonFinite)
		}
		if s.AtOrigin > 0 {
			a.warnf("%s: points dropped as a pile at the origin: %d", name, s.AtOrigin)
		}
		return s, nil
	})
}

// choiceFlag is a flag with a fixed set of values.
type choiceFlag struct {
	value   *string
	choices []string
}

// addChoice adds a flag that takes one of the choices, and completes them in the shell.
func addChoice[Choice ~string](cmd *cobra.Command, value *string, name, usage string, choices ...Choice) {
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
	if text = strings.ToLower(text); !slices.Contains(c.choices, text) {
		return errors.New("it must be " + c.list())
	}
	*c.value = text
	return nil
}

func (c *choiceFlag) String() string { return *c.value }

func (*choiceFlag) Type() string { return "string" }
