package ptx

import (
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/datasets/internal/delimited"
	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/internal/input"
)

// header is the ten lines before a scan's points.
type header struct {
	beams  int
	sensor r3.Vector
	// matrix multiplies a row vector from the right, so its last row is the translation.
	matrix [4]r3.Vector
}

// readHeader returns io.EOF if the file ends before another scan.
func readHeader(lines *input.Lines) (h header, _ error) {
	columns, err := readCount(lines, "columns")
	if err != nil {
		return h, err
	}
	rows, err := readCount(lines, "rows")
	if err != nil {
		return h, withinHeader(err)
	}
	if float64(columns)*float64(rows) > scan.MaxPoints {
		return h, fmt.Errorf("line %d: the header claims %d by %d points; the limit is %d", lines.Number, columns, rows, scan.MaxPoints)
	}
	h.beams = columns * rows
	// The scanner's place and its three axes, and then the matrix.
	var numbers [8][4]float64
	for i := range numbers {
		if err := readNumbers(lines, numbers[i][:3+i/4]); err != nil {
			return h, withinHeader(err)
		}
	}
	vector := func(row [4]float64) r3.Vector { return r3.Vector{X: row[0], Y: row[1], Z: row[2]} }
	for i, row := range numbers[4:] {
		h.matrix[i] = vector(row)
	}
	if !isAffine([4][4]float64(numbers[4:])) {
		return h, fmt.Errorf("line %d: the last column of the scan's matrix is not 0 0 0 1: the translation belongs in the last row", lines.Number)
	}
	if h.matrix[0].Cross(h.matrix[1]).Dot(h.matrix[2]) == 0 {
		return h, fmt.Errorf("line %d: the scan's matrix is singular", lines.Number)
	}
	// Some programs write the pose only as the matrix, and leave the scanner's place zero.
	h.sensor = vector(numbers[0])
	if h.sensor == (r3.Vector{}) {
		h.sensor = h.matrix[3]
	}
	return h, nil
}

func isAffine(m [4][4]float64) bool {
	const rounding = 1e-6 // of the six decimals that scanners write
	return max(math.Abs(m[0][3]), math.Abs(m[1][3]), math.Abs(m[2][3]), math.Abs(m[3][3]-1)) <= rounding
}

func withinHeader(err error) error {
	if errors.Is(err, io.EOF) {
		return fmt.Errorf("%w: it ends within a scan's header", input.ErrTruncated)
	}
	return err
}

func readCount(lines *input.Lines, what string) (int, error) {
	line, err := delimited.NextRow(lines)
	if err != nil {
		return 0, err
	}
	cells, filled := delimited.Spaces.Split(make([][]byte, 1), line)
	if filled == 1 {
		if count, ok := delimited.ParseCount(cells[0]); ok {
			return count, nil
		}
	}
	return 0, fmt.Errorf("line %d: %s is not a PTX scan's number of %s", lines.Number, input.Quote(line), what)
}

func readNumbers(lines *input.Lines, values []float64) error {
	line, err := delimited.NextRow(lines)
	if err != nil {
		return err
	}
	cells, filled := delimited.Spaces.Split(make([][]byte, len(values)), line)
	if filled != len(values) {
		return fmt.Errorf("line %d has %d values where a PTX header has %d", lines.Number, filled, len(values))
	}
	for i, cell := range cells {
		value, ok := input.ParseNumber(cell, '.')
		if !ok || math.IsNaN(value) || math.IsInf(value, 0) {
			return fmt.Errorf("line %d: %s is not a finite number", lines.Number, input.Quote(cell))
		}
		values[i] = value
	}
	return nil
}

// apply carries a point from the scanner's frame into the file's.
func (h *header) apply(x, y, z float64) r3.Vector {
	m := &h.matrix
	return m[0].Mul(x).Add(m[1].Mul(y)).Add(m[2].Mul(z)).Add(m[3])
}
