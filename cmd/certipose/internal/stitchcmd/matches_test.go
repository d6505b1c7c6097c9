package stitchcmd_test

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/golang/geo/r2"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/cmd/certipose/internal/clitest"
	"github.com/certipose/certipose/result"
)

// neighbourRows returns matches between two neighbours of writePhotos, made at a scale, with a score. Each row starts with prefix.
func neighbourRows(prefix string, scale float64) string {
	var rows strings.Builder
	for k := range 60 {
		pixel := r2.Point{X: 150 + 2.7*float64(k), Y: 30 + float64(k*37%180)}
		bearing, _ := stitchCamera.Bearing(pixel)
		other, _ := stitchCamera.Project(stitchTurn(1).Apply(bearing))
		at := func(x float64) float64 { return (x+0.5)*scale - 0.5 }
		_, _ = fmt.Fprintf(&rows, "%s%g,%g,%g,%g,%g\n", prefix, at(pixel.X), at(pixel.Y), at(other.X), at(other.Y), float64(k%4)/4)
	}
	return rows.String()
}

func writeText(t *testing.T, path, text string) {
	t.Helper()
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
}

func TestStitchManyPhotosFromMatchesAlone(t *testing.T) {
	t.Chdir(t.TempDir())
	writePhotos(t, 1, "a.jpg", "b.jpg", "c.jpg")
	require.NoError(t, os.Mkdir("pairs", 0o700))
	writeText(t, "pairs/a_b_matches.csv", neighbourRows("", 0.5))
	writeText(t, "pairs/b_c_matches.csv", neighbourRows("", 0.5))
	writeText(t, "all.csv", "image1,image2,x1,y1,x2,y2,score\n"+neighbourRows("a.jpg,b.jpg,", 1)+neighbourRows("b.jpg,c.jpg,", 1))
	for args, matches := range map[string]int{
		"pairs --matched-size 160x120 a.jpg b.jpg c.jpg -o p.png":                             60,
		"pairs/a_b_matches.csv pairs/b_c_matches.csv --matched-size 160 --image-size 320x240": 60,
		"all.csv -o p.png": 60,
		"all.csv --image-size 320x240 --min-score 0.5 --pto p.pto": 30,
	} {
		got := clitest.RunJSON[result.Stitch](t, app.ExitGood, strings.Fields("stitch --matches "+args)...)
		require.Equal(t, []string{"lens", "noise_bound"}, got.Estimated, args)
		require.InDelta(t, 300, got.Cameras[1].Focal, 2)
		require.Less(t, got.Cameras[2].Rotation.Mul(got.Cameras[0].Rotation.Inverse()).AngleTo(stitchTurn(2)).Degrees(), 0.3)
		require.Equal(t, matches, got.Pairs[1].Matches)
		require.Equal(t, strings.Contains(args, "-o "), got.Panorama != nil)
	}
	text := clitest.Run(t, "stitch", "--matches", "pairs/a_b_matches.csv", "b.jpg", "a.jpg", "--matched-size", "160x120", "-o", "swapped.jpg")
	require.Equal(t, app.ExitUntrusted, text.Status)
	for _, want := range []string{"probably swapped", "estimated from the matches", "chosen from the matches"} {
		require.Contains(t, text.Stdout, want)
	}
	require.NoFileExists(t, "swapped.jpg")
	clitest.Run(t, "stitch", "--matches", "all.csv", "a.jpg", "b.jpg").RequireRefusal(t, app.ExitFailure, `"c.jpg" is not among`)
}

func TestStitchEveryPanoramaOfAFolder(t *testing.T) {
	t.Chdir(t.TempDir())
	writePhotos(t, 1, "a.jpg", "b.jpg")
	writePhotos(t, 2, "x.jpg", "y.jpg", "z.jpg")
	for leftOut := 0; leftOut <= 2; leftOut += 2 { // the second run finds the first one's pictures
		got := clitest.RunJSON[result.Stitch](t, app.ExitGood, "stitch", ".", "--all", "-o", "p.jpg", "--report", "r.html")
		require.Len(t, got.Cameras, 3)
		require.Len(t, got.LeftOut, leftOut)
		require.Len(t, got.More, 1)
		require.Equal(t, "a.jpg", got.More[0].Cameras[0].Image)
		require.Equal(t, []string{"p-1.jpg", "p-2.jpg"}, []string{got.Panorama.File, got.More[0].Panorama.File})
		require.Contains(t, contentOf(t, "r-2.html"), `<th>Seams</th><td class="reliable">pass</td>`)
	}
	require.NoError(t, os.Rename("a.jpg", "q-2.jpg"))
	clitest.Run(t, "stitch", "q-2.jpg", "b.jpg", "x.jpg", "y.jpg", "--all", "-o", "q.jpg").RequireRefusal(t, app.ExitUsage, "both a photo and an output")
}

func TestABrokenSeamIsUnreliableAndMarked(t *testing.T) {
	t.Chdir(t.TempDir())
	writePhotos(t, 1, "a.jpg", "b.jpg")
	// A project from Windows, in which the second photo is tilted by 8 degrees too many.
	writeText(t, "p.pto", `i w320 h240 f0 v56.14 y0 p0 r0 n"C:\shots\a.jpg"`+"\r\n"+`i w320 h240 f0 v56.14 y22.92 p8 r0 n"..\shots\b.jpg"`+"\r\n")
	got := clitest.RunJSON[result.Stitch](t, app.ExitUntrusted, "stitch", "--cameras", "p.pto", "-o", "pano.jpg", "--report", "r.html")
	require.True(t, got.Seams[0].Broken)
	require.FileExists(t, "pano.jpg")
	require.Contains(t, contentOf(t, "r.html"), `<th>Seams</th><td class="unreliable">fail</td>`)
	require.Contains(t, contentOf(t, "r.html"), "<circle")
	require.NotContains(t, contentOf(t, "r.html"), "ZgotmplZ")
}
