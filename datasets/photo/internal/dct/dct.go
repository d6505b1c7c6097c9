// Package dct does the cosine transforms of JPEG's blocks, by the factorisation of
// Arai, Agui and Nakajima (1988). Each product is rounded before it is added, so
// that the assembly and the plain Go give the same bits.
package dct

import "math"

// A block has Side by Side values.
const (
	Side = 8
	Size = Side * Side
)

// Block holds quantised coefficients by columns: that of horizontal frequency u and vertical frequency v is at u·Side + v.
type Block [Size]int16

// Scales has a factor for each coefficient of a Block.
type Scales [Size]float32

// Zigzag lists a Block's entries in the order in which they are coded.
var Zigzag = func() (order [Size]uint8) {
	k := 0
	for diagonal := range 2*Side - 1 {
		for i := range diagonal + 1 {
			v, u := i, diagonal-i
			if diagonal%2 == 0 {
				v, u = u, v
			}
			if v < Side && u < Side {
				order[k] = uint8(u*Side + v)
				k++
			}
		}
	}
	return order
}()

// gain is the factor that the factorisation leaves out of the coefficient at a place, but for a common one.
func gain(at uint8) float64 {
	along := func(k uint8) float64 {
		if k == 0 {
			return 1
		}
		return math.Sqrt2 * math.Cos(float64(k)*math.Pi/16)
	}
	return along(at/Side) * along(at%Side)
}

// InverseScales returns the scales for Inverse, from a quantiser's steps in zigzag order.
func InverseScales(steps *[Size]uint16) (scales Scales) {
	for k, at := range Zigzag {
		scales[at] = float32(float64(steps[k]) * gain(at) / Side)
	}
	return scales
}

// ForwardScales is InverseScales for Forward.
func ForwardScales(steps *[Size]uint16) (scales Scales) {
	for k, at := range Zigzag {
		scales[at] = float32(1 / (float64(steps[k]) * gain(at) * Side))
	}
	return scales
}

// Inverse writes a block's pixels to Side rows of out, and clears the block.
func Inverse(out []uint8, stride int, b *Block, scales *Scales) {
	inverse(out[:(Side-1)*stride+Side], stride, b, scales)
}

// Forward sets b to the quantised coefficients of Side rows of pixels.
func Forward(b *Block, pixels []uint8, stride int, scales *Scales) {
	forward(b, pixels[:(Side-1)*stride+Side], stride, scales)
}

const (
	levelShift = 128
	// Adding rounder to a small float32 leaves the nearest whole number in its low bits.
	rounder = 3 << 22

	cos2, cos4, cos6 = 0.9238795325112867, math.Sqrt2 / 2, 0.3826834323650898 // of sixteenths of pi
)

func round(x float32) int32 { return int32(math.Float32bits(x+rounder) - math.Float32bits(rounder)) }

type floats [Size]float32

func inverseGo(out []uint8, stride int, b *Block, scales *Scales) {
	var values, turned floats
	for i, c := range b {
		values[i] = float32(c) * scales[i]
	}
	clear(b[:])
	values.inverseColumns(&turned)
	turned.inverseColumns(&values)
	for y := range Side {
		row := (*[Side]uint8)(out[y*stride:])
		for x := range row {
			row[x] = uint8(min(max(round(values[x*Side+y])+levelShift, 0), 255))
		}
	}
}

// inverseColumns stores the transform of each column as a row of out.
func (f *floats) inverseColumns(out *floats) {
	for i := range Side {
		sum, difference, even := f[i]+f[32+i], f[i]-f[32+i], f[16+i]+f[48+i]
		turned := float32((f[16+i]-f[48+i])*(2*cos4)) - even
		e0, e1, e2, e3 := sum+even, difference+turned, difference-turned, sum-even

		inner, low, outer, high := f[40+i]+f[24+i], f[40+i]-f[24+i], f[8+i]+f[56+i], f[8+i]-f[56+i]
		both := float32((low + high) * (2 * cos2))
		o0 := outer + inner
		o1 := both - float32(low*(2*(cos2+cos6))) - o0
		o2 := float32((outer-inner)*(2*cos4)) - o1
		o3 := both - float32(high*(2*(cos2-cos6))) - o2
		*(*[Side]float32)(out[i*Side:]) = [Side]float32{e0 + o0, e1 + o1, e2 + o2, e3 + o3, e3 - o3, e2 - o2, e1 - o1, e0 - o0}
	}
}

func forwardGo(b *Block, pixels []uint8, stride int, scales *Scales) {
	var values, turned floats
	for y := range Side {
		for x, value := range (*[Side]uint8)(pixels[y*stride:]) {
			values[y*Side+x] = float32(int32(value) - levelShift)
		}
	}
	values.forwardColumns(&turned)
	turned.forwardColumns(&values)
	for i := range b {
		b[i] = int16(round(float32(values[i%Side*Side+i/Side] * scales[i])))
	}
}

// forwardColumns stores the transform of each column as a row of out.
func (f *floats) forwardColumns(out *floats) {
	for i := range Side {
		s0, s1, s2, s3 := f[i]+f[56+i], f[8+i]+f[48+i], f[16+i]+f[40+i], f[24+i]+f[32+i]
		d0, d1, d2, d3 := f[i]-f[56+i], f[8+i]-f[48+i], f[16+i]-f[40+i], f[24+i]-f[32+i]
		outer, inner, apart := s0+s3, s1+s2, s0-s3
		turned := float32((s1 - s2 + apart) * cos4)

		low, middle, high := d3+d2, float32((d2+d1)*cos4), d1+d0
		p, q := float32(low*cos2)-float32(high*cos6), float32(low*cos6)+float32(high*cos2)
		above, below := d0+middle, d0-middle
		*(*[Side]float32)(out[i*Side:]) = [Side]float32{outer + inner, above + q, apart + turned, below - p, outer - inner, below + p, apart - turned, above - q}
	}
}
