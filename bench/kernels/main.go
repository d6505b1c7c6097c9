// Command kernels times one dense operation and prints the result as a line of JSON.
// Built with the tag openblas, it times OpenBLAS on the same input.
//
//	kernels -op gemm|cholesky|eigen -n 1000 -repeat 5
package main

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/certipose/certipose/internal/dense"
)

type result struct {
	Op      string  `json:"op"`
	N       int     `json:"n"`
	Kernel  string  `json:"kernel"`
	Repeat  int     `json:"repeat"`
	Seconds float64 `json:"seconds"` // the median
	Fastest float64 `json:"fastest_seconds"`
	// Residual is the relative error of the result times a random vector.
	Residual float64 `json:"residual"`
}

// An operation is timed on run alone.
type operation struct {
	prepare func()
	run     func() error
	// apply returns what the result gives for x, and what it should give.
	apply func(x []float64) (got, want []float64)
}

var operations = map[string]func(a dense.Matrix) operation{"gemm": gemm, "cholesky": cholesky, "eigen": eigen}

func main() {
	if err := run(os.Args[1:], os.Stdout); err != nil && !errors.Is(err, flag.ErrHelp) {
		fmt.Fprintln(os.Stderr, "kernels:", err)
		os.Exit(1)
	}
}

func run(arguments []string, out io.Writer) error {
	const maxSize = 20000
	r := result{Kernel: dense.Kernel()}
	flags := flag.NewFlagSet("kernels", flag.ContinueOnError)
	flags.StringVar(&r.Op, "op", "gemm", "gemm, cholesky or eigen")
	flags.IntVar(&r.N, "n", 1000, "rows and columns of the matrix")
	flags.IntVar(&r.Repeat, "repeat", 5, "timed runs")
	warm := flags.Bool("warm", true, "make an untimed run first")
	if err := flags.Parse(arguments); err != nil {
		return err
	}
	build, known := operations[r.Op]
	if !known || r.N < 1 || r.N > maxSize || r.Repeat < 1 {
		return fmt.Errorf("-op must be gemm, cholesky or eigen, -n from 1 to %d, and -repeat at least 1", maxSize)
	}
	random := rand.New(rand.NewPCG(1, 1))
	op := build(randomSymmetric(random, r.N))
	if *warm {
		if _, err := op.time(1); err != nil {
			return err
		}
	}
	seconds, err := op.time(r.Repeat)
	if err != nil {
		return err
	}
	got, want := op.apply(randomVector(random, r.N))
	r.Seconds, r.Fastest = (seconds[(r.Repeat-1)/2]+seconds[r.Repeat/2])/2, seconds[0]
	r.Residual = floats.Distance(got, want, 2) / floats.Norm(want, 2)
	return json.NewEncoder(out).Encode(r)
}

// time returns the seconds of each run, in ascending order.
func (op operation) time(repeat int) ([]float64, error) {
	seconds := make([]float64, repeat)
	for i := range seconds {
		if op.prepare != nil {
			op.prepare()
		}
		start := time.Now()
		if err := op.run(); err != nil {
			return nil, err
		}
		seconds[i] = time.Since(start).Seconds()
	}
	slices.Sort(seconds)
	return seconds, nil
}

func randomVector(random *rand.Rand, n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = 2*random.Float64() - 1
	}
	return x
}

// randomSymmetric is positive definite: the spectrum of the random part lies within about 1.2·√n of zero.
func randomSymmetric(random *rand.Rand, n int) dense.Matrix {
	a := dense.View(n, n, randomVector(random, n*n))
	dense.MirrorLower(a)
	for i := range n {
		a.Set(i, i, a.At(i, i)+2*math.Sqrt(float64(n)))
	}
	return a
}

// times and transposeTimes use none of the code that is being measured.
func times(a dense.Matrix, x []float64) []float64 {
	y := make([]float64, a.Rows)
	for i := range y {
		y[i] = floats.Dot(a.Row(i), x)
	}
	return y
}

func transposeTimes(a dense.Matrix, x []float64) []float64 {
	y := make([]float64, a.Cols)
	for i, weight := range x {
		floats.AddScaled(y, weight, a.Row(i))
	}
	return y
}

func gemm(a dense.Matrix) operation {
	b, c := dense.View(a.Rows, a.Cols, slices.Clone(a.Data)), dense.New(a.Rows, a.Cols)
	slices.Reverse(b.Data)
	return operation{
		run: func() error {
			dense.Gemm(dense.NoTrans, dense.NoTrans, 1, a, b, 0, c)
			return nil
		},
		apply: func(x []float64) (got, want []float64) { return times(c, x), times(a, times(b, x)) },
	}
}

func cholesky(a dense.Matrix) operation {
	l := dense.New(a.Rows, a.Cols)
	return operation{
		prepare: func() {
			for i := range a.Rows {
				copy(l.Row(i)[:i+1], a.Row(i))
			}
		},
		run:   func() error { return dense.Cholesky(context.Background(), l) },
		apply: func(x []float64) (got, want []float64) { return times(l, transposeTimes(l, x)), times(a, x) },
	}
}

func eigen(a dense.Matrix) operation {
	var solver dense.Eigen
	var values []float64
	var vectors dense.Matrix
	return operation{
		run: func() (err error) {
			values, vectors, err = solver.Full(context.Background(), a)
			return err
		},
		apply: func(x []float64) (got, want []float64) {
			weights := times(vectors, x)
			floats.Mul(weights, values)
			return transposeTimes(vectors, weights), times(a, x)
		},
	}
}
