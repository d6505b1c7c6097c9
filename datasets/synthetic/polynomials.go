package synthetic

import (
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/certipose/certipose/pop/polynomial"
)

const (
	maxBQPVariables = 5000
	maxQ4SVariables = 120
)

// BQP returns the STRIDE paper's random binary quadratic problem, to minimise x'Qx + e'x over signs x.
// Each monomial of degree 1 or 2 has a standard normal coefficient.
func BQP(variables int, seed uint64) (q *mat.SymDense, e []float64, err error) {
	if variables < 1 || variables > maxBQPVariables {
		return nil, nil, fmt.Errorf("the number of variables is %d; it must be from 1 to %d", variables, maxBQPVariables)
	}
	random := NewRandom(seed)
	q, e = mat.NewSymDense(variables, nil), make([]float64, variables)
	for i := range variables {
		e[i] = random.NormFloat64()
		q.SetSym(i, i, random.NormFloat64())
		for j := range i {
			q.SetSym(i, j, random.NormFloat64()/2)
		}
	}
	return q, e, nil
}

// Q4S returns the STRIDE paper's random quartic on the unit sphere. Each monomial up to degree 4 has a
// standard normal coefficient.
func Q4S(variables int, seed uint64) (polynomial.Problem, error) {
	if variables < 1 || variables > maxQ4SVariables {
		return polynomial.Problem{}, fmt.Errorf("the number of variables is %d; it must be from 1 to %d", variables, maxQ4SVariables)
	}
	random, monomials := NewRandom(seed), polynomial.Monomials(variables, 4)
	objective := make(polynomial.Polynomial, len(monomials))
	for k, m := range monomials {
		objective[k] = polynomial.Term{Coefficient: random.NormFloat64(), Monomial: m}
	}
	return polynomial.Problem{
		Variables: variables, Objective: objective, Equalities: []polynomial.Polynomial{polynomial.Ball(variables, 1)},
	}, nil
}
