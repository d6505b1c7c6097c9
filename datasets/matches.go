package datasets

import (
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/golang/geo/r2"
	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/datasets/internal/record"
	"github.com/certipose/certipose/datasets/table"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/input"
)

// MaxMatches is the most matches, of points or of pixels, that a file may have.
const MaxMatches = 100_000_000

// ErrNoBound is wrapped by the error for a match file that has no noise bounds, when none is given either.
var ErrNoBound = errors.New("the file has no column of noise bounds: give one for all matches")

// ReadMatches reads a table whose rows are source x y z, target x y z and, optionally, the match's own
// noise bound. Without that column each match gets bound, which may be zero only if there is one.
//
// A header with names such as sx, source_x or x1 may put the columns in any order, among others.
// If its names do not tell the source from the target, the source is first, and Options.Warn is told so.
// The matches that are returned pass geometry.CheckMatches.
func ReadMatches(r io.Reader, name string, bound float64, options table.Options) ([]geometry.Match, error) {
	if !(bound >= 0) || math.IsInf(bound, 0) {
		return nil, fmt.Errorf("the noise bound is %g; it must be finite and above zero", bound)
	}
	reader, err := table.NewReader(r, name, options)
	if err != nil {
		return nil, err
	}
	columns, guessed, err := matchColumns(reader, options.Warn)
	if err == nil && len(columns) == 6 && bound == 0 {
		err = ErrNoBound
	}
	if err != nil {
		return nil, input.Named(name, err)
	}
	matches, err := collect(reader, columns, "matches", MaxMatches, func(row []float64) (geometry.Match, error) {
		return newMatch(row, bound, guessed)
	})
	if err != nil {
		return nil, err
	}
	if guessed && startsWithLabels(matches) {
		return nil, fmt.Errorf("%s: the first of 7 columns counts up, or looks like numbers or times: %s, or else Options.Columns 1,2,3,4,5,6,7", name, rowNumberAdvice)
	}
	if err := geometry.CheckMatches(matches); err != nil {
		return nil, input.Named(name, err)
	}
	return matches, nil
}

// startsWithLabels tells whether what was read as the source's x numbers the rows or gives their times.
func startsWithLabels(matches []geometry.Match) bool {
	const leastForTrend = 6 // rows rise by chance once in 720 tables
	x := func(i int) float64 { return matches[i].Source.X }
	first := points.TrendOf(len(matches), x)
	second := points.TrendOf(len(matches), func(i int) float64 { return matches[i].Source.Y })
	bounds := points.TrendOf(len(matches), func(i int) float64 { return matches[i].Bound })
	isOdd := first.Whole && !second.Whole || first.Even || first.IsEpoch() && second.High < first.Low/10
	return points.CountsRows(len(matches), x) || len(matches) >= leastForTrend && isOdd && !bounds.Constant
}

const rowNumberAdvice = "if the first is a row number, use Options.Columns 2,3,4,5,6,7"

func newMatch(row []float64, bound float64, guessed bool) (geometry.Match, error) {
	m := geometry.Match{
		Source: r3.Vector{X: row[0], Y: row[1], Z: row[2]},
		Target: r3.Vector{X: row[3], Y: row[4], Z: row[5]},
		Bound:  bound,
	}
	if len(row) == 7 {
		m.Bound = row[6]
	}
	switch {
	case m.Bound > 0:
		return m, nil
	case guessed:
		return m, fmt.Errorf("the noise bound in column 7 is %g; it must be above zero (if that column is something else, use Options.Columns 1,2,3,4,5,6; %s)",
			m.Bound, rowNumberAdvice)
	}
	return m, fmt.Errorf("the noise bound is %g; it must be above zero", m.Bound)
}

// ReadPixelMatches reads a table whose rows are u1, v1, u2, v2: a pixel of the first image, and its match
// in the second. A header with names such as u1 or x1 may put the columns in any order, among others.
func ReadPixelMatches(r io.Reader, name string, options table.Options) ([][2]r2.Point, error) {
	reader, err := table.NewReader(r, name, options)
	if err != nil {
		return nil, err
	}
	columns, err := pixelColumns(reader, options.Warn)
	if err != nil {
		return nil, input.Named(name, err)
	}
	return collect(reader, columns, "matches", MaxMatches, func(row []float64) ([2]r2.Point, error) {
		return [2]r2.Point{{X: row[0], Y: row[1]}, {X: row[2], Y: row[3]}}, nil
	})
}

// collect makes an item of each row.
func collect[Item any](reader *table.Reader, columns []int, what string, limit int, convert func(row []float64) (Item, error)) ([]Item, error) {
	var items []Item
	growth := record.Growth{What: what, Limit: limit, Expected: reader.ExpectedRows()}
	err := reader.Each(columns, func(row []float64) error {
		item, err := convert(row)
		if err == nil && len(items) == cap(items) {
			items, err = record.Grow(items, 1, growth)
		}
		items = append(items, item)
		return err
	})
	if err != nil {
		return nil, err
	}
	return items, nil
}
