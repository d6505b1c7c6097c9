package stride_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/certipose/certipose/stride"
)

// quartic is the STRIDE paper's first example: minimise x^4 + 2/3 x^3 - 8 x^2 - 8 x where
// (x^2 - 4)(x^2 - 1) = 0. Its lifting is [1, x, x^2].
type quartic struct{}

func (quartic) Round(v []float64) []float64 {
	if v[0] == 0 {
		return nil
	}
	return []float64{v[1] / v[0]}
}

// Search moves to the nearest of the four feasible points.
func (quartic) Search(_ context.Context, start []float64) ([]float64, float64) {
	x := math.Copysign(min(max(math.Round(math.Abs(start[0])), 1), 2), start[0])
	return []float64{x}, x*x*x*x + 2*x*x*x/3 - 8*x*x - 8*x
}

func (quartic) Lift(p []float64) [][]float64 { return [][]float64{{1, p[0], p[0] * p[0]}} }

func quarticRelaxation() (stride.Problem, error) {
	blocks := []stride.Block{{Size: 3}}
	a, err := stride.NewSparseOperator(blocks, [][]stride.Entry{
		{{Row: 0, Col: 0, Value: 1}},                                // 1 = 1
		{{Row: 1, Col: 1, Value: 1}, {Row: 0, Col: 2, Value: -0.5}}, // x x - 1 x^2 = 0
		{{Row: 2, Col: 2, Value: 1}, {Row: 1, Col: 1, Value: -5}},   // x^4 - 5 x^2 = -4
	})
	c := stride.NewMatrix(blocks)
	for _, e := range []stride.Entry{
		{Row: 2, Col: 2, Value: 1}, {Row: 1, Col: 2, Value: 1.0 / 3}, {Row: 1, Col: 1, Value: -8}, {Row: 0, Col: 1, Value: -4},
	} {
		c.Add(e)
	}
	return stride.Problem{
		A: a, B: []float64{1, 0, -4}, C: c, Original: quartic{},
		TraceBounds: []float64{1 + 4 + 16},
		CostError:   1e-15, // 1/3 is rounded, and multiplies 2 x^3
	}, err
}

// From the local minimum x = -2, the solver reaches the global one and proves it.
func Example() {
	problem, err := quarticRelaxation()
	if err != nil {
		log.Fatal(err)
	}
	result, err := stride.Solve(context.Background(), problem, stride.Options{Starts: [][]float64{{-2}}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: x = %g costs %.6f, and nothing costs less than %.6f\n", result.Status, result.Point[0], result.Cost, result.LowerBound)
	// Output: solved: x = 2 costs -26.666667, and nothing costs less than -26.666667
}
