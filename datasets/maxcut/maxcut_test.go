package maxcut_test

import (
	"bytes"
	"fmt"
	"runtime/debug"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets/maxcut"
	"github.com/certipose/certipose/pop/bqp"
)

func Example() {
	graph, err := maxcut.Read(strings.NewReader("3 2\n1 2 1\n2 3 -0.5\n"), "path.mc")
	fmt.Println(graph, err)
	// Output: {3 [{0 1 1} {1 2 -0.5}]} <nil>
}

func TestSpellingsAgree(t *testing.T) {
	want := bqp.Graph{Vertices: 3, Edges: []bqp.Edge{{From: 0, To: 1, Weight: 1}, {From: 2, To: 1, Weight: -2}}}
	for _, text := range []string{"3 2 \n1 2 1\n3 2 -2", "\ufeff# graph\r\n3\t2\r\n\r\n1\t2\t1\r\n 3 2  -2.0\r\n", "3,2,\n1,2,1\n3,2,-2\n"} {
		got, err := maxcut.Read(strings.NewReader(text), "g")
		require.NoError(t, err, text)
		require.Equal(t, want, got)
		require.True(t, maxcut.Detect([]byte(text)), text)
	}
	require.False(t, maxcut.Detect([]byte("1 2\n2 1\n")))
}

func TestMistakesAreNamed(t *testing.T) {
	for text, message := range map[string]string{
		"":                    "empty",
		"1 2 1\n":             "line 1: expected the numbers of vertices and edges",
		"3 2\n1 2 1\n":        "truncated",
		"3 9000000\n1 2 1\n":  "truncated",
		"3 1\n1 2 1\n2 3 1\n": "line 3: there are more edges",
		"3 1\n0 2 1\n":        "line 2: there is no vertex 0",
		"3 1\n1 2.5 1\n":      "line 2: there is no vertex 2.5",
		"3 1\n1 2 NaN\n":      "line 2: the weight is NaN",
		"3 1\n1 2\n":          "line 2",
		"99999999999 1\n":     "limits",
	} {
		_, err := maxcut.Read(strings.NewReader(text), "g")
		require.ErrorContains(t, err, message, text)
	}
}

func FuzzRead(f *testing.F) {
	f.Add("# g\n3 2\n1 2 1\n2 3 -0.5\n")
	f.Fuzz(func(t *testing.T, text string) {
		maxcut.Detect([]byte(text))
		graph, err := maxcut.Read(strings.NewReader(text), "g")
		if err != nil {
			return
		}
		var file bytes.Buffer
		require.NoError(t, maxcut.Write(&file, graph))
		again, err := maxcut.Read(&file, "g")
		require.NoError(t, err)
		require.Equal(t, graph, again)
	})
}

func TestRefusesMoreThanMemoryHolds(t *testing.T) {
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(40 << 20))
	_, err := maxcut.Read(strings.NewReader("1000 400000\n1 2 1\n"), "large")
	require.ErrorContains(t, err, "line 1: a graph of 400000 edges is too large for memory")
}
