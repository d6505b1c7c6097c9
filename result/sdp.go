package result

import (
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
	// Cost is c'x and DualCost is <F0, Y>. An infeasible problem has neither.
	Cost     *float64     `json:"cost"`
	DualCost *float64     `json:"dual_cost"`
	KKT      *certify.KKT `json:"kkt,omitempty"`
	// Iterations counts eigendecompositions.
	Iterations int `json:"iterations"`
	Clock
}

// NewSDP takes a result of package stride, and gives it SDPLIB's signs.
func NewSDP(solved stride.Result, took time.Duration) SDP {
	r := SDP{Header: NewHeader(), Status: SDPNotConverged, Iterations: solved.Iterations, Clock: newClock(took)}
	switch solved.Status {
	case stride.PrimalInfeasible:
		r.Status, r.Reason = SDPDualInfeasible, "no positive semidefinite Y meets the constraints of (D)"
		return r
	case stride.DualInfeasible:
		r.Status, r.Reason = SDPPrimalInfeasible, "no x makes the matrix of (P) positive semidefinite"
		return r
	case stride.Solved:
		r.Status = SDPSolved
	case stride.Stopped:
		r.Reason = "stopped by the time limit, the iteration limit or an interrupt"
	case stride.AlmostSolved, stride.Stalled:
		r.Reason = "the residuals stopped falling before they reached the tolerance"
	}
	// Subtracting from zero, unlike negating, gives no -0.
	r.Cost, r.DualCost = finiteOrNil(0-solved.DualValue), finiteOrNil(0-solved.PrimalValue)
	if finiteOrNil(solved.Residuals.Max()) != nil {
		r.KKT = &certify.KKT{Primal: solved.Residuals.Dual, Dual: solved.Residuals.Primal, Gap: solved.Residuals.Gap}
	}
	return r
}

func (SDP) signature() (string, []string) { return "sdp", []string{"status", "dual_cost"} }
