package photo

import (
	"bufio"
	"compress/zlib"
	"context"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"image"
	"image/color"
	"io"
	"math"
	"slices"
)

// The standard encoders want the whole image as RGB, which for a large panorama is
// more memory than all its photos. These two convert and write a row at a time.

const channels = 4 // red, green, blue and alpha

// writeRows writes the image as 8-bit RGB with unassociated alpha. Prepare may change each row first.
func writeRows(w io.Writer, img image.Image, prepare func(row []byte) []byte) error {
	bounds := img.Bounds()
	row := make([]byte, channels*bounds.Dx())
	planes, isPlanar := img.(*image.NYCbCrA)
	for y := bounds.Min.Y; y < bounds.Max.Y; y++ {
		for x := range bounds.Dx() {
			var c color.NRGBA
			if isPlanar {
				v := planes.YCbCrAt(bounds.Min.X+x, y)
				c.R, c.G, c.B = color.YCbCrToRGB(v.Y, v.Cb, v.Cr)
				c.A = planes.A[planes.AOffset(bounds.Min.X+x, y)]
			} else {
				c, _ = color.NRGBAModel.Convert(img.At(bounds.Min.X+x, y)).(color.NRGBA)
			}
			*(*[channels]byte)(row[channels*x:]) = [channels]byte{c.R, c.G, c.B, c.A}
		}
		if _, err := w.Write(prepare(row)); err != nil {
			return err
		}
	}
	return nil
}

// pngChunks writes each slice that it is given as one chunk of a kind.
type pngChunks struct {
	w    io.Writer
	kind string
}

func (c pngChunks) Write(content []byte) (int, error) {
	chunk := slices.Concat(binary.BigEndian.AppendUint32(nil, uint32(len(content))), []byte(c.kind), content)
	if _, err := c.w.Write(binary.BigEndian.AppendUint32(chunk, crc32.ChecksumIEEE(chunk[4:]))); err != nil {
		return 0, err
	}
	return len(content), nil
}

func encodePNG(_ context.Context, w io.Writer, img image.Image, _ WriteOptions) error {
	const depth, rgba, averageFilter, chunkBytes = 8, 6, 3, 1 << 16
	size := img.Bounds().Size()
	header := binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(nil, uint32(size.X)), uint32(size.Y))
	if _, err := io.WriteString(w, "\x89PNG\r\n\x1a\n"); err != nil {
		return err
	}
	if _, err := (pngChunks{w, "IHDR"}).Write(append(header, depth, rgba, 0, 0, 0)); err != nil {
		return err
	}
	data := bufio.NewWriterSize(pngChunks{w, "IDAT"}, chunkBytes)
	packer, err := zlib.NewWriterLevel(data, zlib.BestSpeed)
	if err != nil {
		return err
	}
	// Each byte is stored less the mean of its left and upper neighbours. Seen holds
	// this row up to the byte, and the row above from there on, after a pixel of zeros.
	seen, filtered := make([]byte, channels*(1+size.X)), make([]byte, 1+channels*size.X)
	filtered[0] = averageFilter
	err = writeRows(packer, img, func(row []byte) []byte {
		for i, v := range row {
			filtered[1+i], seen[channels+i] = v-byte((int(seen[i])+int(seen[channels+i]))/2), v
		}
		return filtered
	})
	if err := errors.Join(err, packer.Close(), data.Flush()); err != nil {
		return err
	}
	_, err = pngChunks{w, "IEND"}.Write(nil)
	return err
}

// encodeTIFF writes one uncompressed strip, after its directory (TIFF 6.0, section 6).
func encodeTIFF(_ context.Context, w io.Writer, img image.Image, _ WriteOptions) error {
	const (
		short, long, rational = 3, 4, 5
		entries               = 13
		// After the directory come the bits of each channel, the resolution and the pixels.
		bitsAt       = 8 + 2 + 12*entries + 4
		resolutionAt = bitsAt + 2*channels
		pixelsAt     = resolutionAt + 8
	)
	size := img.Bounds().Size()
	if channels*float64(size.X)*float64(size.Y) > math.MaxUint32-pixelsAt {
		return errors.New("a TIFF file cannot hold more than 4 GB")
	}
	width, height := uint32(size.X), uint32(size.Y)
	directory := [entries]struct {
		tag, kind    uint16
		count, value uint32
	}{
		{256, long, 1, width},
		{257, long, 1, height},
		{258, short, channels, bitsAt},
		{259, short, 1, 1}, // no compression
		{262, short, 1, 2}, // RGB
		{273, long, 1, pixelsAt},
		{277, short, 1, channels},
		{278, long, 1, height}, // rows in the strip
		{279, long, 1, channels * width * height},
		{282, rational, 1, resolutionAt},
		{283, rational, 1, resolutionAt},
		{296, short, 1, 2}, // per inch
		{338, short, 1, 2}, // the fourth channel is unassociated alpha
	}
	head, err := binary.Append([]byte{'I', 'I', 42, 0, 8, 0, 0, 0, entries, 0}, binary.LittleEndian, directory)
	if err != nil {
		return err
	}
	// No next directory; 8 bits for each channel; 72/1 pixels.
	if _, err := w.Write(append(head, 0, 0, 0, 0, 8, 0, 8, 0, 8, 0, 8, 0, 72, 0, 0, 0, 1, 0, 0, 0)); err != nil {
		return err
	}
	return writeRows(w, img, func(row []byte) []byte { return row })
}
