package datasets_test

import (
	"math"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets"
	"github.com/certipose/certipose/geometry"
)

type options = datasets.EstimateOptions

// All are the turn of 30 degrees about z.
var rotations = map[string]options{
	"0.866,-0.5,0\n0.5,0.866,0\n0,0,1\n":                                                                        {},
	"0,866;-0,5;0\n0,5;0,866;0\n0;0;1\n":                                                                        {},
	"R:\n0.866025     -0.5        0\n     0.5 0.866025        0\n       0        0        1":                    {},
	"[[ 0.866 -0.5    0.   ]\n [ 0.5    0.866  0.   ]\n [ 0.     0.     1.   ]]":                                {},
	"array([[ 8.66e-01, -5.e-01,\n 0.],\n [0.5, 0.866, 0.],\n [0., 0., 1.]], dtype=float32)":                    {},
	"\nR =\n\n    0.8660   -0.5000         0\n    0.5000    0.8660         0\n         0         0    1.0000\n": {},
	"R = [0.866 -0.5 0; 0.5 0.866 0; 0 0 1];":                                                                   {},
	"[0.866, -0.5, 0\n 0.5, 0.866, 0\n 0, 0, 1]":                                                                {},
	"0.866 0.5 0 -0.5 0.866 0 0 0 1":                                                                            {MatrixOrder: datasets.ByColumns},
	"0.866 -0.5 0 0.5 0.866 0 0 0 1":                                                                            {MatrixOrder: datasets.ByRows},
	"0 0 0.2588 0.9659":                                                                                         {QuaternionOrder: datasets.XYZW},
	"0.9659\n0\n0\n0.2588":                                                                                      {QuaternionOrder: datasets.WXYZ},
	"(0, 0, 0.2588, 0.9659)":                                                                                    {QuaternionOrder: datasets.XYZW},
	"qw,qx,qy,qz\n0.9659,0,0,0.2588":                                                                            {},
	"-0i + 0j + -0.2588k + -0.9659":                                                                             {},
	"q = quaternion\n  -0.9659 + 0i + 0j - 0.2588k":                                                             {},
	`{"w":0.9659,"x":0,"y":0,"z":0.2588}`:                                                                       {},
	`{"rotation":[[0.866,-0.5,0],[0.5,0.866,0],[0,0,1]],"transform":[[0.866,-0.5,0,0],[0.5,0.866,0,0],[0,0,1,0],[0,0,0,1]]}`: {},
}

// All add the translation 10, 20, 30.
var poses = map[string]options{
	"0.866 -0.5 0 10\n0.5 0.866 0 20\n0 0 1 30\n":               {},
	"# T\n0.866 -0.5 0 10\n0.5 0.866 0 20\n0 0 1 30\n0 0 0 1\n": {},
	"0.866 0.5 0 0\n-0.5 0.866 0 0\n0 0 1 0\n10 20 30 1\n":      {MatrixOrder: datasets.ByColumns},
	"0.866 -0.5 0 10 0.5 0.866 0 20 0 0 1 30":                   {},
	"[0.866 -0.5 0 10 0.5 0.866\n 0 20 0 0 1 30\n 0 0 0 1]":     {},
	"10 20 30 0 0 0.2588 0.9659":                                {QuaternionOrder: datasets.XYZW},
	"qw qx qy qz tx ty tz\n0.9659 0 0 0.2588 10 20 30":          {},
	"T =\n\n 1.0e+01 *\n\n Columns 1 through 3\n\n 0.0866 -0.05 0\n 0.05 0.0866 0\n 0 0 0.1\n 0 0 0\n\n Column 4\n\n 1\n 2\n 3\n 0.1\n": {},
	`{"quaternion":{"w":0.9659,"x":0,"y":0,"z":0.2588},"translation":[10,20,30]}`:                                                       {},
	`{"rotation":[[0.866,-0.5,0],[0.5,0.866,0],[0,0,1]],"transform":[[0.866,-0.5,0,10],[0.5,0.866,0,20],[0,0,1,30],[0,0,0,1]]}`:         {},
}

func TestEstimatesAsProgramsPrintThem(t *testing.T) {
	turn := geometry.RotationFromVector(r3.Vector{Z: math.Pi / 6})
	for translation, files := range map[r3.Vector]map[string]options{{}: rotations, {X: 10, Y: 20, Z: 30}: poses} {
		for text, o := range files {
			got, err := datasets.ReadEstimate(strings.NewReader(text), "e.txt", o)
			require.NoError(t, err, text)
			require.Less(t, got.Pose.Rotation.AngleTo(turn).Radians(), 1e-4, text)
			require.InDelta(t, 1, got.Pose.Rotation.Apply(r3.Vector{X: 1}).Norm(), 1e-15, text)
			require.Equal(t, translation, got.Pose.Translation, text)
			require.Equal(t, translation.X != 0, got.IsPose, text)
		}
	}
}

func TestBadEstimates(t *testing.T) {
	for text, want := range map[string]string{
		"0 0 0 1":                                   "Options.QuaternionOrder",
		"1 0 0 0 1 0 0 0 1":                         "Options.MatrixOrder",
		"1 0 0 0\n0 1 0 0\n0 0 1 0\n5 6 7 1":        "Options.MatrixOrder columns",
		"1 0 0 0\n0 1 0 0\n0 0 1 0\n0 0 0 2":        "0 0 0 1",
		"1 0 0\n0 1 0\n0 0 -1":                      "reflection",
		"2 0 0\n0 2 0\n0 0 2":                       "not a rotation",
		"1 0 0\n0 nan 0\n0 0 1":                     "line 2, column 2",
		"x y z w\n0 0 0 0":                          "length is 0",
		"0.1 0.2 0.3":                               "has 3 numbers",
		"[[1 0 0 0]\n[0 1 0 0]\n[0 0 1 0]\n[":       "truncated",
		`{"cost":1}`:                                "has no rotation",
		`{"rotation":[[1,0,0],[0,1,null],[0,0,1]]}`: "missing or null",
		`{"quaternion":[0,0,0,1]}`:                  "Options.QuaternionOrder",
		`{"rotation":[[1,0,0]`:                      "not one JSON object",
		strings.Repeat("1 2 3\n", 20_000):           "limit",
	} {
		_, err := datasets.ReadEstimate(strings.NewReader(text), "e.txt", options{})
		require.ErrorContains(t, err, want, "%.80s", text)
	}
}

func FuzzReadEstimate(f *testing.F) {
	for _, files := range []map[string]options{rotations, poses} {
		for text := range files {
			f.Add(text)
		}
	}
	for text := range labelledPoses {
		f.Add(poseParts.Replace(text))
	}
	f.Fuzz(func(t *testing.T, text string) {
		if got, err := datasets.ReadEstimate(strings.NewReader(text), "e", options{QuaternionOrder: datasets.XYZW}); err == nil {
			_, err := geometry.NewRotation(got.Pose.Rotation)
			require.NoError(t, err)
			require.Zero(t, got.Pose.Translation.Mul(0).Norm())
		}
	})
}

func TestEmptyTranslationIsNoted(t *testing.T) {
	for text, want := range map[string]bool{
		"1,0,0,\n0,1,0,\n0,0,1,\n":        true,
		"1,0;0;0;\r\n0;1;0;\r\n0;0;1;":    true,
		"1\t0\t0\t\n0\t1\t0\t\n0\t0\t1\t": true,
		"1,0,0,\n0,1,0,\n0,0,1\n":         false, // as Eigen's comma initialiser is written
		"1,0,0,4\n0,1,0,5\n0,0,1,6\n":     false,
	} {
		got, err := datasets.ReadEstimate(strings.NewReader(text), "estimate", options{})
		require.NoError(t, err, text)
		require.Equal(t, want, got.EmptyColumn, text)
	}
}

func TestResultsOfSchemaOneStillOpen(t *testing.T) {
	for name, translation := range map[string]r3.Vector{"rotation": {}, "register": {X: 1, Y: 2, Z: 3}} {
		saved, err := os.ReadFile("testdata/" + name + "_v1.json")
		require.NoError(t, err)
		got, err := datasets.ReadEstimate(strings.NewReader(string(saved)), name, options{})
		require.NoError(t, err)
		require.Equal(t, name == "register", got.IsPose)
		require.InDelta(t, 0, got.Pose.Translation.Distance(translation), 1e-12)
		require.InDelta(t, 1, got.Pose.Rotation[1][0], 1e-12) // a quarter turn about z

		later := regexp.MustCompile(`"schema": ?1`).ReplaceAllString(string(saved), `"schema":2`)
		_, err = datasets.ReadEstimate(strings.NewReader(later), name, options{})
		require.ErrorContains(t, err, "schema 2")
	}
}
