package photo_test

import (
	"bytes"
	"context"
	"image"
	"image/jpeg"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets/photo"
	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/realdata"
)

// requireSamePixels allows the one level by which two exact enough transforms may differ.
func requireSamePixels(t *testing.T, want image.Image, got photo.Photo, levels int) {
	t.Helper()
	planes := photo.New("", want).Pixels
	require.Equal(t, planes.Rect, got.Pixels.Rect)
	worst := 0
	for y := range planes.Rect.Dy() {
		for x := range planes.Rect.Dx() {
			a, b := planes.YCbCrAt(x, y), got.Pixels.YCbCrAt(x, y)
			worst = max(worst, int(max(a.Y, b.Y)-min(a.Y, b.Y)), int(max(a.Cb, b.Cb)-min(a.Cb, b.Cb)), int(max(a.Cr, b.Cr)-min(a.Cr, b.Cr)))
		}
	}
	require.LessOrEqual(t, worst, levels, got.Name)
}

func detailedJPEG(tb testing.TB) []byte {
	tb.Helper()
	var file bytes.Buffer
	view := synthetic.Sphere{Seed: 1}.View(image.Pt(101, 67), geometry.CenteredCamera(60, 101, 67), geometry.IdentityRotation())
	require.NoError(tb, jpeg.Encode(&file, view, &jpeg.Options{Quality: 97}))
	return file.Bytes()
}

func TestJPEGAgreesWithTheStandardLibrary(t *testing.T) {
	file := detailedJPEG(t)
	want, err := jpeg.Decode(bytes.NewReader(file))
	require.NoError(t, err)
	for cut, warnings := range []int{0, 1, 1} {
		got, err := photo.Decode("a.jpg", file[:len(file)-cut])
		require.NoError(t, err)
		require.Len(t, got.Warnings, warnings)
		requireSamePixels(t, want, got, 1)
	}
}

// The file is gradient(40, 24) after cjpeg -quality 98 -progressive -restart 2B.
func TestAProgressiveJPEGWithRestartMarkersIsRead(t *testing.T) {
	photos, err := photo.Read(t.Context(), "testdata/progressive_restarts.jpg")
	require.NoError(t, err)
	requireSamePixels(t, gradient(40, 24), photos[0], 8)
}

func TestRealJPEGsAgreeWithTheStandardLibrary(t *testing.T) {
	for _, name := range []string{"images/xue-mountain/DSC_0175.jpg", "faults/panoramas/false-alarm-I3/3_1.JPG", "faults/panoramas/pole-cat/a1.jpg", "faults/panoramas/seam-wentu/1.jpg"} {
		file, err := os.ReadFile(realdata.Path(t, name))
		require.NoError(t, err)
		want, err := jpeg.Decode(bytes.NewReader(file))
		require.NoError(t, err)
		got, err := photo.Decode(name, file)
		require.NoError(t, err)
		if got.Orientation == 0 {
			requireSamePixels(t, want, got, 1)
		}
	}
	photos, err := photo.Read(t.Context(), realdata.Path(t, "faults/files/other/prog_rst.jpg"))
	require.NoError(t, err)
	require.Equal(t, image.Pt(600, 400), photos[0].Size())
}

func filter(t *testing.T, file []byte, program, flags string) []byte {
	t.Helper()
	command := exec.CommandContext(t.Context(), realdata.Program(t, program), strings.Fields(flags)...)
	command.Stdin = bytes.NewReader(file)
	out, err := command.Output()
	require.NoError(t, err)
	return out
}

// Jpegtran codes the same coefficients in other ways, so the pixels must not change at all.
func TestEveryCodingOfAJPEGGivesTheSamePixels(t *testing.T) {
	pixels := filter(t, detailedJPEG(t), "djpeg", "")
	for _, sampling := range []string{"-sample 2x2", "-sample 2x1", "-sample 1x2", "-sample 1x1", "-sample 4x1", "-grayscale", "-rgb"} {
		plain := filter(t, pixels, "cjpeg", "-quality 95 "+sampling)
		want, err := photo.Decode(sampling, plain)
		require.NoError(t, err)
		standard, err := jpeg.Decode(bytes.NewReader(plain))
		require.NoError(t, err)
		requireSamePixels(t, standard, want, 2)
		for _, coding := range []string{"-optimize -restart 3B", "-progressive", "-progressive -restart 1", "-progressive -restart 5B"} {
			file := filter(t, plain, "jpegtran", coding)
			got, err := photo.Decode(sampling+" "+coding, file)
			require.NoError(t, err)
			requireSamePixels(t, want.Pixels, got, 0)
			if sampling != "-sample 2x2" {
				continue
			}
			got, err = photo.Decode(coding, file[:len(file)-2])
			require.NoError(t, err)
			require.Contains(t, got.Warnings[0], "end marker")
			requireSamePixels(t, want.Pixels, got, 0)
			for _, length := range []int{len(file) - 3, len(file) / 2, bytes.LastIndex(file, []byte("\xff\xda"))} {
				_, err := photo.Decode("cut", file[:length])
				require.ErrorContains(t, err, "truncated", "%s at %d", coding, length)
			}
		}
	}
}

// patientContext ends when it has been asked a number of times, and counts the questions after that.
type patientContext struct {
	context.Context
	left *int
}

func (c patientContext) Err() error {
	*c.left--
	if *c.left < 0 {
		return context.Canceled
	}
	return nil
}

func TestReadingAndWritingStopWithinAPhoto(t *testing.T) {
	folder := t.TempDir()
	tall := gradient(16, 1600) // a hundred rows of units
	require.NoError(t, photo.Write(filepath.Join(folder, "tall.jpg"), tall, photo.WriteOptions{}))
	left := 10
	_, err := photo.Read(patientContext{t.Context(), &left}, filepath.Join(folder, "tall.jpg"))
	require.ErrorIs(t, err, context.Canceled)
	require.Greater(t, left, -5)

	for _, name := range []string{"cut.jpg", "cut.png", "cut.tif"} {
		left = 1
		require.ErrorIs(t, photo.WriteContext(patientContext{t.Context(), &left}, filepath.Join(folder, name), tall, photo.WriteOptions{}), context.Canceled)
		require.NoFileExists(t, filepath.Join(folder, name))
	}
}

func TestNothingIsAnError(t *testing.T) {
	require.Zero(t, photo.New("none", nil).Size())
	require.ErrorContains(t, photo.Write(filepath.Join(t.TempDir(), "a.jpg"), nil, photo.WriteOptions{}), "no image")
	require.ErrorContains(t, photo.Write(filepath.Join(t.TempDir(), "a.png"), &image.YCbCr{}, photo.WriteOptions{}), "0 x 0")
	_, err := photo.Decode("none", nil)
	require.ErrorContains(t, err, "empty")
	photos, err := photo.Read(t.Context())
	require.NoError(t, err)
	require.Empty(t, photos)
}
