package delimited

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/certipose/certipose/internal/input"
)

// LineFunc appends what stands for a line in the output, without a line end.
type LineFunc func(out, line []byte) ([]byte, error)

// LineEnd returns the line end of the text at the start of s: that of Windows, or else a line feed.
func LineEnd(s *input.Stream) string {
	head, _ := s.Peek(s.Size())
	if i := bytes.IndexByte(head, '\n'); i > 0 && head[i-1] == '\r' {
		return "\r\n"
	}
	return "\n"
}

// Rewrite writes the rest of lines to w, each with the given end. Blank lines and comments are copied, and
// the others go through fn.
func Rewrite(w io.Writer, lines *input.Lines, end string, fn LineFunc) error {
	const flushBytes = 64 << 10
	var out []byte
	for {
		line, err := lines.Next()
		if errors.Is(err, io.EOF) {
			_, err = w.Write(out)
			return err
		}
		if err != nil {
			return err
		}
		if len(end) == 2 {
			line = bytes.TrimSuffix(line, []byte{' '}) // it stands for the carriage return
		}
		if isSkipped(line) {
			out = append(out, line...)
		} else if out, err = fn(out, line); err != nil {
			return fmt.Errorf("line %d: %w", lines.Number, err)
		}
		out = append(out, end...)
		if len(out) >= flushBytes {
			if _, err := w.Write(out); err != nil {
				return err
			}
			out = out[:0]
		}
	}
}

// Editor changes some numbers of a line, and leaves the rest of its text as it is.
type Editor struct {
	// Format appends the value at a place in the columns, with a decimal point. By default it keeps every digit.
	Format func(out []byte, place int, value float64) []byte

	dialect Dialect
	columns []int
	// inFileOrder lists the places in columns by their cell.
	inFileOrder []int
	values      []float64
}

// NewEditor returns an editor of the given distinct cells.
func NewEditor(dialect Dialect, columns []int) *Editor {
	e := &Editor{dialect: dialect, columns: columns, inFileOrder: InOrder(columns), values: make([]float64, len(columns))}
	e.Format = func(out []byte, _ int, value float64) []byte { return AppendFloat(out, value, 64) }
	return e
}

// InOrder returns the places in columns, from that of the least to that of the greatest.
func InOrder(columns []int) []int {
	places := make([]int, len(columns))
	for i := range places {
		places[i] = i
	}
	slices.SortFunc(places, func(i, j int) int { return cmp.Compare(columns[i], columns[j]) })
	return places
}

// Append appends line with the numbers as fn has changed them. Each of cells must be a part of line itself.
func (e *Editor) Append(out, line []byte, cells [][]byte, fn func(values []float64)) ([]byte, error) {
	for i, column := range e.columns {
		if column >= len(cells) {
			return nil, fmt.Errorf("the line has only %d values", len(cells))
		}
		var ok bool
		if e.values[i], ok = ParseEither(cells[column]); !ok {
			return nil, fmt.Errorf("%s is not a number", input.Quote(cells[column]))
		}
	}
	fn(e.values)
	copied := 0
	for _, i := range e.inFileOrder {
		cell := cells[e.columns[i]]
		at := cap(line) - cap(cell)
		out, copied = append(out, line[copied:at]...), at+len(cell)
		quote := ""
		if e.dialect.Decimal == e.dialect.Delimiter && !bytes.HasSuffix(bytes.TrimSpace(line[:at]), []byte{'"'}) {
			quote = `"`
		}
		start := len(out)
		out = append(e.Format(append(out, quote...), i, e.values[i]), quote...)
		if point := bytes.IndexByte(out[start:], '.'); point >= 0 {
			out[start+point] = e.dialect.Decimal
		}
	}
	return append(out, line[copied:]...), nil
}

// AppendFloat appends value in the fewest digits that identify it as a float of that many bits.
func AppendFloat(out []byte, value float64, bits int) []byte {
	format := byte('f')
	switch size := math.Abs(value); {
	case math.IsNaN(value):
		return append(out, "nan"...) // as C prints it
	case size >= 1e15 || size < 1e-5 && size > 0:
		format = 'e'
	}
	return strconv.AppendFloat(out, value, format, -1, bits)
}
