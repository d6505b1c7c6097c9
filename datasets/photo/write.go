package photo

import (
	"cmp"
	"context"
	"fmt"
	"image"
	"io"
	"path/filepath"
	"strings"

	"github.com/certipose/certipose/internal/atomicfile"
)

// DefaultQuality is the JPEG quality that a zero WriteOptions stands for.
const DefaultQuality = 92

// WriteOptions are the settings of Write. They apply to JPEG files.
type WriteOptions struct {
	// Quality is from 1 to 100; 0 means DefaultQuality.
	Quality int
	// Profile is an ICC colour profile to embed, or nil.
	Profile []byte
	// Comment is a text of up to 65533 bytes to embed.
	Comment string
}

type encoder func(context.Context, io.Writer, image.Image, WriteOptions) error

// CheckWrite returns the error that Write would give for the path and options, so
// that a long job can refuse before it starts.
func CheckWrite(path string, options WriteOptions) error {
	if _, err := chooseEncoder(path, options); err != nil {
		return err
	}
	return atomicfile.Check(path)
}

// Write saves an image, whole or not at all, in the format that the path's
// extension names: .jpg, .png or .tif. PNG and TIFF keep transparency.
func Write(path string, img image.Image, options WriteOptions) error {
	return WriteContext(context.Background(), path, img, options)
}

// WriteContext is Write that stops, and leaves no file, when ctx ends.
func WriteContext(ctx context.Context, path string, img image.Image, options WriteOptions) error {
	if img == nil {
		return fmt.Errorf("%s: there is no image to write", path)
	}
	encode, err := chooseEncoder(path, options)
	if err != nil {
		return err
	}
	if size := img.Bounds().Size(); min(size.X, size.Y) < 1 || max(size.X, size.Y) > MaxSide {
		return fmt.Errorf("%s: the image has %d x %d pixels; a side must be from 1 to %d", path, size.X, size.Y, MaxSide)
	}
	options.Quality = cmp.Or(options.Quality, DefaultQuality)
	return atomicfile.Write(path, func(w io.Writer) error { return encode(ctx, untilDone{w, ctx.Err}, img, options) })
}

// untilDone is a writer that fails once done returns an error.
type untilDone struct {
	io.Writer
	done func() error
}

func (w untilDone) Write(data []byte) (int, error) {
	if err := w.done(); err != nil {
		return 0, err
	}
	return w.Writer.Write(data)
}

func chooseEncoder(path string, options WriteOptions) (encoder, error) {
	if options.Quality < 0 || options.Quality > 100 {
		return nil, fmt.Errorf("the JPEG quality is %d: it must be from 1 to 100", options.Quality)
	}
	if len(options.Profile) > maxProfileBytes {
		return nil, fmt.Errorf("the colour profile has %d bytes: a JPEG file holds at most %d", len(options.Profile), maxProfileBytes)
	}
	if len(options.Comment) > maxSegmentBytes {
		return nil, fmt.Errorf("the comment has %d bytes: a JPEG file holds at most %d", len(options.Comment), maxSegmentBytes)
	}
	switch strings.ToLower(filepath.Ext(path)) {
	case ".jpg", ".jpeg":
		return encodeJPEG, nil
	case ".png":
		return encodePNG, nil
	case ".tif", ".tiff":
		return encodeTIFF, nil
	}
	return nil, fmt.Errorf("%s: the name must end in .jpg, .png or .tif", path)
}
