package photo

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"image"
	"image/jpeg"
	"image/png"
	"io"
	"strings"

	"github.com/bep/imagemeta"
	"golang.org/x/image/tiff"
	"golang.org/x/image/webp"

	"github.com/certipose/certipose/datasets/photo/internal/jpegread"
	"github.com/certipose/certipose/internal/input"
)

type format struct {
	name   string
	meta   imagemeta.ImageFormat
	config func(io.Reader) (image.Config, error)
	decode func(io.Reader) (image.Image, error)
	// pixelsPerByte is the most that the format's compression makes of a photo.
	pixelsPerByte float64
}

const (
	magicLength = 12
	// A JPEG file spends at least one bit on each block of 64 pixels.
	jpegPixelsPerByte = 8 * 64
	// Deflate expands at most 1032 times, and a photo has a byte or more for each
	// pixel. Twice that leaves room for the other codecs on flat pictures.
	losslessPixelsPerByte = 2 * 1032
)

func sniff(magic []byte) (format, error) {
	has := func(at int, text string) bool { return len(magic) >= at && bytes.HasPrefix(magic[at:], []byte(text)) }
	switch {
	case has(0, "\xff\xd8"):
		return format{"JPEG", imagemeta.JPEG, jpeg.DecodeConfig, jpeg.Decode, jpegPixelsPerByte}, nil
	case has(0, "\x89PNG"):
		return format{"PNG", imagemeta.PNG, png.DecodeConfig, png.Decode, losslessPixelsPerByte}, nil
	case has(0, "II*\x00"), has(0, "MM\x00*"):
		return format{"TIFF", imagemeta.TIFF, tiff.DecodeConfig, tiff.Decode, losslessPixelsPerByte}, nil
	case has(0, "RIFF") && has(8, "WEBP"):
		return format{"WebP", imagemeta.WebP, webp.DecodeConfig, decodeWebP, losslessPixelsPerByte}, nil
	case has(4, "ftyp"):
		return format{}, errors.New("HEIC, AVIF and video files are not read: convert it to JPEG first, for example with heif-convert")
	case len(magic) == 0:
		return format{}, errors.New("the file is empty")
	}
	return format{}, errors.New("not a JPEG, PNG, TIFF or WebP file")
}

// read decodes a file until ctx ends. Ended is false for a JPEG file that is whole but for its end marker.
func (f format) read(ctx context.Context, data []byte, size image.Point) (img image.Image, ended bool, err error) {
	if f.meta != imagemeta.JPEG {
		img, err = f.decode(input.WithContext(ctx, bytes.NewReader(data)))
		return img, true, err
	}
	img, ended, err = jpegread.Decode(ctx, data, size)
	if !errors.Is(err, jpegread.ErrOtherKind) {
		return img, ended, err
	}
	img, err = f.decode(input.WithContext(ctx, bytes.NewReader(data)))
	// Only a file of one scan is known to be whole when that scan is.
	const scan, end = "\xff\xda", "\xff\xd9"
	if err == nil || bytes.Count(data, []byte(scan)) != 1 {
		return img, true, err
	}
	if whole, endErr := f.decode(input.WithContext(ctx, io.MultiReader(bytes.NewReader(data), strings.NewReader(end)))); endErr == nil {
		return whole, false, nil
	}
	return nil, false, err
}

// damaged words a decoder's error.
func (f format) damaged(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return fmt.Errorf("the %s file is truncated", f.name)
	}
	return fmt.Errorf("the %s file is truncated, damaged or of a kind that is not read: %w", f.name, err)
}

// decodeWebP decodes a WebP file to the full range of values that image.YCbCr
// stands for. Lossy WebP stores luma from 16 to 235 and chroma from 16 to 240.
func decodeWebP(r io.Reader) (image.Image, error) {
	img, err := webp.Decode(r)
	if err != nil {
		return nil, err
	}
	planes, ok := img.(*image.YCbCr)
	if withAlpha, hasAlpha := img.(*image.NYCbCrA); hasAlpha {
		planes, ok = &withAlpha.YCbCr, true
	}
	if ok {
		stretch(planes.Y, 16, 0, 255.0/219)
		stretch(planes.Cb, 128, 128, 255.0/224)
		stretch(planes.Cr, 128, 128, 255.0/224)
	}
	return img, nil
}

// stretch maps each value v to to + (v - from) * factor.
func stretch(plane []uint8, from, to, factor float64) {
	var table [256]uint8
	for v := range table {
		table[v] = uint8(min(max(to+(float64(v)-from)*factor+0.5, 0), 255))
	}
	for i, v := range plane {
		plane[i] = table[v]
	}
}
