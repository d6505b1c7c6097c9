package certify

import (
	"cmp"
	"context"
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/stls"
	"github.com/certipose/certipose/stride"
)

// STLSResult is a structured low-rank fit and what is proved of it.
type STLSResult struct {
	stls.Solution
	// Certificate bounds the cost of all parameters whose matrix is exactly rank deficient. The solution's own
	// matrix is so to working precision.
	Certificate *Certificate
	// Proof can be saved, and re-checked by package verify.
	Proof *proof.Proof
	// History records the convergence.
	History []stride.Progress
}

// STLS finds the nearest parameters that make a structured matrix rank deficient, and certifies them.
//
// For data whose mean square is below one, Optimal asks more than the usual gap: that mean square takes
// the place of the one in the gap's denominator. Otherwise any fit would be optimal in small enough units.
func STLS(ctx context.Context, p stls.Problem, options stls.Options) (*STLSResult, error) {
	saved, err := structureProof(p.Structure)
	if err != nil {
		return nil, err
	}
	solved, err := stls.Solve(ctx, p, options)
	if err != nil {
		return nil, err
	}
	tolerance := options.Tolerance
	if tolerance == 0 {
		tolerance = stride.DefaultTolerance
	}
	c := &Certificate{Method: SDP, Scope: ScopeSTLS, Cost: solved.Cost, Bound: solved.LowerBound, Iterations: solved.Iterations}
	if r := solved.Residuals; r != nil {
		c.KKT = &KKT{Primal: r.Primal, Dual: r.Dual, Gap: r.Gap}
	}
	reason := cmp.Or(solved.Reason, "the solver ended with the gap open")
	c.settle(tolerance, reason)
	meanSquare := floats.Dot(p.Data, p.Data) / float64(len(p.Data))
	if c.Status == Optimal && c.Cost-c.Bound > tolerance*(meanSquare+c.Cost+c.Bound) {
		c.Status, c.Reason = Unknown, "the gap is small only because the data are; "+reason
	}

	saved.Scope, saved.Status, saved.Cost, saved.Bound, saved.Tolerance = string(c.Scope), string(c.Status), c.Cost, c.Bound, tolerance
	saved.InputHash = proof.Hash(func(add func(...float64)) { add(p.Data...) })
	saved.Numbers["parameters"], saved.Numbers["kernel"] = solved.Parameters, solved.Kernel
	if d := solved.Dual; d != nil {
		saved.Numbers["scale"], saved.Numbers["multipliers"] = []float64{d.Scale}, d.Multipliers
	}
	return &STLSResult{Solution: solved.Solution, Certificate: c, Proof: saved, History: solved.History}, nil
}

// structureProof starts a proof with the sections that state the structure.
func structureProof(structure stls.Structure) (*proof.Proof, error) {
	numbers := map[string][]float64{}
	switch s := structure.(type) {
	case stls.Hankel:
		numbers["hankel"] = []float64{float64(s.Rows), float64(max(s.Channels, 1))}
	case stls.Toeplitz:
		numbers["toeplitz"] = []float64{float64(s.Rows)}
	case stls.Sylvester:
		numbers["sylvester"] = []float64{float64(s.FirstDegree), float64(s.DivisorDegree)}
	case stls.Affine:
		list := append(make([]float64, 0, 2+4*len(s.Entries)), float64(s.Rows), float64(s.Cols))
		for _, e := range s.Entries {
			list = append(list, float64(e.Row), float64(e.Col), float64(e.Parameter), e.Coefficient)
		}
		numbers["affine"] = list
	default:
		return nil, fmt.Errorf("certify: the structure is %T; it must be an stls.Hankel, Toeplitz, Sylvester or Affine value", structure)
	}
	return &proof.Proof{Kind: "stls", Numbers: numbers}, nil
}
