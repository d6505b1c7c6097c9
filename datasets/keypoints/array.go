package keypoints

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/golang/geo/r2"

	"github.com/certipose/certipose/datasets/npy"
)

// array is a NumPy array in C order, without the leading axes of length 1 that a batch of one adds.
type array struct {
	axes   []int
	values []float64
}

func readArray(data []byte) (a array, err error) {
	// maxValues is those of ten million matches with their scores.
	const maxValues = 50_000_000
	reader, err := npy.NewReader(bytes.NewReader(data))
	if errors.Is(err, npy.ErrEmpty) {
		return a, ErrNoMatches
	}
	if err != nil {
		return a, err
	}
	rows, width := reader.Shape()
	if rows*width > maxValues {
		return a, fmt.Errorf("an array has %d numbers; the limit is %d", rows*width, maxValues)
	}
	columns := make([]int, width)
	for i := range columns {
		columns[i] = i
	}
	axes, fortran := reader.Axes()
	a.values = make([]float64, rows*width)
	row := 0
	err = reader.Each(columns, func(values []float64) error {
		at := row
		if fortran && len(axes) > 2 {
			at = reversedIndex(row, axes[:len(axes)-1])
		}
		copy(a.values[at*width:], values)
		row++
		return nil
	})
	for len(axes) > 2 && axes[0] == 1 && !slices.Equal(axes, []int{1, 2, 2}) {
		axes = axes[1:]
	}
	a.axes = axes
	return a, err
}

// reversedIndex turns a position in Fortran order into one in C order.
func reversedIndex(position int, axes []int) (index int) {
	for _, length := range axes {
		index, position = index*length+position%length, position/length
	}
	return index
}

func (a array) shape() string {
	lengths := make([]string, len(a.axes))
	for i, length := range a.axes {
		lengths[i] = strconv.Itoa(length)
	}
	return strings.Join(lengths, " x ")
}

// points reads an array whose last axis is x and y.
func (a array) points() ([]r2.Point, error) {
	if len(a.axes) == 0 || a.axes[len(a.axes)-1] != 2 {
		return nil, fmt.Errorf("the array is %s, and pixels are N x 2", a.shape())
	}
	points := make([]r2.Point, len(a.values)/2)
	for i := range points {
		points[i] = r2.Point{X: a.values[2*i], Y: a.values[2*i+1]}
		if sum := points[i].X + points[i].Y; math.IsNaN(sum) || math.IsInf(sum, 0) {
			return nil, fmt.Errorf("pixel %d, counted from 0, is (%g, %g), which is not finite", i, points[i].X, points[i].Y)
		}
	}
	return points, nil
}

// matches reads an array of N x 2 x 2 or 2 x N x 2. OpenCV's extra axis of length 1 may come anywhere.
func (a array) matches() ([][2]r2.Point, error) {
	axes := a.axes
	if len(axes) > 3 {
		axes = slices.DeleteFunc(slices.Clone(axes), func(length int) bool { return length == 1 })
	}
	if len(axes) != 3 || axes[2] != 2 || axes[0] != 2 && axes[1] != 2 {
		return nil, fmt.Errorf("the array is %s; matches are N x 4, N x 5, N x 2 x 2 or 2 x N x 2", a.shape())
	}
	points, err := a.points()
	if err != nil {
		return nil, err
	}
	matches := make([][2]r2.Point, len(points)/2)
	for k := range matches {
		if axes[1] == 2 {
			matches[k] = [2]r2.Point{points[2*k], points[2*k+1]}
		} else {
			matches[k] = [2]r2.Point{points[k], points[len(matches)+k]}
		}
	}
	return matches, nil
}
