package obj_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets/internal/cloudtest"
	"github.com/certipose/certipose/datasets/obj"
)

const text = "# a triangle\nv 0 0 1 1 0 0\nv 1 0 1 0 1 0\nvn 0 0 1\n v\t0 1 1 0 0 1 # last\nf 1 2 3\n"

func ExampleRead() {
	s, err := obj.Read(strings.NewReader(text), "triangle.obj")
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Println(len(s.Cloud.Points), s.Cloud.Colors)
	// Output: 3 [[255 0 0] [0 255 0] [0 0 255]]
}

func TestColorsOfOnlySomeVerticesAreLeftOut(t *testing.T) {
	s, err := obj.Read(strings.NewReader(text+"v 1 1 1\n"), "a.obj")
	require.NoError(t, err)
	require.Len(t, s.Cloud.Points, 4)
	require.Nil(t, s.Cloud.Colors)
}

func TestRefusals(t *testing.T) {
	cloudtest.RequireRefused(t, obj.Read, []byte(text+"v 1 2"), "line 7: a vertex has 2")
	cloudtest.RequireRefused(t, obj.Read, []byte("v 1;5 2 3"), `line 1: "1;5" is not a number`)
	cloudtest.RequireRefused(t, obj.Read, []byte("f 1 2 3"), "no vertices")
}

func FuzzRead(f *testing.F) { cloudtest.Fuzz(f, obj.Read, []byte(text)) }
