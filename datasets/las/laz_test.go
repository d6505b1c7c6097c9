package las_test

import (
	"bytes"
	"encoding/binary"
	"os"
	"slices"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets/internal/cloudtest"
	"github.com/certipose/certipose/datasets/las"
	"github.com/certipose/certipose/internal/realdata"
	"github.com/certipose/certipose/internal/testfiles"
)

// threeChunks has the point 1 2 3 in each, as a plain record and an empty code.
var threeChunks = testfiles.LAZ(testfiles.LAZLayout{ChunkPoints: 1}, cloudtest.Pack(binary.LittleEndian, "", []int32{100, 200, 300, 0, 0, 0}), 3)

func TestLAZGivesTheCloudOfItsLAS(t *testing.T) {
	for _, name := range []string{"format0", "format1", "format3", "format6"} {
		var clouds []string
		for _, extension := range []string{".las", ".laz"} {
			data, err := os.ReadFile(realdata.Path(t, "more_formats/laz/"+name+extension))
			require.NoError(t, err)
			s, err := las.Read(bytes.NewReader(data), name)
			require.NoError(t, err)
			clouds = append(clouds, string(cloudtest.Pack(binary.LittleEndian, "", s.Cloud.Points, s.Cloud.Colors, s.Cloud.Intensities)))
		}
		require.True(t, clouds[0] == clouds[1], name)
	}
}

func TestLAZIsWholeOrRefused(t *testing.T) {
	s, err := las.Read(bytes.NewReader(threeChunks), "a")
	require.NoError(t, err)
	require.Equal(t, slices.Repeat([]r3.Vector{{X: 1, Y: 2, Z: 3}}, 3), s.Cloud.Points)
	cloudtest.RequireNoPrefixReads(t, las.Read, threeChunks)
	boastful := testfiles.LAZ(testfiles.LAZLayout{ChunkPoints: 100_000_000}, bytes.Repeat([]byte("noise"), 20), 1)
	cloudtest.RequireRefused(t, las.Read, boastful, "its bytes end before its 100000000 points do")
}

func FuzzReadLAZ(f *testing.F) {
	layered := slices.Concat(make([]byte, 36), []byte{1, 0, 0, 0}, make([]byte, 40))
	cloudtest.Fuzz(f, las.Read, threeChunks, testfiles.LAZ(testfiles.LAZLayout{Format: 7, ChunkPoints: 1}, layered, 2))
}
