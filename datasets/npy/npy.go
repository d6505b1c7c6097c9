// Package npy reads numeric arrays in NumPy's .npy format, a row at a time.
package npy

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/certipose/certipose/datasets/internal/points"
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
// The columns of a structured array are its numeric fields.
type Reader struct {
	stream *input.Stream
	// header is a pointer so that a Reader stays comparable. It is nil in the zero value.
	*header
	fortran       bool
	rows, columns int
	leftover      int64
}

type header struct {
	// front is the file up to its data.
	front []byte
	// item has the numbers of one element, of itemSize bytes: one without a name, unless the array is structured.
	item     []points.Field
	itemSize int
	axes     []int
}

// NewReader reads the header of r, which may be gzipped.
func NewReader(r io.Reader) (*Reader, error) {
	stream, err := input.Open(r)
	if err != nil {
		return nil, err
	}
	front, text, err := readHeader(stream)
	if err != nil {
		return nil, err
	}
	reader := &Reader{stream: stream, header: &header{front: front}}
	if err := reader.parseHeader(text); err != nil {
		return nil, err
	}
	return reader, stream.Require(int64(reader.bytes()), reader.describe())
}

// Shape returns the numbers of rows and columns.
func (r *Reader) Shape() (rows, columns int) { return r.rows, r.columns }

// Axes returns the length of each axis. In Fortran order the rows run through the first axis fastest.
func (r *Reader) Axes() (lengths []int, fortran bool) {
	if r.header == nil {
		return nil, false
	}
	return slices.Clone(r.axes), r.fortran
}

// Names returns the columns' names, or nil unless the array is structured.
func (r *Reader) Names() []string {
	if !r.isStructured() {
		return nil
	}
	return points.Names(r.item)
}

func (r *Reader) isStructured() bool {
	return r.header != nil && len(r.item) > 0 && r.item[0].Name != ""
}

// FirstAxisAsColumns is for an array such as 3 x H x W. Call it before Each. It does nothing to a structured array.
func (r *Reader) FirstAxisAsColumns() {
	if r.header != nil && len(r.axes) > 1 && !r.isStructured() {
		r.rows, r.columns, r.fortran = r.rows*r.columns/r.axes[0], r.axes[0], !r.fortran
		slices.Reverse(r.axes)
	}
}

// Leftover returns, after Each, the number of bytes that follow the array, as further arrays would. Padding is none.
func (r *Reader) Leftover() int64 { return r.leftover }

// field locates a column in the array's data.
func (r *Reader) field(column int) points.Field {
	if r.isStructured() {
		return r.item[column]
	}
	place := record.Column{Type: r.item[0].Type, Offset: column * r.itemSize, Stride: r.columns * r.itemSize}
	if r.fortran {
		place.Offset, place.Stride = column*r.rows*r.itemSize, r.itemSize
	}
	return points.Field{Column: place}
}

// Each passes the given columns of every row to fn. The values are valid during the call. Call it once.
func (r *Reader) Each(columns []int, fn func(values []float64) error) error {
	if len(columns) == 0 || fn == nil {
		return errors.New("no columns are chosen, or nothing takes them")
	}
	decoder := record.Decoder{Columns: make([]record.Column, len(columns))}
	for i, column := range columns {
		if column < 0 || column >= r.columns {
			return fmt.Errorf("%s has no column %d", r.describe(), column)
		}
		decoder.Columns[i] = r.field(column).Column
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
	left, err := points.ReadLeftover(r.stream)
	if left.IsData {
		r.leftover = left.Bytes
	}
	return err
}

func (r *Reader) decode(decoder *record.Decoder, fn record.RowsFunc) error {
	if !r.fortran || r.isStructured() {
		return decoder.Read(r.stream, r.rows, r.bytes()/r.rows, fn)
	}
	data, err := record.ReadBytes(r.stream, r.bytes(), r.describe())
	if err != nil {
		return err
	}
	return decoder.Decode(data, r.rows, fn)
}

func (r *Reader) bytes() int {
	if r.isStructured() {
		return r.rows * r.itemSize
	}
	return r.rows * r.columns * r.itemSize
}

func (r *Reader) describe() string { return fmt.Sprintf("an array of %d x %d", r.rows, r.columns) }
