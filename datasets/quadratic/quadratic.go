// Package quadratic reads and writes the table of a quadratic function x'Qx + e'x: a row for each
// variable, with that row of Q and then that entry of e.
package quadratic

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"strconv"

	"gonum.org/v1/gonum/mat"

	"github.com/certipose/certipose/datasets/table"
)

// MaxVariables is the most rows of a table.
const MaxVariables = 5000

// Read reads Q and e. A square table is Q alone, and e is then nil. Errors start with name.
func Read(r io.Reader, name string, options table.Options) (q mat.Matrix, e []float64, err error) {
	t, err := table.Read(r, name, options)
	if err != nil {
		return nil, nil, err
	}
	d := t.Rows
	switch {
	case t.Columns == d-1:
		return nil, nil, fmt.Errorf("%s: the table has %d rows of %d numbers; if e is its last row, use Options.Transpose", name, d, t.Columns)
	case t.Columns != d && t.Columns != d+1:
		return nil, nil, fmt.Errorf("%s: the table has %d rows of %d numbers, so it is cut short or is not a square Q with e as a last column",
			name, d, t.Columns)
	case d > MaxVariables:
		return nil, nil, fmt.Errorf("%s: the table has %d variables; the limit is %d", name, d, MaxVariables)
	}
	whole := mat.NewDense(d, t.Columns, t.Values)
	if t.Columns > d {
		e = mat.Col(nil, d, whole)
	}
	return whole.Slice(0, d, 0, d), e, nil
}

// Write writes Q and e with commas, so that Read returns the same numbers.
func Write(w io.Writer, q mat.Matrix, e []float64) error {
	if w == nil || q == nil {
		return errors.New("the writer or the matrix is nil")
	}
	if rows, columns := q.Dims(); rows != len(e) || columns != len(e) {
		return fmt.Errorf("the matrix is %d x %d and e has %d entries; all three must be equal", rows, columns, len(e))
	}
	out := bufio.NewWriter(w)
	var line []byte
	for i, last := range e {
		line = line[:0]
		for j := range e {
			line = append(strconv.AppendFloat(line, q.At(i, j), 'g', -1, 64), ',')
		}
		line = append(strconv.AppendFloat(line, last, 'g', -1, 64), '\n')
		if _, err := out.Write(line); err != nil {
			return err
		}
	}
	return out.Flush()
}
