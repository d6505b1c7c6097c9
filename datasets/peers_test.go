package datasets_test

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets"
	"github.com/certipose/certipose/datasets/internal/cloudtest"
	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/internal/realdata"
)

func runPeer(t *testing.T, program string, args ...string) string {
	t.Helper()
	command := exec.CommandContext(t.Context(), realdata.Program(t, program), args...)
	command.Env = append(os.Environ(), "QT_QPA_PLATFORM=offscreen", "HOME="+t.TempDir())
	output, err := command.CombinedOutput()
	require.NoError(t, err, "%s", output)
	return string(output)
}

func writtenMesh(t *testing.T, name string, offset r3.Vector) (path string, mesh *scan.Scan) {
	t.Helper()
	path, mesh = filepath.Join(t.TempDir(), name), &scan.Scan{Cloud: randomCloud(30, offset)}
	for i := int32(0); i < 30; i += 3 {
		mesh.Faces = append(mesh.Faces, [3]int32{i, i + 1, i + 2})
	}
	_, err := datasets.WriteScanFile(path, mesh)
	require.NoError(t, err)
	return path, mesh
}

func TestPCLReadsWhatWeWrite(t *testing.T) {
	converted := filepath.Join(t.TempDir(), "by-pcl.pcd")
	for name, program := range map[string]string{"a.ply": "pcl_ply2pcd", "a.obj": "pcl_obj2pcd"} {
		path, want := writtenMesh(t, name, r3.Vector{})
		runPeer(t, program, path, converted)
		requireNear(t, want.Cloud.Points, readFile(t, converted).Cloud.Points, name)
	}
	// PCL compresses our file, we move and compress that, and PCL expands it.
	path, want := writtenMesh(t, "a.pcd", r3.Vector{})
	runPeer(t, "pcl_convert_pcd_ascii_binary", path, converted, "2")
	motion := anyTurn(r3.Vector{X: 1})
	moved, _ := align(t, converted, "b.pcd", motion, nil)
	require.Equal(t, "PCD, binary_compressed", readFile(t, moved).Format)
	runPeer(t, "pcl_convert_pcd_ascii_binary", moved, converted, "1")
	got := readFile(t, converted).Cloud
	requireNear(t, want.Cloud.Transformed(motion).Points, got.Points, moved)
	requireNear(t, want.Cloud.Transformed(motion).Normals, got.Normals, moved)
	require.Equal(t, want.Cloud.Colors, got.Colors)
}

func TestWarningAboutPCLIsTrue(t *testing.T) {
	// This tool loads its files into PCL's point type.
	load := func(path string) string {
		return runPeer(t, "pcl_compute_cloud_error", path, path, filepath.Join(t.TempDir(), "errors.pcd"), "-correspondence", "index")
	}
	const failure = "Failed to find match for field 'x'"
	path, _ := writtenMesh(t, "a.pcd", offsets["map"])
	require.Contains(t, load(path), failure)
	text, want := writtenMesh(t, "a.obj", offsets["map"])
	runPeer(t, "pcl_obj2pcd", text, path)
	require.NotContains(t, load(path), failure)
	require.Less(t, readFile(t, path).Cloud.Points[29].Distance(want.Cloud.Points[29]), 0.26) // float32 steps by 0.5 there
}

func TestCloudCompareReadsWhatWeWrite(t *testing.T) {
	for _, name := range []string{"a.ply", "a.obj", "a.xyz", "a.csv", "a.pts"} {
		path, want := writtenMesh(t, name, offsets["map"])
		converted := filepath.Join(t.TempDir(), "by-cloudcompare.asc")
		args := []string{"-SILENT", "-AUTO_SAVE", "OFF", "-O", "-GLOBAL_SHIFT", "-500000", "-5000000", "-300", path}
		if name == "a.ply" || name == "a.obj" {
			args = append(args, "-EXTRACT_VERTICES")
		}
		runPeer(t, "CloudCompare", append(args, "-C_EXPORT_FMT", "ASC", "-PREC", "8", "-SAVE_CLOUDS", "FILE", converted)...)
		requireNear(t, want.Cloud.Points, readFile(t, converted).Cloud.Points, name)
	}
}

func TestLazPerfFindsTheRecordsOfOurLAS(t *testing.T) {
	plain, _ := writtenMesh(t, "a.las", r3.Vector{})
	upgraded, _ := align(t, plain, "b.las", anyTurn(offsets["map"]), &scan.CoordinateSystem{WKT: "LOCAL_CS[]"})
	var peer struct{ Hashes []string }
	require.NoError(t, json.Unmarshal(cloudtest.Peer(t, "node", "lazperf_read.js", plain, upgraded), &peer))
	for i, path := range []string{plain, upgraded} {
		data := contentOf(t, path)
		const recordBytes = 30 * 26 // the points, of format 2, end the file
		require.Equal(t, fmt.Sprintf("%x", sha256.Sum256(data[len(data)-recordBytes:])), peer.Hashes[i])
	}
}

// byPDAL has PDAL convert a file, with options of its LAS writer.
func byPDAL(t *testing.T, source, name string, options ...string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	args := []string{"translate", source, path}
	for _, option := range options {
		args = append(args, "--writers.las."+option)
	}
	runPeer(t, "pdal", args...)
	return path
}

func TestPDALFindsTheTargetsSystemUnlessWeWarn(t *testing.T) {
	plain, mesh := writtenMesh(t, "a.las", offsets["map"])
	// PDAL states the system in GeoTIFF keys for point format 3, and in well-known text for 7.
	saved := func(format, system string) string {
		return byPDAL(t, plain, "b.laz", "minor_version="+map[string]string{"3": "2", "7": "4"}[format], "dataformat_id="+format, "a_srs="+system, "forward=scale,offset")
	}
	motion := anyTurn(r3.Vector{X: 1})
	for _, formats := range [][2]string{{"3", "3"}, {"3", "7"}, {"7", "3"}, {"7", "7"}} {
		target := readFile(t, saved(formats[1], "EPSG:32632"))
		moved, warnings := align(t, saved(formats[0], "EPSG:32633"), "c.las", motion, target.CoordinateSystem)
		require.Equal(t, formats == [2]string{"7", "3"}, len(warnings) > 0, formats)
		require.Equal(t, len(warnings) == 0, strings.Contains(runPeer(t, "pdal", "info", "--metadata", moved), "+zone=32"), formats)
		got := readFile(t, byPDAL(t, moved, "d.laz", "forward=scale,offset")).Cloud
		require.Equal(t, len(mesh.Cloud.Points), len(got.Points))
		for i, want := range mesh.Cloud.Transformed(motion).Points {
			require.Less(t, want.Distance(got.Points[i]), 1e-5, formats)
		}
	}
}
