// Package cloudtest has what the tests of all cloud formats share.
package cloudtest

import (
	"bytes"
	"encoding/binary"
	"io"
	"math"
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets/scan"
)

// ReadFunc is a format's reader.
type ReadFunc func(io.Reader, string) (*scan.Scan, error)

// Pack returns text followed by fixed-size values.
func Pack(order binary.ByteOrder, text string, values ...any) []byte {
	data := []byte(text)
	for _, value := range values {
		var err error
		if data, err = binary.Append(data, order, value); err != nil {
			panic(err)
		}
	}
	return data
}

// Sources returns data as a file, whose size is known, and as a pipe.
func Sources(data []byte) []io.Reader {
	return []io.Reader{bytes.NewReader(data), io.MultiReader(bytes.NewReader(data))}
}

// RequireRefused requires an error that has the name and want, and that little was allocated on the way.
func RequireRefused(t *testing.T, read ReadFunc, data []byte, want string) {
	t.Helper()
	for _, r := range Sources(data) {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := read(r, "the-name")
		runtime.ReadMemStats(&after)
		require.ErrorContains(t, err, "the-name: ", "%q", data)
		require.ErrorContains(t, err, want, "%q", data)
		require.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(4<<20+runtime.GOMAXPROCS(0)<<20))
	}
}

// RequireNoPrefixReads requires an error wherever data is cut.
func RequireNoPrefixReads(t *testing.T, read ReadFunc, data []byte) {
	t.Helper()
	for n := range data {
		for _, r := range Sources(data[:n]) {
			_, err := read(r, "cut")
			require.Error(t, err, "the first %d of %d bytes", n, len(data))
		}
	}
}

// Fuzz checks that read gives an error or a sound scan.
func Fuzz(f *testing.F, read ReadFunc, seeds ...[]byte) {
	for _, seed := range seeds {
		f.Add(seed, false)
		f.Add(seed, true)
	}
	f.Fuzz(func(t *testing.T, data []byte, pipe bool) {
		sources := Sources(data)
		if pipe {
			sources = sources[1:]
		}
		s, err := read(sources[0], "fuzz")
		if err != nil {
			return
		}
		c := s.Cloud
		require.NotEmpty(t, c.Points)
		for _, n := range []int{len(c.Normals), len(c.Colors), len(c.Intensities)} {
			require.True(t, n == 0 || n == len(c.Points))
		}
		for _, p := range c.Points {
			require.LessOrEqual(t, max(math.Abs(p.X), math.Abs(p.Y), math.Abs(p.Z)), math.MaxFloat64)
		}
	})
}
