package stitchcmd_test

import (
	"fmt"
	"image"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/golang/geo/r2"
	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/cmd/certipose/internal/clitest"
	"github.com/certipose/certipose/datasets/photo"
	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/realdata"
	"github.com/certipose/certipose/result"
)

var stitchCamera = geometry.CenteredCamera(300, 320, 240)

func stitchTurn(i int) geometry.Rotation {
	return geometry.RotationFromVector(r3.Vector{Y: -0.4 * float64(i)})
}

// writePhotos writes overlapping views of a sphere into the current folder.
func writePhotos(t *testing.T, seed uint64, names ...string) {
	t.Helper()
	for i, name := range names {
		require.NoError(t, photo.Write(name, synthetic.Sphere{Seed: seed}.View(image.Pt(320, 240), stitchCamera, stitchTurn(i)), photo.WriteOptions{}))
	}
}

func contentOf(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(data)
}

func TestStitchPhotosAndReuseTheCameras(t *testing.T) {
	t.Chdir(t.TempDir())
	writePhotos(t, 1, "a.jpg", "b.png", "c&'d.tif")
	writePhotos(t, 2, "other.jpg")
	args := []string{"stitch", "other.jpg", "c&'d.tif", "a.jpg", "b.png", "-o", "pano.jpg"}
	got := clitest.RunJSON[result.Stitch](t, app.ExitGood, append(args, "--pto", "p.pto", "--report", "r.html")...)
	require.EqualValues(t, "reliable", got.Verdict)
	require.Equal(t, []result.LeftOutImage{{Image: "other.jpg", Reason: "it overlaps no other photo"}}, got.LeftOut)
	require.Less(t, got.Cameras[2].Rotation.Mul(got.Cameras[0].Rotation.Inverse()).AngleTo(stitchTurn(2)).Degrees(), 0.3)
	require.EqualValues(t, "optimal", got.Pairs[0].Certificate.Status)
	require.Contains(t, contentOf(t, "r.html"), "c&amp;&#39;d.tif")
	require.NotContains(t, contentOf(t, "r.html"), "ZgotmplZ")
	first := contentOf(t, "pano.jpg")

	again := clitest.Run(t, append(args, "pano.jpg", "--json")...) // as *.jpg gives on a second run
	require.Contains(t, again.Stdout, "panorama of an earlier run")
	require.Equal(t, app.ExitGood, clitest.RunWithInput(t, again.Stdout, "stitch", "--cameras", "-", "-o", "redrawn.jpg").Status)
	require.True(t, first == contentOf(t, "pano.jpg") && first == contentOf(t, "redrawn.jpg"))

	for _, flags := range [][]string{{"--cameras", "p.pto"}, {"--matches", "p.pto", "--noise-bound", "2"}} {
		fromProject := clitest.RunJSON[result.Stitch](t, app.ExitGood, append([]string{"stitch", "-o", "p.png"}, flags...)...)
		require.InDelta(t, got.Panorama.Width, fromProject.Panorama.Width, 2)
		require.Less(t, got.Cameras[2].Rotation.AngleTo(fromProject.Cameras[2].Rotation).Degrees(), 0.1)
	}
	require.Contains(t, clitest.Run(t, args...).Stdout, "the joint refinement of all cameras is not certified")
}

func TestHuginDrawsOurProject(t *testing.T) {
	nona := realdata.Program(t, "nona")
	t.Chdir(t.TempDir())
	writePhotos(t, 1, "a.jpg", "b.jpg")
	clitest.RunJSON[result.Stitch](t, app.ExitGood, "stitch", "a.jpg", "b.jpg", "-o", "ours.png", "--crop", "--projection", "cylindrical", "--pto", "p.pto")
	out, err := exec.CommandContext(t.Context(), nona, "-m", "PNG", "-o", "hugin", "p.pto").CombinedOutput()
	require.NoError(t, err, string(out))
	both, err := photo.Read(t.Context(), "ours.png", "hugin.png")
	require.NoError(t, err)
	require.Equal(t, both[0].Size(), both[1].Size())
	sum := 0
	for i, ours := range both[0].Pixels.Y {
		sum += int(max(ours, both[1].Pixels.Y[i]) - min(ours, both[1].Pixels.Y[i]))
	}
	require.Less(t, float64(sum)/float64(len(both[0].Pixels.Y)), 4.0, "the grids may be half a pixel apart")
}

func TestStitchUnrelatedPhotosWritesNoPanorama(t *testing.T) {
	t.Chdir(t.TempDir())
	writePhotos(t, 1, "a.jpg")
	writePhotos(t, 2, "b.jpg")
	got := clitest.RunJSON[result.Stitch](t, app.ExitUntrusted, "stitch", "a.jpg", "b.jpg", "-o", "pano.jpg", "--pto", "p.pto", "--report", "r.html")
	require.EqualValues(t, "unreliable", got.Verdict)
	require.Len(t, got.LeftOut, 2)
	require.NoFileExists(t, "pano.jpg")
	require.NoFileExists(t, "p.pto")
	require.Contains(t, contentOf(t, "r.html"), "overlaps no other photo")
}

func TestStitchFromATable(t *testing.T) {
	t.Chdir(t.TempDir())
	writePhotos(t, 1, "a.jpg", "b.jpg")
	var table strings.Builder
	table.WriteString("u1,v1,u2,v2\n5,5,300,200\n")
	for k := range 8 {
		pixel := r2.Point{X: 150 + 20*float64(k), Y: 30 + 60*float64(k%4)}
		bearing, _ := stitchCamera.Bearing(pixel)
		other, _ := stitchCamera.Project(stitchTurn(1).Apply(bearing))
		_, _ = fmt.Fprintf(&table, "%g,%g,%g,%g\n", pixel.X, pixel.Y, other.X, other.Y)
	}
	args := []string{"stitch", "--matches", clitest.TempFile(t, "m.csv", table.String()), "--noise-bound", "1", "--report", "r.html"}
	for _, more := range [][]string{{"--principal-point", "159.5,119.5"}, {"a.jpg", "b.jpg", "-o", "pano.jpg"}} {
		got := clitest.RunJSON[result.Stitch](t, app.ExitGood, slices.Concat(args, more, []string{"--focal", "300"})...)
		require.Less(t, got.Rotation.AngleTo(stitchTurn(1)).Degrees(), 1e-6)
		require.Equal(t, []int{1, 2, 3, 4, 5, 6, 7, 8}, got.Inliers)
		require.EqualValues(t, "optimal", got.Certificate.Status)
	}
	require.FileExists(t, "pano.jpg")
	clitest.RunJSON[result.Stitch](t, app.ExitUntrusted, append(args, "--focal", "60", "a.jpg", "b.jpg", "-o", "wrong.jpg")...)
	require.NoFileExists(t, "wrong.jpg")
}

func TestStitchOpensSavedCameras(t *testing.T) {
	saved, err := filepath.Abs("testdata/stitch_cameras_v1.json")
	require.NoError(t, err)
	t.Chdir(t.TempDir())
	writePhotos(t, 1, "x.jpg", "y.jpg")
	got := clitest.RunJSON[result.Stitch](t, app.ExitGood, "stitch", "--cameras", saved, "x.jpg", "y.jpg", "-o", "pano.jpg")
	require.InDelta(t, 300*(0.4+2*0.48996), got.Panorama.Width, 2) // half the field of view is atan(160/300)
}

func TestStitchRefusals(t *testing.T) {
	t.Chdir(t.TempDir())
	writePhotos(t, 1, "a.png", "b.jpg")
	require.NoError(t, os.WriteFile("cut.jpg", []byte(contentOf(t, "b.jpg")[:3000]), 0o600))
	for _, c := range []struct {
		args   string
		status int
		want   string
	}{
		{"a.png", app.ExitUsage, "two photos or more"},
		{"a.png b.jpg -o a.png", app.ExitUsage, "both a photo and an output"},
		{"a.png b.jpg --report b.jpg", app.ExitUsage, "both an input and an output"},
		{"a.png b.jpg -o x.jpg --pto x.jpg", app.ExitUsage, "named for two outputs"},
		{"a.png b.jpg --focal 0", app.ExitUsage, "--focal is 0"},
		{"a.png b.jpg --principal-point 1", app.ExitUsage, "two numbers"},
		{"a.png b.jpg --projection fisheye", app.ExitUsage, "cylindrical"},
		{"--matches m.csv --focal 1", app.ExitUsage, "--image-size"},
		{"--matches m.csv --image-size 640", app.ExitUsage, "the width and the height"},
		{"--matches m.csv --matched-size 640xwide", app.ExitUsage, "as in 640x480"},
		{"--matches m.csv --all", app.ExitUsage, "cannot go with --matches"},
		{"a.png b.jpg --min-score 1", app.ExitUsage, "go with --matches"},
		{"--matches m.csv --noise-bound 1", app.ExitUsage, "--principal-point"},
		{"a.png cut.jpg", app.ExitFailure, "cut.jpg: the JPEG file is truncated"},
		{"a.png missing.jpg", app.ExitFailure, "missing.jpg"},
		{"a.png b.jpg -o x.gif", app.ExitFailure, "must end in"},
		{"--cameras b.jpg -o x.jpg", app.ExitFailure, "not the JSON result"},
	} {
		clitest.Run(t, strings.Fields("stitch "+c.args)...).RequireRefusal(t, c.status, c.want)
	}
	// The cameras are still printed when only the drawing is refused.
	tooWide := clitest.Run(t, "stitch", "a.png", "b.jpg", "-o", "x.jpg", "--width", "99999")
	require.Equal(t, app.ExitFailure, tooWide.Status)
	require.Contains(t, tooWide.Stderr, "500 megapixels")
	require.Contains(t, tooWide.Stdout, "2 used")
	require.NotContains(t, tooWide.Stdout, "x.jpg")
	require.NoFileExists(t, "x.jpg")
}
