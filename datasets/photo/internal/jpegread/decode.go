// Package jpegread decodes baseline and progressive JPEG files (ITU-T T.81) of grey or
// YCbCr photos. It is several times as fast as image/jpeg, which also misreads the
// restart markers of a progressive file and refuses one that lacks its end marker.
package jpegread

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"image"
	"io"

	"github.com/certipose/certipose/datasets/photo/internal/dct"
)

// ErrOtherKind is the error for a file that is left to image/jpeg: one in RGB or CMYK, or with an unusual sampling or coding.
var ErrOtherKind = errors.New("the file is of another kind of JPEG")

// Markers, from table B.1.
const (
	markerBaseline, markerExtended, markerProgressive = 0xc0, 0xc1, 0xc2
	markerHuffman, markerLastFrame                    = 0xc4, 0xcf
	markerFirstRestart, markerLastRestart             = 0xd0, 0xd7
	markerStart, markerEnd, markerScan                = 0xd8, 0xd9, 0xda
	markerQuantiser, markerRestartInterval            = 0xdb, 0xdd
	markerJFIF, markerAdobe                           = 0xe0, 0xee
)

// maxScans is ten times what encoders write. Each scan passes over the whole photo, however short it is.
const maxScans = 200

// component is one channel of the picture.
type component struct {
	id, quantiser byte
	// sampling is its blocks in a minimum coded unit, and blocks those that hold any of its values.
	sampling, blocks image.Point
	pixels           []uint8
	stride           int
	scales           *dct.Scales // nil until its first scan
	// coefficients gathers the scans of a progressive file, and exact marks those, in zigzag order, that have all their bits.
	coefficients []dct.Block
	exact        uint64
}

type decoder struct {
	size        image.Point
	progressive bool
	// jfif and rgb are what the JFIF and Adobe segments say of the colours.
	jfif, rgb       bool
	units           image.Point
	components      []component
	picture         *image.YCbCr
	steps           [4]*[dct.Size]uint16
	tables          [2][4]*huffman // for the first coefficient, and for the others
	restartInterval int
	scans           int
	buffer          []byte
}

// Decode returns the picture, and whether the file has its end marker. Size is what
// the caller found in the header, and knows to fit in memory. A file that is cut short gives io.ErrUnexpectedEOF.
func Decode(ctx context.Context, data []byte, size image.Point) (picture *image.YCbCr, ended bool, err error) {
	d := decoder{size: size}
	for !ended {
		var marker byte
		marker, data = nextMarker(data)
		if marker == 0 {
			break
		}
		ended = marker == markerEnd
		if marker >= markerFirstRestart && marker <= markerEnd { // these have no content
			continue
		}
		if len(data) < 2 || int(binary.BigEndian.Uint16(data)) > len(data) {
			break
		}
		length := int(binary.BigEndian.Uint16(data))
		if length < 2 {
			return nil, false, errors.New("a segment has an impossible length")
		}
		content := data[2:length]
		data = data[length:]
		if marker == markerScan {
			data, err = d.readScan(ctx, content, data)
		} else {
			err = d.readSegment(marker, content)
		}
		if err != nil {
			return nil, false, err
		}
	}
	if err := d.finish(ctx, ended); err != nil {
		return nil, false, err
	}
	return d.picture, ended, nil
}

// nextMarker passes over padding, and returns 0 at the end of the data.
func nextMarker(data []byte) (marker byte, rest []byte) {
	for {
		at := bytes.IndexByte(data, 0xff)
		if at < 0 || at+1 == len(data) {
			return 0, nil
		}
		if next := data[at+1]; next != 0 && next != 0xff {
			return next, data[at+2:]
		}
		data = data[at+1:]
	}
}

func (d *decoder) readSegment(marker byte, content []byte) error {
	switch {
	case marker == markerHuffman:
		return d.readHuffman(content)
	case marker >= markerBaseline && marker <= markerProgressive:
		d.progressive = marker == markerProgressive
		return d.readFrame(content)
	case marker <= markerLastFrame:
		return ErrOtherKind
	case marker == markerQuantiser:
		return d.readQuantisers(content)
	case marker == markerRestartInterval && len(content) != 2:
		return errors.New("the restart interval has a wrong length")
	case marker == markerRestartInterval:
		d.restartInterval = int(binary.BigEndian.Uint16(content))
	case marker == markerJFIF && bytes.HasPrefix(content, []byte("JFIF\x00")):
		d.jfif = true
	case marker == markerAdobe && bytes.HasPrefix(content, []byte("Adobe")) && len(content) >= 12:
		d.rgb = content[11] == 0
	}
	return nil
}

func (d *decoder) readQuantisers(content []byte) error {
	for len(content) > 0 {
		width, slot := 1+int(content[0]>>4), int(content[0]&15)
		if width > 2 || slot >= len(d.steps) || len(content) < 1+width*dct.Size {
			return errors.New("a quantisation table is malformed")
		}
		steps := new([dct.Size]uint16)
		for i, value := range content[1:][:width*dct.Size] {
			steps[i/width] = steps[i/width]<<8 | uint16(value)
		}
		d.steps[slot], content = steps, content[1+width*dct.Size:]
	}
	return nil
}

func (d *decoder) readFrame(content []byte) error {
	if d.picture != nil || len(content) < 6 || len(content) != 6+3*int(content[5]) {
		return errors.New("the frame's header is malformed or repeated")
	}
	size := image.Pt(int(binary.BigEndian.Uint16(content[3:])), int(binary.BigEndian.Uint16(content[1:])))
	for entry := content[6:]; len(entry) > 0; entry = entry[3:] {
		d.components = append(d.components, component{id: entry[0], sampling: image.Pt(int(entry[1]>>4), int(entry[1]&15)), quantiser: entry[2]})
	}
	ratio, known := d.subsampling()
	if content[0] != 8 || !known || size != d.size {
		return ErrOtherKind
	}

	most := d.components[0].sampling
	over := func(a, b int) int { return (a + b - 1) / b }
	d.units = image.Pt(over(size.X, dct.Side*most.X), over(size.Y, dct.Side*most.Y))
	d.picture = image.NewYCbCr(image.Rect(0, 0, d.units.X*dct.Side*most.X, d.units.Y*dct.Side*most.Y), ratio)
	d.picture.Rect.Max = size
	planes := [][]uint8{d.picture.Y, d.picture.Cb, d.picture.Cr}
	for i := range d.components {
		c := &d.components[i]
		c.pixels, c.stride = planes[i], d.units.X*c.sampling.X*dct.Side
		c.blocks = image.Pt(over(size.X*c.sampling.X, dct.Side*most.X), over(size.Y*c.sampling.Y, dct.Side*most.Y))
		if d.progressive {
			c.coefficients = make([]dct.Block, len(c.pixels)/dct.Size)
		}
	}
	for _, missing := range planes[len(d.components):] {
		for i := range missing {
			missing[i] = 128 // grey
		}
	}
	return nil
}

// subsampling reports false for components that image.YCbCr cannot hold.
func (d *decoder) subsampling() (ratio image.YCbCrSubsampleRatio, known bool) {
	if len(d.components) == 1 {
		d.components[0].sampling = image.Pt(1, 1) // a lone component is never interleaved
		return image.YCbCrSubsampleRatio420, true
	}
	if len(d.components) != 3 {
		return 0, false
	}
	luma, chroma := d.components[0].sampling, d.components[1].sampling
	if chroma != d.components[2].sampling || min(chroma.X, chroma.Y) < 1 || max(luma.X, luma.Y) > 4 || luma.X%chroma.X != 0 || luma.Y%chroma.Y != 0 {
		return 0, false
	}
	ratio, known = map[image.Point]image.YCbCrSubsampleRatio{
		{1, 1}: image.YCbCrSubsampleRatio444, {2, 1}: image.YCbCrSubsampleRatio422, {2, 2}: image.YCbCrSubsampleRatio420,
		{1, 2}: image.YCbCrSubsampleRatio440, {4, 1}: image.YCbCrSubsampleRatio411, {4, 2}: image.YCbCrSubsampleRatio410,
	}[image.Pt(luma.X/chroma.X, luma.Y/chroma.Y)]
	return ratio, known
}

func (d *decoder) isRGB() bool {
	return len(d.components) == 3 && !d.jfif && (d.rgb || d.components[0].id == 'R' && d.components[1].id == 'G' && d.components[2].id == 'B')
}

// finish checks that nothing is missing, and transforms the blocks of a progressive file.
func (d *decoder) finish(ctx context.Context, ended bool) error {
	if d.picture == nil {
		return io.ErrUnexpectedEOF
	}
	for i := range d.components {
		c := &d.components[i]
		// An encoder may leave the last bits out, but then it ends the file.
		if c.scales == nil || !ended && ^c.exact != 0 {
			return io.ErrUnexpectedEOF
		}
		across := c.stride / dct.Side
		for k := range c.coefficients {
			if k%across == 0 && ctx.Err() != nil {
				return ctx.Err()
			}
			dct.Inverse(c.pixels[dct.Side*(k/across*c.stride+k%across):], c.stride, &c.coefficients[k], c.scales)
		}
	}
	return nil
}

func (d *decoder) readHuffman(content []byte) error {
	for len(content) > 0 {
		class, slot := int(content[0]>>4), int(content[0]&15)
		if class >= len(d.tables) || slot >= len(d.tables[0]) {
			return fmt.Errorf("there is no Huffman table %d of class %d", slot, class)
		}
		var err error
		if d.tables[class][slot], content, err = newHuffman(content[1:]); err != nil {
			return err
		}
	}
	return nil
}
