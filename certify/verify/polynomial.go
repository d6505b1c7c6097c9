package verify

import (
	"context"
	"slices"

	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/pop/polynomial"
)

// polynomialScopes lists the scopes that each kind of proof about polynomials may name.
var polynomialScopes = map[proof.Kind][]string{
	proof.KindBQP: {proof.ScopePOP, proof.ScopeBQP, proof.ScopeMaxCut},
	proof.KindQ4S: {proof.ScopePOP, proof.ScopeQ4S},
	proof.KindPOP: {proof.ScopePOP},
}

// Polynomial re-checks a proof about a binary quadratic problem, a quartic on the sphere or a general
// polynomial problem. It returns nil if the proof was made for this problem, its solution has the stated
// cost, no feasible point beats its bound, and its status follows. For the status optimal, an exactly
// feasible point must also lie within the tolerance of the bound. If ctx ends first, it returns the context's error.
//
// Two sections change the claim, so a caller should look for them. With proof.RadiusSection, only points within that
// distance of the origin count. With proof.ViolationSection, the solution need only meet the constraints that closely.
func Polynomial(ctx context.Context, problem polynomial.Problem, p *proof.Proof) error {
	if err := problem.Check(); err != nil {
		return err
	}
	if err := checkHeader(p, proof.HashPolynomial(problem), "another problem"); err != nil {
		return err
	}
	if !slices.Contains(polynomialScopes[p.Kind], p.Scope) {
		return reject("its kind %q and scope %q are not about polynomials", p.Kind, p.Scope)
	}
	if !slices.Equal(p.Numbers[proof.SenseSection], proof.EncodeSense(problem.Maximize)) {
		return reject("it was made for another problem: one is maximised, and the other minimised")
	}
	if err := checkStatus(p); err != nil {
		return err
	}
	if p.Status == proof.StatusSuboptimal {
		return reject("it claims that a better point is known, and names none")
	}
	problem, err := withinRadius(problem, p)
	if err != nil {
		return err
	}
	if err := checkSolution(ctx, problem, p); err != nil {
		return err
	}
	return checkIdentity(ctx, problem, p)
}

// withinRadius adds the ball of the proof's radius, if it has one, as the last inequality.
func withinRadius(problem polynomial.Problem, p *proof.Proof) (polynomial.Problem, error) {
	if !p.Has(proof.RadiusSection) {
		return problem, nil
	}
	radius, err := p.Number(proof.RadiusSection)
	if err != nil || !(radius > 0 && radius*radius <= polynomial.MaxCoefficient) {
		return problem, reject("its radius is not one positive number within range")
	}
	problem.Inequalities = append(slices.Clip(problem.Inequalities), polynomial.Ball(problem.Variables, radius))
	return problem, nil
}

// senseOf returns the factor that turns the objective into what is minimised.
func senseOf(problem polynomial.Problem) float64 {
	if problem.Maximize {
		return -1
	}
	return 1
}
