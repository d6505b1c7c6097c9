package photo

import (
	"encoding/binary"
	"image"
	"math/bits"

	"github.com/certipose/certipose/datasets/photo/internal/dct"
)

// This file codes the blocks of a baseline JPEG file (ITU-T T.81, annex F). Package
// image/jpeg does too, but it fetches, divides and writes a value at a time, which
// is several times slower.

// code is a Huffman code word.
type code struct{ bits, length uint16 }

// tables says how luma or chroma is coded.
type tables struct {
	scales dct.Scales
	codes  [2][256]code // for the first coefficient, and for the others
}

// readTables returns the luma and chroma tables in the header of a file from image/jpeg.
func readTables(file []byte) (t [2]tables) {
	for marker, content := range segments(file) {
		for ; marker == markerQuantiser && len(content) > 0; content = content[1+dct.Size:] {
			var steps [dct.Size]uint16
			for k := range steps {
				steps[k] = uint16(content[1+k])
			}
			t[content[0]].scales = dct.ForwardScales(&steps)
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
	var b dct.Block
	var spare tile
	var means [3]int32
	for y := area.Min.Y; y < area.Max.Y; y += unitSide {
		for x := area.Min.X; x < area.Max.X; x += unitSide {
			for quarter := range 4 {
				pixels, stride := spare.luma(img, x+quarter%2*dct.Side, y+quarter/2*dct.Side)
				dct.Forward(&b, pixels, stride, &t[0].scales)
				w.writeBlock(&b, &t[0], &means[0])
			}
			for c, values := range [2][]uint8{img.Cb, img.Cr} {
				pixels, stride := spare.chroma(img, values, x, y)
				dct.Forward(&b, pixels, stride, &t[1].scales)
				w.writeBlock(&b, &t[1], &means[c+1])
			}
		}
	}
	return w.finish()
}

// tile holds the pixels of a block that do not lie in the picture as they are needed.
type tile [dct.Size]uint8

// luma and chroma return a block's pixels. They repeat the picture's last row and column outwards.
func (t *tile) luma(img *image.YCbCr, x, y int) (pixels []uint8, stride int) {
	end := img.Rect.Max
	if x+dct.Side <= end.X && y+dct.Side <= end.Y {
		return img.Y[img.YOffset(x, y):], img.YStride
	}
	for k := range t {
		t[k] = img.Y[img.YOffset(min(x+k%dct.Side, end.X-1), min(y+k/dct.Side, end.Y-1))]
	}
	return t[:], dct.Side
}

func (t *tile) chroma(img *image.YCbCr, values []uint8, x, y int) (pixels []uint8, stride int) {
	end := img.Rect.Max
	if img.SubsampleRatio == image.YCbCrSubsampleRatio420 && (x|y)&1 == 0 && x+unitSide <= end.X && y+unitSide <= end.Y {
		return values[img.COffset(x, y):], img.CStride
	}
	var columns, rows [unitSide]int
	for k := range unitSide {
		columns[k], rows[k] = img.COffset(min(x+k, end.X-1), img.Rect.Min.Y), img.COffset(img.Rect.Min.X, min(y+k, end.Y-1))
	}
	for i := range dct.Side {
		upper, lower := values[rows[2*i]:], values[rows[2*i+1]:]
		for j := range dct.Side {
			left, right := columns[2*j], columns[2*j+1]
			// Halves are rounded down and up in turn, which leaves no bias.
			t[i*dct.Side+j] = uint8((int(upper[left]) + int(upper[right]) + int(lower[left]) + int(lower[right]) + 1 + j&1) / 4)
		}
	}
	return t[:], dct.Side
}

type scanWriter struct {
	out     []byte
	pending uint64 // the lowest count bits are not yet in out
	count   uint
}

// writeBlock codes a block. Mean is the first coefficient of the block before.
func (w *scanWriter) writeBlock(b *dct.Block, t *tables, mean *int32) {
	const sixteenZeros, endOfBlock = 0xf0, 0x00
	var values [dct.Size]int32
	var nonzero uint64
	for k, at := range &dct.Zigzag {
		v := int32(b[at%dct.Size])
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
		w.writeValue(&t.codes[1], uint8(zeros<<4), values[k%dct.Size])
		last = k
	}
	if last < dct.Size-1 {
		w.writeValue(&t.codes[1], endOfBlock, 0)
	}
}

// writeValue writes the code for prefix and the value's length, and then the value.
func (w *scanWriter) writeValue(codes *[256]code, prefix uint8, value int32) {
	sign := value >> 31
	length := uint(bits.Len32(uint32(value ^ sign - sign)))
	c := codes[prefix|uint8(length)]
	w.pending = (w.pending<<(c.length&31)|uint64(c.bits))<<(length&31) | uint64(value+sign)&(1<<(length&31)-1)
	w.count += uint(c.length) + length
	if w.count < 32 {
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
	w.out = append(w.out, b)
	if b == 0xff {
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
