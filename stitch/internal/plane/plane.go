// Package plane reduces and samples one 8-bit channel of a picture.
package plane

import (
	"encoding/binary"
	"image"
)

// Plane is one channel of a picture, possibly at a fraction of its resolution.
type Plane struct {
	Values                []uint8
	Width, Height, Stride int
	// Step is how many of the picture's pixels a value covers along each axis.
	Step image.Point
}

// Split returns the luma and the two chroma planes of a picture that starts at
// (0, 0). They share its memory.
func Split(img *image.YCbCr) [3]Plane {
	size := img.Rect.Size()
	step := map[image.YCbCrSubsampleRatio]image.Point{
		image.YCbCrSubsampleRatio444: {1, 1}, image.YCbCrSubsampleRatio422: {2, 1}, image.YCbCrSubsampleRatio420: {2, 2},
		image.YCbCrSubsampleRatio440: {1, 2}, image.YCbCrSubsampleRatio411: {4, 1}, image.YCbCrSubsampleRatio410: {4, 2},
	}[img.SubsampleRatio]
	width, height := (size.X+step.X-1)/step.X, (size.Y+step.Y-1)/step.Y
	return [3]Plane{
		{img.Y, size.X, size.Y, img.YStride, image.Pt(1, 1)},
		{img.Cb, width, height, img.CStride, step},
		{img.Cr, width, height, img.CStride, step},
	}
}

// Whole reports whether the planes of a picture that starts at (0, 0) have all their values.
func Whole(img *image.YCbCr) bool {
	if img.SubsampleRatio < image.YCbCrSubsampleRatio444 || img.SubsampleRatio > image.YCbCrSubsampleRatio410 {
		return false
	}
	for _, p := range Split(img) {
		if p.Stride < p.Width || len(p.Values) < (p.Height-1)*p.Stride+p.Width {
			return false
		}
	}
	return true
}

// Row returns row y.
func (p *Plane) Row(y int) []uint8 { return p.Values[y*p.Stride:][:p.Width] }

// maxShrink is how many bytes can be summed in 16 bits.
const maxShrink = 256

// Shrink returns the plane averaged over the largest boxes that cover at most step
// pixels of the picture along each axis. Pixels that fill no whole box are dropped.
func (p *Plane) Shrink(step int) Plane {
	across, down := min(max(step/p.Step.X, 1), p.Width), min(max(step/p.Step.Y, 1), p.Height, maxShrink)
	if across == 1 && down == 1 {
		return *p
	}
	out := Plane{Width: p.Width / across, Height: p.Height / down, Step: image.Pt(p.Step.X*across, p.Step.Y*down)}
	out.Stride, out.Values = out.Width, make([]uint8, out.Width*out.Height)
	packed, columns := make([][2]uint64, p.Width/8), make([]uint16, p.Width)
	perArea := 1 / float32(across*down)
	for y := range out.Height {
		p.sumRows(columns, packed, y*down, down)
		row := out.Row(y)
		for x := range row {
			sum := 0
			for _, v := range columns[x*across:][:across] {
				sum += int(v)
			}
			row[x] = uint8(float32(sum)*perArea + 0.5)
		}
	}
	return out
}

// sumRows sets columns to the sum of count rows. It adds eight columns at a time,
// the even and the odd ones each in the 16-bit lanes of a word of packed.
func (p *Plane) sumRows(columns []uint16, packed [][2]uint64, first, count int) {
	const lanes = 0x00ff00ff00ff00ff
	clear(packed)
	tail := columns[8*len(packed):]
	clear(tail)
	for y := first; y < first+count; y++ {
		row := p.Row(y)
		for i := range packed {
			word := binary.LittleEndian.Uint64(row[8*i:])
			packed[i][0] += word & lanes
			packed[i][1] += word >> 8 & lanes
		}
		for i, v := range row[8*len(packed):] {
			tail[i] += uint16(v)
		}
	}
	for i := range packed {
		c, even, odd := (*[8]uint16)(columns[8*i:]), packed[i][0], packed[i][1]
		c[0], c[2], c[4], c[6] = uint16(even), uint16(even>>16), uint16(even>>32), uint16(even>>48)
		c[1], c[3], c[5], c[7] = uint16(odd), uint16(odd>>16), uint16(odd>>32), uint16(odd>>48)
	}
}
