package datasets_test

import (
	"encoding/binary"
	"math"
	"strings"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets"
	"github.com/certipose/certipose/datasets/internal/cloudtest"
	"github.com/certipose/certipose/datasets/scan"
)

func readText(t *testing.T, name, text string) *scan.Scan {
	t.Helper()
	s, err := datasets.ReadCloud(strings.NewReader(text), name, datasets.CloudOptions{})
	require.NoError(t, err)
	return s
}

func area(s *scan.Scan) (sum float64) {
	for _, f := range s.Faces {
		p := s.Cloud.Points
		sum += p[f[1]].Sub(p[f[0]]).Cross(p[f[2]].Sub(p[f[0]])).Norm() / 2
	}
	return sum
}

func TestFacesFollowTheirPointsWhenOthersAreDropped(t *testing.T) {
	const header = " 1.0\nelement vertex 7\nproperty float x\nproperty float y\nproperty float z\n" +
		"element face 3\nproperty uchar flags\nproperty list uchar int vertex_indices\nend_header\n"
	nan := float32(math.NaN())
	packed := cloudtest.Pack(binary.BigEndian, "ply\nformat binary_big_endian"+header,
		[]float32{0, 0, 0, 1, 1, 1, nan, 0, 0, 3, 1, 1, 0, 0, 0, 3, 2, 1, 1, 2, 1},
		[]uint8{9, 4}, []int32{1, 3, 5, 6}, []uint8{9, 3}, []int32{1, 2, 3}, []uint8{9, 3}, []int32{1, 3, 7})
	for name, text := range map[string]string{
		"text.ply":   "ply\nformat ascii" + header + "0 0 0\n1 1 1\nnan 0 0\n3 1 1\n0 0 0\n3 2 1\n1 2 1\n9 4 1 3 5 6\n9 3 1 2 3\n9 3 1 3 7\n",
		"binary.ply": string(packed),
		"a.obj":      "v 0 0 0\nv 1 1 1\nv nan 0 0\nv 3 1 1\nv 0 0 0\nv 3 2 1\nv 1 2 1\nf 2/1/1 4//2 -2 -1\nf 2 3 4\nf 2 4 8\n",
	} {
		s := readText(t, name, text)
		require.Equal(t, [][3]int32{{0, 1, 2}, {0, 2, 3}}, s.Faces, name)
		require.InDelta(t, 2, area(s), 1e-12, name)
		require.Equal(t, []string{"faces left out, as they do not list vertices that the file has: 1"}, s.Warnings, name)
	}
}

func TestConcavePolygonKeepsItsArea(t *testing.T) {
	const corners = "v 3 0 1\nv 3 1 1\nv 1 1 1\nv 1 3 1\nv 0 3 1\nv 0 0 1\n" // an L of area 5
	for _, face := range []string{"1 2 3 4 5 6", "2 3 4 5 6 1", "3 4 5 6 1 2", "5 4 3 2 1 6"} {
		require.InDelta(t, 5, area(readText(t, "floor.obj", corners+"f "+face)), 1e-12, face)
	}
}

func TestTriangleStrips(t *testing.T) {
	s := readText(t, "a.ply", "ply\nformat ascii 1.0\nelement vertex 4\nproperty float x\nproperty float y\nproperty float z\n"+
		"element tristrips 1\nproperty list int int vertex_indices\nend_header\n0 0 1\n1 0 1\n0 1 1\n1 1 1\n8 0 1 2 3 -1 3 2 0\n")
	require.Equal(t, [][3]int32{{0, 1, 2}, {2, 1, 3}, {3, 2, 0}}, s.Faces)
}

func TestCornersAtTheOriginAreNoPile(t *testing.T) {
	s := readText(t, "part.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 0\nv 0 0 1\nv 1 0 0\nf 1 2 3\nf 4 5 6\n")
	require.Zero(t, s.AtOrigin)
	require.InDelta(t, 1, area(s), 1e-12)
}

func TestSensorOfPCD(t *testing.T) {
	for lines, want := range map[string]*r3.Vector{
		"WIDTH 4\nHEIGHT 1\nVIEWPOINT 0 0 0 1 0 0 0": nil,
		"WIDTH 1\nHEIGHT 4\nVIEWPOINT 0 0 0 1 0 0 0": nil,
		"WIDTH 4\nHEIGHT 1":                          nil,
		"WIDTH 2\nHEIGHT 2\nVIEWPOINT 0 0 0 1 0 0 0": {},
		"WIDTH 4\nHEIGHT 1\nVIEWPOINT 0 0 0 0 1 0 0": {},
		"WIDTH 4\nHEIGHT 1\nVIEWPOINT 1 2 3 1 0 0 0": {X: 1, Y: 2, Z: 3},
	} {
		s := readText(t, "a.pcd", "FIELDS x y z\n"+lines+"\nDATA ascii\n1 2 3\n4 5 6\n7 8 9\n1 1 1\n")
		require.Equal(t, want, s.Sensor, lines)
	}
}
