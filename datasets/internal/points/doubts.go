package points

import (
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/input"
)

// Leftover is the bytes of a binary file that its header does not account for.
type Leftover struct {
	Bytes int64
	// IsData is false if they are all zeros or white space, which programs pad with.
	IsData bool
}

// ReadLeftover reads r to its end.
func ReadLeftover(r io.Reader) (Leftover, error) {
	var left Leftover
	buffer := make([]byte, 16<<10)
	for {
		n, err := r.Read(buffer)
		left.Bytes += int64(n)
		for i := 0; i < n && !left.IsData; i++ {
			c := buffer[i]
			left.IsData = c != 0 && c != ' ' && c != '\t' && c != '\r' && c != '\n' && c != 0x1a
		}
		if errors.Is(err, io.EOF) {
			return left, nil
		}
		if err != nil {
			return left, input.WithoutPath(err)
		}
	}
}

// ExpectEnd takes the rest of a binary file, all of whose declared data has been read. Scan reports it.
func (b *Builder) ExpectEnd(r io.Reader) (err error) {
	b.leftover, err = ReadLeftover(r)
	return err
}

// review fails if the points cannot be what the file's writer meant, and warns if they may not be.
func (b *Builder) review() error {
	sample := evenSample(b.cloud.Points)
	switch garbled := isGarbled(sample); {
	case garbled && b.leftover.Bytes > 0:
		return fmt.Errorf("the header does not describe the data: bytes are left over (%d), and the coordinates are of absurd sizes. "+
			"A type may be wrong or a field undeclared, or the file was written or copied as text", b.leftover.Bytes)
	case garbled:
		b.Warnf("many coordinates are of absurd sizes: the file's types or byte order may be wrong")
	case b.leftover.IsData:
		b.Warnf("%d bytes follow the data that the header declares, and were not read: its count or its fields may be wrong", b.leftover.Bytes)
	}
	if isInDegrees(sample) {
		b.Warnf("x and y look like degrees of longitude and latitude, which are not lengths: project the points first, as to UTM")
	}
	return nil
}

func evenSample(points []r3.Vector) []r3.Vector {
	const size = 1024
	step := len(points)/size + 1
	sample := make([]r3.Vector, 0, len(points)/step+1)
	for i := 0; i < len(points); i += step {
		sample = append(sample, points[i])
	}
	return sample
}

// isGarbled tells floats that were read at the wrong place, whose exponents are random. Three in ten of those are
// above 1e15, which is more than any scan in any unit. A cloud that is that large throughout is only odd.
func isGarbled(sample []r3.Vector) bool {
	const huge, tiny = 1e15, 1e-36
	absurd, all := 0, 3*len(sample)
	for _, p := range sample {
		for _, x := range [...]float64{math.Abs(p.X), math.Abs(p.Y), math.Abs(p.Z)} {
			isMark := x == math.MaxFloat32 || x == math.MaxFloat64 // some programs' "no value"
			if x > huge && !isMark || x > 0 && x < tiny {
				absurd++
			}
		}
	}
	return absurd >= 2 && 20*absurd >= all && 10*absurd <= 9*all
}

// isInDegrees tells a cloud within the range of longitudes that is a needle along z. A site of 1 km by 1 km
// with 1 m of relief is 0.01 degrees wide, and so a hundred times as tall as wide.
func isInDegrees(sample []r3.Vector) bool {
	low, high := geometry.Bounds(sample)
	size := high.Sub(low)
	reach := max(-low.X, high.X, -low.Y, high.Y)
	width := max(size.X, size.Y)
	return reach <= 360 && min(size.X, size.Y) > 0 && reach > 20*width && size.Z > 100*width
}
