package polyfile_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets/polyfile"
)

func TestContentTellsTheFormat(t *testing.T) {
	for format, c := range map[polyfile.Format]struct {
		text string
		cost float64 // at (1, -1)
	}{
		polyfile.Text:  {"minimize 3*x*y + x", -2},
		polyfile.Graph: {"2 1\n1 2 5\n", 5},
		polyfile.Table: {"0,2,1\n0,0,7\n", -8},
	} {
		file, err := polyfile.Read(strings.NewReader(c.text), "problem", polyfile.Options{})
		require.NoError(t, err)
		require.Equal(t, format, file.Format)
		require.InDelta(t, c.cost, file.Problem.Objective.At([]float64{1, -1}), 0)
	}
}

func TestBadArgumentsAreNamed(t *testing.T) {
	_, err := polyfile.Read(nil, "a.txt", polyfile.Options{})
	require.ErrorContains(t, err, "a.txt")
	_, err = polyfile.Read(strings.NewReader(""), "a.txt", polyfile.Options{})
	require.ErrorContains(t, err, "a.txt")
	_, err = polyfile.Read(strings.NewReader("minimize x"), "a.txt", polyfile.Options{Format: "lp"})
	require.ErrorContains(t, err, `"lp"`)
	_, err = polyfile.Read(strings.NewReader("minimize x^6"), "a.txt", polyfile.Options{OnSphere: true})
	require.ErrorContains(t, err, "degree 6")
}
