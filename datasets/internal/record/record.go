// Package record decodes fixed-size binary records into rows of numbers.
package record

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"math/bits"

	"github.com/certipose/certipose/internal/input"
)

// MaxBytes is the largest record of a cloud file: far above the 5 kB of PCL's largest descriptors.
const MaxBytes = 1 << 20

// batchBytes of records are decoded at a time, so that they stay in cache.
const batchBytes = 64 << 10

// Kinds of number, as NumPy names them.
const (
	Signed   = 'i'
	Unsigned = 'u'
	Float    = 'f'
)

// Type is a binary number format.
type Type struct {
	Kind      byte
	Size      int
	BigEndian bool
}

// Valid tells whether t is a type of C. Decode also knows the half float.
func (t Type) Valid() bool {
	if t.Size == 4 || t.Size == 8 {
		return t.Kind == Float || t.Kind == Signed || t.Kind == Unsigned
	}
	return (t.Size == 1 || t.Size == 2) && (t.Kind == Signed || t.Kind == Unsigned)
}

// Decode returns the number at the start of data.
func (t Type) Decode(data []byte) float64 {
	var word uint64
	switch t.Size {
	case 1:
		word = uint64(data[0])
	case 2:
		word = uint64(binary.LittleEndian.Uint16(data))
	case 4:
		word = uint64(binary.LittleEndian.Uint32(data))
	default:
		word = binary.LittleEndian.Uint64(data)
	}
	unused := 64 - 8*t.Size
	if t.BigEndian {
		word = bits.ReverseBytes64(word) >> unused
	}
	switch {
	case t.Kind == Unsigned:
		return float64(word)
	case t.Kind == Signed:
		return float64(int64(word<<unused) >> unused)
	case t.Size == 4:
		return float64(math.Float32frombits(uint32(word)))
	case t.Size == 2:
		return halfFloat(word)
	}
	return math.Float64frombits(word)
}

// Column locates one number of every record: the i-th is at Offset + i*Stride.
type Column struct {
	Type
	Offset, Stride int
}

// decode writes the column's values in data to every step-th element of dst.
func (c Column) decode(dst []float64, step int, data []byte) {
	at := c.Offset
	switch c.Type {
	case Type{Kind: Float, Size: 4}:
		for i := 0; i < len(dst); i, at = i+step, at+c.Stride {
			dst[i] = float64(math.Float32frombits(binary.LittleEndian.Uint32(data[at:])))
		}
	case Type{Kind: Float, Size: 8}:
		for i := 0; i < len(dst); i, at = i+step, at+c.Stride {
			dst[i] = math.Float64frombits(binary.LittleEndian.Uint64(data[at:]))
		}
	case Type{Kind: Signed, Size: 4}:
		for i := 0; i < len(dst); i, at = i+step, at+c.Stride {
			dst[i] = float64(int32(binary.LittleEndian.Uint32(data[at:])))
		}
	case Type{Kind: Unsigned, Size: 2}:
		for i := 0; i < len(dst); i, at = i+step, at+c.Stride {
			dst[i] = float64(binary.LittleEndian.Uint16(data[at:]))
		}
	case Type{Kind: Unsigned, Size: 1}:
		for i := 0; i < len(dst); i, at = i+step, at+c.Stride {
			dst[i] = float64(data[at])
		}
	default:
		for i := 0; i < len(dst); i, at = i+step, at+c.Stride {
			dst[i] = c.Decode(data[at:])
		}
	}
}

// RowsFunc receives whole rows, one after another. They are valid during the call.
type RowsFunc func(values []float64) error

// Decoder gathers columns into rows.
type Decoder struct {
	Columns []Column
	values  []float64
}

// Decode passes the count records in data to fn.
func (d *Decoder) Decode(data []byte, count int, fn RowsFunc) error {
	width := len(d.Columns)
	batch := max(1, batchBytes/(8*width))
	if d.values == nil {
		d.values = make([]float64, batch*width)
	}
	for first := 0; first < count; first += batch {
		values := d.values[:min(batch, count-first)*width]
		for i, column := range d.Columns {
			column.Offset += first * column.Stride
			column.decode(values[i:], width, data)
		}
		if err := fn(values); err != nil {
			return err
		}
	}
	return nil
}

// ToEnd is the count of a file that has as many records as fit.
const ToEnd = -1

// Read passes the next count records of r, each of size bytes, to fn.
func (d *Decoder) Read(r io.Reader, count, size int, fn RowsFunc) error {
	batch := max(1, batchBytes/size)
	buffer := make([]byte, batch*size)
	for done := 0; done != count; done += batch {
		if count != ToEnd {
			batch = min(batch, count-done)
		}
		n, err := io.ReadFull(r, buffer[:batch*size])
		switch {
		case err == nil:
		case !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF):
			return err
		case count != ToEnd:
			return fmt.Errorf("%w: it has %d of the %d records that its header claims", input.ErrTruncated, done+n/size, count)
		case n%size != 0:
			return fmt.Errorf("%w: its last record has %d of %d bytes", input.ErrTruncated, n%size, size)
		default:
			return d.Decode(buffer, n/size, fn)
		}
		if err := d.Decode(buffer, batch, fn); err != nil {
			return err
		}
	}
	return nil
}
