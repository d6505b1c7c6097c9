// Command newproblem plugs a new problem into the STRIDE solver.
//
// Each of n items has a hidden sign, and W[i][j] is a noisy measurement of the product of two signs.
// The most likely signs minimise -x'Wx over x in {-1, 1}^n. The relaxation replaces x x' by any
// positive semidefinite X with a unit diagonal.
package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/certipose/certipose/stride"
)

// unitDiagonal is the stride.Operator of the constraints X[i][i] = 1. For constraints with no closed
// form, list their entries to stride.NewSparseOperator instead.
type unitDiagonal struct{ n int }

func (a unitDiagonal) Blocks() []stride.Block { return []stride.Block{{Size: a.n}} }
func (a unitDiagonal) Constraints() int       { return a.n }

func (a unitDiagonal) Apply(dst []float64, x *stride.Matrix) {
	for i := range dst {
		dst[i] = x.At(0, i, i)
	}
}

func (a unitDiagonal) Adjoint(dst *stride.Matrix, y []float64) {
	clear(dst.Data())
	for i, v := range y {
		dst.Add(stride.Entry{Row: i, Col: i, Value: v})
	}
}

// SolveNormal has nothing to solve, as these constraints are orthonormal.
func (a unitDiagonal) SolveNormal(dst, r []float64) { copy(dst, r) }

func (a unitDiagonal) Entries(dst []stride.Entry, i int) []stride.Entry {
	return append(dst, stride.Entry{Row: i, Col: i, Value: 1})
}

// signs is the stride.Original: minimise x'Cx over signs, for a C with a zero diagonal.
type signs struct{ c *stride.Matrix }

func (p signs) Round(vector []float64) []float64 { return vector }

// Search takes the signs of start, and flips one at a time while that lowers the cost.
func (p signs) Search(ctx context.Context, start []float64) (x []float64, cost float64) {
	for _, v := range start {
		x = append(x, math.Copysign(1, v))
	}
	for flipped := true; flipped && ctx.Err() == nil; {
		flipped = false
		for i := range x {
			if p.share(x, i) > 0 {
				x[i], flipped = -x[i], true
			}
		}
	}
	for i := range x {
		cost += p.share(x, i)
	}
	return x, cost
}

// share is the part of the cost in row i.
func (p signs) share(x []float64, i int) (sum float64) {
	for j := range x {
		sum += x[i] * p.c.At(0, i, j) * x[j]
	}
	return sum
}

func (p signs) Lift(x []float64) [][]float64 { return [][]float64{x} }

func main() {
	const n, noise = 60, 1.5
	a := unitDiagonal{n}
	c, random := stride.NewMatrix(a.Blocks()), rand.New(rand.NewPCG(1, 1))
	hidden := func(i int) float64 { return float64(1 - i%2*2) }
	for i := range n {
		for j := range i {
			c.Add(stride.Entry{Row: i, Col: j, Value: -(hidden(i)*hidden(j) + noise*random.NormFloat64())})
		}
	}
	problem := stride.Problem{A: a, B: slices.Repeat([]float64{1}, n), C: c, TraceBounds: []float64{n}, Original: signs{c}}
	result, err := stride.Solve(context.Background(), problem, stride.Options{})
	if err != nil {
		log.Fatal(err)
	}
	right := 0
	for i, sign := range result.Point {
		if sign*result.Point[0] == hidden(i) {
			right++
		}
	}
	fmt.Printf("%d of %d signs recovered at cost %.4f\n", right, n, result.Cost)
	fmt.Printf("no signs cost less than %.4f; certified: %t\n", result.LowerBound, result.Gap <= stride.DefaultTolerance)
}
