package table_test

import (
	"bytes"
	"fmt"
	"runtime"
	"strings"
	"testing"

	"codeberg.org/sbinet/npyio"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/certipose/certipose/datasets/table"
)

func ExampleRead() {
	const export = "Bench test 4\n\nTime;Volts;Remark\n0,0;1,5;start\n0,1;-2,25;\n"
	t, err := table.Read(strings.NewReader(export), "export.csv", table.Options{Columns: []string{"volts", "1"}})
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Println(t.Header, t.Row(0), t.Row(1))
	// Output: [Volts Time] [1.5 0] [-2.25 0.1]
}

func read(text string, options table.Options) (*table.Table, error) {
	return table.Read(strings.NewReader(text), "t.csv", options)
}

// messy are ways to write the rows 1.5 -2 3 and 4 5.25 6.
var messy = map[string]string{
	"plain":            "1.5,-2,3\n4,5.25,6\n",
	"aligned":          "  1.5   -2\t3\n    4 5.25\t6  ",
	"aligned by tabs":  "\t1.5\t\t-2\t3\n\t4\t\t5.25\t6\n",
	"mark and CRLF":    "\ufeffa,b,c\r\n1.5,-2,3\r\n4,5.25,6\r\n",
	"decimal commas":   "a;b;c\n1,5;-2;3\n4;5,25;6\n",
	"commas and tabs":  "1,5\t-2\t3\n4\t5,25\t6\n",
	"commas in spaces": "1,5 -2 3\n4 5,25 6\n",
	"commas in quotes": "\"1,5\",-2,3\n4,\"5,25\",6\n",
	"quoted":           "\"a\",\"b\",\"c\"\n\"1.5\", \"-2\",\"3\"\n'4','5.25','6'\n",
	"comments":         "# 1,2,3\n1.5,-2,3 # first\n% 7,7,7\n\n  \n// x\n4,5.25,6\n,,\n",
	"title":            "Scan 12\n2024-05-06\nRows,2\n\na,b,c\nm,m,m\n1.5,-2,3\n4,5.25,6\n",
	"padded title":     "Results,,\n,,\na,b,c,\n1.5,-2,3,\n4,5.25,6,\n",
	"count":            "2\n1.5 -2 3\n4 5.25 6\n",
	"counts":           "1\n1.5 -2 3\n1\n4 5.25 6\n",
	"pandas":           ",a,b,c\n0,1.5,-2,3\n1,4,5.25,6\n",
	"pandas unnamed":   ",0,1,2\n0,1.5,-2,3\n1,4,5.25,6\n",
	"exponents":        "15e-1 −2 0.3D1\n+4. 5.25E+00 6\n",
	"fence":            "```csv\nsep=;\n1.5;-2;3\n4;5.25;6\n```\n",
}

func TestMessyFilesGiveTheCleanResult(t *testing.T) {
	for name, text := range messy {
		got, err := read(text, table.Options{})
		require.NoError(t, err, name)
		require.Equal(t, []float64{1.5, -2, 3, 4, 5.25, 6}, got.Values, name)
		require.Equal(t, 3, got.Columns, name)
	}
}

func TestOptionsSettleAmbiguity(t *testing.T) {
	for text, options := range map[string]table.Options{
		"1.5 4\n-2 5.25\n":                             {Transpose: true},
		"0 1 37\n1.5 -2\n4 5.25\n":                     {SkipLines: 1},
		"1,500 -2\n4 5,250\n":                          {Decimal: ','},
		"name,B,a\n\"x, \"\"y\"\"\",-2,1.5\n,5.25,4\n": {Columns: []string{"A", "b"}},
		"# t a b\n12:00 1.5 -2\n12:01 4 5.25\n":        {Columns: []string{"a", "3"}},
	} {
		got, err := read(text, options)
		require.NoError(t, err, text)
		require.Equal(t, []float64{1.5, -2, 4, 5.25}, got.Values, text)
	}
}

func TestBadTablesNameLineAndCause(t *testing.T) {
	for text, want := range map[string]string{
		"":                         "the file is empty",
		"1,2,3\n4;5;6\n7;8;9\n":    "line 1, column 1",
		"a\nabout 0.5\n1\n2\n":     `line 2, column 1: "about 0.5"`,
		"1;2\n1.290,5;3\n":         "thousands",
		"a,b\n":                    "no rows of numbers",
		"1,2,3\n4,5\n":             "line 2 has 2 values where 3 are expected, as on line 1",
		"1,2\n\n4,5,6\n":           "line 3 has 3 values",
		"a,b,c\n1,2\n4,5\n":        "line 2 has 2 values under the 3 names of line 1",
		"1,,3\n4,5,6\n":            "line 1, column 2 is empty",
		"about 1,2,3\n4,5,6\n":     `line 1, column 1: "about 1" is not a number`,
		"1,2,3\n#N/A,5,6\n":        `line 2, column 1: "#N/A" is not a number`,
		"n/a\n1\n2\n":              `line 1, column 1: "n/a" is not a number`,
		"1,2\n3,nan\n":             "line 2, column 2: NaN is not a finite number",
		"1,234\t5\n2,345\t6\n":     "Options.Decimal comma",
		"1.5;2.5\n3,5;4\n":         "Options.Decimal",
		"0,1,2\n0.5,1.5,2\n":       "Options.SkipLines 1",
		"3\n1 2 3\n4 5 6\n":        "truncated",
		"1\n1 2 3\n4 5 6\n":        "claims 1",
		"PK\x03\x04":               "zip archive",
		"\x01\x02\x00\x00\x00\x07": "binary",
	} {
		_, err := read(text, table.Options{})
		require.ErrorContains(t, err, want, "%q", text)
		require.ErrorContains(t, err, "t.csv: ")
	}
	for column, want := range map[string]string{"0": "numbered from 1", "z": "no column", "a": "several"} {
		_, err := read("a,A\n1,2\n", table.Options{Columns: []string{column}})
		require.ErrorContains(t, err, want)
	}
}

func TestLargeTableIsTheSameOnAnyNumberOfCores(t *testing.T) {
	const rows = 120_000
	var text strings.Builder
	var want []float64
	for i := range rows {
		fmt.Fprintf(&text, "%d.25,%d\r\n", i, -i)
		want = append(want, float64(i)+0.25, float64(-i))
	}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for _, cores := range []int{1, 5} {
		runtime.GOMAXPROCS(cores)
		got, err := read(text.String(), table.Options{})
		require.NoError(t, err)
		require.Equal(t, want, got.Values)
		_, err = read(text.String()+"1,x\r\n"+text.String()+"y,1\r\n", table.Options{})
		require.ErrorContains(t, err, fmt.Sprintf("line %d, column 2", rows+1))
	}
}

func TestTooManyColumns(t *testing.T) {
	_, err := read(strings.Repeat("1 ", table.MaxColumns+1), table.Options{})
	require.ErrorContains(t, err, "line 1 has more columns than the limit")
}

func TestNumPyArray(t *testing.T) {
	var file bytes.Buffer
	require.NoError(t, npyio.Write(&file, mat.NewDense(2, 3, []float64{1, 2, 3, 4, 5, 6})))
	got, err := table.Read(&file, "t.npy", table.Options{Transpose: true})
	require.NoError(t, err)
	require.Equal(t, &table.Table{Rows: 3, Columns: 2, Values: []float64{1, 4, 2, 5, 3, 6}}, got)
}

func FuzzRead(f *testing.F) {
	for _, text := range messy {
		f.Add(text, false)
	}
	f.Fuzz(func(t *testing.T, text string, transpose bool) {
		if got, err := read(text, table.Options{Transpose: transpose}); err == nil {
			require.NotEmpty(t, got.Values)
			require.Len(t, got.Values, got.Rows*got.Columns)
			require.True(t, got.Header == nil || len(got.Header) == got.Columns)
		}
	})
}
