package pto_test

import (
	"bytes"
	"fmt"
	"image"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/golang/geo/r2"
	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets/pto"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/realdata"
)

func fixture(tb testing.TB) string {
	tb.Helper()
	data, err := os.ReadFile("testdata/version2.pto")
	require.NoError(tb, err)
	return string(data)
}

func TestReadFixture(t *testing.T) {
	for _, text := range []string{fixture(t), "\ufeff" + strings.ReplaceAll(fixture(t), "\n", "\r\n")} {
		p, err := pto.Read(strings.NewReader(text), "a.pto")
		require.NoError(t, err)
		require.Equal(t, "left side.jpg", p.Images[0].Name)
		require.Equal(t, image.Pt(600, 400), p.Images[1].Size)
		require.InDelta(t, 300, p.Images[1].Camera.Focal, 1e-9)
		require.Equal(t, r2.Point{X: 302, Y: 198.5}, p.Images[1].Camera.PrincipalPoint)
		require.InDelta(t, 1, p.Images[1].Rotation.Apply(r3.Vector{X: 1}).Z, 1e-12, "it looks to the right")
		require.Equal(t, []pto.ControlPoint{{Images: [2]int{0, 1}, Pixels: [2]r2.Point{{X: 590.5, Y: 200}, {X: 12, Y: 198.25}}}}, p.ControlPoints)
		require.Equal(t, 1, p.Skipped)
	}
}

func TestReadNamesTheLineAndTheCause(t *testing.T) {
	for want, change := range map[string][2]string{
		"line 8: the lens is of type f3":         {"f0", "f3"},
		"line 8: the field of view is 0":         {"v90", "v0"},
		"line 8: the image is sheared":           {"TrX0", "TrX0.1"},
		`line 8: d is "2,5"`:                     {"d2.5", "d2,5"},
		"line 8: the lens distortion folds":      {" b0 ", " b5 "},
		`line 10: v refers to image "1"`:         {"v=0 Ra", "v=1 Ra"},
		"line 10: a quotation mark":              {`right.jpg"`, "rig"},
		`line 16: N refers to image "2"`:         {"N1", "N2"},
		`line 16: the line has no value for "t"`: {"Y198.25 t0", "Y19"},
	} {
		_, err := pto.Read(strings.NewReader(strings.Replace(fixture(t), change[0], change[1], 1)), "a.pto")
		require.ErrorContains(t, err, "a.pto: "+want)
	}
	_, err := pto.Read(strings.NewReader("1,2,3,4\n"), "a.pto")
	require.ErrorContains(t, err, "not a Hugin project")
}

var samplePixels = []r2.Point{{X: 10, Y: 15}, {X: 400, Y: 600}, {X: 790, Y: 300}, {X: 250, Y: 1100}}

func distorted() pto.Project {
	camera := geometry.Camera{Focal: 700, PrincipalPoint: r2.Point{X: 410, Y: 592}, K1: -0.06, K2: 0.012}
	return pto.Project{
		Images: []pto.Image{
			{Name: "a.jpg", Size: image.Pt(800, 1200), Camera: camera, Rotation: geometry.RotationFromVector(r3.Vector{X: 0.3, Y: -0.8, Z: 0.25})},
			{Name: "b.jpg", Size: image.Pt(800, 1200), Camera: camera, Rotation: geometry.RotationFromVector(r3.Vector{X: math.Pi / 2})},
		},
		ControlPoints: []pto.ControlPoint{{Images: [2]int{1, 0}, Pixels: [2]r2.Point{{X: 1, Y: 2}, {X: 3, Y: 4}}}},
	}
}

func sightOf(img pto.Image, pixel r2.Point) r3.Vector {
	bearing, _ := img.Camera.Bearing(pixel)
	return img.Rotation.Inverse().Apply(bearing)
}

func TestWriteThenReadKeepsTheCameras(t *testing.T) {
	var file bytes.Buffer
	want := distorted()
	require.NoError(t, pto.Write(&file, want))
	got, err := pto.Read(&file, "")
	require.NoError(t, err)
	require.Equal(t, want.ControlPoints, got.ControlPoints)
	for i, img := range want.Images {
		for _, pixel := range samplePixels {
			require.Less(t, 700*sightOf(img, pixel).Distance(sightOf(got.Images[i], pixel)), 0.1)
		}
	}
	want.Images[0].Name = "a\".jpg"
	require.ErrorContains(t, pto.Write(&file, want), "quotation mark")
}

func TestHuginSeesPixelsWhereWeDo(t *testing.T) {
	program, project := realdata.Program(t, "pano_trafo"), distorted()
	project.Canvas = pto.Canvas{Projection: pto.Equirectangular, Scale: 700, Bounds: r2.RectFromPoints(r2.Point{X: -1500, Y: -900}, r2.Point{X: 2000, Y: 1000})}
	var file bytes.Buffer
	require.NoError(t, pto.Write(&file, project))
	path := filepath.Join(t.TempDir(), "a.pto")
	require.NoError(t, os.WriteFile(path, file.Bytes(), 0o600))
	for _, pixel := range samplePixels {
		cmd := exec.CommandContext(t.Context(), program, path, "0")
		cmd.Stdin = strings.NewReader(fmt.Sprintln(pixel.X, pixel.Y))
		out, err := cmd.Output()
		require.NoError(t, err)
		var x, y float64
		_, err = fmt.Sscan(string(out), &x, &y)
		require.NoError(t, err)
		d := sightOf(project.Images[0], pixel)
		require.InDelta(t, 1999.5+700*math.Atan2(d.X, d.Z), x, 0.3)
		require.InDelta(t, 999.5+700*math.Asin(d.Y), y, 0.3)
	}
}

func TestTurnKeepsWhatEachControlPointSees(t *testing.T) {
	p := distorted()
	before := sightOf(p.Images[0], p.ControlPoints[0].Pixels[1])
	p.Turn(0, 1)
	require.Equal(t, image.Pt(1200, 800), p.Images[0].Size)
	require.Equal(t, r2.Point{X: 1195, Y: 3}, p.ControlPoints[0].Pixels[1], "top left goes to top right")
	require.Less(t, before.Distance(sightOf(p.Images[0], p.ControlPoints[0].Pixels[1])), 1e-12)
	p.Turn(0, -1)
	require.Equal(t, distorted(), p)
}

func FuzzRead(f *testing.F) {
	f.Add(fixture(f))
	f.Add("i w9 h7 v50 a0.01 b-0.02 c1e-3 r5 n\"a\"\ni w9 h7 v=0 n\"b\"\nc n1 N0 x1 y2 X3 Y4 t0")
	f.Fuzz(func(t *testing.T, text string) {
		p, err := pto.Read(strings.NewReader(text), "fuzz")
		if err != nil {
			return
		}
		for _, img := range p.Images {
			require.NoError(t, img.Camera.Check())
			_, err := geometry.NewRotation(img.Rotation)
			require.NoError(t, err)
		}
		for _, point := range p.ControlPoints {
			require.Less(t, max(point.Images[0], point.Images[1]), len(p.Images))
		}
	})
}

func ExampleRead() {
	project, err := pto.Read(strings.NewReader(`i w600 h400 f0 v90 y0 n"left.jpg"
i w600 h400 f0 v=0 y40 n"right.jpg"
c n0 N1 x551 y200 X300 Y200 t0`), "project.pto")
	if err != nil {
		panic(err)
	}
	right := project.Images[1]
	fmt.Printf("%s: focal %.0f, turned %.0f degrees; control points: %d\n", right.Name, right.Camera.Focal, right.Rotation.Angle().Degrees(), len(project.ControlPoints))
	// Output: right.jpg: focal 300, turned 40 degrees; control points: 1
}
