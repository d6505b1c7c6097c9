package stitch_test

import (
	"image"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets/keypoints"
	"github.com/certipose/certipose/datasets/photo"
	"github.com/certipose/certipose/datasets/table"
	"github.com/certipose/certipose/internal/realdata"
	"github.com/certipose/certipose/stitch"
)

func faultPhotos(t *testing.T, patterns ...string) []photo.Photo {
	t.Helper()
	var paths []string
	for _, pattern := range patterns {
		found, err := filepath.Glob(filepath.Join(realdata.Path(t, "faults/panoramas"), pattern))
		require.NoError(t, err)
		paths = append(paths, found...)
	}
	photos, err := photo.Read(t.Context(), paths...)
	require.NoError(t, err)
	return photos
}

func TestHardPhotosGetTheirRightAnswers(t *testing.T) {
	for folder, want := range map[string]struct {
		size     image.Point // to within a tenth
		focal    float64
		fullTurn bool
		warning  string
		verdict  stitch.Verdict
		long     bool
	}{
		"pole-cat":                {size: image.Pt(800, 530)},
		"pole-drone-pair":         {size: image.Pt(1240, 1030), long: true},
		"pole-scan-10deg":         {size: image.Pt(1190, 1020), long: true},
		"pole-portrait-landscape": {size: image.Pt(540, 325)},
		"loop-CMU2":               {fullTurn: true, long: true},
		"loop-library":            {fullTurn: true, focal: 659},
		"exif-uttower":            {focal: 1384, warning: "EXIF was dropped"},
		"seam-I1":                 {long: true},
		"seam-wentu":              {verdict: stitch.Unreliable, warning: "breaks an edge"},
		"false-alarm-I3":          {},
		"repeat":                  {verdict: stitch.Unreliable, warning: "a pattern that repeats"},
	} {
		t.Run(folder, func(t *testing.T) {
			if want.long {
				realdata.Long(t)
			}
			photos := faultPhotos(t, folder+"/*")
			a := align(t, photos, stitch.Options{})
			require.Len(t, a.Views, len(photos))
			p := render(t, photos, a.Views, stitch.RenderOptions{})
			a.Judge(p.Seams)
			require.Equal(t, want.verdict == stitch.Unreliable, a.Verdict == stitch.Unreliable, a.Warnings)
			require.Contains(t, strings.Join(a.Warnings, "\n"), want.warning)
			require.Equal(t, want.fullTurn, p.FullTurn)
			if want.size.X != 0 {
				require.InEpsilonSlice(t, []int{want.size.X, want.size.Y}, []int{p.Image.Rect.Dx(), p.Image.Rect.Dy()}, 0.1)
			}
			for _, view := range a.Views {
				require.LessOrEqual(t, max(math.Abs(view.Camera.K1), math.Abs(view.Camera.K2)), 1.0)
				if want.focal != 0 {
					require.InEpsilon(t, want.focal, view.Camera.Focal, 0.02)
				}
			}
		})
	}
}

func TestRealMatchesAreJudgedWithTheirPhotos(t *testing.T) {
	for _, c := range []struct {
		file, first, second string
		focal, wantFocal    float64
		fault               string
	}{
		{"fa-sift.csv", "b2.jpg", "b1.jpg", 0, 0, "probably swapped"},
		{"CMU2-640x480.csv", "medium01.JPG", "medium02.JPG", 0, 0, "resized to 640 x 480"},
		{"CMU2-sift.csv", "medium01.JPG", "medium02.JPG", 462, 0, "focal length of 462 pixels is probably wrong"},
		{"CMU2-sift.csv", "medium01.JPG", "medium02.JPG", 924, 924, ""},
		{"uttower-sift.csv", "../exif-uttower/*left*", "../exif-uttower/*right*", 0, 1384, ""},
		{"hill-sift.csv", "1.JPG", "2.JPG", 0, 670, ""},
	} {
		file, err := os.Open(realdata.Path(t, "faults/panoramas/matches/"+c.file))
		require.NoError(t, err)
		read, err := keypoints.Read(file, c.file, table.Options{})
		require.NoError(t, err)
		require.NoError(t, file.Close())
		photos := faultPhotos(t, "matches/"+c.first, "matches/"+c.second)
		a, err := stitch.AlignMatches(t.Context(), make([]stitch.View, 2), []stitch.Link{{Second: 1, Matches: read.Pairs[0].Matches}},
			stitch.Options{NoiseBound: 3, Focal: c.focal, Photos: photos})
		require.NoError(t, err)
		requireCertified(t, a)
		if c.fault != "" {
			require.Equal(t, stitch.Unreliable, a.Verdict, c.file)
			require.Contains(t, strings.Join(a.Warnings, "\n"), c.fault)
			continue
		}
		a.Judge(render(t, photos, a.Views, stitch.RenderOptions{}).Seams)
		require.Equal(t, stitch.Reliable, a.Verdict, a.Warnings)
		require.InEpsilon(t, c.wantFocal, a.Views[0].Camera.Focal, 0.02)
	}
}
