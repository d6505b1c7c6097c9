package verify

import (
	"errors"
	"fmt"
	"math"

	"github.com/certipose/certipose/certify/proof"
)

// costAgreement is the largest relative gap between a stated cost and the recomputed one, whatever the input.
// It is the loosest tolerance that needs no warning. An optimum's recomputed cost must close the gap as well.
const costAgreement = 1e-6

// ErrRejected is wrapped by every error that means that a proof does not hold for the given problem.
var ErrRejected = errors.New("the proof is rejected")

func reject(format string, args ...any) error {
	return fmt.Errorf("%w: %w", ErrRejected, fmt.Errorf(format, args...))
}

// OverstatedError rejects a cost or a status that a solver's rounding errors can explain. The proof's bound was
// not checked: it may still hold, with this Cost and the status unknown.
type OverstatedError struct {
	Cost   float64
	Reason string
}

func overstated(cost float64, format string, args ...any) error {
	return OverstatedError{cost, fmt.Sprintf(format, args...)}
}

func (e OverstatedError) Error() string { return ErrRejected.Error() + ": " + e.Reason }

// Unwrap returns ErrRejected.
func (OverstatedError) Unwrap() error { return ErrRejected }

// Gap returns the relative gap between a proof's cost and its bound. It is 1 for a nil proof.
func Gap(p *proof.Proof) float64 {
	if p == nil {
		return 1
	}
	return gapBetween(p.Cost, p.Bound)
}

// gapBetween halves its terms, so that their sum cannot overflow and make the gap zero.
func gapBetween(cost, bound float64) float64 {
	return math.Abs(cost/2-bound/2) / (0.5 + math.Abs(cost/2) + math.Abs(bound/2))
}

// closes reports whether a cost is within the proof's tolerance of its bound.
func closes(p *proof.Proof, cost float64) bool { return gapBetween(cost, p.Bound) <= p.Tolerance }

// checkHeader checks that there is a proof, and that it was made for the input with this hash.
func checkHeader(p *proof.Proof, inputHash, otherInput string) error {
	if p == nil {
		return reject("there is none")
	}
	if p.InputHash != inputHash {
		return reject("it was made for %s", otherInput)
	}
	return nil
}

// checkStatus checks that the status follows from the cost and the bound, whatever those are worth.
func checkStatus(p *proof.Proof) error {
	switch gap := Gap(p); {
	case math.IsNaN(gap) || !(p.Tolerance > 0 && p.Tolerance < 1):
		return reject("its cost %g, bound %g or tolerance %g is out of range", p.Cost, p.Bound, p.Tolerance)
	case p.Status == proof.StatusOptimal && gap > p.Tolerance:
		return reject("it claims an optimum, but its gap %.3g is above its tolerance %g", gap, p.Tolerance)
	case p.Status != proof.StatusOptimal && p.Status != proof.StatusSuboptimal && p.Status != proof.StatusUnknown:
		return reject("it has the unknown status %q", p.Status)
	}
	return nil
}

// checkStatedCost compares the proof's cost with the recomputed one. A solver may have erred by solverError. The
// input can make that large, so beyond costAgreement it only decides between two kinds of rejection.
func checkStatedCost(p *proof.Proof, answer string, cost, solverError float64) error {
	const why = "its %s costs %.17g, not %.17g"
	if !(math.Abs(cost-p.Cost) <= solverError) || math.IsInf(cost, 0) {
		return reject(why, answer, cost, p.Cost)
	}
	if gapBetween(cost, p.Cost) > costAgreement {
		return overstated(cost, why, answer, cost, p.Cost)
	}
	return nil
}
