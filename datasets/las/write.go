package las

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/geometry"
)

// Write writes a LAS file with the cloud's colours and intensities, in a coordinate system that may be nil. It is of
// version 1.2, or 1.4 for a system that only well-known text states. Coordinates are rounded to a ten millionth
// of the cloud's size, or finer. Intensities that are not whole numbers of 16 bits are scaled to that range. The
// format has no place for normals.
func Write(w io.Writer, c geometry.Cloud, system *scan.CoordinateSystem) error {
	if err := points.Check(c); err != nil {
		return err
	}
	if len(c.Points) > math.MaxInt32 {
		return fmt.Errorf("the cloud has %d points; the limit is %d", len(c.Points), math.MaxInt32)
	}
	f := &file{header: header{major: 1, minor: 2, count: len(c.Points)}, block: make([]byte, shortestEnd)}
	if len(c.Colors) > 0 {
		f.format = 2
	}
	f.size = pointFormats[f.format].size
	copy(f.block, "LASF")
	copy(f.block[softwareAt:], "certipose")
	order.PutUint32(f.block[shortCountAt:], uint32(f.count))
	order.PutUint32(f.block[shortReturnsAt:], uint32(f.count))
	low, high := geometry.Bounds(c.Points)
	if err := errors.Join(f.setSystem(system), f.setBox(low, high, math.Inf(1))); err != nil {
		return err
	}
	toWord := intensityScale(c.Intensities)
	return points.Write(w, string(f.front()), f.count, func(buffer []byte, i int) []byte {
		const onlyReturn = 1 | 1<<3 // the first of one
		var data [26]byte
		f.putPosition(data[:], c.Points[i])
		if len(c.Intensities) > 0 {
			order.PutUint16(data[intensityAt:], toWord(c.Intensities[i]))
		}
		data[returnsAt] = onlyReturn
		for k := 0; k < 3 && len(c.Colors) > 0; k++ {
			order.PutUint16(data[pointFormats[f.format].color+2*k:], uint16(c.Colors[i][k])*0x101)
		}
		return append(buffer, data[:f.size]...)
	})
}

// intensityScale leaves whole numbers of 16 bits as they are. Otherwise it spreads 0 to 1, or the values' own range if
// they leave that, over the 16 bits.
func intensityScale(values []float32) func(float32) uint16 {
	low, high := float32(0), float32(1)
	for _, value := range values {
		if value-value == 0 { // it is finite
			low, high = min(low, value), max(high, value)
		}
	}
	factor := 1.0
	if slices.ContainsFunc(values, points.IsNoWord) {
		factor = math.MaxUint16 / (float64(high) - float64(low))
	}
	return func(value float32) uint16 {
		if scaled := math.Round((float64(value) - float64(low)) * factor); scaled > 0 {
			return uint16(min(scaled, math.MaxUint16))
		}
		return 0
	}
}

// setBox records the box, and chooses a scale and an offset for it. The scale is a power of ten: the coarsest that
// keeps the cloud's detail and is no coarser than most, unless the box would not fit the records' integers then.
func (f *file) setBox(low, high r3.Vector, most float64) error {
	// The offset is near the box's centre, so the integers use half of their range.
	const steps = 2e9
	// Detail is kept by a tenth of a millimetre, if the unit is the metre, and by a ten millionth of the size.
	const finestUnit, finestShare = 1e-4, 1e-7
	size := high.Sub(low)
	side, reach := max(size.X, size.Y, size.Z), max(-low.X, -low.Y, -low.Z, high.X, high.Y, high.Z)
	if !(reach < 1e300) {
		return errors.New("LAS cannot hold a point that is not finite")
	}
	wanted := math.Floor(math.Log10(min(most, finestUnit, finestShare*side)))
	// No step is finer than float64 tells apart at that distance from zero.
	fitting := math.Ceil(math.Log10(max(side/steps, reach*1e-14, 1e-30)))
	scale := math.Pow10(int(max(wanted, fitting)))
	round := min(max(1e6*scale, 1), 1e8*scale) // a whole number, if the integers have room for that
	centre := low.Add(size.Mul(0.5))
	for axis, middle := range [...]float64{centre.X, centre.Y, centre.Z} {
		f.scale[axis], f.offset[axis] = scale, math.Round(middle/round)*round
		order.PutUint64(f.block[scaleAt+8*axis:], math.Float64bits(scale))
		order.PutUint64(f.block[offsetAt+8*axis:], math.Float64bits(f.offset[axis]))
	}
	for i, corner := range [...]r3.Vector{high, low} {
		var data [12]byte
		f.putPosition(data[:], corner)
		stored := f.positionOf(data[:])
		for axis, value := range [...]float64{stored.X, stored.Y, stored.Z} {
			order.PutUint64(f.block[boundsAt+16*axis+8*i:], math.Float64bits(value))
		}
	}
	return nil
}

func (h *header) putPosition(data []byte, p r3.Vector) {
	for axis, value := range [...]float64{p.X, p.Y, p.Z} {
		order.PutUint32(data[4*axis:], uint32(int32(math.Round((value-h.offset[axis])/h.scale[axis]))))
	}
}

func (h *header) positionOf(data []byte) r3.Vector {
	number := func(axis int) float64 { return float64(int32(order.Uint32(data[4*axis:]))) }
	return h.position(number(0), number(1), number(2))
}

// setSystem adds the records of a coordinate system, which may be nil. Well-known text alone needs version 1.4.
func (f *file) setSystem(system *scan.CoordinateSystem) error {
	for _, r := range systemRecords(system) {
		if len(r.data) > maxShortRecord {
			return fmt.Errorf("a record of the coordinate system has %d bytes; the limit is %d", len(r.data), maxShortRecord)
		}
		f.records = append(f.records, r)
	}
	hasText, hasKeys := system != nil && system.WKT != "", system != nil && len(system.GeoKeys) > 0
	if hasText && !hasKeys && (f.minor < 4 || len(f.block) < longestEnd) {
		f.upgrade()
	}
	f.block[encodingAt] &^= wktBit
	if f.minor >= 4 && (hasText || f.format >= 6 && !hasKeys) {
		f.block[encodingAt] |= wktBit
	}
	return nil
}

// upgrade makes the header one of version 1.4.
func (f *file) upgrade() {
	block := make([]byte, longestEnd)
	copy(block, f.block[:shortestEnd])
	if f.minor >= 3 {
		copy(block[:extendedAt], f.block)
	}
	order.PutUint64(block[longCountAt:], uint64(f.count))
	for i := range 5 {
		order.PutUint64(block[longReturnsAt+8*i:], uint64(order.Uint32(block[shortReturnsAt+4*i:])))
	}
	f.block, f.minor = block, 4
}

// front returns all that comes before the points, and sets the header's account of that.
func (f *file) front() []byte {
	front := slices.Clone(f.block)
	for _, r := range f.records {
		front = append(append(front, r.head...), r.data...)
	}
	front = append(front, f.filler...)
	front[versionAt], front[versionAt+1], front[formatAt] = f.major, f.minor, f.format
	order.PutUint16(front[headerSizeAt:], uint16(len(f.block)))
	order.PutUint32(front[dataStartAt:], uint32(len(front)))
	order.PutUint32(front[vlrCountAt:], uint32(len(f.records)))
	order.PutUint16(front[recordSizeAt:], uint16(f.size))
	return front
}
