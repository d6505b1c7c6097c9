package xyz_test

import (
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets/internal/cloudtest"
	"github.com/certipose/certipose/datasets/scan"
	"github.com/certipose/certipose/datasets/table"
	"github.com/certipose/certipose/datasets/xyz"
)

func ExampleRead() {
	s, err := xyz.Read(strings.NewReader("1\n1.5 2 3 -900 255 128 0\n"), "scan.pts", table.Options{})
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Println(s.Fields)
	// Output: [x y z intensity red green blue]
}

func read(r io.Reader, name string) (*scan.Scan, error) { return xyz.Read(r, name, table.Options{}) }

var layouts = map[string]string{
	"1.5 2 3\n":                       "x y z",
	"1.5 2 3 0.7\n":                   "x y z intensity",
	"1.5 2 3 7 8\n":                   "x y z column4 column5",
	"1.5 2 3 0 -0.6 0.8\n":            "x y z nx ny nz",
	"1.5 2 3 10 20 30\n":              "x y z red green blue",
	"1.5 2 3 10 20 30 0.5\n":          "x y z red green blue intensity",
	"1.5 2 3 10 20 30 0 -0.6 0.8\n":   "x y z red green blue nx ny nz",
	"//Z,Y,X,Class\n3,2,1.5,tree\n":   "Z Y X Class",
	"id;X [m];Y [m];Z (m)\na;1,5;2;3": "id X [m] Y [m] Z (m)",
}

func TestLayouts(t *testing.T) {
	for text, fields := range layouts {
		s, err := read(strings.NewReader(text), "a.xyz")
		require.NoError(t, err, text)
		require.Equal(t, []r3.Vector{{X: 1.5, Y: 2, Z: 3}}, s.Cloud.Points, text)
		require.Equal(t, fields, strings.Join(s.Fields, " "))
	}
}

func TestTwoColumnsAreAFlatScan(t *testing.T) {
	s, err := read(strings.NewReader("y,x\n2,1\n"), "a.csv")
	require.NoError(t, err)
	require.Equal(t, []r3.Vector{{X: 1, Y: 2}}, s.Cloud.Points)
}

func TestAmbiguousTablesNameTheFlag(t *testing.T) {
	for text, want := range map[string]string{
		"a,b,c,d\n1,2,3,4\n":                               "Options.Columns",
		"x,y,depth\n1,2,3\n":                               "Options.Columns",
		"1 5 5 5\n2 6 6 6\n3 7 7 7\n":                      "Options.Columns 2,3,4",
		strings.Repeat(strings.Repeat("1.5 ", 40)+"\n", 3): "Options.Transpose",
	} {
		cloudtest.RequireRefused(t, read, []byte(text), want)
	}
}

func FuzzRead(f *testing.F) {
	var seeds [][]byte
	for text := range layouts {
		seeds = append(seeds, []byte(text))
	}
	cloudtest.Fuzz(f, read, seeds...)
}
