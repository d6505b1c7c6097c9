package sdpa_test

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"runtime/debug"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets/sdpa"
	"github.com/certipose/certipose/stride"
)

// sample asks for the least x1 + 4 x2 with x1 x2 >= 1 and x1 >= 1, which is 4, at x1 = 2.
const sample = `" two blocks
2 = constraints
2 = blocks
(2, -1) = sizes
{1.0, 4}
0 1 1 2 -1
0 2 1 1 1
1 1 1 1 1
1 2 1 1 1
2 1 2 2 1
`

func ExampleRead() {
	problem, err := sdpa.Read(strings.NewReader(sample), "sample.dat-s")
	if err != nil {
		fmt.Println(err)
		return
	}
	result, err := stride.Solve(context.Background(), problem, stride.Options{})
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Printf("%s: %.5f at x1 = %.3f\n", result.Status, -result.PrimalValue, -result.Y[0])
	// Output: solved: 4.00000 at x1 = 2.000
}

func rewritten(tb testing.TB, text string) string {
	problem, err := sdpa.Read(strings.NewReader(text), "f")
	require.NoError(tb, err)
	var out bytes.Buffer
	require.NoError(tb, sdpa.Write(&out, problem))
	_, body, _ := strings.Cut(out.String(), "\n")
	return body
}

func TestSpellingsReadAlike(t *testing.T) {
	want := "2\n2\n2 -1\n1 4\n" + sample[strings.Index(sample, "0 1 1 2"):]
	for name, text := range map[string]string{
		"as it is":         sample,
		"Windows":          "\ufeff" + strings.ReplaceAll(sample, "\n", "\r\n"),
		"c over two lines": strings.Replace(sample, "1.0, ", "1.0,\n\n", 1),
		"lower triangle":   strings.Replace(sample, "0 1 1 2", "0 1 2 1", 1),
		"no last line end": strings.TrimSpace(sample),
	} {
		require.Equal(t, want, rewritten(t, text), name)
	}
}

func TestWriteDropsOnlyConstraintsThatFollow(t *testing.T) {
	const body = "\n1 1 1 1 1\n2 1 1 1 2\n"
	require.True(t, strings.HasPrefix(rewritten(t, "2\n1\n1\n3 6"+body), "1\n"))
	require.Equal(t, "2\n1\n1\n3 7"+body, rewritten(t, "2\n1\n1\n3 7"+body))
}

func TestBadFilesNameLineAndCause(t *testing.T) {
	for _, c := range []struct{ old, replacement, message string }{
		{"2 = constraints", "two", `line 2: the number of constraints is "two"`},
		{"2 = constraints", "99999999999", "line 2: the number of constraints"},
		{"(2, -1)", "(2, 0)", "line 4: a block size is 0"},
		{"(2, -1)", "(9000000, -1)", "line 4: "},
		{"{1.0, 4}", "1,0 4", "line 5: the vector c should end after 2"},
		{"{1.0, 4}", "nan 4", `line 5: "nan" is not a number`},
		{"0 1 1 2 -1", "0 1 1 3 -1", `line 6: the column is "3"`},
		{"0 2 1 1 1", "0 1 2 1 -1", "line 7: the entry repeats that of line 6"},
		{"(2, -1)", "(-2, -1)", "line 6: block 1 is diagonal"},
		{"2 1 2 2 1\n", "2 1 2", "line 10: an entry has 5 numbers"},
		{"2 1 2 2 1\n", "", "matrix 2 of 2 has no entry"},
		{sample, "", "empty"},
		{sample, "2\n2\n2", "line 3: the list of block sizes has 1 of 2 entries: the file is truncated"},
	} {
		_, err := sdpa.Read(strings.NewReader(strings.Replace(sample, c.old, c.replacement, 1)), "f.dat-s")
		require.ErrorContains(t, err, "f.dat-s: ", c.message)
		require.ErrorContains(t, err, c.message)
	}
}

func FuzzRead(f *testing.F) {
	f.Add(sample)
	f.Fuzz(func(t *testing.T, text string) {
		defer debug.SetMemoryLimit(debug.SetMemoryLimit(200e6)) // so that huge blocks are refused, not allocated
		problem, err := sdpa.Read(strings.NewReader(text), "f")
		if err != nil {
			require.ErrorContains(t, err, "f: ")
			return
		}
		require.Len(t, problem.B, problem.A.Constraints())
		require.NoError(t, sdpa.Write(io.Discard, problem))
	})
}

func TestListsCountAgainstMemory(t *testing.T) {
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(40 << 20))
	for _, text := range []string{"100000\n1\n-100000\n", "1\n1\n1\n1\n" + strings.Repeat("1 1 1 1 1\n", 200_000)} {
		_, err := sdpa.Read(strings.NewReader(text), "large")
		require.ErrorContains(t, err, "entries or more is too large for memory")
	}
}
