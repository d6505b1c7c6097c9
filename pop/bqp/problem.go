// Package bqp minimises or maximises a quadratic function of binary variables, as in Max-Cut and QUBO.
//
// Tabu search finds the answer. The first-order relaxation then bounds the optimum, and the second-order
// moment relaxation, which is usually tight up to about 60 variables, proves it.
package bqp

import (
	"errors"
	"fmt"
	"reflect"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/certipose/certipose/internal/memory"
	"github.com/certipose/certipose/pop/polynomial"
)

// Domain is the pair of values that a variable takes.
type Domain int

// The domains.
const (
	// Signs are -1 and 1: the roots of x² - 1.
	Signs Domain = iota
	// Bits are 0 and 1: the roots of x² - x.
	Bits
)

// Edge joins two vertices, which are numbered from zero.
type Edge struct {
	From, To int
	Weight   float64
}

// Graph is a weighted graph. Edges between the same vertices add up, and a loop is never cut.
type Graph struct {
	Vertices int
	Edges    []Edge
}

// MaxCut returns the problem of the heaviest cut. The sign of a variable is the side of its vertex.
func MaxCut(graph Graph) (polynomial.Problem, error) {
	objective := make(polynomial.Polynomial, 0, 2*len(graph.Edges))
	for k, e := range graph.Edges {
		low, high := min(e.From, e.To), max(e.From, e.To)
		if low < 0 || high >= graph.Vertices {
			return polynomial.Problem{}, fmt.Errorf("edge %d joins %d and %d; the vertices are 0 to %d", k, e.From, e.To, graph.Vertices-1)
		}
		objective = append(objective, polynomial.Term{Coefficient: e.Weight / 2},
			polynomial.Term{Coefficient: -e.Weight / 2, Monomial: polynomial.Monomial{low, high}})
	}
	problem, err := New(graph.Vertices, objective, Signs)
	problem.Maximize = true
	return problem, err
}

// FromMatrix returns the problem of minimising x'Qx + e'x. Q need not be symmetric, and e may be nil.
func FromMatrix(q mat.Matrix, e []float64, domain Domain) (polynomial.Problem, error) {
	if value := reflect.ValueOf(q); q == nil || value.Kind() == reflect.Pointer && value.IsNil() {
		return polynomial.Problem{}, errors.New("the matrix is nil")
	}
	rows, columns := q.Dims()
	if rows != columns || e != nil && len(e) != rows {
		return polynomial.Problem{}, fmt.Errorf("the matrix is %d x %d and e has %d entries; all three must be equal", rows, columns, len(e))
	}
	terms := len(e) + countNonzeros(q)
	const bytesPerTerm = 130 // in the polynomial and the solver's form of it
	if err := memory.Check(fmt.Sprintf("a quadratic of %d terms", terms), bytesPerTerm*float64(terms)); err != nil {
		return polynomial.Problem{}, err
	}
	objective := make(polynomial.Polynomial, 0, terms)
	for i, c := range e {
		objective = append(objective, polynomial.Term{Coefficient: c, Monomial: polynomial.Monomial{i}})
	}
	for i := range rows {
		for j := range rows {
			if c := q.At(i, j); c != 0 {
				objective = append(objective, polynomial.Term{Coefficient: c, Monomial: polynomial.Monomial{min(i, j), max(i, j)}})
			}
		}
	}
	return New(rows, objective, domain)
}

func countNonzeros(q mat.Matrix) (count int) {
	rows, columns := q.Dims()
	for i := range rows {
		for j := range columns {
			if q.At(i, j) != 0 {
				count++
			}
		}
	}
	return count
}

// New returns the problem of minimising the objective with every variable in the domain.
func New(variables int, objective polynomial.Polynomial, domain Domain) (polynomial.Problem, error) {
	problem := polynomial.Problem{Variables: variables, Objective: objective}
	if domain != Signs && domain != Bits {
		return polynomial.Problem{}, fmt.Errorf("the domain is %d; it must be Signs or Bits", domain)
	}
	if err := problem.Check(); err != nil {
		return polynomial.Problem{}, err
	}
	for i := range variables {
		lower := polynomial.Term{Coefficient: -1}
		if domain == Bits {
			lower.Monomial = polynomial.Monomial{i}
		}
		problem.Equalities = append(problem.Equalities, polynomial.Polynomial{lower, {Coefficient: 1, Monomial: polynomial.Monomial{i, i}}})
	}
	return problem, nil
}

// Check returns an error unless the problem is one for this package: a quadratic objective, and for
// each variable the one constraint x² = 1 or x² = x.
func Check(problem polynomial.Problem) error {
	_, err := domains(problem)
	return err
}

func domains(problem polynomial.Problem) ([]Domain, error) {
	if err := problem.Check(); err != nil {
		return nil, err
	}
	if degree := problem.Objective.Degree(); degree > 2 {
		return nil, fmt.Errorf("the objective has degree %d, so it is not quadratic", degree)
	}
	notBinary := errors.New("the constraints must be x^2 = 1 or x^2 = x, one for each variable")
	if len(problem.Inequalities) > 0 || len(problem.Equalities) != problem.Variables {
		return nil, notBinary
	}
	all, seen := make([]Domain, problem.Variables), make([]bool, problem.Variables)
	for _, h := range problem.Equalities {
		if len(h) != 2 || h[0].Coefficient == 0 || h[0].Coefficient != -h[1].Coefficient {
			return nil, notBinary
		}
		lower, square := h[0].Monomial, h[1].Monomial
		if len(lower) > len(square) {
			lower, square = square, lower
		}
		if len(square) != 2 || square[0] != square[1] || seen[square[0]] || len(lower) > 0 && !slices.Equal(lower, square[:1]) {
			return nil, notBinary
		}
		seen[square[0]] = true
		if len(lower) > 0 {
			all[square[0]] = Bits
		}
	}
	return all, nil
}
