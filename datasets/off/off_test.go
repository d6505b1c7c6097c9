package off_test

import (
	"strings"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets/internal/cloudtest"
	"github.com/certipose/certipose/datasets/off"
)

const (
	body   = "0 0 0\n1 0 0\n1 1 0\n0 1 0\n4 0 1 2 3 0.5 0.5 0.5\n"
	square = "OFF\n4 1 4\n" + body
	dotted = "CNOFF\n2 0 0\n1 2 3 0 0 1 255 0 10 255\n4 5 6 0 1 0 1 0 0 255\n"
)

func TestHeadersAsProgramsWriteThem(t *testing.T) {
	for _, header := range []string{"OFF\n4 1 4\n", "OFF4 1 0\n", "OFF 4 1 0\r\n", "# a square\nOFF # yes\n\n# counts\n4 1\n", "4 1 0\n"} {
		s, err := off.Read(strings.NewReader(header+body), "a")
		require.NoError(t, err, header)
		require.Equal(t, []r3.Vector{{}, {X: 1}, {X: 1, Y: 1}, {Y: 1}}, s.Cloud.Points)
		require.Equal(t, [][3]int32{{0, 1, 2}, {0, 2, 3}}, s.Faces)
	}
}

func TestNormalsAndColors(t *testing.T) {
	s, err := off.Read(strings.NewReader(dotted), "a")
	require.NoError(t, err)
	require.Equal(t, []r3.Vector{{Z: 1}, {Y: 1}}, s.Cloud.Normals)
	require.Equal(t, [][3]uint8{{255, 0, 10}, {1, 0, 0}}, s.Cloud.Colors)
	require.Nil(t, s.Faces)
	s, err = off.Read(strings.NewReader("COFF\n1 0 0\n1 2 3 1 0 0.2\n"), "a")
	require.NoError(t, err)
	require.Equal(t, [][3]uint8{{255, 0, 51}}, s.Cloud.Colors)
}

func TestRefusals(t *testing.T) {
	for text, want := range map[string]string{
		"4OFF\n1 0 0\n1 2 3 4\n":          "three dimensions",
		"OFF BINARY\n":                    "binary OFF",
		"OFF\nfour 1 0\n":                 `line 2: "four 1 0" is not`,
		"OFF\n600000000 0 0\n":            "the limits are",
		"OFF\n400000000 0 0\n1 2 3\n":     "truncated",
		"OFF\n4 2 0\n" + body:             "it has 1 of the 2 faces",
		"OFF\n4 0 0\n" + body:             "line 7: there is more data",
		"OFF\n5 0 0\n" + body:             "line 7 has 8 values where 3",
		"OFF\n1 1 0\n1 2 3\n3 0 0 1\n":    "line 4: a face names vertex 1",
		"OFF\n1 1 0\n1 2 3\n999999 0 0\n": "a face has 2 of its 999999",
	} {
		cloudtest.RequireRefused(t, off.Read, []byte(text), want)
	}
	cloudtest.RequireNoPrefixReads(t, off.Read, []byte(strings.TrimSuffix(square, " 0.5 0.5 0.5\n")))
}

func FuzzRead(f *testing.F) { cloudtest.Fuzz(f, off.Read, []byte(square), []byte(dotted)) }
