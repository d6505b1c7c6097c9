package datasets_test

import (
	"bytes"
	"io"
	"os"
	"strings"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets"
	"github.com/certipose/certipose/datasets/depth"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/realdata"
)

func TestRealFilesOfScannersAndRobots(t *testing.T) {
	rows := realdata.Expected(t, "more_formats/expected.csv")
	require.Len(t, rows, 32)
	for _, row := range rows {
		t.Run(row["file"], func(t *testing.T) {
			file, part, _ := strings.Cut(row["file"], "#")
			path := realdata.Path(t, "more_formats/"+file)
			options := datasets.CloudOptions{KeepOriginPile: true, Camera: depth.Camera{FX: 585, FY: 585, CX: 320, CY: 240}}
			s, err := datasets.ReadCloudFile(path+strings.TrimPrefix(row["file"], file), options)
			require.NoError(t, err)
			require.Len(t, s.Cloud.Points, int(row.Float(t, "points")))
			want := r3.Vector{X: row.Float(t, "x"), Y: row.Float(t, "y"), Z: row.Float(t, "z")}
			// The expected values have nine digits, or six decimals.
			tolerance := min(1e-8*(1+want.Norm()), 1e-6)
			if strings.Contains(part, "scan") { // their angles were summed in float32
				tolerance = 1e-6
			}
			require.LessOrEqual(t, geometry.Centroid(s.Cloud.Points).Distance(want), tolerance)

			data, err := os.ReadFile(path)
			require.NoError(t, err)
			options.Part = part
			if strings.HasPrefix(s.Format, "STL, binary") {
				options.Format = datasets.STL
			}
			piped, err := datasets.ReadCloud(io.MultiReader(bytes.NewReader(data)), "standard input", options)
			require.NoError(t, err)
			require.Equal(t, s, piped)
			require.Empty(t, s.Warnings)

			for _, end := range []int{len(data) / 3, len(data) * 9 / 10} {
				_, err = datasets.ReadCloud(bytes.NewReader(data[:end]), file, options)
				require.Error(t, err, "the first %d bytes", end)
			}
		})
	}
}
