package datasets_test

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets"
	"github.com/certipose/certipose/datasets/internal/cloudtest"
	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/realdata"
)

func gzipped(t *testing.T, data []byte) []byte {
	t.Helper()
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, err := w.Write(data)
	require.NoError(t, errors.Join(err, w.Close()))
	return packed.Bytes()
}

func readCloud(r io.Reader, name string) (*scan.Scan, error) {
	return datasets.ReadCloud(r, name, datasets.CloudOptions{})
}

func TestRealFilesOfEveryFormat(t *testing.T) {
	rows := realdata.Expected(t, "formats/expected.csv")
	require.Len(t, rows, 33)
	for _, row := range rows {
		t.Run(row["file"], func(t *testing.T) {
			path := realdata.Path(t, "formats/"+row["file"])
			options := datasets.CloudOptions{KeepOriginPile: true}
			s, err := datasets.ReadCloudFile(path, options)
			require.NoError(t, err)
			require.Len(t, s.Cloud.Points, int(row.Float(t, "points")))
			want := r3.Vector{X: row.Float(t, "cx"), Y: row.Float(t, "cy"), Z: row.Float(t, "cz")}
			// The expected values have twelve digits.
			require.LessOrEqual(t, geometry.Centroid(s.Cloud.Points).Distance(want), 1e-11*(1+want.Norm()))

			data, err := os.ReadFile(path)
			require.NoError(t, err)
			if filepath.Ext(path) == ".bin" {
				options.Format = datasets.KITTI
			}
			piped, err := datasets.ReadCloud(io.MultiReader(bytes.NewReader(gzipped(t, data))), "standard input", options)
			require.NoError(t, err)
			require.Equal(t, s.Cloud, piped.Cloud)
		})
	}
}

func randomCloud(n int, offset r3.Vector) geometry.Cloud {
	random := rand.New(rand.NewPCG(3, 4))
	vector := func() r3.Vector {
		return r3.Vector{X: random.NormFloat64(), Y: random.NormFloat64(), Z: random.NormFloat64()}
	}
	var c geometry.Cloud
	for i := range n {
		c.Points = append(c.Points, vector().Add(offset))
		c.Normals = append(c.Normals, vector().Normalize())
		c.Colors = append(c.Colors, [3]uint8{uint8(i), uint8(7 * i), uint8(255 - i)})
		c.Intensities = append(c.Intensities, random.Float32())
	}
	return c
}

// requireNear allows for float32, whose error is below 1e-6 for the sizes of randomCloud without its offset.
func requireNear(t *testing.T, want, got []r3.Vector, name string) {
	t.Helper()
	require.Len(t, got, len(want), name)
	for i := range want {
		if !(want[i].Distance(got[i]) < 1e-6) {
			t.Fatalf("%s: vector %d is %v, not %v", name, i, got[i], want[i])
		}
	}
}

var offsets = map[string]r3.Vector{"local": {}, "map": {X: 5e5, Y: 5e6, Z: 300}}

func TestWrittenCloudsReadBack(t *testing.T) {
	for place, offset := range offsets {
		want := randomCloud(9000, offset)
		for _, extension := range []string{".ply", ".pcd", ".xyz", ".csv", ".pts", ".npy", ".PLY.gz"} {
			path := filepath.Join(t.TempDir(), place+extension)
			require.NoError(t, datasets.WriteCloudFile(path, want))
			s, err := datasets.ReadCloudFile(path, datasets.CloudOptions{})
			require.NoError(t, err)
			requireNear(t, want.Points, s.Cloud.Points, path)
			require.Equal(t, want.Colors, s.Cloud.Colors, path)
			require.Equal(t, want.Intensities, s.Cloud.Intensities, path)
			if extension != ".pts" {
				requireNear(t, want.Normals, s.Cloud.Normals, path)
			}
		}
	}
}

const open3DScript = `
import json, sys
try:
    import numpy, open3d
except ImportError:
    sys.exit(77)
open3d.utility.set_verbosity_level(open3d.utility.VerbosityLevel.Error)
def read(path):
    c = open3d.io.read_point_cloud(path)
    vectors = lambda a: [dict(zip("XYZ", v)) for v in numpy.asarray(a).tolist()]
    return {"Points": vectors(c.points), "Normals": vectors(c.normals),
            "Colors": numpy.rint(255 * numpy.asarray(c.colors)).astype(int).tolist()}
print(json.dumps({path: read(path) for path in sys.argv[1:]}))
`

func TestOpen3DReadsWhatWeWrite(t *testing.T) {
	python := realdata.Program(t, "/usr/bin/python3")
	written, args := map[string]geometry.Cloud{}, []string{"-c", open3DScript}
	for place, offset := range offsets {
		for _, extension := range []string{".ply", ".pcd", ".xyz", ".pts"} {
			path := filepath.Join(t.TempDir(), place+extension)
			written[path], args = randomCloud(300, offset), append(args, path)
			require.NoError(t, datasets.WriteCloudFile(path, written[path]))
		}
	}
	command := exec.CommandContext(t.Context(), python, args...)
	output, err := command.Output()
	if command.ProcessState.ExitCode() == 77 {
		t.Skip("install python3-open3d to run this test")
	}
	require.NoError(t, err)
	var read map[string]geometry.Cloud
	require.NoError(t, json.Unmarshal(output, &read), "%.300s", output)
	for path, want := range written {
		requireNear(t, want.Points, read[path].Points, path)
		if extension := filepath.Ext(path); extension == ".ply" || extension == ".pcd" {
			require.Equal(t, want.Colors, read[path].Colors, path)
			requireNear(t, want.Normals, read[path].Normals, path)
		}
	}
}

func TestFailedWriteKeepsTheOldFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "old.ply")
	require.NoError(t, os.WriteFile(path, []byte("old"), 0o600))
	bad := randomCloud(3, r3.Vector{})
	bad.Colors = bad.Colors[:2]
	require.ErrorContains(t, datasets.WriteCloudFile(path, bad), "2 colours")
	kept, err := os.ReadFile(path)
	require.NoError(t, err)
	require.Equal(t, "old", string(kept))
	require.ErrorContains(t, datasets.CheckCloudPath("aligned.e57"), "must end in .ply")
}

func TestDroppedPointsAreCounted(t *testing.T) {
	s, err := readCloud(strings.NewReader("0 0 0\n1 2 3\nnan 0 0\n0 0 0\n-0 0 0\n1 inf 1\n"), "a.xyz")
	require.NoError(t, err)
	require.Equal(t, []int{1, 2, 3}, []int{len(s.Cloud.Points), s.NonFinite, s.AtOrigin})
	s, err = readCloud(strings.NewReader("0 0 0\n1 2 3\n"), "a.xyz")
	require.NoError(t, err)
	require.Len(t, s.Cloud.Points, 2)
}

func TestFilesThatAreNoCloud(t *testing.T) {
	for data, want := range map[string]string{
		"":                             "empty",
		"ASTM-E57\x01\x00\x00\x00":     "truncated",
		"\x01\x02\x03\x00\x00\x00":     "Options.Format kitti",
		"version https://git-lfs.x/v1": "git lfs pull",
		"0 0 0\n0 0 0\n":               "at the origin",
	} {
		cloudtest.RequireRefused(t, readCloud, []byte(data), want)
	}
	claim := "ply\nformat binary_little_endian 1.0\nelement vertex 20000000\nproperty float x\nproperty float y\nproperty float z\nend_header\n"
	cloudtest.RequireRefused(t, readCloud, gzipped(t, []byte(claim)), "truncated")
	cloudtest.RequireNoPrefixReads(t, readCloud, gzipped(t, []byte("1 2 3\n4 5 6\n")))
}

func TestConcurrentReadsAndWrites(t *testing.T) {
	cloud, folder := randomCloud(5000, offsets["map"]), t.TempDir()
	var group sync.WaitGroup
	for _, name := range []string{"a.xyz", "b.csv", "c.pcd", "d.ply"} {
		group.Go(func() {
			path := filepath.Join(folder, name)
			assert.NoError(t, datasets.WriteCloudFile(path, cloud))
			if s, err := datasets.ReadCloudFile(path, datasets.CloudOptions{}); assert.NoError(t, err) {
				assert.Equal(t, cloud.Points, s.Cloud.Points)
			}
		})
	}
	group.Wait()
}

func FuzzReadCloud(f *testing.F) {
	cloudtest.Fuzz(f, readCloud, []byte("v 1 2 3\n"), []byte("1 2 3\n"), []byte("FIELDS x y z\nSIZE 4 4 4\nPOINTS 1\nDATA ascii\n1 2 3\n"))
}

func BenchmarkReadCloud(b *testing.B) {
	cloud := geometry.Cloud{Points: randomCloud(200_000, r3.Vector{}).Points}
	for _, name := range []string{"binary.ply", "text.xyz"} {
		path := filepath.Join(b.TempDir(), name)
		require.NoError(b, datasets.WriteCloudFile(path, cloud))
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				_, err := datasets.ReadCloudFile(path, datasets.CloudOptions{})
				require.NoError(b, err)
			}
		})
	}
}
