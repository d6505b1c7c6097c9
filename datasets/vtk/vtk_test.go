package vtk_test

import (
	"encoding/binary"
	"slices"
	"strings"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets/internal/cloudtest"
	"github.com/certipose/certipose/datasets/vtk"
)

const (
	start = "# vtk DataFile Version 3.0\n\nASCII\nDATASET POLYDATA\nPOINTS 4 float\n0 0 0 1 0 0\n1 1\n0 0 1 0\n"
	data  = `CELL_DATA 1
NORMALS of_the_cell float
1 0 0
POINT_DATA 4
SCALARS intensity_scalars int 1
LOOKUP_TABLE mine
1 2 3 4
LOOKUP_TABLE mine 1
0 0 0 1
COLOR_SCALARS c 4
1 0 0 1 0 1 0 1 0 0 1 1 0 0 0.2 1
FIELD FieldData 2
label 1 4 string
a%20b

c
d
Normals 3 4 double
0 0 1 0 0 1 0 0 1 0 0 -1
`
	classic = start + "VERTICES 1 2\n1 3\nPOLYGONS 1 5\n4 0 1 2 3\n" + data
)

var (
	corners = []float32{0, 0, 0, 1, 0, 0, 1, 1, 0, 0, 1, 0}
	modern  = strings.Replace(start, "3.0", "5.1", 1) + "METADATA\nINFORMATION 1\nNAME L2_NORM_RANGE LOCATION vtkDataArray\nDATA 2 0 1\n\n" +
		"POLYGONS 2 4\nOFFSETS vtktypeint64\n0 4\nCONNECTIVITY vtktypeint64\n0 1 2 3\n" + data
	// grid has a line and a quad.
	grid = slices.Concat(
		cloudtest.Pack(binary.BigEndian, "# vtk DataFile Version 4.2\ntitle\nBINARY\nDATASET UNSTRUCTURED_GRID\nFIELD f 1\nname 1 2 string\n\xc2ab\x80\x01c"+
			"\nPOINTS 4 float\n", corners),
		cloudtest.Pack(binary.BigEndian, "\nCELLS 2 8\n", []int32{2, 0, 1, 4, 0, 1, 2, 3}),
		cloudtest.Pack(binary.BigEndian, "\nCELL_TYPES 2\n", []int32{3, 9}),
		cloudtest.Pack(binary.BigEndian, "\nPOINT_DATA 4\nSCALARS seen bit\nLOOKUP_TABLE default\n\xf0\nSCALARS Intensity unsigned_short\nLOOKUP_TABLE default\n", []uint16{1, 2, 3, 4}),
		cloudtest.Pack(binary.BigEndian, "\nCOLOR_SCALARS c 3\n", []uint8{255, 0, 0, 0, 255, 0, 0, 0, 255, 0, 0, 51}),
		cloudtest.Pack(binary.BigEndian, "\nNORMALS n double\n", []float64{0, 0, 1, 0, 0, 1, 0, 0, 1, 0, 0, -1}))
)

func TestVersionsAndEncodings(t *testing.T) {
	for _, file := range []string{classic, strings.ReplaceAll(classic, "\n", "\r\n"), modern, string(grid)} {
		for _, r := range cloudtest.Sources([]byte(file)) {
			s, err := vtk.Read(r, "a")
			require.NoError(t, err, file)
			require.Equal(t, []r3.Vector{{}, {X: 1}, {X: 1, Y: 1}, {Y: 1}}, s.Cloud.Points)
			require.Equal(t, []r3.Vector{{Z: 1}, {Z: 1}, {Z: 1}, {Z: -1}}, s.Cloud.Normals)
			require.Equal(t, [][3]uint8{{255, 0, 0}, {0, 255, 0}, {0, 0, 255}, {0, 0, 51}}, s.Cloud.Colors)
			require.Len(t, s.Skipped, 1, "the strings or the bits")
			require.Equal(t, []float32{1, 2, 3, 4}, s.Cloud.Intensities)
			require.Equal(t, [][3]int32{{0, 1, 2}, {0, 2, 3}}, s.Faces)
		}
	}
}

func TestStrips(t *testing.T) {
	s, err := vtk.Read(strings.NewReader(start+"TRIANGLE_STRIPS 1 5\n4 0 1 3 2\n"), "a")
	require.NoError(t, err)
	require.Equal(t, [][3]int32{{0, 1, 3}, {3, 1, 2}}, s.Faces)
}

func TestRefusals(t *testing.T) {
	edit := func(old, replacement string) string { return strings.Replace(classic, old, replacement, 1) }
	for text, want := range map[string]string{
		edit("POLYDATA", "STRUCTURED_POINTS"):                            "lists no points",
		edit("ASCII", "TEXT"):                                            "not ASCII or BINARY",
		edit("POINTS 4", "POINTS 3"):                                     `line 8: "0 1 0" is not a section`,
		edit("POINTS 4", "POINTS 5"):                                     `line 9: "VERTICES" is not a number`,
		edit("POINTS 4", "POINTS 600000000"):                             "the limit is 500000000",
		edit("4 float", "4 half"):                                        "unknown type",
		edit("4 0 1 2 3", "4 0 1 2 4"):                                   "names point 4",
		edit("4 0 1 2 3", "5 0 1 2 3"):                                   "do not agree",
		edit("POINT_DATA 4", "POINT_DATA 3"):                             "does not agree with the 4 points",
		strings.Replace(modern, "0 4\n", "4 0\n", 1):                     "do not agree",
		edit("POINTS", "POINT_DATA 0\nNORMALS n float\nPOINTS"):          "the 0 points before it",
		start + "CELLS 1 2\n1 0\n":                                       "no CELL_TYPES",
		strings.Replace(start, "4", "400000000", 1):                      "truncated",
		strings.Replace(string(grid), "POINTS 4", "POINTS 400000000", 1): "truncated",
		strings.Replace(string(grid), "POINTS 4", "POINTS 3", 1):         "binary data where a keyword",
	} {
		cloudtest.RequireRefused(t, vtk.Read, []byte(text), want)
	}
	cloudtest.RequireNoPrefixReads(t, vtk.Read, []byte(strings.TrimSpace(start)))
}

func FuzzRead(f *testing.F) { cloudtest.Fuzz(f, vtk.Read, []byte(classic), []byte(modern), grid) }
