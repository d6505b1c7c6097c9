package datasets

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets/table"
	"github.com/certipose/certipose/stls"
)

func TestReadStructure(t *testing.T) {
	want := stls.Affine{Rows: 2, Cols: 3, Entries: []stls.Entry{
		{Row: 0, Col: 2, Parameter: 1, Coefficient: 0.5},
		{Row: 1, Col: 0, Parameter: stls.Constant, Coefficient: -3},
	}}
	for _, text := range []string{"0 2 1 0.5\n1 0 -1 -3\n", "Coefficient,Row,Column,Parameter\n0.5,0,2,1\n-3,1,0,-1\n"} {
		got, err := ReadStructure(strings.NewReader(text), "s.csv", 2, table.Options{})
		require.NoError(t, err)
		require.Equal(t, want, got)
	}
	for text, message := range map[string]string{
		"0 0 0 1\n0 1 2 1\n": "line 2: the parameter is 2",
		"0.5 0 0 1\n":        "the row is 0.5",
		"0 1e18 0 1\n":       "the column is 1e+18",
		"0 0 1\n":            "has 3 columns",
		"a,b,c,d\n0,0,0,1\n": "does not name",
	} {
		_, err := ReadStructure(strings.NewReader(text), "s.csv", 2, table.Options{})
		require.ErrorContains(t, err, message)
		require.ErrorContains(t, err, "s.csv")
	}
}

func FuzzReadStructure(f *testing.F) {
	f.Add("row,column,parameter,coefficient\n0,0,0,1\n1,1,-1,2.5\n")
	f.Add("0 2 1 0.5\n1 0 -1 -3\n")
	f.Fuzz(func(t *testing.T, text string) {
		structure, err := ReadStructure(strings.NewReader(text), "s.csv", 3, table.Options{})
		if err != nil {
			return
		}
		for _, e := range structure.Entries {
			require.True(t, e.Row >= 0 && e.Row < structure.Rows && e.Col >= 0 && e.Col < structure.Cols, e)
			require.True(t, e.Parameter >= stls.Constant && e.Parameter < 3, e)
		}
	})
}
