package result

import (
	"fmt"
	"time"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/stride"
)

// SDPStatus says how a plain SDP ended, in SDPLIB's convention: its primal is package stride's dual.
type SDPStatus string

// The statuses. SDP.Reason says why a solve did not converge.
const (
	SDPSolved           SDPStatus = "solved"
	SDPPrimalInfeasible SDPStatus = "primal_infeasible"
	SDPDualInfeasible   SDPStatus = "dual_infeasible"
	SDPNotConverged     SDPStatus = "not_converged"
)

// SDP is what the command sdp prints.
type SDP struct {
	Header
	Status SDPStatus `json:"status"`
	Reason string    `json:"reason,omitempty"`
	// Stop says why the solver ended.
	Stop certify.Stop `json:"stop,omitempty"`
	// ReducedAccuracy is set if the costs have about half the digits that were asked for, or more, but not all. Accuracy
	// is then an estimate of their relative error. The status is SDPSolved if the residuals are met all the same.
	ReducedAccuracy bool    `json:"reduced_accuracy,omitempty"`
	Accuracy        float64 `json:"accuracy,omitempty"`
	// Cost is c'x and DualCost is <F0, Y>. An infeasible problem has neither.
	Cost     *float64     `json:"cost"`
	DualCost *float64     `json:"dual_cost"`
	KKT      *certify.KKT `json:"kkt,omitempty"`
	// Iterations counts eigendecompositions and interior-point steps.
	Iterations int `json:"iterations"`
	Clock
}

// NewSDP takes a result of package stride, and gives it SDPLIB's signs.
func NewSDP(solved stride.Result, took time.Duration) SDP {
	r := SDP{Header: NewHeader(), Status: SDPNotConverged, Stop: solved.Stop, Iterations: solved.Iterations, Clock: newClock(took)}
	switch solved.Status {
	case stride.PrimalInfeasible:
		r.Status, r.Reason = SDPDualInfeasible, "no positive semidefinite Y meets the constraints of (D)"
		return r
	case stride.DualInfeasible:
		r.Status, r.Reason = SDPPrimalInfeasible, "no x makes the matrix of (P) positive semidefinite"
		return r
	case stride.Solved:
		r.Status = SDPSolved
		if solved.Accuracy > 0 {
			r.Reason = fmt.Sprintf("reduced accuracy: the residuals are met, but fix the cost only to about %.0e, "+
				"as happens where no point is strictly feasible", solved.Accuracy)
		}
	case stride.Stopped:
		r.Reason = map[stride.Stop]string{
			stride.StopTimeLimit: "the time limit ended the solve", stride.StopCancelled: "the solve was interrupted",
			stride.StopIterations: "the limit of iterations was reached",
		}[solved.Stop]
	case stride.AlmostSolved:
		r.Reason = fmt.Sprintf("reduced accuracy: the residuals stopped falling at %.0e, before they reached the tolerance", solved.Accuracy)
	case stride.Stalled:
		r.Reason = "the residuals stopped falling before they reached the tolerance"
	}
	r.ReducedAccuracy, r.Accuracy = solved.Accuracy > 0, solved.Accuracy
	// Subtracting from zero, unlike negating, gives no -0.
	r.Cost, r.DualCost = finiteOrNil(0-solved.DualValue), finiteOrNil(0-solved.PrimalValue)
	if finiteOrNil(solved.Residuals.Max()) != nil {
		r.KKT = &certify.KKT{Primal: solved.Residuals.Dual, Dual: solved.Residuals.Primal, Gap: solved.Residuals.Gap}
	}
	return r
}

func (SDP) signature() (string, []string) { return "sdp", []string{"status", "dual_cost"} }
