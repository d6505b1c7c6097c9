package photo_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"image"
	"image/color"
	"image/jpeg"
	"image/png"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/image/tiff"

	"github.com/certipose/certipose/datasets/photo"
	"github.com/certipose/certipose/internal/realdata"
)

// gradient gets redder to the right and greener downwards.
func gradient(width, height int) *image.RGBA {
	img := image.NewRGBA(image.Rect(0, 0, width, height))
	for y := range height {
		for x := range width {
			img.SetRGBA(x, y, color.RGBA{R: uint8(255 * x / width), G: uint8(255 * y / height), B: 60, A: 255})
		}
	}
	return img
}

func encoded(tb testing.TB, img image.Image) map[string][]byte {
	tb.Helper()
	var j, p, t bytes.Buffer
	require.NoError(tb, jpeg.Encode(&j, img, &jpeg.Options{Quality: 98}))
	require.NoError(tb, png.Encode(&p, img))
	require.NoError(tb, tiff.Encode(&t, img, nil))
	return map[string][]byte{"JPEG": j.Bytes(), "PNG": p.Bytes(), "TIFF": t.Bytes()}
}

func requireColour(t *testing.T, want, got color.Color, levels float64) {
	t.Helper()
	r, g, b, _ := want.RGBA()
	x, y, z, _ := got.RGBA()
	require.InDeltaSlice(t, []uint32{r >> 8, g >> 8, b >> 8}, []uint32{x >> 8, y >> 8, z >> 8}, levels)
}

// withEXIF adds an orientation and a 35 mm focal length to a JPEG file.
func withEXIF(file []byte, orientation, focal35 byte) []byte {
	exif := slices.Concat([]byte("Exif\x00\x00II*\x00\x08\x00\x00\x00\x02\x00"),
		[]byte{0x12, 0x01, 3, 0, 1, 0, 0, 0, orientation, 0, 0, 0}, []byte{0x69, 0x87, 4, 0, 1, 0, 0, 0, 38, 0, 0, 0, 0, 0, 0, 0},
		[]byte{1, 0, 0x05, 0xa4, 3, 0, 1, 0, 0, 0, focal35, 0, 0, 0, 0, 0, 0, 0})
	return slices.Concat(file[:2], []byte{0xff, 0xe1, 0, byte(len(exif) + 2)}, exif, file[2:])
}

func TestEachOrientationIsObeyed(t *testing.T) {
	stored := gradient(96, 64)
	file := encoded(t, stored)["JPEG"]
	// Where the EXIF standard shows the start and the end of the first stored row.
	for orientation, at := range map[byte][2]image.Point{
		1: {{0, 0}, {95, 0}}, 2: {{95, 0}, {0, 0}}, 3: {{95, 63}, {0, 63}}, 4: {{0, 63}, {95, 63}},
		5: {{0, 0}, {0, 95}}, 6: {{63, 0}, {63, 95}}, 7: {{63, 95}, {63, 0}}, 8: {{0, 95}, {0, 0}},
	} {
		p, err := photo.Decode("a.jpg", withEXIF(file, orientation, 36))
		require.NoError(t, err)
		requireColour(t, stored.At(0, 0), p.Pixels.At(at[0].X, at[0].Y), 8)
		requireColour(t, stored.At(95, 0), p.Pixels.At(at[1].X, at[1].Y), 8)
		require.InDelta(t, 96, p.Focal, 1e-9, "36 mm is the long side of the film")
	}
}

func TestOtherProgramsFilesAreRead(t *testing.T) {
	convert, folder, want := realdata.Program(t, "convert"), t.TempDir(), gradient(131, 97)
	source := filepath.Join(folder, "source.png")
	require.NoError(t, os.WriteFile(source, encoded(t, want)["PNG"], 0o600))
	for name, flags := range map[string][]string{
		"progressive.jpg": {"-interlace", "Plane"}, "422.jpg": {"-sampling-factor", "2x1"}, "411.jpg": {"-sampling-factor", "4x1"},
		"cmyk.jpg": {"-colorspace", "CMYK"}, "deep.png": {"-define", "png:format=png48"}, "lzw.tif": {"-depth", "16", "-compress", "LZW"},
		"lossy.webp": {"-quality", "95"}, "lossless.webp": {"-define", "webp:lossless=true"},
	} {
		t.Run(name, func(t *testing.T) {
			path := filepath.Join(folder, name)
			if out, err := exec.CommandContext(t.Context(), convert, slices.Concat([]string{source}, flags, []string{path})...).CombinedOutput(); err != nil {
				t.Skipf("this ImageMagick cannot write it: %s", out)
			}
			photos, err := photo.Read(t.Context(), path)
			require.NoError(t, err)
			for _, at := range []image.Point{{2, 2}, {128, 94}, {60, 50}} {
				requireColour(t, want.At(at.X, at.Y), photos[0].Pixels.At(at.X, at.Y), 7)
			}
		})
	}
}

func TestEveryTruncationIsAnError(t *testing.T) {
	for format, file := range encoded(t, gradient(24, 16)) {
		_, err := photo.Decode("whole", file)
		require.NoError(t, err)
		// The last bytes of this TIFF file are its resolution and an empty link, and those of JPEG its end marker.
		for length := range len(file) - map[string]int{"TIFF": 20, "JPEG": 2}[format] {
			_, err := photo.Decode("cut", file[:length])
			require.ErrorContains(t, err, "cut: ", "%s at %d of %d", format, length, len(file))
		}
	}
}

func TestHeadersAreCheckedBeforeDecoding(t *testing.T) {
	claiming := func(side uint32) []byte {
		file := encoded(t, gradient(8, 8))["PNG"]
		binary.BigEndian.PutUint32(file[16:], side)
		binary.BigEndian.PutUint32(file[20:], side)
		binary.BigEndian.PutUint32(file[29:], crc32.ChecksumIEEE(file[12:29]))
		return file
	}
	for want, file := range map[string][]byte{
		"the limits are 300 megapixels": claiming(20_000), "more than a PNG file": claiming(10_000), "empty": nil,
		"not a JPEG, PNG, TIFF or WebP": []byte("u1,v1,u2,v2\n"), "convert it to JPEG": []byte("\x00\x00\x00\x18ftypheic"),
	} {
		path := filepath.Join(t.TempDir(), "bad.png")
		require.NoError(t, os.WriteFile(path, file, 0o600))
		_, err := photo.Read(t.Context(), path)
		require.ErrorContains(t, err, want)
		require.ErrorContains(t, err, path)
	}
	_, err := photo.Read(t.Context(), t.TempDir())
	require.ErrorContains(t, err, "folder")
}

func TestJPEGIsAsFaithfulAndAsSmallAsTheStandardLibrarys(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	path, profile := filepath.Join(t.TempDir(), "out.JPG"), bytes.Repeat([]byte("RGB "), 20_000)
	for _, c := range []struct {
		area           image.Rectangle
		ratio          image.YCbCrSubsampleRatio
		quality, noise int
	}{
		{image.Rect(2, 4, 4200, 170), image.YCbCrSubsampleRatio420, 92, 12}, // 11 strips, so the restart markers wrap
		{image.Rect(3, 5, 200, 90), image.YCbCrSubsampleRatio420, 50, 60},
		{image.Rect(0, 0, 97, 65), image.YCbCrSubsampleRatio444, 100, 256},
		{image.Rect(1, 0, 2, 1), image.YCbCrSubsampleRatio422, 1, 1},
	} {
		whole := image.NewYCbCr(image.Rectangle{Max: c.area.Max}, c.ratio)
		for _, values := range [][]uint8{whole.Y, whole.Cb, whole.Cr} {
			for i := range values {
				values[i] = uint8(i%whole.CStride/3 + rng.IntN(c.noise))
			}
		}
		img, ok := whole.SubImage(c.area).(*image.YCbCr)
		require.True(t, ok)
		var plain bytes.Buffer
		require.NoError(t, jpeg.Encode(&plain, img, &jpeg.Options{Quality: c.quality}))
		require.NoError(t, photo.Write(path, img, photo.WriteOptions{Quality: c.quality, Profile: profile, Comment: "hello"}))
		ours, err := os.ReadFile(path)
		require.NoError(t, err)
		require.Less(t, len(ours)-len(profile), 100+plain.Len()*101/100)

		var squares [2]float64
		for k, file := range [][]byte{plain.Bytes(), ours} {
			p, err := photo.Decode("", file)
			require.NoError(t, err)
			require.Equal(t, c.area.Size(), p.Size())
			require.True(t, k == 0 || bytes.Equal(profile, p.Profile) && p.Comment == "hello")
			for i := range c.area.Dx() * c.area.Dy() {
				x, y := i%c.area.Dx(), i/c.area.Dx()
				got, want := p.Pixels.YCbCrAt(x, y), img.YCbCrAt(c.area.Min.X+x, c.area.Min.Y+y)
				for _, d := range [...]int{int(got.Y) - int(want.Y), int(got.Cb) - int(want.Cb), int(got.Cr) - int(want.Cr)} {
					squares[k] += float64(d * d)
				}
			}
		}
		require.LessOrEqual(t, squares[1], 1.01*squares[0])
	}
}

func TestPNGAndTIFFKeepTransparency(t *testing.T) {
	source := gradient(20, 10)
	img := &image.NYCbCrA{YCbCr: *photo.New("", source).Pixels, A: make([]uint8, 200), AStride: 20}
	img.A[5*20+7] = 255
	for _, name := range []string{"a.png", "a.tif"} {
		path := filepath.Join(t.TempDir(), name)
		require.NoError(t, photo.Write(path, img.SubImage(image.Rect(7, 5, 20, 10)), photo.WriteOptions{}))
		data, err := os.ReadFile(path)
		require.NoError(t, err)
		got, _, err := image.Decode(bytes.NewReader(data))
		require.NoError(t, err)
		requireColour(t, source.At(7, 5), got.At(0, 0), 2)
		_, _, _, alpha := got.At(1, 0).RGBA()
		require.Zero(t, alpha)

		require.NoError(t, photo.Write(path, source, photo.WriteOptions{}))
		back, err := photo.Read(t.Context(), path)
		require.NoError(t, err)
		require.Equal(t, &img.YCbCr, back[0].Pixels)
	}
	require.ErrorContains(t, photo.CheckWrite("a.gif", photo.WriteOptions{}), "must end in")
	require.ErrorContains(t, photo.CheckWrite("a.jpg", photo.WriteOptions{Quality: 101}), "quality")
}

func FuzzDecode(f *testing.F) {
	for format, file := range encoded(f, gradient(17, 9)) {
		if format == "JPEG" {
			f.Add(withEXIF(file, 7, 28))
		}
		f.Add(file)
	}
	progressive, err := os.ReadFile("testdata/progressive_restarts.jpg")
	require.NoError(f, err)
	f.Add(progressive)
	f.Add([]byte("RIFF\x1a\x00\x00\x00WEBPVP8L\x0d\x00\x00\x00\x2f\x00\x00\x00\x10\x07\x10\x11\x11\x88\x88\xfe\x07\x00"))
	f.Fuzz(func(t *testing.T, data []byte) {
		p, err := photo.Decode("fuzz", data)
		if err != nil {
			return
		}
		last := p.Size().Sub(image.Pt(1, 1))
		require.Equal(t, image.Point{}, p.Pixels.Rect.Min)
		require.Less(t, p.Pixels.YOffset(last.X, last.Y), len(p.Pixels.Y))
		require.Less(t, p.Pixels.COffset(last.X, last.Y), len(p.Pixels.Cr))
		require.GreaterOrEqual(t, p.Focal, 0.0)
	})
}

func ExampleDecode() {
	var file bytes.Buffer
	if err := png.Encode(&file, image.NewGray(image.Rect(0, 0, 64, 48))); err != nil {
		panic(err)
	}
	p, err := photo.Decode("black.png", file.Bytes())
	fmt.Println(p.Size(), err)
	_, err = photo.Decode("cut.png", file.Bytes()[:50])
	fmt.Println(err != nil)
	// Output:
	// (64,48) <nil>
	// true
}
