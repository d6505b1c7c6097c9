package datasets_test

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets"
	"github.com/certipose/certipose/datasets/internal/cloudtest"
)

// sheet returns a PLY file of a strip of triangles, and their corners. Its coordinates are exact in any format.
func sheet(t *testing.T) (path string, triangles [][3]r3.Vector) {
	const count = 40
	vertex := func(i int) r3.Vector { return r3.Vector{X: float64(i / 2), Y: float64(i % 2), Z: float64(i*i%7) / 8} }
	text := fmt.Sprintf("ply\nformat ascii 1.0\nelement vertex %d\nproperty float x\nproperty float y\nproperty float z\n"+
		"element face %d\nproperty list uchar int vertex_indices\nend_header\n", count+2, count)
	for i := range count + 2 {
		text += fmt.Sprintln(vertex(i).X, vertex(i).Y, vertex(i).Z)
	}
	for i := range count {
		text += fmt.Sprintln(3, i, i+1, i+2)
		triangles = append(triangles, [3]r3.Vector{vertex(i), vertex(i + 1), vertex(i + 2)})
	}
	return cloudtest.Save(t, "sheet.ply", []byte(text)), triangles
}

func requireTriangles(t *testing.T, want [][3]r3.Vector, path, format string) {
	t.Helper()
	s, err := datasets.ReadCloudFile(path, datasets.CloudOptions{})
	require.NoError(t, err)
	require.Equal(t, format, s.Format)
	require.Len(t, s.Cloud.Points, len(want)+2)
	var got [][3]r3.Vector
	for _, f := range s.Faces {
		got = append(got, [3]r3.Vector{s.Cloud.Points[f[0]], s.Cloud.Points[f[1]], s.Cloud.Points[f[2]]})
	}
	require.Equal(t, want, got)
}

func TestMeshesThatPCLWrites(t *testing.T) {
	source, want := sheet(t)
	for _, format := range []string{"STL, ASCII", "STL, binary", "VTK, ASCII", "VTK, binary"} {
		extension, encoding, _ := strings.Cut(strings.ToLower(format), ", ")
		path := filepath.Join(t.TempDir(), "sheet."+extension)
		cloudtest.Peer(t, "pcl_converter", source, path, "-f", encoding)
		requireTriangles(t, want, path, format)
	}
}

func TestOFFThatOpen3DWrites(t *testing.T) {
	source, want := sheet(t)
	path := filepath.Join(t.TempDir(), "sheet.off")
	cloudtest.Peer(t, "/usr/bin/python3", "-c", `import sys, open3d
mesh = open3d.io.read_triangle_mesh(sys.argv[1]).compute_vertex_normals().paint_uniform_color([1, 0.5, 0])
open3d.io.write_triangle_mesh(sys.argv[2], mesh)`, source, path)
	requireTriangles(t, want, path, "OFF")
}
