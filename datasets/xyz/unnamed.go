package xyz

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/internal/input"
)

const (
	// sampleRows are looked at to tell what unnamed columns hold.
	sampleRows = 256
	// leastForTrend rows rise by chance once in 720 tables.
	leastForTrend = 6
)

// readUnnamed reads a table whose columns have no names. It holds the first rows back until they show the layout.
func (c *cloudTable) readUnnamed() error {
	var sample [][]float64
	var places []int // in a row of the data columns, of what the builder takes
	var row []float64
	add := func(values []float64) error {
		for i, place := range places {
			row[i] = values[place]
		}
		return c.builder.Add(row)
	}
	start := func() (err error) {
		if places, err = c.guessLayout(sample); err != nil {
			return err
		}
		c.builder, row = points.NewBuilder(c.layout, c.reader.ExpectedRows()), make([]float64, len(places))
		for _, values := range sample {
			err = errors.Join(err, add(values))
		}
		return err
	}
	err := c.reader.Each(c.reader.DataColumns(), func(values []float64) error {
		if c.builder != nil {
			return add(values)
		}
		sample = append(sample, slices.Clone(values))
		if len(sample) == sampleRows {
			return start()
		}
		return nil
	})
	if err == nil && c.builder == nil {
		return input.Named(c.name, start())
	}
	return err
}

// guessLayout sets the layout from a sample of the data columns, and returns the places among those of its columns.
func (c *cloudTable) guessLayout(sample [][]float64) (places []int, err error) {
	data := c.reader.DataColumns()
	c.layout = points.GuessLayout(sample)
	if err := c.checkFirstColumn(sample, data); err != nil {
		return nil, err
	}
	places = c.layout.Columns()
	if len(places) < len(data) {
		c.warnf("only the first 3 of the %d columns of numbers were read, as x, y and z; Options.Columns chooses the position", len(data))
	}
	for _, columns := range [][]int{c.layout.Position, c.layout.Normal, c.layout.Color, c.layout.Intensity} {
		for i, place := range columns {
			columns[i] = data[place]
		}
	}
	return places, nil
}

// checkFirstColumn looks for point numbers, times and northings where x should be.
func (c *cloudTable) checkFirstColumn(sample [][]float64, data []int) error {
	trends := make([]points.Trend, min(len(data), 4))
	for column := range trends {
		trends[column] = points.TrendOf(len(sample), func(i int) float64 { return sample[i][column] })
	}
	first, second := trends[0], trends[1]
	// In a grid or a profile, x rises evenly too, but y is then a whole number as well, or stays the same.
	isNumbered := len(sample) >= leastForTrend && first.Whole && !second.Whole && !trends[2].Whole
	isTimed := len(sample) >= leastForTrend && first.Rising && !second.Constant
	isEpoch := first.IsEpoch() && math.Abs(second.High) < first.Low/10
	if len(data) == 3 {
		if isNumbered && first.Rising || isEpoch {
			c.warnf("the first column was read as x, but looks like point numbers or times; for a flat scan use Options.Columns %d,%d", data[1]+1, data[2]+1)
		}
		c.checkNorthing(first, second, data)
		return nil
	}
	x, y := data[1], data[2]
	if isNorthingFirst(second, trends[2]) {
		x, y = y, x
	}
	advice := fmt.Sprintf("use Options.Columns %d,%d,%d or Options.Columns %d,%d,%d", x+1, y+1, data[3]+1, data[0]+1, data[1]+1, data[2]+1)
	// What follows the first three columns speaks for them if it is a normal, a colour or an intensity.
	fourth := trends[3]
	restFits := len(c.layout.Columns()) == len(data) && (!slices.Contains(c.layout.Intensity, 3) || fourth.Whole || fourth.Low >= 0 && fourth.High <= 1)
	switch {
	case points.CountsRows(len(sample), func(i int) float64 { return sample[i][0] }):
		return errors.New("the first column counts up, and may be x or a row number: " + advice)
	case isEpoch || isNumbered && first.Rising || !restFits && (isNumbered || isTimed && first.Even):
		return errors.New("the first column may be x, but looks like point numbers or times: " + advice)
	case isNumbered || isTimed && (first.Even || !restFits) || len(sample) >= 2*leastForTrend && first.Sorted && !second.Constant && !second.Whole && !restFits:
		c.warnf("the first column was read as x, but may be point numbers or times: %s", advice)
	}
	c.checkNorthing(first, second, data)
	return nil
}

// isNorthingFirst knows the ranges of UTM: eastings are below 900 km, and northings above 1000 km but near the equator.
func isNorthingFirst(first, second points.Trend) bool {
	return first.Low >= 1e6 && first.High <= 1e7 && second.Low >= 1e5 && second.High <= 9e5
}

func (c *cloudTable) checkNorthing(first, second points.Trend, data []int) {
	if isNorthingFirst(first, second) {
		c.warnf("the first two columns were read as x and y, but look like a northing and then an easting; if so, use Options.Columns %d,%d,%d",
			data[1]+1, data[0]+1, data[2]+1)
	}
}
