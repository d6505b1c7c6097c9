package photo

import (
	"encoding/binary"
	"image"
	"math"
	"math/bits"
)

// This file codes the blocks of a baseline JPEG file (ITU-T T.81, annex F). Package
// image/jpeg does too, but it fetches, divides and writes a value at a time, which
// is several times slower.

const (
	blockSide = 8
	blockSize = blockSide * blockSide
)

type block [blockSize]float32

// zigzag lists a block's entries in the order in which they are coded.
var zigzag = func() (order [blockSize]uint8) {
	k := 0
	for diagonal := range 2*blockSide - 1 {
		for i := range diagonal + 1 {
			row, column := i, diagonal-i
			if diagonal%2 == 0 {
				row, column = column, row
			}
			if row < blockSide && column < blockSide {
				order[k] = uint8(row*blockSide + column)
				k++
			}
		}
	}
	return order
}()

// code is a Huffman code word.
type code struct{ bits, length uint16 }

// tables says how luma or chroma is coded.
type tables struct {
	// scale, in zigzag order, finishes the transform and divides by the quantiser's step.
	scale [blockSize]float32
	codes [2][256]code // for the first coefficient, and for the others
}

// readTables returns the luma and chroma tables in the header of a file from image/jpeg.
func readTables(file []byte) (t [2]tables) {
	// gain is what transform multiplies frequency k by, along one axis.
	gain := func(k uint8) float64 {
		if k == 0 {
			return math.Sqrt(blockSide)
		}
		return 4 * math.Cos(float64(k)*math.Pi/16)
	}
	for marker, content := range segments(file) {
		for ; marker == markerQuantiser && len(content) > 0; content = content[1+blockSize:] {
			for k, step := range content[1:][:blockSize] {
				t[content[0]].scale[k] = float32(1 / (float64(step) * gain(zigzag[k]/blockSide) * gain(zigzag[k]%blockSide)))
			}
		}
		for marker == markerHuffman && len(content) > 0 {
			codes, counts, next := &t[content[0]&1].codes[content[0]>>4], content[1:17], uint16(0)
			content = content[17:]
			for shorter, count := range counts {
				for _, symbol := range content[:count] {
					codes[symbol] = code{next, uint16(shorter + 1)}
					next++
				}
				content, next = content[count:], next<<1
			}
		}
	}
	return t
}

// encodeScan returns the coded units of a picture, with chroma at half size.
func encodeScan(img *image.YCbCr, area image.Rectangle, t *[2]tables) []byte {
	w := scanWriter{out: make([]byte, 0, area.Dx()*area.Dy()/2)}
	var b block
	var means [3]int32
	for y := area.Min.Y; y < area.Max.Y; y += unitSide {
		for x := area.Min.X; x < area.Max.X; x += unitSide {
			for quarter := range 4 {
				b.fetchLuma(img, x+quarter%2*blockSide, y+quarter/2*blockSide)
				w.writeBlock(&b, &t[0], &means[0])
			}
			for c, values := range [2][]uint8{img.Cb, img.Cr} {
				b.fetchChroma(img, values, x, y)
				w.writeBlock(&b, &t[1], &means[c+1])
			}
		}
	}
	return w.finish()
}

const levelShift = 128

func (b *block) fetch(values []uint8, stride int) {
	for y := range blockSide {
		row := (*[blockSide]float32)(b[y*blockSide:])
		for x, v := range (*[blockSide]uint8)(values[y*stride:]) {
			row[x] = float32(int32(v) - levelShift)
		}
	}
}

// fetchLuma and fetchChroma repeat the picture's last row and column outwards.
func (b *block) fetchLuma(img *image.YCbCr, x, y int) {
	end := img.Rect.Max
	if x+blockSide <= end.X && y+blockSide <= end.Y {
		b.fetch(img.Y[img.YOffset(x, y):], img.YStride)
		return
	}
	for k := range b {
		b[k] = float32(img.Y[img.YOffset(min(x+k%blockSide, end.X-1), min(y+k/blockSide, end.Y-1))]) - levelShift
	}
}

func (b *block) fetchChroma(img *image.YCbCr, values []uint8, x, y int) {
	end := img.Rect.Max
	if img.SubsampleRatio == image.YCbCrSubsampleRatio420 && (x|y)&1 == 0 && x+unitSide <= end.X && y+unitSide <= end.Y {
		b.fetch(values[img.COffset(x, y):], img.CStride)
		return
	}
	var columns, rows [unitSide]int
	for k := range unitSide {
		columns[k], rows[k] = img.COffset(min(x+k, end.X-1), img.Rect.Min.Y), img.COffset(img.Rect.Min.X, min(y+k, end.Y-1))
	}
	for i := range blockSide {
		upper, lower := values[rows[2*i]:], values[rows[2*i+1]:]
		for j := range blockSide {
			left, right := columns[2*j], columns[2*j+1]
			b[i*blockSide+j] = float32(int(upper[left])+int(upper[right])+int(lower[left])+int(lower[right]))/4 - levelShift
		}
	}
}

// transform stores the scaled cosine transform of each row of b as a column of out,
// by the factorisation of Arai, Agui and Nakajima (1988).
func (b *block) transform(out *block) {
	const cos2, cos4, cos6 = 0.9238795325112867, math.Sqrt2 / 2, 0.3826834323650898 // of sixteenths of pi
	for i := range blockSide {
		v := (*[blockSide]float32)(b[i*blockSide:])
		s0, s1, s2, s3 := v[0]+v[7], v[1]+v[6], v[2]+v[5], v[3]+v[4]
		d0, d1, d2, d3 := v[0]-v[7], v[1]-v[6], v[2]-v[5], v[3]-v[4]

		outer, inner, turned := s0+s3, s1+s2, cos4*(s1-s2+s0-s3)
		out[i], out[32+i], out[16+i], out[48+i] = outer+inner, outer-inner, s0-s3+turned, s0-s3-turned

		low, middle, high := d3+d2, cos4*(d2+d1), d1+d0
		p, q := cos2*low-cos6*high, cos6*low+cos2*high
		out[8+i], out[56+i], out[40+i], out[24+i] = d0+middle+q, d0+middle-q, d0-middle+p, d0-middle-p
	}
}

type scanWriter struct {
	out     []byte
	pending uint64 // the lowest count bits are not yet in out
	count   uint
}

// writeBlock codes a block, which it spoils. Mean is the first coefficient of the block before.
func (w *scanWriter) writeBlock(b *block, t *tables, mean *int32) {
	const (
		// Adding this to a small float32 leaves the nearest whole number in its low bits.
		rounder                  = 3 << 22
		sixteenZeros, endOfBlock = 0xf0, 0x00
	)
	var turned block
	b.transform(&turned)
	turned.transform(b)
	var values [blockSize]int32
	var nonzero uint64
	for k, at := range &zigzag {
		v := int32(math.Float32bits(b[at%blockSize]*t.scale[k]+rounder) - math.Float32bits(rounder))
		values[k], nonzero = v, nonzero>>1|uint64(int64(v|-v))&(1<<63)
	}

	w.writeValue(&t.codes[0], 0, values[0]-*mean)
	*mean = values[0]
	last := 0
	for nonzero &^= 1; nonzero != 0; nonzero &= nonzero - 1 {
		k := bits.TrailingZeros64(nonzero)
		zeros := k - last - 1
		for ; zeros >= 16; zeros -= 16 {
			w.writeValue(&t.codes[1], sixteenZeros, 0)
		}
		w.writeValue(&t.codes[1], uint8(zeros<<4), values[k%blockSize])
		last = k
	}
	if last < blockSize-1 {
		w.writeValue(&t.codes[1], endOfBlock, 0)
	}
}

// writeValue writes the code for prefix and the value's length, and then the value.
func (w *scanWriter) writeValue(codes *[256]code, prefix uint8, value int32) {
	sign := value >> 31
	length := uint(bits.Len32(uint32(value ^ sign - sign)))
	c := codes[prefix|uint8(length)]
	w.pending = (w.pending<<(c.length&31)|uint64(c.bits))<<(length&31) | uint64(value+sign)&(1<<(length&31)-1)
	if w.count += uint(c.length) + length; w.count < 32 {
		return
	}
	w.count -= 32
	word := uint32(w.pending >> (w.count & 31))
	if (^word-0x01010101)&word&0x80808080 == 0 { // no byte is 0xff
		w.out = binary.BigEndian.AppendUint32(w.out, word)
		return
	}
	for shift := 24; shift >= 0; shift -= 8 {
		w.writeByte(byte(word >> shift))
	}
}

// writeByte follows 0xff with a zero, so that it is not taken for a marker.
func (w *scanWriter) writeByte(b byte) {
	if w.out = append(w.out, b); b == 0xff {
		w.out = append(w.out, 0)
	}
}

// finish pads the last byte with ones.
func (w *scanWriter) finish() []byte {
	for w.pending, w.count = w.pending<<7|0x7f, w.count+7; w.count >= 8; w.count -= 8 {
		w.writeByte(byte(w.pending >> (w.count - 8)))
	}
	return w.out
}
