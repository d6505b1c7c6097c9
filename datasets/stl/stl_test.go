package stl_test

import (
	"encoding/binary"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/certipose/certipose/datasets/internal/cloudtest"
	"github.com/certipose/certipose/datasets/stl"
)

const text = `solid vertex cover
 facet normal -1.#IND -nan(ind) 0
  outer loop
   vertex 0 0 0
   vertex 1 0 0
   vertex 0 1 0
  endloop
 endfacet
endsolid vertex cover
SOLID
FACET NORMAL 0 0 1 OUTER LOOP VERTEX 0 1 -0 VERTEX 1.0E+00 0 0 VERTEX 1 1 2 ENDLOOP ENDFACET
ENDSOLID`

func binaryFile(title string, count uint32) []byte {
	minusZero := float32(math.Copysign(0, -1))
	return cloudtest.Pack(binary.LittleEndian, title+strings.Repeat(" ", 80-len(title)), count,
		[]float32{0, 0, 1, 0, 0, 0, 1, 0, 0, 0, 1, 0}, uint16(0), []float32{0, 0, 1, 0, 1, minusZero, 1, 0, 0, 1, 1, 2}, uint16(7))
}

func TestCornersAreWelded(t *testing.T) {
	wide, err := unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewEncoder().String(text)
	require.NoError(t, err)
	for _, data := range [][]byte{
		[]byte(text), []byte("\ufeff" + strings.ReplaceAll(text, "\n", "\r\n")), []byte(wide),
		binaryFile("", 2), binaryFile("solid part\nfacet ", 2), binaryFile("\xff\xfe", 2), slices.Concat(binaryFile("solid", 2), make([]byte, 328)),
	} {
		for _, r := range cloudtest.Sources(data) {
			s, err := stl.Read(r, "a")
			require.NoError(t, err, "%q", data)
			require.Equal(t, []r3.Vector{{}, {X: 1}, {Y: 1}, {X: 1, Y: 1, Z: 2}}, s.Cloud.Points)
			require.Equal(t, [][3]int32{{0, 1, 2}, {2, 1, 3}}, s.Faces)
		}
	}
}

func TestRefusals(t *testing.T) {
	edit := func(old, replacement string) []byte { return []byte(strings.Replace(text, old, replacement, 1)) }
	for want, data := range map[string][]byte{
		"more data than the 1 triangles":     binaryFile("", 1),
		"truncated":                          binaryFile("", 900_000_000),
		"the limit is 1000000000":            binaryFile("", math.MaxUint32),
		`no "endsolid"`:                      edit("ENDSOLID", ""),
		`line 5: "1,5" is not a number`:      edit("vertex 1 0", "vertex 1,5 0"),
		`line 5: "7" stands where "vertex"`:  edit("vertex 1 0 0", "vertex 1 0 0 7"),
		"line 7: a facet has 2 of its 3":     edit("vertex 1 0 0", ""),
		`line 3: "inner" is not a word of S`: edit("outer", "inner"),
		"no points":                          []byte("solid a\nendsolid a\n"),
	} {
		cloudtest.RequireRefused(t, stl.Read, data, want)
	}
	cloudtest.RequireNoPrefixReads(t, stl.Read, binaryFile("solid", 2))
	cloudtest.RequireNoPrefixReads(t, stl.Read, []byte(text[:strings.Index(text, "endsolid")+len("endsolid")]))
}

func FuzzRead(f *testing.F) { cloudtest.Fuzz(f, stl.Read, []byte(text), binaryFile("solid", 2)) }
