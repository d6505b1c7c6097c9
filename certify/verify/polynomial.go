package verify

import (
	"context"
	"math"
	"slices"

	"github.com/certipose/certipose/certify/internal/sos"
	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/pop/polynomial"
)

// polynomialScopes lists the scopes that each kind of proof about polynomials may name.
var polynomialScopes = map[proof.Kind][]string{
	sos.Binary:  {"pop", "bqp", "maxcut"},
	sos.Sphere:  {"pop", "q4s"},
	sos.General: {"pop"},
}

// Polynomial re-checks a proof about a binary quadratic problem, a quartic on the sphere or a general
// polynomial problem. It returns nil if the proof was made for this problem, its solution has the stated
// cost, no feasible point beats its bound, and its status follows. For the status optimal, an exactly
// feasible point must also lie within the tolerance of the bound.
//
// Two sections change the claim, so a caller should look for them. With "radius", only points within that
// distance of the origin count. With "violation", the solution need only meet the constraints that closely.
func Polynomial(ctx context.Context, problem polynomial.Problem, p *proof.Proof) error {
	if err := problem.Check(); err != nil {
		return err
	}
	if !slices.Contains(polynomialScopes[p.Kind], p.Scope) {
		return reject("its kind %q and scope %q are not about polynomials", p.Kind, p.Scope)
	}
	if sos.Hash(problem) != p.InputHash || !slices.Equal(p.Numbers["sense"], []float64{sos.Sense(problem)}) {
		return reject("it was made for another problem")
	}
	if err := checkStatus(p); err != nil {
		return err
	}
	problem, err := sos.Confined(problem, p)
	if err != nil {
		return reject("%w", err)
	}
	if err := checkSolution(problem, p); err != nil {
		return err
	}
	bound, err := sos.Bound(ctx, problem, p, isDefiniteGram)
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case err != nil:
		return reject("%w", err)
	case sos.Sense(problem)*(bound-p.Bound) < 0:
		return reject("its identity proves the bound %.17g, not %.17g", bound, p.Bound)
	}
	return nil
}

func checkSolution(problem polynomial.Problem, p *proof.Proof) error {
	x, err := p.Section("solution", problem.Variables)
	if err != nil {
		return reject("%w", err)
	}
	if cost, rounding := sos.Value(problem.Objective, x); !(math.Abs(cost-p.Cost) <= 2*rounding) || math.IsInf(rounding, 1) {
		return reject("its solution costs %.17g, not %.17g", cost, p.Cost)
	}
	if p.Status == "suboptimal" {
		return reject("it claims that a better point is known, and names none")
	}
	if p.Status != "optimal" {
		return nil
	}
	if _, accepted := p.Numbers["violation"]; accepted {
		if allowed, err := p.Section("violation", 1); err != nil || !(sos.Violation(problem, x) <= allowed[0]) {
			return reject("its solution misses a constraint by more than it admits")
		}
		return nil
	}
	witness, err := sos.ReadWitness(problem, p)
	if err != nil {
		return reject("%w", err)
	}
	if cost, ok := witness.Check(problem, x); !ok || !(gapBetween(cost, p.Bound) <= p.Tolerance) {
		return reject("it claims an optimum, but shows no feasible point within the tolerance of its bound")
	}
	return nil
}

func isDefiniteGram(ctx context.Context, n int, lower []float64) (bool, error) {
	m := newSlackMatrix(n)
	for i := range n {
		for j, v := range lower[i*(i+1)/2:][:i+1] {
			m.add(i, j, wide{hi: v})
		}
	}
	return m.isAbove(ctx, 0)
}
