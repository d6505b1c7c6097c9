// Package photo reads JPEG, PNG, TIFF and WebP photos, turned upright as their
// EXIF orientation asks, and writes JPEG, PNG and TIFF.
//
// Pixels are kept as 8-bit YCbCr planes, which is what a JPEG file holds and
// takes at most three bytes a pixel.
package photo

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"image"
	"io"
	"os"

	"github.com/certipose/certipose/internal/memory"
	"github.com/certipose/certipose/internal/parallel"
)

// Limits on one photo. They are checked from the header, before decoding.
const (
	MaxPixels = 300_000_000
	MaxSide   = 65_500
	// MaxFileBytes holds MaxPixels of uncompressed 16-bit colour with alpha.
	MaxFileBytes int64 = 2_500_000_000
)

// Photo is a decoded photo and what its file says of the camera.
type Photo struct {
	// Name identifies the photo in results and messages. Read sets it to the path.
	Name string
	// Pixels is the upright picture, with its top-left pixel at (0, 0).
	Pixels *image.YCbCr
	// Focal is the focal length in pixels that EXIF implies, or 0.
	Focal float64
	// Camera names the body, lens and zoom setting, or is empty. Photos with equal
	// Camera, Orientation and size are taken to share their intrinsics.
	Camera string
	// Orientation is the EXIF orientation, 2 to 8, that was applied to Pixels, or 0.
	Orientation int
	// Profile is a JPEG file's ICC colour profile, or nil.
	Profile []byte
	// Comment is a JPEG file's first comment.
	Comment string
	// Warnings say what was amiss in a file that could be read all the same.
	Warnings []string
}

// New returns a photo of an image in memory. Transparent pixels become black.
// The photo may share its pixels with img. A nil image gives a photo without pixels.
func New(name string, img image.Image) Photo {
	if img == nil {
		return Photo{Name: name}
	}
	return Photo{Name: name, Pixels: toYCbCr(img)}
}

// Size returns the width and height of the upright picture, or zero if there is none.
func (p Photo) Size() image.Point {
	if p.Pixels == nil {
		return image.Point{}
	}
	return p.Pixels.Rect.Size()
}

// Decode reads a photo from the bytes of its file. The format is told from the content.
func Decode(name string, data []byte) (Photo, error) {
	return decode(context.Background(), name, data)
}

func decode(ctx context.Context, name string, data []byte) (Photo, error) {
	head, err := readHeader(bytes.NewReader(data), int64(len(data)))
	if err == nil {
		err = memory.Check("decoding it", decoderBytesPerPixel*head.pixels)
	}
	if err != nil {
		return Photo{}, fmt.Errorf("%s: %w", name, err)
	}
	img, ended, err := head.format.read(ctx, data, head.size)
	if err != nil {
		return Photo{}, fmt.Errorf("%s: %w", name, head.format.damaged(err))
	}
	p := New(name, img)
	if !ended {
		p.Warnings = []string{"the JPEG file lacks its end marker, but all its pixels are there"}
	}
	tags := readEXIF(data, head.format)
	p.Focal, p.Camera = tags.focalPixels(p.Size()), tags.camera()
	if tags.orientation >= 2 && tags.orientation <= 8 {
		p.Orientation = int(tags.orientation)
		p.Pixels = upright(p.Pixels, p.Orientation)
	}
	p.Profile, p.Comment = jpegProfile(data), jpegComment(data)
	return p, nil
}

const (
	// decoderBytesPerPixel is the most that a decoder holds: a progressive JPEG keeps
	// three 32-bit coefficients for each pixel beside the picture.
	decoderBytesPerPixel = 15
	// decodingPixels bounds the pixels being decoded at once, so that many cores do
	// not multiply the decoders' memory.
	decodingPixels = 60e6
)

// Read decodes the files in parallel and returns the photos in the order given.
// All headers are checked before any file is decoded.
func Read(ctx context.Context, paths ...string) ([]Photo, error) {
	total, largest := 0.0, 1.0
	for _, path := range paths {
		head, err := fileHeader(path)
		if err := cmp.Or(ctx.Err(), err); err != nil {
			return nil, err
		}
		total, largest = total+head.pixels, max(largest, head.pixels)
	}
	workers := max(1, min(parallel.Workers(), len(paths), int(decodingPixels/largest)))
	job := fmt.Sprintf("decoding %d photos of %.0f megapixels in all", len(paths), total/1e6)
	if err := memory.Check(job, 3*total+decoderBytesPerPixel*largest*float64(workers)); err != nil {
		return nil, err
	}

	photos, errs := make([]Photo, len(paths)), make([]error, len(paths))
	parallel.ForWorkers(workers, len(paths), func(_, i int) {
		if ctx.Err() != nil {
			return
		}
		var data []byte
		if data, errs[i] = os.ReadFile(paths[i]); errs[i] == nil {
			photos[i], errs[i] = decode(ctx, paths[i], data)
		}
	})
	if err := cmp.Or(ctx.Err(), errors.Join(errs...)); err != nil {
		return nil, err
	}
	return photos, nil
}

type header struct {
	format format
	size   image.Point
	pixels float64
}

func fileHeader(path string) (header, error) {
	info, err := os.Stat(path)
	if err != nil {
		return header{}, err
	}
	if !info.Mode().IsRegular() {
		return header{}, fmt.Errorf("%s is a folder or a device: name the photo files themselves", path)
	}
	file, err := os.Open(path)
	if err != nil {
		return header{}, err
	}
	defer func() { _ = file.Close() }() // nothing was written
	head, err := readHeader(file, info.Size())
	if err != nil {
		return header{}, fmt.Errorf("%s: %w", path, err)
	}
	return head, nil
}

// readHeader finds a file's format and size, and applies the limits.
func readHeader(file io.ReaderAt, size int64) (header, error) {
	if size > MaxFileBytes {
		return header{}, fmt.Errorf("the file has %d bytes; the limit is %d", size, MaxFileBytes)
	}
	reader := bufio.NewReader(io.NewSectionReader(file, 0, size))
	magic, err := reader.Peek(magicLength)
	if err != nil && !errors.Is(err, io.EOF) {
		return header{}, err
	}
	f, err := sniff(magic)
	if err != nil {
		return header{}, err
	}
	// The TIFF decoder seeks in a ReaderAt, where it would copy a plain Reader to memory.
	config, err := f.config(io.NewSectionReader(file, 0, size))
	if err != nil {
		return header{}, f.damaged(err)
	}
	width, height := config.Width, config.Height
	pixels := float64(width) * float64(height)
	switch {
	case width < 1 || height < 1:
		return header{}, fmt.Errorf("the header gives a size of %d x %d pixels", width, height)
	case pixels > MaxPixels || max(width, height) > MaxSide:
		return header{}, fmt.Errorf("the header claims %d x %d pixels; the limits are %d megapixels and %d pixels a side",
			width, height, MaxPixels/1_000_000, MaxSide)
	case pixels > f.pixelsPerByte*float64(size):
		return header{}, fmt.Errorf("the header claims %d x %d pixels, more than a %s file of %d bytes can hold: it is truncated or damaged",
			width, height, f.name, size)
	}
	return header{format: f, size: image.Pt(width, height), pixels: pixels}, nil
}
