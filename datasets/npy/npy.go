// Package npy reads numeric arrays in NumPy's .npy format, a row at a time.
package npy

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/certipose/certipose/datasets/internal/delimited"
	"github.com/certipose/certipose/datasets/internal/record"
	"github.com/certipose/certipose/internal/input"
)

// Magic starts every .npy file.
const Magic = "\x93NUMPY"

const (
	maxHeaderBytes = 1 << 16
	maxRowBytes    = input.MaxLineBytes
	maxElements    = 1 << 40
)

// ErrEmpty is the error for an array with no elements.
var ErrEmpty = errors.New("the array is empty")

// Reader reads an array of integers or floats, of either byte order, in C or Fortran order.
// A vector is one column. Of three or more axes the last is the columns, as in an H x W x 3 depth map.
type Reader struct {
	stream        *input.Stream
	element       record.Type
	fortran       bool
	rows, columns int
	axes          []int
}

// NewReader reads the header of r, which may be gzipped.
func NewReader(r io.Reader) (*Reader, error) {
	stream, err := input.Open(r)
	if err != nil {
		return nil, err
	}
	header, err := readHeader(stream)
	if err != nil {
		return nil, err
	}
	reader := &Reader{stream: stream}
	if err := reader.parseHeader(header); err != nil {
		return nil, err
	}
	return reader, stream.Require(int64(reader.bytes()), reader.describe())
}

// Shape returns the numbers of rows and columns.
func (r *Reader) Shape() (rows, columns int) { return r.rows, r.columns }

// Axes returns the length of each axis. In Fortran order the rows run through the first axis fastest.
func (r *Reader) Axes() (lengths []int, fortran bool) { return slices.Clone(r.axes), r.fortran }

// Each passes the given columns of every row to fn. The values are valid during the call. Call it once.
func (r *Reader) Each(columns []int, fn func(values []float64) error) error {
	if len(columns) == 0 {
		return errors.New("no columns are chosen")
	}
	size := r.element.Size
	decoder := record.Decoder{Columns: make([]record.Column, len(columns))}
	for i, column := range columns {
		if column < 0 || column >= r.columns {
			return fmt.Errorf("%s has no column %d", r.describe(), column)
		}
		decoder.Columns[i] = record.Column{Type: r.element, Offset: column * size, Stride: r.columns * size}
		if r.fortran {
			decoder.Columns[i].Offset, decoder.Columns[i].Stride = column*r.rows*size, size
		}
	}
	if err := r.decode(&decoder, func(values []float64) error {
		for ; len(values) > 0; values = values[len(columns):] {
			if err := fn(values[:len(columns)]); err != nil {
				return err
			}
		}
		return nil
	}); err != nil {
		return err
	}
	return r.stream.Finish()
}

func (r *Reader) decode(decoder *record.Decoder, fn record.RowsFunc) error {
	if !r.fortran {
		return decoder.Read(r.stream, r.rows, r.columns*r.element.Size, fn)
	}
	data, err := record.ReadBytes(r.stream, r.bytes(), r.describe())
	if err != nil {
		return err
	}
	return decoder.Decode(data, r.rows, fn)
}

func (r *Reader) bytes() int { return r.rows * r.columns * r.element.Size }

func (r *Reader) describe() string { return fmt.Sprintf("an array of %d x %d", r.rows, r.columns) }

func readHeader(s *input.Stream) (string, error) {
	if !s.StartsWith(Magic) {
		return "", errors.New("not a NumPy .npy file")
	}
	start, err := s.Peek(len(Magic) + 2 + 4)
	if err != nil {
		return "", input.Truncated(err)
	}
	lengthType := record.Type{Kind: record.Unsigned, Size: 4}
	switch version := start[len(Magic)]; version {
	case 1:
		lengthType.Size = 2
	case 2, 3:
	default:
		return "", fmt.Errorf("version %d of the .npy format is not supported", version)
	}
	length := lengthType.Decode(start[len(Magic)+2:])
	if length > maxHeaderBytes {
		return "", fmt.Errorf("the .npy header claims %.0f bytes; the limit is %d", length, maxHeaderBytes)
	}
	if err := s.Skip(int64(len(Magic) + 2 + lengthType.Size)); err != nil {
		return "", err
	}
	header := make([]byte, int(length))
	_, err = io.ReadFull(s, header)
	return string(header), input.Truncated(err)
}

var (
	typeEntry  = regexp.MustCompile(`['"]descr['"]\s*:\s*['"]([<>|=]?)([iuf])(\d)['"]`)
	orderEntry = regexp.MustCompile(`['"]fortran_order['"]\s*:\s*(True|False)`)
	shapeEntry = regexp.MustCompile(`['"]shape['"]\s*:\s*\(([^)]*)\)`)
)

func (r *Reader) parseHeader(header string) error {
	order, shape := orderEntry.FindStringSubmatch(header), shapeEntry.FindStringSubmatch(header)
	if order == nil || shape == nil {
		return fmt.Errorf("the .npy header %s is malformed", input.Quote(header))
	}
	r.fortran = order[1] == "True"
	if entry := typeEntry.FindStringSubmatch(header); entry != nil {
		r.element = record.Type{Kind: entry[2][0], Size: int(entry[3][0] - '0'), BigEndian: entry[1] == ">"}
	}
	if !r.element.Valid() {
		return fmt.Errorf("the array (%s) is not of plain integers, float32 or float64: save it as a float64 array", input.Quote(header))
	}
	return r.parseShape(shape[1])
}

func (r *Reader) parseShape(shape string) error {
	r.rows, r.columns = 1, 1
	axes := strings.FieldsFunc(shape, func(c rune) bool { return c == ',' || c == ' ' || c == 'L' })
	for _, axis := range axes {
		n, ok := delimited.ParseCount(axis)
		switch {
		case ok && n == 0:
			return ErrEmpty
		case !ok || n > maxElements/(r.rows*r.columns):
			return fmt.Errorf("the .npy header claims the impossible shape %s", input.Quote(shape))
		}
		r.rows, r.columns, r.axes = r.rows*r.columns, n, append(r.axes, n)
	}
	if len(axes) == 1 {
		r.rows, r.columns = r.columns, 1
	}
	if r.columns*8 > maxRowBytes {
		return fmt.Errorf("%s has more columns than the limit of %d", r.describe(), maxRowBytes/8)
	}
	return nil
}
