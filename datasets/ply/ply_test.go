package ply_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"strings"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets/internal/cloudtest"
	"github.com/certipose/certipose/datasets/ply"
	"github.com/certipose/certipose/geometry"
)

func Example() {
	var file bytes.Buffer
	if err := ply.Write(&file, geometry.Cloud{Points: []r3.Vector{{X: 5e6 + 0.001}, {X: 5e6, Y: 2}}}); err != nil {
		fmt.Println(err)
	}
	s, err := ply.Read(&file, "survey.ply")
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Printf("%s: %.3f\n", s.Format, s.Cloud.Points[0].X)
	// Output: PLY, binary_little_endian: 5000000.001
}

const text = `ply
format ascii 1.0
comment two points and a lost one
element vertex 3
property float x
property float y
property float z
property float red
property float green
property float blue
element face 1
property list uchar int vertex_indices
end_header
1 2 3 1 0 0.2

nan 0 0 0 0 0
-4 5 6 0 1 0
3 0 1 2
`

var packed = cloudtest.Pack(binary.BigEndian, "ply\nformat binary_big_endian 1.0\nelement camera 1\nproperty short k\n"+
	"element vertex 2\nproperty double z\nproperty list uchar short views\nproperty char x\nproperty ushort y\n"+
	"element face 1\nproperty list uchar int vertex_indices\nend_header\n",
	int16(7), 3.0, uint8(2), []int16{8, 9}, int8(1), uint16(2), 6.0, uint8(0), int8(-4), uint16(5), uint8(3), []int32{0, 1, 0})

var want = []r3.Vector{{X: 1, Y: 2, Z: 3}, {X: -4, Y: 5, Z: 6}}

func TestText(t *testing.T) {
	s, err := ply.Read(strings.NewReader(text), "a.ply")
	require.NoError(t, err)
	require.Equal(t, geometry.Cloud{Points: want, Colors: [][3]uint8{{255, 0, 51}, {0, 255, 0}}}, s.Cloud)
	require.Equal(t, 1, s.NonFinite)
}

func TestBinaryWithListsInVertices(t *testing.T) {
	s, err := ply.Read(bytes.NewReader(packed), "a.ply")
	require.NoError(t, err)
	require.Equal(t, want, s.Cloud.Points)
	cloudtest.RequireNoPrefixReads(t, ply.Read, packed)
}

func TestRefusals(t *testing.T) {
	for _, c := range [][3]string{
		{"float z", "float w", "do not include x, y and z"},
		{"float z", "quad z", "line 7"},
		{"ascii", "morse", "line 2"},
		{"vertex 3", "vertex -3", "possible count"},
		{"vertex 3", "vertex 99999999999", "claims 99999999999 points"},
		{"face 1", "face 2", "truncated"},
		{"vertex 3", "vertex 2", "line 18: there is more data"},
		{"-4 5 6", "-4 five 6", `line 17, column 2: "five"`},
		{"end_header\n", "", "before end_header"},
	} {
		cloudtest.RequireRefused(t, ply.Read, []byte(strings.Replace(text, c[0], c[1], 1)), c[2])
	}
	cloudtest.RequireRefused(t, ply.Read, []byte("ply\nformat binary_little_endian 1.0\nelement vertex 20000000\n"+
		"property float x\nproperty float y\nproperty float z\nend_header\n0123456789ab"), "truncated")
}

func FuzzRead(f *testing.F) { cloudtest.Fuzz(f, ply.Read, []byte(text), packed) }
