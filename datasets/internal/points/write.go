package points

import (
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"strconv"

	"github.com/golang/geo/r3"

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

// Write writes header, and then what appendPoint gives for each of count points. It formats on all cores.
func Write(w io.Writer, header string, count int, appendPoint func(buffer []byte, i int) []byte) error {
	const batch = 4096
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
		format := byte('f')
		if size := math.Abs(value); size >= 1e15 || size < 1e-5 && size > 0 {
			format = 'e'
		}
		buffer = append(strconv.AppendFloat(buffer, value, format, -1, bits), delimiter)
	}
	return buffer
}
