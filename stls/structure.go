package stls

import (
	"fmt"
	"math"

	"github.com/certipose/certipose/internal/memory"
)

// Limits on a problem.
const (
	// MaxEntries limits both the cells of the matrix and the terms in them.
	MaxEntries = 20_000_000
	// MaxRank limits the shorter side of the matrix.
	MaxRank = 500
	// MaxMagnitude limits the data and the coefficients. The largest datum and every coefficient must,
	// unless zero, be at least its reciprocal. Squares of their products then stay in range.
	MaxMagnitude = 1e50
)

// Structure is an affine map from parameters to matrices: a [Hankel], [Toeplitz], [Sylvester] or [Affine].
type Structure interface {
	// expand writes out the map for the given number of parameters.
	expand(parameters int) (Affine, error)
}

// Constant is the Parameter of an [Entry] that multiplies no parameter.
const Constant = -1

// Entry adds Coefficient times a parameter to one cell of the matrix. Indices start at zero.
type Entry struct {
	Row, Col int
	// Parameter is an index into the data, or Constant.
	Parameter   int
	Coefficient float64
}

// Affine is any structure: each cell is the sum of its entries, and zero if it has none.
type Affine struct {
	Rows, Cols int
	Entries    []Entry
}

func (a Affine) expand(parameters int) (Affine, error) {
	if a.Rows < 1 || a.Cols < 1 {
		return Affine{}, fmt.Errorf("the matrix is %d x %d: it needs a row and a column", a.Rows, a.Cols)
	}
	if err := checkShape(a.Rows, a.Cols); err != nil {
		return Affine{}, err
	}
	if len(a.Entries) > MaxEntries {
		return Affine{}, fmt.Errorf("the structure has %d entries, and the limit is %d", len(a.Entries), MaxEntries)
	}
	for i, e := range a.Entries {
		if err := a.checkEntry(e, parameters); err != nil {
			return Affine{}, fmt.Errorf("entry %d of the structure: %w", i, err)
		}
	}
	return a, nil
}

func (a Affine) checkEntry(e Entry, parameters int) error {
	switch size := math.Abs(e.Coefficient); {
	case e.Row < 0 || e.Row >= a.Rows || e.Col < 0 || e.Col >= a.Cols:
		return fmt.Errorf("cell (%d, %d) is outside the %d x %d matrix", e.Row, e.Col, a.Rows, a.Cols)
	case e.Parameter < Constant || e.Parameter >= parameters:
		return fmt.Errorf("the parameter is %d: it must be from 0 to %d, or %d for a constant", e.Parameter, parameters-1, Constant)
	case !inRange(size):
		return fmt.Errorf("the coefficient is %g: its size must be zero or from %g to %g", e.Coefficient, 1/MaxMagnitude, MaxMagnitude)
	}
	return nil
}

func inRange(size float64) bool { return size == 0 || (size >= 1/MaxMagnitude && size <= MaxMagnitude) }

func checkShape(rows, cols int) error {
	if min(rows, cols) > MaxRank {
		return fmt.Errorf("the matrix is %d x %d, and the limit on its shorter side is %d", rows, cols, MaxRank)
	}
	if float64(rows)*float64(cols) > MaxEntries {
		return fmt.Errorf("the matrix is %d x %d, and the limit is %d cells", rows, cols, MaxEntries)
	}
	const bytesPerCell = 128 // two copies of an entry, and the matrix with its factors and derivatives
	return memory.Check(fmt.Sprintf("the %d x %d matrix", rows, cols), bytesPerCell*float64(rows)*float64(cols))
}

// Hankel is the matrix with u[i+j] in row i and column j. It is rank deficient when the series obeys
// a linear recurrence of order Rows - 1 (or, with fewer columns than rows, of their number less one).
type Hankel struct {
	Rows int
	// Channels, if above one, makes a block Hankel matrix. The data then hold that many values for each
	// sample, one sample after another, and each of the Rows becomes a row for each channel.
	Channels int
}

func (h Hankel) expand(parameters int) (Affine, error) {
	channels := max(h.Channels, 1)
	if h.Channels < 0 || parameters%channels != 0 {
		return Affine{}, fmt.Errorf("%d values cannot be split into %d channels", parameters, h.Channels)
	}
	samples := parameters / channels
	if err := checkRows(h.Rows, samples); err != nil {
		return Affine{}, err
	}
	return fill(h.Rows*channels, samples-h.Rows+1, func(i, j int) int { return i + j*channels })
}

// Toeplitz is the matrix with u[Rows-1-i+j] in row i and column j: a Hankel matrix upside down.
type Toeplitz struct {
	Rows int
}

func (t Toeplitz) expand(parameters int) (Affine, error) {
	if err := checkRows(t.Rows, parameters); err != nil {
		return Affine{}, err
	}
	return fill(t.Rows, parameters-t.Rows+1, func(i, j int) int { return t.Rows - 1 - i + j })
}

func checkRows(rows, samples int) error {
	if rows < 1 || rows > samples {
		return fmt.Errorf("rows is %d: it must be from 1 to the length of the series, %d", rows, samples)
	}
	return nil
}

// fill returns the structure that has one parameter in each cell, or none where the index is negative.
func fill(rows, cols int, parameter func(i, j int) int) (Affine, error) {
	if err := checkShape(rows, cols); err != nil {
		return Affine{}, err
	}
	entries := make([]Entry, 0, rows*cols)
	for j := range cols {
		for i := range rows {
			if p := parameter(i, j); p >= 0 {
				entries = append(entries, Entry{Row: i, Col: j, Parameter: p, Coefficient: 1})
			}
		}
	}
	return Affine{Rows: rows, Cols: cols, Entries: entries}, nil
}
