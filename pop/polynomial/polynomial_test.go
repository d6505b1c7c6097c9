package polynomial_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/pop/polynomial"
)

func Example() {
	x, y := polynomial.Variable(0), polynomial.Variable(1)
	p := x.Plus(y).Times(x.Plus(y.Scaled(-1)))
	fmt.Println(p, p.At([]float64{3, 2}))
	// Output: [{1 [0 0]} {-1 [1 1]}] 5
}

func TestMonomialsAreCompleteAndOrdered(t *testing.T) {
	all := polynomial.Monomials(10, 4)
	require.Len(t, all, 1001) // 14 choose 4
	for k := range all[1:] {
		require.Negative(t, all[k].Compare(all[k+1]))
		require.True(t, slices.IsSorted(all[k+1]))
	}
}

func TestAtSurvivesCancellation(t *testing.T) {
	p := polynomial.Polynomial{{Coefficient: 1e20}, {Coefficient: 3, Monomial: polynomial.Monomial{0}}, {Coefficient: -1e20}}
	require.Equal(t, 6.0, p.At([]float64{2}))
}

func TestCheckNamesTheFault(t *testing.T) {
	term := func(c float64, m ...int) polynomial.Polynomial {
		return polynomial.Polynomial{{Coefficient: c, Monomial: m}}
	}
	for message, problem := range map[string]polynomial.Problem{
		"no variables":        {},
		"the limit is 100000": {Variables: polynomial.MaxVariables + 1},
		"1 names":             {Variables: 2, Names: []string{"x"}},
		"coefficient NaN":     {Variables: 1, Objective: term(math.NaN())},
		"equality 1: term 1":  {Variables: 1, Equalities: []polynomial.Polynomial{term(1, 1)}},
		"ascending":           {Variables: 2, Inequalities: []polynomial.Polynomial{term(1, 1, 0)}},
		"degree 65":           {Variables: 1, Objective: term(1, make([]int, 65)...)},
	} {
		require.ErrorContains(t, problem.Check(), message)
	}
}
