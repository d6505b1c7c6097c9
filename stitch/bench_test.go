package stitch_test

import (
	"fmt"
	"image"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets/photo"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/realdata"
	"github.com/certipose/certipose/stitch"
)

func realPhotos(tb testing.TB, folder string) []photo.Photo {
	tb.Helper()
	paths, err := filepath.Glob(filepath.Join(realdata.Path(tb, "images/"+folder), "*.jpg"))
	require.NoError(tb, err)
	photos, err := photo.Read(tb.Context(), paths...)
	require.NoError(tb, err)
	return photos
}

func BenchmarkFilesToFile(b *testing.B) {
	for _, folder := range []string{"weir", "xue-mountain", "lunch-room"} {
		b.Run(folder, func(b *testing.B) {
			output := filepath.Join(b.TempDir(), "panorama.jpg")
			for b.Loop() {
				photos := realPhotos(b, folder)
				alignment, err := stitch.Align(b.Context(), photos, stitch.Options{})
				require.NoError(b, err)
				panorama, err := stitch.Render(b.Context(), photos, alignment.Views, stitch.RenderOptions{})
				require.NoError(b, err)
				require.NoError(b, photo.Write(output, panorama.Image, photo.WriteOptions{}))
			}
		})
	}
}

// BenchmarkPixels stitches the same three views with one and with ten million pixels each.
func BenchmarkPixels(b *testing.B) {
	for _, size := range []image.Point{{1225, 816}, {3873, 2582}} {
		b.Run(fmt.Sprintf("%dx%d", size.X, size.Y), func(b *testing.B) {
			var s scene
			for i := range 3 {
				s.add(size, geometry.CenteredCamera(float64(size.X), size.X, size.Y), looking(35*float64(i), 0, 0))
			}
			b.ReportAllocs()
			for b.Loop() {
				alignment, err := stitch.Align(b.Context(), s.photos, stitch.Options{})
				require.NoError(b, err)
				_, err = stitch.Render(b.Context(), s.photos, alignment.Views, stitch.RenderOptions{})
				require.NoError(b, err)
			}
		})
	}
}
