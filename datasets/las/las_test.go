package las_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets/internal/cloudtest"
	"github.com/certipose/certipose/datasets/las"
	"github.com/certipose/certipose/geometry"
)

// file has one point, whose red is 65535 if colorAt is not 0.
func file(minor, format uint8, size, colorAt int) []byte {
	data := make([]byte, 400+size)
	put := func(at int, values ...any) { copy(data[at:], cloudtest.Pack(binary.LittleEndian, "", values...)) }
	put(0, []byte("LASF"))
	put(24, uint8(1), minor)
	put(94, uint16(375), uint32(400), uint32(0), format, uint16(size))
	if minor < 4 {
		put(107, uint32(1))
	} else {
		put(247, uint64(1))
	}
	put(131, []float64{0.25, 0.5, 1, 5e5, 5e6, 0})
	put(400, []int32{1, -1, 7}, uint16(900))
	if colorAt > 0 {
		put(400+colorAt, []uint16{65535, 257, 0})
	}
	return data
}

func ExampleRead() {
	s, err := las.Read(bytes.NewReader(file(4, 6, 30, 0)), "tile.las")
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Printf("%s: %.2f\n", s.Format, s.Cloud.Points[0].X)
	// Output: LAS 1.4, point format 6: 500000.25
}

func TestEveryVersionAndPointFormat(t *testing.T) {
	for format, c := range [][3]int{{0, 20}, {1, 28}, {2, 26, 20}, {2, 34, 28}, {3, 57}, {3, 63, 28}, {4, 30}, {4, 36, 30}, {4, 38, 30}, {4, 59}, {4, 70, 30}} {
		s, err := las.Read(bytes.NewReader(file(uint8(c[0]), uint8(format), c[1], c[2])), "a.las")
		require.NoError(t, err)
		want := geometry.Cloud{Points: []r3.Vector{{X: 500000.25, Y: 4999999.5, Z: 7}}, Intensities: []float32{900}}
		if c[2] > 0 {
			want.Colors = [][3]uint8{{255, 1, 0}}
		}
		require.Equal(t, want, s.Cloud, "format %d", format)
	}
}

func TestRefusals(t *testing.T) {
	cloudtest.RequireNoPrefixReads(t, las.Read, file(4, 6, 30, 0))
	cloudtest.RequireRefused(t, las.Read, file(2, 0x83, 34, 0), "no record says how")
	cloudtest.RequireRefused(t, las.Read, file(2, 3, 20, 0), "needs 34")
	cloudtest.RequireRefused(t, las.Read, file(2, 11, 80, 0), "point format 11")
	claim := file(2, 0, 20, 0)
	claim[110] = 1
	cloudtest.RequireRefused(t, las.Read, claim, "truncated")
}

func FuzzRead(f *testing.F) { cloudtest.Fuzz(f, las.Read, file(2, 3, 34, 28), file(4, 6, 30, 0)) }
