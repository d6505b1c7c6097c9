package datasets_test

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets"
	"github.com/certipose/certipose/datasets/internal/cloudtest"
	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/realdata"
)

// quarterTurn takes x, y, z to 10 - y, 20 + x, 30 + z, without rounding.
var quarterTurn = geometry.Similarity{Scale: 1, Pose: geometry.Pose{
	Rotation: geometry.Rotation{{0, -1, 0}, {1, 0, 0}, {0, 0, 1}}, Translation: r3.Vector{X: 10, Y: 20, Z: 30},
}}

func anyTurn(to r3.Vector) geometry.Similarity {
	return geometry.Similarity{Scale: 1, Pose: geometry.Pose{Rotation: geometry.RotationFromVector(r3.Vector{X: 0.3, Y: -1, Z: 2}), Translation: to}}
}

func readFile(t *testing.T, path string) *scan.Scan {
	t.Helper()
	s, err := datasets.ReadCloudFile(path, datasets.CloudOptions{})
	require.NoError(t, err)
	return s
}

func contentOf(t testing.TB, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	return data
}

// align writes the moved source under a name in a new folder.
func align(t *testing.T, source, name string, motion geometry.Similarity, system *scan.CoordinateSystem) (path string, warnings []string) {
	t.Helper()
	path = filepath.Join(t.TempDir(), name)
	warnings, err := datasets.WriteAlignedFile(path, datasets.Alignment{
		Source: readFile(t, source), SourcePath: source, TargetFromSource: motion, CoordinateSystem: system,
	})
	require.NoError(t, err)
	return path, warnings
}

func TestOnlyPositionsAndNormalsChange(t *testing.T) {
	const ply = " 1.0\ncomment kept\nelement vertex 2\nproperty list uchar short seen\nproperty float z\nproperty float x\nproperty float y\n" +
		"property uchar class\nelement face 1\nproperty list uchar int vertex_indices\nproperty float nx\nproperty float ny\nproperty float nz\nend_header\n"
	binaryPLY := func(first, second, normal []float32) string {
		return string(cloudtest.Pack(binary.BigEndian, "ply\nformat binary_big_endian"+ply,
			uint8(1), int16(8), first, uint8(7), uint8(0), second, uint8(9), uint8(3), []int32{0, 1, 1}, normal))
	}
	const pcd = "FIELDS x y z normal_x normal_y normal_z t\nSIZE 4 4 4 4 4 4 8\nTYPE F F F F F F U\nWIDTH 4\nHEIGHT 1\nPOINTS 4\nDATA ascii\n"
	const fields = "[('x', '<f4'), ('y', '<f4'), ('z', '<f4'), ('ring', '<f4')]"
	for name, texts := range map[string][2]string{
		"text.ply": {"ply\nformat ascii" + ply + "1 8 3 1 2 7\n0 6 4 5 9\n3 0 1 1 0.6 0.8 0\n",
			"ply\nformat ascii" + ply + "1 8 33 8 21 7\n0 36 5 24 9\n3 0 1 1 -0.8 0.6 0\n"},
		"binary.ply": {binaryPLY([]float32{3, 1, 2}, []float32{6, 4, 5}, []float32{0.6, 0.8, 0}),
			binaryPLY([]float32{33, 8, 21}, []float32{36, 5, 24}, []float32{-0.8, 0.6, 0})},
		"beams.pcd": {pcd + "1 2 3 0.6 0.8 0 18446744073709551615\nnan nan nan nan nan nan 2\n0 0 0 0 0 0 3\n0 0 0 0 0 0 4\n",
			pcd + "8 21 33 -0.8 0.6 0 18446744073709551615\nnan nan nan nan nan nan 2\n0 0 0 0 0 0 3\n0 0 0 0 0 0 4\n"},
		"a.obj": {"mtllib a.mtl\r\nv 1 2 \\\r\n3 1 0 0 # red\r\nvt 0.5 1\r\nvn 0.6 0.8 0\r\nf 1/1/1 1/1/1 1/1/1\r\n",
			"mtllib a.mtl\r\nv 8 21  33 1 0 0 # red\r\nvt 0.5 1\r\nvn -0.8 0.6 0\r\nf 1/1/1 1/1/1 1/1/1\r\n"},
		"survey.csv": {"\ufeffYard 7\r\nName;North;East;Elev;Note\r\n007;2,5;1;3;\"a; b\"\r\n",
			"\ufeffYard 7\r\nName;North;East;Elev;Note\r\n007;21;7,5;33;\"a; b\"\r\n"},
		"quoted.csv": {"x,y,z\n\"1,5\",2,3\n4,\"5,5\",6\n", "x,y,z\n\"8\",\"21,5\",\"33\"\n\"4,5\",\"24\",\"36\"\n"},
		"two.pts":    {"1\n1 2 3 -900 255 0 0\n1\n4 5 6 -800 0 0 9\n", "1\n8 21 33 -900 255 0 0\n1\n5 24 36 -800 0 0 9\n"},
		"a.npy":      {array(fields, "1,", pack([]float32{1, 2, 3, 17})), array(fields, "1,", pack([]float32{8, 21, 33, 17}))},
		"a.pcd.bin":  {string(pack([]float32{1, 2, 3, 40, 7})), string(pack([]float32{8, 21, 33, 40, 7}))},
	} {
		path := cloudtest.Save(t, name, []byte(texts[0]))
		warnings, err := datasets.WriteAlignedFile(path, datasets.Alignment{Source: readFile(t, path), SourcePath: path, TargetFromSource: quarterTurn})
		require.NoError(t, err, name)
		require.Empty(t, warnings, name)
		require.Equal(t, texts[1], string(contentOf(t, path)), name)
	}
}

func TestRealFilesKeepAllButTheirPlace(t *testing.T) {
	for _, row := range realdata.Expected(t, "formats/expected.csv") {
		source := realdata.Path(t, "formats/"+row["file"])
		before := readFile(t, source)
		low, high := geometry.Bounds(before.Cloud.Points)
		size, reach := high.Distance(low), max(low.Norm(), high.Norm())
		for place, to := range map[string]r3.Vector{"near": {X: size}, "map": offsets["map"]} {
			if place == "map" && filepath.Ext(source) == ".bin" {
				continue
			}
			label, motion := row["file"]+" "+place, anyTurn(to)
			path, _ := align(t, source, row["file"], motion, nil)
			after, want := readFile(t, path), before.Cloud.Transformed(motion)
			require.Len(t, after.Cloud.Points, len(want.Points), label)
			require.Len(t, after.Cloud.Normals, len(want.Normals), label)
			worst, worstNormal := 0.0, 0.0
			for i, p := range want.Points {
				worst = max(worst, p.Distance(after.Cloud.Points[i]))
			}
			for i, n := range want.Normals {
				worstNormal = max(worstNormal, n.Distance(after.Cloud.Normals[i])/(1+n.Norm()))
			}
			require.Less(t, worst, 2e-6*size+2e-7*reach, label)
			require.Less(t, worstNormal, 1e-6, label)
			require.True(t, slices.Equal(want.Colors, after.Cloud.Colors) && slices.Equal(want.Intensities, after.Cloud.Intensities), label)
			require.Equal(t, []int{before.NonFinite, before.AtOrigin, len(before.Faces)}, []int{after.NonFinite, after.AtOrigin, len(after.Faces)}, label)
			require.Equal(t, [][]string{before.Fields, before.Skipped}, [][]string{after.Fields, after.Skipped}, label)
			require.Empty(t, after.Warnings, label)
			if before.Sensor != nil && filepath.Ext(source) == ".pcd" {
				require.Less(t, after.Sensor.Distance(motion.Apply(*before.Sensor)), 1e-9, label)
			}
		}
	}
}

// lasRecords returns the point records of a LAS file, by the places in its specification.
func lasRecords(data []byte) [][]byte {
	order := binary.LittleEndian
	start, size, count := int(order.Uint32(data[96:])), int(order.Uint16(data[105:])), int(order.Uint32(data[107:]))
	if data[25] == 4 {
		count = int(order.Uint64(data[247:]))
	}
	return slices.Collect(slices.Chunk(data[start:start+size*count], size))
}

func TestLASKeepsItsAttributesAndTakesTheTargetsSystem(t *testing.T) {
	systems := []*scan.CoordinateSystem{nil, {WKT: `PROJCS["elsewhere"]`}, {GeoKeys: []byte{1, 0, 1, 0, 0, 0, 0, 0}, GeoText: []byte("there|")}}
	for source, plain := range map[string]string{
		"formats/v12_format3.las": "", "formats/v14_extra_bytes.las": "", "formats/v14_format6_evlr.las": "",
		"more_formats/laz/format3.laz": "more_formats/laz/format3.las", "more_formats/laz/format6.laz": "more_formats/laz/format6.las",
	} {
		before := contentOf(t, realdata.Path(t, cmp.Or(plain, source)))
		for _, system := range systems {
			path, warnings := align(t, realdata.Path(t, source), "a.las", anyTurn(offsets["map"]), system)
			after, s := contentOf(t, path), readFile(t, path)
			require.Equal(t, system, s.CoordinateSystem, source)
			require.Empty(t, s.Warnings, source)
			losesSystem := system == nil && readFile(t, realdata.Path(t, source)).CoordinateSystem != nil
			hasIgnoredKeys := system != nil && system.WKT == "" && before[104] >= 6 // the point format
			require.Equal(t, losesSystem || hasIgnoredKeys, len(warnings) == 1, source)
			require.Equal(t, hasIgnoredKeys, strings.Contains(fmt.Sprint(warnings), "only in GeoTIFF keys"), source)
			require.True(t, slices.EqualFunc(lasRecords(before), lasRecords(after), func(a, b []byte) bool { return bytes.Equal(a[12:], b[12:]) }), source)
			low, high := geometry.Bounds(s.Cloud.Points)
			require.Equal(t, pack([]float64{high.X, low.X, high.Y, low.Y, high.Z, low.Z}), after[179:227], source)
			if before[25] == 4 && before[243] > 0 {
				require.Equal(t, before[binary.LittleEndian.Uint64(before[235:]):], after[binary.LittleEndian.Uint64(after[235:]):], source)
			}
		}
	}
}

func TestWrittenLASReadsBack(t *testing.T) {
	for place, offset := range offsets {
		want := &scan.Scan{Cloud: randomCloud(500, offset), CoordinateSystem: &scan.CoordinateSystem{WKT: "LOCAL_CS[]"}}
		path := filepath.Join(t.TempDir(), place+".las")
		warnings, err := datasets.WriteScanFile(path, want)
		require.NoError(t, err)
		require.Len(t, warnings, 2)
		require.Equal(t, "written without normals", warnings[0])
		got := readFile(t, path)
		requireNear(t, want.Cloud.Points, got.Cloud.Points, path)
		require.Equal(t, want.Cloud.Colors, got.Cloud.Colors)
		require.Equal(t, want.CoordinateSystem, got.CoordinateSystem)
		require.InDelta(t, want.Cloud.Intensities[7]*math.MaxUint16, got.Cloud.Intensities[7], 0.51)
	}
}

func TestAnotherFormatSaysWhatItDrops(t *testing.T) {
	source := cloudtest.Save(t, "a.ply", []byte("ply\nformat ascii 1.0\nelement vertex 3\nproperty float x\nproperty float y\nproperty float z\nproperty float intensity\n"+
		"property float quality\nelement face 1\nproperty list uchar int vertex_indices\nend_header\n1 0 0 5 1\n0 1 0 6 1\n0 0 1 7 1\n3 2 1 0\n"))
	for name, want := range map[string]string{"b.obj": "intensities, quality", "b.pcd": "faces, quality", "b.las.gz": "faces, quality"} {
		path, warnings := align(t, source, name, quarterTurn, nil)
		require.Equal(t, "written without "+want, warnings[0])
		requireNear(t, []r3.Vector{{X: 10, Y: 21, Z: 30}, {X: 9, Y: 20, Z: 30}, {X: 10, Y: 20, Z: 31}}, readFile(t, path).Cloud.Points, name)
	}
	mesh, _ := align(t, source, "b.obj", quarterTurn, nil)
	mesh, _ = align(t, mesh, "c.ply", quarterTurn, nil)
	require.Equal(t, [][3]int32{{2, 1, 0}}, readFile(t, mesh).Faces)
	_, warnings := align(t, source, "b.pcd", anyTurn(offsets["map"]), nil)
	requireWarning(t, warnings, "PCL cannot load", "")
}

func TestLayoutThatCannotHoldTheMovedCloud(t *testing.T) {
	flat := cloudtest.Save(t, "flat.csv", []byte("x,y,ring\n1,2,7\n"))
	path, warnings := align(t, flat, "b.csv", quarterTurn, nil)
	require.Equal(t, "x,y,z\n8,21,30\n", string(contentOf(t, path)))
	require.Equal(t, []string{"written without ring"}, warnings)
	_, err := datasets.WriteAlignedFile(flat, datasets.Alignment{Source: readFile(t, flat), SourcePath: flat, TargetFromSource: quarterTurn})
	require.ErrorContains(t, err, "the source would lose ring")

	lidar := cloudtest.Save(t, "a.bin", pack([]float32{1, 2, 3, 0, 4, 5, 6, 1}))
	_, err = datasets.WriteAlignedFile(lidar, datasets.Alignment{Source: readFile(t, lidar), SourcePath: lidar, TargetFromSource: anyTurn(offsets["map"])})
	require.ErrorContains(t, err, "write .ply or .las")
	require.Equal(t, pack([]float32{1, 2, 3, 0, 4, 5, 6, 1}), contentOf(t, lidar))
}

func TestBinaryPCDKeepsEveryDigitAsText(t *testing.T) {
	source := cloudtest.Save(t, "a.pcd", cloudtest.Pack(binary.LittleEndian,
		"FIELDS x y z _ rgb t\nSIZE 4 4 4 1 4 8\nTYPE F F F U F U\nCOUNT 1 1 1 4 1 1\nPOINTS 1\nDATA binary\n",
		[]float32{1, 2, 3}, [4]byte{}, uint32(0xffc01020), uint64(1700000000123456789)))
	motion := quarterTurn
	motion.Pose.Translation = offsets["map"]
	path, warnings := align(t, source, "b.pcd", motion, nil)
	requireWarning(t, warnings, "PCL cannot load", "")
	require.Equal(t, "FIELDS x y z rgb t\nSIZE 8 8 8 4 8\nTYPE F F F U U\nCOUNT 1 1 1 1 1\nPOINTS 1\nDATA ascii\n"+
		fmt.Sprintln("499998 5000001 303", 0xffc01020, 1700000000123456789), string(contentOf(t, path)))
}
