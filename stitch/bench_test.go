package stitch_test

import (
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets/photo"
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
