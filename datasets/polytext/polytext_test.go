package polytext_test

import (
	"bytes"
	"fmt"
	"os"
	"runtime/debug"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets/polytext"
	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/pop/polynomial"
)

func Example() {
	problem, err := polytext.Read(strings.NewReader("minimize (x - 1)^2 + y; 0 <= y <= 2x"), "example")
	if err == nil {
		err = polytext.Write(os.Stdout, problem)
	}
	if err != nil {
		fmt.Println(err)
	}
	// Output:
	// variables x y
	// minimize 1 - 2*x + y + x^2
	// subject to
	//   y >= 0
	//   2*x - y >= 0
}

func read(text string) (polynomial.Problem, error) {
	return polytext.Read(strings.NewReader(text), "f")
}

func TestExpressionsHaveTheirUsualValues(t *testing.T) {
	x, y := 1.5, -2.0
	for text, want := range map[string]float64{
		"x^4 + 2/3*x^3 - 8*x^2 - 8*x": x*x*x*x + 2.0/3*x*x*x - 8*x*x - 8*x,
		"-x^2":                        -x * x,
		"-2^2*x":                      -4 * x,
		"(-x)**3/4":                   -x * x * x / 4,
		"1/2x - -y":                   x/2 + y,
		"x*-y":                        -x * y,
		"2(x+1)(y-1)^2 x":             2 * (x + 1) * (y - 1) * (y - 1) * x,
		"10^-2*x + 2^(3) + .5e1y":     x/100 + 8 + 5*y,
		"x/(1+3)/2 + (x+y)^0":         x/8 + 1,
		"y*(x*(x + y*(1 - x)) - 3)*y": y * (x*(x+y*(1-x)) - 3) * y,
		"x² − 3·y³":                   x*x - 3*y*y*y,
		"x +\n y # note\n\n - 3":      x + y - 3,
		"(x\n * y\n + 1\n)":           x*y + 1,
		"(x - x)*(y + 1)":             0,
	} {
		problem, err := read("variables x, y\nminimize " + text)
		require.NoError(t, err, text)
		require.InDelta(t, want, problem.Objective.At([]float64{x, y}), 1e-13, text)
	}
}

func TestSpellingsOfOneProblemAgree(t *testing.T) {
	want, err := read("variables x2 x10 y\nmaximize x2*y - x10\nx2^2 = 1\n-y >= -3\nx10 + y >= 0")
	require.NoError(t, err)
	for _, text := range []string{
		"MAXIMISE: y*x2 - x10; x2^2 == 1; y <= 3; x10 >= -y",
		"\ufeff# title\r\nmax y*x2\r\n  - x10\r\nSubject To:\r\n x2^2 = 1\r\n -y ≥ -3\r\n x10\r\n + y\r\n >= 0\r\n",
		"maximize -x10 + x2*y s.t. x2*x2 = 1; 3 >= y; 0 <= x10 + y",
	} {
		got, err := read(text)
		require.NoError(t, err, text)
		require.Equal(t, want, got, text)
	}
}

func TestMistakesAreNamed(t *testing.T) {
	for text, message := range map[string]string{
		"":                                  `line 1: expected "minimize"`,
		"x^2":                               `line 1: expected "minimize"`,
		"minimize 3":                        "no variables",
		"minimize x +":                      "found the end of the file",
		"minimize (x\n+ 1":                  "line 2: the bracket opened on line 1 is not closed",
		"minimize sin(x)":                   "no functions",
		"minimize x y":                      "a product needs *",
		"minimize 1/x":                      "only a number can divide",
		"minimize x/0":                      "division by zero",
		"minimize x^0.5":                    "whole number",
		"minimize x^-1":                     "whole number",
		"minimize x^y":                      "must be one number",
		"minimize x^2^3":                    "power of a power",
		"minimize x^65":                     "limit of 64",
		"minimize x^40*(x+1)^40":            "degree 80",
		"minimize 1e999*x":                  "a coefficient is +Inf",
		"minimize 0,5*x":                    "decimal mark",
		"minimize x\nx < 1":                 "line 2: a strict inequality",
		"minimize x\nx + 1":                 "line 2: a constraint needs",
		"minimize x $ 2":                    "unexpected character",
		"minimize (xy)^2\nx^2 + y^2 = 1":    `line 1: "xy" may mean x*y`,
		"minimize pi*x":                     `"pi" is no number`,
		"variables x\nminimize y":           `line 2: "y" is not among`,
		"variables x x\nminimize x":         "declared twice",
		"minimize x\nminimize y":            "keyword",
		"minimize x\nsubject to":            "no constraint follows",
		"minimize x\n-x^2\n-y^2 >= -1":      "line 3: this line starts with a sign",
		"minimize x\nx <= 1\n+ y\n-z >= -1": "line 3: this line starts with a sign",
		"minimize (a+b+c+d+e+f+g+h+i+j)^60": "multiplying out",
		"minimize " + strings.Repeat("(", 1e6) + "x": "nested deeper",
	} {
		_, err := read(text)
		require.ErrorContains(t, err, message, text[:min(len(text), 50)])
		require.ErrorContains(t, err, "f: ")
	}
}

func TestWrittenQuarticReadsBackAndCannotBeCutShort(t *testing.T) {
	problem, err := synthetic.Q4S(4, 1)
	require.NoError(t, err)
	var file bytes.Buffer
	require.NoError(t, polytext.Write(&file, problem))
	text := file.String()
	got, err := read(text)
	require.NoError(t, err)
	require.Equal(t, problem.Objective, got.Objective)
	require.Equal(t, problem.Equalities, got.Equalities)
	require.True(t, polytext.Detect(file.Bytes()))
	for cut := range strings.Index(text, ")") {
		_, err := read(text[:cut])
		require.Error(t, err, cut)
	}
	problem.Names = []string{"a", "b", "c", "a b"}
	require.ErrorContains(t, polytext.Write(&file, problem), "no name")
}

func FuzzRead(f *testing.F) {
	f.Add("variables x, y\nmaximize 2(x+1)^3 - y**2/4\n + 1e-3 s.t. -1 <= y <= x; x*y == 2 # c")
	f.Add("min b2*a10 - a9²\nsubject to:\n(a9\n+1) ≥ 0")
	f.Fuzz(func(t *testing.T, text string) {
		polytext.Detect([]byte(text))
		problem, err := read(text)
		if err != nil {
			return
		}
		var first, second bytes.Buffer
		require.NoError(t, polytext.Write(&first, problem))
		again, err := read(first.String())
		require.NoError(t, err)
		require.NoError(t, polytext.Write(&second, again))
		require.Equal(t, first.String(), second.String())
	})
}

func BenchmarkReadQuartic(b *testing.B) {
	problem, err := synthetic.Q4S(60, 1)
	require.NoError(b, err)
	var file bytes.Buffer
	require.NoError(b, polytext.Write(&file, problem))
	b.SetBytes(int64(file.Len()))
	b.ReportAllocs()
	for b.Loop() {
		_, err := polytext.Read(bytes.NewReader(file.Bytes()), "f")
		require.NoError(b, err)
	}
}

func TestRefusesMoreThanMemoryHolds(t *testing.T) {
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(40 << 20))
	for _, text := range []string{strings.Repeat("x^60 + ", 20_000) + "1", "(" + strings.Repeat("(a+b+c+d+e+f+g+h+i+j+k+l)", 9) + ")"} {
		_, err := polytext.Read(strings.NewReader("minimize "+text), "large")
		require.ErrorContains(t, err, "line 1: the polynomial is too large for memory")
	}
}
