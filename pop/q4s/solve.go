// Package q4s minimises or maximises a polynomial of degree up to 4 on the unit sphere.
//
// A Riemannian trust-region method finds the answer from many starts, and the second-order moment
// relaxation proves it.
package q4s

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/certipose/certipose/pop"
	"github.com/certipose/certipose/pop/internal/moment"
	"github.com/certipose/certipose/pop/polynomial"
	"github.com/certipose/certipose/stride"
)

// MaxVariables is the most variables of a problem.
const MaxVariables = 120

// quick is the most variables whose relaxation is built and bounded in about a millisecond, even when time is up.
const quick = 10

// New returns the problem of minimising the objective on the unit sphere.
func New(variables int, objective polynomial.Polynomial) (polynomial.Problem, error) {
	problem := polynomial.Problem{Variables: variables, Objective: objective}
	if err := problem.Check(); err != nil {
		return polynomial.Problem{}, err
	}
	problem.Equalities = []polynomial.Polynomial{polynomial.Ball(variables, 1)}
	return problem, Check(problem)
}

// Check returns an error unless the problem is one for this package: an objective of degree up to 4,
// and the one constraint that the squares of all variables add up to 1.
func Check(problem polynomial.Problem) error {
	if err := problem.Check(); err != nil {
		return err
	}
	switch degree := problem.Objective.Degree(); {
	case degree > 4:
		return fmt.Errorf("the objective has degree %d; the most is 4", degree)
	case problem.Variables > MaxVariables:
		return fmt.Errorf("the problem has %d variables; the limit is %d", problem.Variables, MaxVariables)
	case len(problem.Inequalities) > 0 || len(problem.Equalities) != 1 || !isSphere(problem.Equalities[0], problem.Variables):
		return errors.New("the only constraint must be that the squares of all variables add up to 1")
	}
	return nil
}

func isSphere(h polynomial.Polynomial, variables int) bool {
	simple := h.Simplify()
	return len(h) == variables+1 && slices.EqualFunc(simple, polynomial.Ball(variables, 1), func(a, b polynomial.Term) bool {
		return a.Coefficient == b.Coefficient*simple[0].Coefficient && slices.Equal(a.Monomial, b.Monomial)
	})
}

// Relaxation returns the second-order moment relaxation. It minimises, so for a problem that is
// maximised its value is the negative of the bound.
func Relaxation(problem polynomial.Problem) (stride.Problem, error) {
	if err := Check(problem); err != nil {
		return stride.Problem{}, err
	}
	if err := checkSize(problem.Variables); err != nil {
		return stride.Problem{}, err
	}
	return newRelaxation(newQuartic(problem)).sdp, nil
}

// Solve solves a problem that passes [Check]. When ctx ends, it returns the best point so far with a
// valid bound.
func Solve(ctx context.Context, problem polynomial.Problem, options pop.Options) (pop.Result, error) {
	if err := check(problem, options); err != nil {
		return pop.Result{}, err
	}
	q := newQuartic(problem)
	minima := q.search(ctx, options)
	r := pop.Result{Bound: moment.Signed(problem, math.Inf(-1)), Estimate: math.NaN()}
	if len(minima) > 0 {
		r.Point = minima[0]
	}
	if !options.NoBound && (ctx.Err() == nil || problem.Variables <= quick) {
		relaxation := newRelaxation(q)
		solution, err := stride.Solve(ctx, relaxation.sdp, stride.Options{
			Tolerance: options.Tolerance, Starts: minima, NoFaceSearch: options.Cold, Progress: options.Progress,
		})
		if err != nil {
			return pop.Result{}, err
		}
		r.Stop = solution.Stop
		r.Point, r.Bound, r.Order, r.SDP = solution.Point, moment.Signed(problem, solution.LowerBound), 2, &solution
		if solution.Proof != nil {
			r.Evidence = func() map[string][]float64 {
				return moment.FromSlack(relaxation.sdp, solution.Proof, moment.Identity{
					Bases: []polynomial.Polynomial{q.classes.Basis}, Trace: trace,
				})
			}
		}
	}
	if r.Point == nil {
		r.Point = make([]float64, problem.Variables)
		toSphere(r.Point)
	}
	r.Cost = problem.Objective.At(r.Point)
	r.Stop, r.OutOfTime = moment.Stop(ctx, r.Stop, false, moment.Closed(r.Cost, r.Bound, options.Tolerance))
	return r, nil
}

func check(problem polynomial.Problem, options pop.Options) error {
	if err := Check(problem); err != nil {
		return err
	}
	if options.Order != 0 && options.Order != 2 {
		return fmt.Errorf("the order is %d; a quartic on the sphere has only the order 2", options.Order)
	}
	if err := options.Check(problem); err != nil {
		return err
	}
	return checkSize(problem.Variables)
}

func checkSize(variables int) error {
	n := variables * (variables + 3) / 2
	return stride.CheckSize([]stride.Block{{Size: n}}, 1+n*n/3)
}
