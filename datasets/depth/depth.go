// Package depth turns the 16-bit PNG images of depth cameras into clouds.
package depth

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"image"
	"image/png"
	"io"
	"math"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/datasets/internal/container"
	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/internal/input"
	"github.com/certipose/certipose/internal/memory"
)

// Magic starts every PNG file.
const Magic = "\x89PNG\r\n\x1a\n"

// DefaultScale is for millimetres, which most cameras write.
const DefaultScale = 1000

const (
	// maxPixels is ten times the largest depth cameras' images.
	maxPixels = 100_000_000
	// maxDeflateRatio is the most that PNG's compression can expand.
	maxDeflateRatio = 1032
)

// ErrNoIntrinsics is wrapped by the error for an image whose Camera has no focal lengths.
var ErrNoIntrinsics = errors.New("a depth image needs its camera's focal lengths and principal point")

// Camera is a pinhole camera with no distortion. Its axes are x right, y down and z forward, and pixel (0, 0) is
// the centre of the top-left pixel, as in OpenCV and ROS.
type Camera struct {
	// FX and FY are the focal lengths, and CX and CY the principal point, in pixels.
	FX, FY, CX, CY float64
	// Scale is how many of the image's units make a metre. Zero stands for DefaultScale.
	Scale float64
}

// Check returns an error unless the camera can be used.
func (c Camera) Check() error {
	isFinite := func(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }
	switch {
	case c.FX == 0 && c.FY == 0:
		return ErrNoIntrinsics
	case !(c.FX > 0) || c.FY == 0 || !isFinite(c.FX) || !isFinite(c.FY): // ICL-NUIM publishes a negative FY, for y up
		return fmt.Errorf("the focal lengths are %g and %g: they must be finite, the first above zero and the second not zero", c.FX, c.FY)
	case !isFinite(c.CX) || !isFinite(c.CY):
		return fmt.Errorf("the principal point is (%g, %g): it must be finite", c.CX, c.CY)
	case c.Scale < 0 || !isFinite(c.Scale):
		return fmt.Errorf("the depth scale is %g: it must be finite and above zero", c.Scale)
	}
	return nil
}

// Read returns a point, in metres in the camera's frame, for each pixel of a grey 16-bit PNG. A pixel's value is
// its z; 0 and 65535 are no reading. Errors start with name.
func Read(r io.Reader, name string, camera Camera) (*scan.Scan, error) {
	return points.Read(r, name, func(s *input.Stream) (*scan.Scan, error) {
		picture, err := decode(s, camera)
		if err != nil {
			return nil, err
		}
		return camera.unproject(picture)
	})
}

// header is the start of a PNG file, up to the colour type of its first chunk.
type header struct {
	Magic           [len(Magic)]byte
	_               [8]byte
	Width, Height   uint32
	Bits, ColorType uint8
}

func readHeader(s *input.Stream) (h header, _ error) {
	const grey = 0
	head, err := s.Peek(binary.Size(h))
	if err != nil {
		return h, fmt.Errorf("%w: it ends within the header", input.Truncated(err))
	}
	_, err = binary.Decode(head, binary.BigEndian, &h)
	switch {
	case err != nil || string(h.Magic[:]) != Magic:
		return h, errors.New("not a PNG file: it lacks the first bytes of one")
	case h.Bits != 16 || h.ColorType != grey:
		return h, errors.New("this PNG is a picture, not a depth image, which is grey with 16 bits a pixel")
	case uint64(h.Width)*uint64(h.Height) > maxPixels:
		return h, fmt.Errorf("the header claims %d by %d pixels; the limit is %d", h.Width, h.Height, maxPixels)
	}
	return h, nil
}

// IsImage tells whether r starts as a depth image does, and not as another PNG or file.
func IsImage(r io.Reader) bool {
	if r == nil {
		return false
	}
	s, err := input.Open(r)
	if err == nil {
		_, err = readHeader(s)
	}
	return err == nil
}

// decode refuses what it can before the pixels are given memory.
func decode(s *input.Stream, camera Camera) (image.Image, error) {
	h, err := readHeader(s)
	if err = cmp.Or(err, camera.Check()); err != nil {
		return nil, err
	}
	file, err := container.Load(s)
	if err != nil {
		return nil, err
	}
	pixels := int64(h.Width) * int64(h.Height)
	if 2*pixels/maxDeflateRatio > file.Size {
		return nil, fmt.Errorf("%w: its %d bytes cannot hold %d by %d pixels", input.ErrTruncated, file.Size, h.Width, h.Height)
	}
	if err := memory.Check("the image", float64(pixels)*(2+24)); err != nil {
		return nil, err
	}
	picture, err := png.Decode(file.From(0))
	return picture, input.Truncated(err)
}

// value returns a pixel. An image that marks one value as transparent is decoded with four channels.
func value(picture image.Image, u, v int) uint16 {
	switch picture := picture.(type) {
	case *image.Gray16:
		return picture.Gray16At(u, v).Y
	case *image.NRGBA64:
		if pixel := picture.NRGBA64At(u, v); pixel.A != 0 {
			return pixel.R
		}
	}
	return 0
}

func (c Camera) unproject(picture image.Image) (*scan.Scan, error) {
	size, scale := picture.Bounds().Size(), cmp.Or(c.Scale, DefaultScale)
	builder := points.NewBuilder(points.NamedLayout([]string{"x", "y", "z"}), size.X*size.Y)
	noReading := 0
	var row []float64
	for v := range size.Y {
		row = row[:0]
		for u := range size.X {
			units := value(picture, u, v)
			if units == 0 || units == math.MaxUint16 {
				noReading++
				continue
			}
			z := float64(units) / scale
			row = append(row, (float64(u)-c.CX)*z/c.FX, (float64(v)-c.CY)*z/c.FY, z)
		}
		if err := builder.Add(row); err != nil {
			return nil, err
		}
	}
	if noReading == size.X*size.Y {
		return nil, errors.New("no pixel has a reading: all are 0 or 65535")
	}
	if c.CX < 0 || c.CY < 0 || c.CX > float64(size.X) || c.CY > float64(size.Y) {
		builder.Warnf("the principal point (%g, %g) lies outside the image of %d by %d pixels", c.CX, c.CY, size.X, size.Y)
	}
	result, err := builder.Scan(fmt.Sprintf("depth image, %d by %d", size.X, size.Y), []string{"depth"})
	if err != nil {
		return nil, err
	}
	result.Sensor, result.NoReading, result.Skipped = &r3.Vector{}, noReading, nil
	return result, nil
}
