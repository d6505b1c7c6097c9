package datasets_test

import (
	"bytes"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/realdata"
)

func TestEstimatesThatWereMisread(t *testing.T) {
	read := func(path string, o options) datasets.Estimate {
		estimate, err := datasets.ReadEstimate(bytes.NewReader(contentOf(t, path)), path, o)
		require.NoError(t, err)
		return estimate
	}
	folder := realdata.Path(t, "faults/files/estimates")
	want := read(realdata.Path(t, "faults/files/pose.txt"), options{}).Pose
	files, err := os.ReadDir(folder)
	require.NoError(t, err)
	require.NotEmpty(t, files)
	for _, file := range files {
		var o options
		if slices.Contains([]string{"tum2.txt", "tq.yaml"}, file.Name()) {
			o.QuaternionOrder = datasets.XYZW
		}
		got := read(filepath.Join(folder, file.Name()), o)
		require.True(t, got.IsPose, file.Name())
		require.Equal(t, want.Translation, got.Pose.Translation, file.Name())
		require.Less(t, got.Pose.Rotation.AngleTo(want.Rotation).Radians(), 1e-7, file.Name())
		require.Equal(t, slices.Contains([]string{"tum2.txt", "nuscenes.json", "kitti_velo.txt"}, file.Name()), got.Warning != "", "%s: %s", file.Name(), got.Warning)
	}
}

// poseParts fills in the turn of 30 degrees about z, and the translation 10, 20, 30.
var poseParts = strings.NewReplacer(
	"$ROWS", "0.866 -0.5 0\n0.5 0.866 0\n0 0 1\n", "$NESTED", "[[0.866, -0.5, 0], [0.5, 0.866, 0], [0, 0, 1]]",
	"$NINE", "0.866, -0.5, 0., 0.5, 0.866, 0., 0., 0., 1.", "$POSE", "0.866 -0.5 0 10\n0.5 0.866 0 20\n0 0 1 30\n0 0 0 1\n",
	"$T", "[10, 20, 30]", "$XYZW", "[0, 0, 0.2588, 0.9659]")

// labelledPoses maps a file to a part of its warning.
var labelledPoses = map[string]string{
	"header:\n  seq: 7\n  stamp:\n    secs: 17\n    nsecs: 5\n  frame_id: \"cam1\"\npose:\n  position:\n    x: 10.0\n    y: 20.0\n    z: 3e+01\n" +
		"  orientation:\n    x: 0.0\n    y: 0.0\n    z: 0.2588\n    w: 0.9659\n---\n": "",
	"geometry_msgs.msg.Pose(position=geometry_msgs.msg.Point(x=10.0, y=20.0, z=30.0), " +
		"orientation=geometry_msgs.msg.Quaternion(x=0.0, y=0.0, z=0.2588, w=0.9659))": "",
	"translation: {z: 30, y: 20, x: 10} # metres: 3\nrotation: {w: 0.9659, x: 0, y: 0, z: 0.2588}":                                        "",
	"At time 5.0\n- Translation: $T\n- Rotation: in Quaternion (xyzw) $XYZW\n- Rotation: in RPY (radian) [0, 0, 0.524]\n- Matrix:\n$POSE": `"RPY in radian"`,
	"%time,field.position.x,field.position.y,field.position.z,field.orientation.x,field.orientation.y,field.orientation.z,field.orientation.w\n" +
		"17,10,20,30,0,0,0.2588,0.9659": "",
	"x,y,z,qw,qx,qy,qz,speed\n10,20,30,0.9659,0,0,0.2588,4":     `"speed"`,
	"x: 10, y: 20, z: 30, qx: 0, qy: 0, qz: 0.2588, qw: 0.9659": "",
	"<?xml version=\"1.0\"?>\n<opencv_storage>\n<R type_id=\"opencv-matrix\">\n<rows>3</rows>\n<cols>3</cols>\n<dt>d</dt>\n<data>\n0.866 -0.5 0. 0.5\n" +
		"0.866 0. 0. 0. 1.</data></R>\n<T type_id=\"opencv-matrix\"><rows>3</rows><cols>1</cols><dt>d</dt><data>10. 20. 30.</data></T>\n</opencv_storage>": "",
	"%YAML:1.0\nK: !!opencv-matrix\n  rows: 3\n  cols: 3\n  dt: d\n  data: [500, 0, 320,\n 0, 500, 240, 0, 0, 1]\nR: !!opencv-matrix\n  rows: 3\n  cols: 3\n" +
		"  dt: d\n  data: [$NINE]\nT: $T": `"K"`,
	`{"R": {"type_id": "opencv-matrix", "data": [0.866, -0.5, 0, 0.5, 0.866, 0, 0, 0, 1], "rows": 3, "cols": 3}, "tvec": [[10], [20], [30]]}`: "",
	"rvec = [0;\n 0;\n 0.5236]\ntvec = [10;\n 20;\n 30]":      "",
	"{'R': array($NESTED), 't': tensor($T, device='cuda:0')}": "",
	"$NESTED $T": "", "(array($NESTED), array($T))": "", "$ROWS10\n20\n30\n": "",
	"R =\n\n$ROWS\n\nt =\n\n   10\n   20\n   30\n":                                                                        "",
	"R = [0.866 -0.5 0; 0.5 0.866 0; 0 0 1]; t = [10; 20; 30];":                                                           "",
	"q: 0i + 0j + 0.2588k + 0.9659\nt_world_cam: 10 20 30":                                                                "",
	"rotation (x, y, z, w): $XYZW\nposition [m]: (10, 20, 30)":                                                            "",
	"R:\n- - 0.866\n  - -0.5\n  - 0\n- - 0.5\n  - 0.866\n  - 0\n- - 0\n  - 0\n  - 1\nt:\n- 10\n- 20\n- 30\n":              "",
	"T_cam_imu:\n- [0.866, -0.5, 0, 10]\n- [0.5, 0.866, 0, 20]\n- [0, 0, 1, 30]\n- [0, 0, 0, 1]\ntimeshift_cam_imu: 0.01": "",
	"rigidtform3d with properties:\n\n Dimensionality: 3\n Translation: [10 20 30]\n R: [3×3 double]\n A: [$POSE]":        "",
	"rigid3d with properties:\n Rotation: [0.866 0.5 0; -0.5 0.866 0; 0 0 1]\n Translation: [10 20 30]":                   "",
	"[10:00:01] [Register] Final RMS: 0.02\n[10:00:01] Applied transformation matrix:\n$POSE":                             `"Final RMS"`,
	"fitness: 0.93\n$POSE": `"fitness"`, "Result of run 12\n$POSE": `"Result of run 12"`, "Date: 2024-05-06 12:00\n$POSE": "",
	`{"frames": [{"file": "a.png", "pose": {"qvec": [0.9659, 0, 0, 0.2588], "tvec": $T}}], "scale": 1, "rmse": 0.1}`: `"rmse"`,
	"east,north,up,qx,qy,qz,qw\n10,20,30,0,0,0.2588,0.9659":                                                          "taken for the translation",
	"R: $NESTED\nt_updated: 10 20 30":                                                                                "",
	"Run 3\nM1 =\n$POSE":                                                                                             `"3"`,
	`{"rotation": $NESTED, "translation": $T, "init": [[1,0,0],[0,1,0],[0,0,1]], "weights": [1,1,1,1,1,1,1,1,1]}`:    `"init", "weights"`,
	"R: $NINE\nT: 10 20 30":                                                                                          "by rows",
}

func TestPosesInParts(t *testing.T) {
	turn := geometry.RotationFromVector(r3.Vector{Z: math.Pi / 6})
	for text, warning := range labelledPoses {
		got, err := datasets.ReadEstimate(strings.NewReader(poseParts.Replace(text)), "e", options{})
		require.NoError(t, err, text)
		require.Less(t, got.Pose.Rotation.AngleTo(turn).Radians(), 1e-4, text)
		require.Equal(t, r3.Vector{X: 10, Y: 20, Z: 30}, got.Pose.Translation, text)
		require.Equal(t, warning == "", got.Warning == "", "%s\n%s", text, got.Warning)
		require.Contains(t, got.Warning, warning, text)
	}
}

func TestNoTranslationIsLost(t *testing.T) {
	for text, want := range map[string]string{
		`{"rotation": $NESTED, "pose": [[1,0,0,4],[0,1,0,5],[0,0,1,6]]}`: "were not understood",
		`{"rotation": $NESTED, "d_vec": $T}`:                             "if they are the translation",
		`{"rotation": $NESTED, "tx": 10, "ty": 20}`:                      "has 2 numbers",
		`{"rotation": $NESTED, "t": "10 20 30"}`:                         "in a string",
		`{"rotation": $NESTED, "t": [10, 20]}`:                           "has 2 numbers",
		`{"rotation": $NESTED, "t": $T, "scale": 2}`:                     "rigid",
		"R: $NESTED\nmove: 10 20 30":                                     "if they are the translation",
		"R: $NESTED\nt: 10 twenty 30":                                    "has 2 numbers",
		"$ROWS10 20 30":                                                  "put R: and t:",
		"first: $NESTED\nsecond: [[1,0,0],[0,1,0],[0,0,1]]":              "different rotations",
		"R: $NESTED\nt: $T\nposition: [1, 2, 3]":                         "different translations",
		"0 1 60\n$POSE0 2 60\n1 0 0 0\n0 1 0 0\n0 0 1 0\n0 0 0 1\n":      "several",
		"1 0 0 0 0 0 0 1\n2 0 0 0 0 0 0 1\n":                             "keep only its row",
		"x: 1\ny: 2\nz: 3\nroll: 0\npitch: 0\nyaw: 0.5":                  "roll, pitch and yaw",
		"translation: $T\nrotation: $XYZW":                               "Options.QuaternionOrder",
		"0.866 -0.5 0 10\n0.5 0.866 0\n0 0 1 30\n":                       "line 2",
	} {
		_, err := datasets.ReadEstimate(strings.NewReader(poseParts.Replace(text)), "e", options{})
		require.ErrorContains(t, err, want, text)
	}
}

func TestHugeJSONValueIsNotDecoded(t *testing.T) {
	text := `{"rotation":[` + strings.Repeat("[],", 1<<20) + "[]]}"
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	_, err := datasets.ReadEstimate(strings.NewReader(text), "e", options{})
	runtime.ReadMemStats(&after)
	require.ErrorContains(t, err, "too large")
	require.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(5*len(text)))
}
