package xyz

import (
	"errors"
	"math"
	"slices"

	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/datasets/table"
	"github.com/certipose/certipose/internal/input"
)

const (
	// sampleRows are looked at to tell what unnamed columns hold.
	sampleRows = 256
	// unitTolerance allows for normals that were printed to two decimals.
	unitTolerance = 0.02
)

// unnamed reads a table with no header. It holds the first rows back until they show the layout.
type unnamed struct {
	expected int
	sample   [][]float64
	layout   points.Layout
	builder  *points.Builder
	columns  []int
	row      []float64
}

func readUnnamed(reader *table.Reader, name string) (*scan.Scan, error) {
	all := make([]int, reader.Width())
	for i := range all {
		all[i] = i
	}
	u := &unnamed{expected: reader.ExpectedRows()}
	if err := reader.Each(all, u.add); err != nil {
		return nil, err
	}
	if u.builder == nil {
		if err := u.start(); err != nil {
			return nil, input.Named(name, err)
		}
	}
	return finish(u.builder, name, reader.Header(), u.layout, len(all))
}

func (u *unnamed) add(values []float64) error {
	if u.builder == nil {
		if u.sample = append(u.sample, slices.Clone(values)); len(u.sample) == sampleRows {
			return u.start()
		}
		return nil
	}
	for i, column := range u.columns {
		u.row[i] = values[column]
	}
	return u.builder.Add(u.row)
}

func (u *unnamed) start() error {
	if len(u.sample[0]) > 3 && points.CountsRows(len(u.sample), func(i int) float64 { return u.sample[i][0] }) {
		return errors.New("the first column counts up, and may be x or a row number: use Options.Columns 2,3,4 or Options.Columns 1,2,3")
	}
	u.layout = guessLayout(u.sample)
	u.builder, u.columns = points.NewBuilder(u.layout, u.expected), u.layout.Columns()
	u.row = make([]float64, len(u.columns))
	for _, values := range u.sample {
		if err := u.add(values); err != nil {
			return err
		}
	}
	return nil
}

// guessLayout returns the first order of attributes that the sample fits. PTS has x y z i r g b.
func guessLayout(sample [][]float64) points.Layout {
	width := len(sample[0])
	extra := width - 3
	for _, order := range []string{"", "i", "n", "c", "ic", "in", "ci", "ni", "nc", "cn", "icn", "inc", "cin", "nci", "cni"} {
		if len(order)+2*countTriples(order) != extra {
			continue
		}
		if layout, ok := tryLayout(sample, order); ok {
			return layout
		}
	}
	return points.Layout{Position: []int{0, 1, 2}}
}

func countTriples(order string) (n int) {
	for _, attribute := range order {
		if attribute != 'i' {
			n++
		}
	}
	return n
}

// tryLayout reads order as the attributes after the position: i an intensity, n a normal, c a colour.
func tryLayout(sample [][]float64, order string) (layout points.Layout, ok bool) {
	layout.Position = []int{0, 1, 2}
	at := 3
	for _, attribute := range order {
		if attribute == 'i' {
			layout.Intensity = []int{at}
			at++
			continue
		}
		fits, place := isColor, &layout.Color
		if attribute == 'n' {
			fits, place = isNormal, &layout.Normal
		}
		if slices.ContainsFunc(sample, func(row []float64) bool { return !fits(row[at : at+3]) }) {
			return layout, false
		}
		// Black could pass for a missing normal, so some normal must be present.
		if attribute == 'n' && !slices.ContainsFunc(sample, func(row []float64) bool { return length(row[at:at+3]) > 0 }) {
			return layout, false
		}
		*place = []int{at, at + 1, at + 2}
		at += 3
	}
	return layout, true
}

func length(v []float64) float64 { return math.Sqrt(v[0]*v[0] + v[1]*v[1] + v[2]*v[2]) }

func isNormal(v []float64) bool {
	n := length(v)
	return n == 0 || math.IsNaN(n) || math.Abs(n-1) <= unitTolerance
}

// isColor accepts fractions up to 1, and whole numbers of up to 16 bits.
func isColor(v []float64) bool {
	whole := !slices.ContainsFunc(v, func(x float64) bool { return x != math.Trunc(x) })
	return slices.Min(v) >= 0 && (slices.Max(v) <= 1 || whole && slices.Max(v) <= math.MaxUint16)
}
