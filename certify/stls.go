package certify

import (
	"cmp"
	"context"
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/certify/verify"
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
	structure, err := StateStructure(p.Structure)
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
	c := &Certificate{Method: SDP, Scope: ScopeSTLS, Cost: solved.Cost, Bound: solved.LowerBound, Iterations: solved.Iterations, Stop: solved.Stop}
	if r := solved.Residuals; r != nil {
		c.KKT = &KKT{Primal: r.Primal, Dual: r.Dual, Gap: r.Gap}
	}
	reason := cmp.Or(solved.Reason, "the solver ended with the gap open")
	c.settle(tolerance, reason)
	meanSquare := floats.Dot(p.Data, p.Data) / float64(len(p.Data))
	if c.Status == Optimal && c.Cost-c.Bound > tolerance*(meanSquare+c.Cost+c.Bound) {
		c.Status, c.Reason = Unknown, "the gap is small only because the data are; "+reason
	}

	saved := &proof.Proof{Kind: proof.KindSTLS, Numbers: map[string][]float64{structure.Name: proof.EncodeStructure(structure)}}
	saved.Scope, saved.Status, saved.Cost, saved.Bound, saved.Tolerance = string(c.Scope), string(c.Status), c.Cost, c.Bound, tolerance
	saved.InputHash = proof.HashSeries(p.Data)
	saved.Numbers[proof.ParametersSection], saved.Numbers[proof.KernelSection] = solved.Parameters, solved.Kernel
	if d := solved.Dual; d != nil {
		saved.Numbers[proof.ScaleSection], saved.Numbers[proof.MultipliersSection] = []float64{d.Scale}, d.Multipliers
	}
	if c.Status == Optimal {
		// Beside much larger values, a matrix that is rank deficient to working precision may be far from one that is so exactly.
		if err := verify.STLSFit(context.WithoutCancel(ctx), p.Data, saved); err != nil {
			c.Status, c.Reason = Unknown, "the gap is closed, but rounding error is too large: the values differ too much in size"
			saved.Status = proof.StatusUnknown
		}
	}
	return &STLSResult{Solution: solved.Solution, Certificate: c, Proof: saved, History: solved.History}, nil
}

// StateStructure returns a structure as a proof states it.
func StateStructure(structure stls.Structure) (proof.Structure, error) {
	switch s := structure.(type) {
	case stls.Hankel:
		return proof.Structure{Name: proof.HankelSection, Shape: []int{s.Rows, max(s.Channels, 1)}}, nil
	case stls.Toeplitz:
		return proof.Structure{Name: proof.ToeplitzSection, Shape: []int{s.Rows}}, nil
	case stls.Sylvester:
		return proof.Structure{Name: proof.SylvesterSection, Shape: []int{s.FirstDegree, s.DivisorDegree}}, nil
	case stls.Affine:
		stated := proof.Structure{Name: proof.AffineSection, Shape: []int{s.Rows, s.Cols}}
		for _, e := range s.Entries {
			stated.Entries = append(stated.Entries, proof.StructureEntry(e))
		}
		return stated, nil
	}
	return proof.Structure{}, fmt.Errorf("certify: the structure is %T; it must be an stls.Hankel, Toeplitz, Sylvester or Affine value", structure)
}
