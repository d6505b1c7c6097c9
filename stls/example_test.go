package stls_test

import (
	"context"
	"fmt"
	"log"

	"github.com/certipose/certipose/stls"
)

// The nearest geometric sequence to five noisy values, and a bound that shows that none is nearer.
func Example() {
	problem := stls.Problem{Structure: stls.Hankel{Rows: 2}, Data: []float64{1.1, 1.9, 4.2, 7.9, 16}}
	result, err := stls.Solve(context.Background(), problem, stls.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("fit %.3f\n", result.Parameters)
	fmt.Printf("cost %.6f, lower bound %.6f\n", result.Cost, result.LowerBound)
	// Output:
	// fit [1.016 2.023 4.029 8.021 15.972]
	// cost 0.067156, lower bound 0.067156
}
