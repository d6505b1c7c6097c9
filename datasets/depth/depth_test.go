package depth_test

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"image"
	"image/png"
	"io"
	"math"
	"slices"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets/depth"
	"github.com/certipose/certipose/datasets/internal/cloudtest"
	"github.com/certipose/certipose/datasets/scan"
)

var camera = depth.Camera{FX: 2, FY: 4, CX: 1, CY: 0.5}

func read(r io.Reader, name string) (*scan.Scan, error) { return depth.Read(r, name, camera) }

func encode(picture image.Image) []byte {
	var file bytes.Buffer
	if err := png.Encode(&file, picture); err != nil {
		panic(err)
	}
	return file.Bytes()
}

// threeByTwo takes the pixels by rows.
func threeByTwo(pixels ...uint16) []byte {
	return encode(&image.Gray16{Pix: cloudtest.Pack(binary.BigEndian, "", pixels), Stride: 6, Rect: image.Rect(0, 0, 3, 2)})
}

var sample = threeByTwo(2000, 0, 4000, 65535, 1000, 0)

func TestPixelsBecomePoints(t *testing.T) {
	s, err := read(bytes.NewReader(sample), "a")
	require.NoError(t, err)
	require.Equal(t, []r3.Vector{{X: -1, Y: -0.25, Z: 2}, {X: 2, Y: -0.5, Z: 4}, {Y: 0.125, Z: 1}}, s.Cloud.Points)
	require.Equal(t, 3, s.NoReading)
	require.Equal(t, &r3.Vector{}, s.Sensor)
	require.Empty(t, s.Warnings)

	const headerEnd, transparent = 33, "tRNS\x03\xe8" // the value 1000
	chunk := cloudtest.Pack(binary.BigEndian, "\x00\x00\x00\x02"+transparent, crc32.ChecksumIEEE([]byte(transparent)))
	s, err = depth.Read(bytes.NewReader(slices.Insert(slices.Clone(sample), headerEnd, chunk...)), "a", depth.Camera{FX: 2, FY: 4, CX: 320, Scale: 500})
	require.NoError(t, err)
	require.Equal(t, []r3.Vector{{X: -640, Z: 4}, {X: -1272, Z: 8}}, s.Cloud.Points)
	require.Equal(t, []string{"the principal point (320, 0) lies outside the image of 3 by 2 pixels"}, s.Warnings)
}

func TestRefusals(t *testing.T) {
	sized := func(side uint32) []byte {
		return slices.Concat(sample[:16], cloudtest.Pack(binary.BigEndian, "", side, side), sample[24:])
	}
	photo := encode(image.NewGray(image.Rect(0, 0, 2, 2)))
	for want, data := range map[string][]byte{
		"not a depth image":      photo,
		"no pixel has a reading": threeByTwo(0, 0, 0, 0, 0, 65535),
		"the limit is 100000000": sized(math.MaxUint32),
		"cannot hold 9000 by":    sized(9000),
		"invalid checksum":       sized(2),
	} {
		cloudtest.RequireRefused(t, read, data, want)
	}
	cloudtest.RequireNoPrefixReads(t, read, sample)
	require.Equal(t, []bool{true, false, false}, []bool{depth.IsImage(bytes.NewReader(sample)), depth.IsImage(bytes.NewReader(photo)), depth.IsImage(nil)})

	_, err := depth.Read(bytes.NewReader(sample), "a", depth.Camera{})
	require.ErrorIs(t, err, depth.ErrNoIntrinsics)
	for _, bad := range []depth.Camera{{FX: 1}, {FX: -1, FY: 1}, {FX: 1, FY: 1, CY: math.NaN()}, {FX: 1, FY: 1, Scale: -1}} {
		require.Error(t, bad.Check(), "%+v", bad)
	}
}

func FuzzRead(f *testing.F) { cloudtest.Fuzz(f, read, sample) }
