package ptx_test

import (
	"bytes"
	"io"
	"strings"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/certipose/certipose/datasets/internal/cloudtest"
	"github.com/certipose/certipose/datasets/ptx"
	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/internal/input"
)

const (
	// turned is a quarter turn about z, at 10 20 30. One beam has no return, and no colour.
	turned = "1\n3\n10 20 30\n0 1 0\n-1 0 0\n0 0 1\n0 1 0 0\n-1 0 0 0\n0 0 1 0\n10 20 30 1\n1 0 0 0.5 1 0 1\n0 0 0 0.5\n0 2 3 0.25 0 1 0\n"
	// moved gives its pose only as the matrix.
	moved = "1\n1\n0 0 0\n1 0 0\n0 1 0\n0 0 1\n1 0 0 0\n0 1 0 0\n0 0 1 0\n5 5 5 1\n1 2 3 0.75\n"
)

func open(text string) (*ptx.File, error) { return ptx.Open(strings.NewReader(text), int64(len(text))) }

// readLast reads through the index.
func readLast(r io.Reader, name string) (*scan.Scan, error) {
	data, _ := io.ReadAll(r)
	file, err := open(string(data))
	if err != nil {
		return nil, input.Named(name, err)
	}
	s, err := file.Read(file.Len() - 1)
	return s, input.Named(name, err)
}

func TestScansPosesAndSensors(t *testing.T) {
	const text = turned + moved
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
	require.NoError(t, err)
	places := []*r3.Vector{{X: 10, Y: 20, Z: 30}, {X: 5, Y: 5, Z: 5}}
	want := []r3.Vector{{X: 10, Y: 21, Z: 30}, {X: 8, Y: 20, Z: 33}, {X: 6, Y: 7, Z: 8}}
	for _, text := range []string{text, "\ufeff" + strings.ReplaceAll(text, "\n", "\r\n"), strings.TrimSpace(text), turned + "\n" + moved + "\n", wide} {
		all, err := ptx.Read(strings.NewReader(text), "a")
		require.NoError(t, err)
		require.Equal(t, want, all.Cloud.Points)
		require.Equal(t, []float32{0.5, 0.25, 0.75}, all.Cloud.Intensities)
		require.Equal(t, []scan.Part{{Points: 2, Sensor: places[0]}, {Index: 1, Points: 1, Sensor: places[1]}}, all.Parts)
		require.Equal(t, 1, all.NoReading)
		require.Nil(t, all.Cloud.Colors)
		require.Nil(t, all.Sensor)

		file, err := open(text)
		require.NoError(t, err)
		require.Equal(t, 2, file.Len())
		first, err := file.Read(0)
		require.NoError(t, err)
		require.Equal(t, want[:2], first.Cloud.Points)
		require.Equal(t, [][3]uint8{{1, 0, 1}, {0, 1, 0}}, first.Cloud.Colors)
		require.Equal(t, places[0], first.Sensor)
		second, err := file.Read(1)
		require.NoError(t, err)
		require.Equal(t, want[2:], second.Cloud.Points)
		require.Equal(t, places[1], second.Sensor)
	}
}

func TestRefusals(t *testing.T) {
	edit := func(old, replacement string) string { return turned + strings.Replace(moved, old, replacement, 1) }
	for text, want := range map[string]string{
		"\n":                                 "no scans",
		turned + "1 2 3 4\n":                 `line 14: "1 2 3 4" is not a PTX scan's number of columns`,
		edit("1\n1\n", "99999\n99999\n"):     "the limit is 500000000",
		edit("1\n1\n", "20000\n20000\n"):     "truncated: it has 1 of the 400000000 points",
		edit("1 0 0 0", "1 0 0 5"):           "the translation belongs in the last row",
		edit("1 0 0 0", "0 0 0 0"):           "singular",
		edit("5 5 5 1", "5 nan 5 1"):         `line 23: "nan" is not a finite number`,
		edit("1 2 3 0.75\n", "1 2 three 1"):  `line 24: "three" is not a number`,
		edit("1 2 3 0.75", "1 2 3 0.75 255"): "line 24 has 5 values",
	} {
		cloudtest.RequireRefused(t, ptx.Read, []byte(text), want)
		cloudtest.RequireRefused(t, readLast, []byte(text), want)
	}
	cloudtest.RequireNoPrefixReads(t, ptx.Read, []byte(moved[:len(moved)-len(" 0.75\n")]))
	_, err := (*ptx.File)(nil).Read(0)
	require.Error(t, err)
}

func FuzzRead(f *testing.F) {
	cloudtest.Fuzz(f, func(r io.Reader, name string) (*scan.Scan, error) {
		data, _ := io.ReadAll(r)
		if s, err := readLast(bytes.NewReader(data), name); err == nil && len(data)%2 == 0 {
			return s, nil
		}
		return ptx.Read(bytes.NewReader(data), name)
	}, []byte(turned+moved))
}
