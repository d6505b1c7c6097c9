// Package verify re-checks saved proofs.
//
// It shares no code with the solvers. It searches for nothing and trusts nothing in a proof: it recomputes the
// cost of the answer and the bound from the problem's own numbers, allowing for its own rounding errors.
// docs/certificates.md says what that proves, and docs/proof-format.md describes the evidence.
package verify

import (
	"errors"
	"fmt"
	"math"

	"github.com/certipose/certipose/certify/proof"
)

// ErrRejected is wrapped by every error that means that a proof does not hold for the given problem.
var ErrRejected = errors.New("the proof is rejected")

func reject(format string, args ...any) error {
	return fmt.Errorf("%w: %w", ErrRejected, fmt.Errorf(format, args...))
}

// Gap returns the relative gap between a proof's cost and its bound.
func Gap(p *proof.Proof) float64 { return gapBetween(p.Cost, p.Bound) }

func gapBetween(cost, bound float64) float64 {
	return math.Abs(cost-bound) / (1 + math.Abs(cost) + math.Abs(bound))
}

// checkStatus checks that the status follows from the cost and the bound, whatever those are worth.
func checkStatus(p *proof.Proof) error {
	switch gap := Gap(p); {
	case math.IsNaN(gap) || !(p.Tolerance > 0 && p.Tolerance < 1):
		return reject("its cost %g, bound %g or tolerance %g is out of range", p.Cost, p.Bound, p.Tolerance)
	case p.Status == "optimal" && gap > p.Tolerance:
		return reject("it claims an optimum, but its gap %.3g is above its tolerance %g", gap, p.Tolerance)
	case p.Status != "optimal" && p.Status != "suboptimal" && p.Status != "unknown":
		return reject("it has the unknown status %q", p.Status)
	}
	return nil
}
