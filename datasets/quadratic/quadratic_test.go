package quadratic_test

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/certipose/certipose/datasets/quadratic"
	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/datasets/table"
)

func Example() {
	q, e, err := quadratic.Read(strings.NewReader("1,-2,0.5\n-2,3,7\n"), "q.csv", table.Options{})
	fmt.Println(q.At(0, 1), e, err)
	// Output: -2 [0.5 7] <nil>
}

func TestWrittenTableReadsBack(t *testing.T) {
	for _, d := range []int{1, 2, 7} {
		q, e, err := synthetic.BQP(d, 1)
		require.NoError(t, err)
		var file bytes.Buffer
		require.NoError(t, quadratic.Write(&file, q, e))
		gotQ, gotE, err := quadratic.Read(&file, "q", table.Options{})
		require.NoError(t, err)
		require.True(t, mat.Equal(q, gotQ))
		require.Equal(t, e, gotE)
	}
}

func TestShapes(t *testing.T) {
	_, e, err := quadratic.Read(strings.NewReader("1 2\n3 4\n"), "q", table.Options{})
	require.NoError(t, err)
	require.Nil(t, e)
	for text, message := range map[string]string{"1 2\n3 4\n5 6\n": "Options.Transpose", "1 2 3 4\n5 6 7 8\n": "cut short"} {
		_, _, err := quadratic.Read(strings.NewReader(text), "q", table.Options{})
		require.ErrorContains(t, err, message)
	}
}

func FuzzRead(f *testing.F) {
	f.Add("1,-2,0.5\n-2,3,7\n")
	f.Fuzz(func(t *testing.T, text string) {
		if q, e, err := quadratic.Read(strings.NewReader(text), "q", table.Options{}); err == nil && e != nil {
			require.NoError(t, quadratic.Write(&bytes.Buffer{}, q, e))
		}
	})
}
