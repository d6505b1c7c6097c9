package pcd_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"strings"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets/internal/cloudtest"
	"github.com/certipose/certipose/datasets/pcd"
)

const text = `# .PCD v0.7
VERSION 0.7
FIELDS x y z rgb
SIZE 4 4 4 4
TYPE F F F F
WIDTH 2
HEIGHT 1
POINTS 2
DATA ascii
1 2 3 2.3418052e-38
nan nan nan 0
`

func ExampleRead() {
	s, err := pcd.Read(strings.NewReader(text), "red.pcd")
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Println(len(s.Cloud.Points), s.NonFinite, s.Cloud.Colors)
	// Output: 1 1 [[255 0 0]]
}

// compressed has points of three one-byte fields.
func compressed(count int, block ...byte) []byte {
	return cloudtest.Pack(binary.LittleEndian,
		fmt.Sprintf("FIELDS x y z\nSIZE 1 1 1\nTYPE U U I\nPOINTS %d\nDATA binary_compressed\n", count),
		uint32(len(block)), uint32(3*count), block)
}

// sound has literals 1 2, a long run that overlaps itself, a literal -1 and a short run.
var sound = compressed(6, 1, 1, 2, 7<<5, 1, 1, 0, 255, 3<<5, 0)

var packed = cloudtest.Pack(binary.LittleEndian, "FIELDS _ x y z\nSIZE 1 8 4 2\nTYPE U F F I\nCOUNT 3 1 1 1\nWIDTH 1\nDATA binary\n",
	[3]byte{}, 1.5, float32(2), int16(-3))

func TestCompressed(t *testing.T) {
	s, err := pcd.Read(bytes.NewReader(sound), "a.pcd")
	require.NoError(t, err)
	one, two := r3.Vector{X: 1, Y: 1, Z: -1}, r3.Vector{X: 2, Y: 2, Z: -1}
	require.Equal(t, []r3.Vector{one, two, one, two, one, two}, s.Cloud.Points)
	cloudtest.RequireNoPrefixReads(t, pcd.Read, sound)
}

func TestBinaryWithPadding(t *testing.T) {
	s, err := pcd.Read(bytes.NewReader(packed), "a.pcd")
	require.NoError(t, err)
	require.Equal(t, []r3.Vector{{X: 1.5, Y: 2, Z: -3}}, s.Cloud.Points)
	require.Equal(t, []string{"x", "y", "z"}, s.Fields)
	cloudtest.RequireNoPrefixReads(t, pcd.Read, packed)
}

func TestRefusals(t *testing.T) {
	for _, c := range [][3]string{
		{"HEIGHT 1", "HEIGHT 3", "WIDTH 2"},
		{"POINTS 2", "POINTS 3", "2 of the 3 points"},
		{"SIZE 4 4 4 4", "SIZE 4 4 4", "4 FIELDS, but 3 of SIZE"},
		{"SIZE 4 4 4 4", "SIZE 4 4 3 4", `field "z"`},
		{"WIDTH", "COUNT 1 1 1 999999999\nWIDTH", "limit"},
		{"ascii", "zipped", "DATA"},
		{"nan nan nan 0\n", "", "1 of the 2 points"},
		{"nan nan nan 0\n", "1 1 1 0\n2 2 2 0\n", "line 12: there is more data"},
		{"1 2 3", "inf 2 3", "all 2 points are NaN or infinite"},
	} {
		cloudtest.RequireRefused(t, pcd.Read, []byte(strings.Replace(text, c[0], c[1], 1)), c[2])
	}
	cloudtest.RequireRefused(t, pcd.Read, compressed(20_000_000, 0, 1, 7<<5, 255, 0), "it holds 265 bytes")
	cloudtest.RequireRefused(t, pcd.Read, compressed(1, 1<<5, 0), "damaged")
	cloudtest.RequireRefused(t, pcd.Read, compressed(1, 2, 1), "damaged")
}

func FuzzRead(f *testing.F) { cloudtest.Fuzz(f, pcd.Read, []byte(text), sound, packed) }
