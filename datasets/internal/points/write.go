package points

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/datasets/internal/delimited"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/parallel"
)

// Coordinates are written as float32, which every program reads, only if that moves them by less than
// a millionth of the cloud's size and a quarter of a thousandth of a unit. Its error is 2^-24 of the value.
const (
	maxSingleOffset     = 16 // times the diagonal of the cloud's box
	maxSingleCoordinate = 8192
)

// NeedsDouble tells whether float32 would lose the cloud's detail, as it does in map coordinates.
func NeedsDouble(points []r3.Vector) bool {
	low, high := geometry.Bounds(points)
	largest := max(-low.X, -low.Y, -low.Z, high.X, high.Y, high.Z)
	return !(largest <= min(maxSingleCoordinate, maxSingleOffset*high.Sub(low).Norm()))
}

// Check returns an error unless each attribute is absent or has an entry for each point.
func Check(c geometry.Cloud) error {
	for _, n := range []int{len(c.Normals), len(c.Colors), len(c.Intensities)} {
		if n != 0 && n != len(c.Points) {
			return fmt.Errorf("the cloud has %d points, but %d normals, %d colours and %d intensities",
				len(c.Points), len(c.Normals), len(c.Colors), len(c.Intensities))
		}
	}
	return nil
}

// CheckMesh is Check, and refuses a face with a corner that is no point.
func CheckMesh(c geometry.Cloud, faces [][3]int32) error {
	for i, f := range faces {
		if min(f[0], f[1], f[2]) < 0 || int(max(f[0], f[1], f[2])) >= len(c.Points) {
			return fmt.Errorf("face %d has the corners %v, and the cloud has %d points", i, f, len(c.Points))
		}
	}
	return Check(c)
}

// ErrNoWriter is the error for a nil writer.
var ErrNoWriter = errors.New("there is nowhere to write: the writer is nil")

// Write writes header, and then what appendPoint gives for each of count points. It formats on all cores.
func Write(w io.Writer, header string, count int, appendPoint func(buffer []byte, i int) []byte) error {
	const batch = 4096
	if w == nil {
		return ErrNoWriter
	}
	if _, err := io.WriteString(w, header); err != nil {
		return err
	}
	buffers := make([][]byte, 2*parallel.Workers())
	for first := 0; first < count; first += batch * len(buffers) {
		parallel.For(len(buffers), func(k int) {
			buffer := buffers[k][:0]
			for i := first + k*batch; i < min(count, first+(k+1)*batch); i++ {
				buffer = appendPoint(buffer, i)
			}
			buffers[k] = buffer
		})
		for _, buffer := range buffers {
			if _, err := w.Write(buffer); err != nil {
				return err
			}
		}
	}
	return nil
}

// AppendSingle appends a little-endian float32.
func AppendSingle(buffer []byte, value float32) []byte {
	return binary.LittleEndian.AppendUint32(buffer, math.Float32bits(value))
}

// AppendVector appends three little-endian floats.
func AppendVector(buffer []byte, v r3.Vector, double bool) []byte {
	for _, value := range [...]float64{v.X, v.Y, v.Z} {
		if double {
			buffer = binary.LittleEndian.AppendUint64(buffer, math.Float64bits(value))
		} else {
			buffer = AppendSingle(buffer, float32(value))
		}
	}
	return buffer
}

// AppendText appends each value, in the fewest digits that identify it as a float of that many bits, and a delimiter.
func AppendText(buffer []byte, delimiter byte, bits int, values ...float64) []byte {
	for _, value := range values {
		buffer = append(delimited.AppendFloat(buffer, value, bits), delimiter)
	}
	return buffer
}

// IsNoWord tells an intensity that is not a whole number of 16 bits, as those of LAS are.
func IsNoWord(value float32) bool {
	return !(value >= 0 && value <= math.MaxUint16 && float64(value) == math.Trunc(float64(value)))
}
