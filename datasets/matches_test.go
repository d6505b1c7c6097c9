package datasets_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/golang/geo/r2"
	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets"
	"github.com/certipose/certipose/datasets/table"
	"github.com/certipose/certipose/geometry"
)

func ExampleReadMatches() {
	const file = "id,target_x,target_y,target_z,source_x,source_y,source_z\nfirst,0,1,0,1,0,0\n"
	matches, err := datasets.ReadMatches(strings.NewReader(file), "matches.csv", 0.05, table.Options{})
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Println(matches[0].Source.X, matches[0].Target.Y, matches[0].Bound)
	// Output: 1 1 0.05
}

var matchFiles = map[string]float64{
	"1 2 3 4 5 6\n":                                  0.5,
	"1 2 3 4 5 6 0.25\n":                             0.25,
	"TZ,TY,TX,SZ,SY,SX\n6,5,4,3,2,1\n":               0.5,
	"x1,x2,y1,y2,z1,z2,score\n1,4,2,5,3,6,0.9\n":     0.5,
	"Noise Bound,ax,ay,az,bx,by,bz\n2,1,2,3,4,5,6\n": 2,
	"x,y,z,x,y,z\n1,2,3,4,5,6\n":                     0.5,
	"x,y,z,u,v,w,bound\n1,2,3,4,5,6,3\n":             3,
	"a,b,c,d,e,f\n1,2,3,4,5,6\n":                     0.5,
	",0,1,2,3,4,5\n0,1,2,3,4,5,6\n":                  0.5,
}

func TestMatchColumns(t *testing.T) {
	for text, bound := range matchFiles {
		matches, err := datasets.ReadMatches(strings.NewReader(text), "m.csv", 0.5, table.Options{})
		require.NoError(t, err, text)
		require.Equal(t, []geometry.Match{{Source: r3.Vector{X: 1, Y: 2, Z: 3}, Target: r3.Vector{X: 4, Y: 5, Z: 6}, Bound: bound}}, matches, text)
	}
}

func TestBadMatches(t *testing.T) {
	for text, want := range map[string]string{
		strings.Repeat("1 2 3 4 5 6 7 8 9\n", 6):           "Options.Transpose",
		"1 2 3 4 5\n":                                      "has 5 columns",
		"1 2 3 4 5 6 1\n1 2 3 4 5 6 0\n":                   "line 2: the noise bound in column 7 is 0",
		"0 2 3 4 5 6 1\n1 2 3 4 5 6 1\n2 2 3 4 5 6 1\n":    "Options.Columns 2,3,4,5,6,7",
		"a,b,c,d,e,f,g\n1,2,3,4,5,6,7\n":                   "Options.Columns",
		"id,sx,sy,sz,tx,ty\n1,2,3,4,5,6\n":                 "Options.Columns",
		"cam_z,cam_y,cam_x,map_z,map_y,map_x\n1,2,3,4,5,6": "Options.Columns",
		"1 2 3 4 5 6\n1 2 NaN 4 5 6\n":                     "line 2, column 3",
		"1 2 3 4 5 1e200\n":                                "limit",
	} {
		_, err := datasets.ReadMatches(strings.NewReader(text), "m.csv", 0.5, table.Options{})
		require.ErrorContains(t, err, want, text)
	}
	_, err := datasets.ReadMatches(strings.NewReader("1 2 3 4 5 6"), "m.csv", 0, table.Options{})
	require.ErrorIs(t, err, datasets.ErrNoBound)
	_, err = datasets.ReadMatches(strings.NewReader("1 2 3 4 5 6"), "m.csv", -1, table.Options{})
	require.ErrorContains(t, err, "above zero")
}

func TestPixelMatches(t *testing.T) {
	for _, text := range []string{"1 2 3 4", "v2,u2,v1,u1\n4,3,2,1", "n,x1,y1,x2,y2\n9,1,2,3,4"} {
		matches, err := datasets.ReadPixelMatches(strings.NewReader(text), "m.csv", table.Options{})
		require.NoError(t, err, text)
		require.Equal(t, [][2]r2.Point{{{X: 1, Y: 2}, {X: 3, Y: 4}}}, matches)
	}
	_, err := datasets.ReadPixelMatches(strings.NewReader("sx,sy,sz,tx,ty,tz\n1,2,3,4,5,6"), "m.csv", table.Options{})
	require.ErrorContains(t, err, "u1, v1, u2, v2")
}

func TestSeries(t *testing.T) {
	for text, options := range map[string]table.Options{
		"theta\n1.5\n2\n3\n":                                      {},
		"Run 5\ntheta\n1.5\n2\n3\n":                               {},
		"day,level\n2024-01-01,1.5\n2024-01-02,2\n2024-01-03,3\n": {},
		"1.5, 2, 3":                                    {},
		"theta\n1,5\n2\n3\n":                           {Decimal: ','},
		",0\n0,1.5\n1,2\n2,3\n":                        {},
		"u,y\n0,1.5\n0,2\n0,3\n":                       {Columns: []string{"Y"}},
		"9 9 9\n1.5 2 3\n":                             {Columns: []string{"2"}, Transpose: true},
		"2024-01-01,1.5\n2024-01-02,2\n2024-01-03,3\n": {Columns: []string{"2"}},
	} {
		series, err := datasets.ReadSeries(strings.NewReader(text), "s.csv", options)
		require.NoError(t, err, text)
		require.Equal(t, []float64{1.5, 2, 3}, series, text)
	}
	for _, text := range []string{"u,y\n1,2\n", "1,5\n2,5\n", "1 2 3\n4 5 6\n"} {
		_, err := datasets.ReadSeries(strings.NewReader(text), "s.csv", table.Options{})
		require.ErrorContains(t, err, "Options.Columns", text)
	}
}

func FuzzReadMatches(f *testing.F) {
	for text := range matchFiles {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if matches, err := datasets.ReadMatches(strings.NewReader(text), "m", 1, table.Options{}); err == nil {
			require.NoError(t, geometry.CheckMatches(matches))
		}
		if pixels, err := datasets.ReadPixelMatches(strings.NewReader(text), "m", table.Options{}); err == nil {
			require.NotEmpty(t, pixels)
		}
		if series, err := datasets.ReadSeries(strings.NewReader(text), "m", table.Options{}); err == nil {
			require.NotEmpty(t, series)
		}
	})
}
