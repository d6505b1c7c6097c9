package certify

import (
	"cmp"
	"fmt"
	"math"

	"github.com/certipose/certipose/internal/numeric"
)

// Status says what a Certificate proves about the answer that it was made for.
type Status string

const (
	// Optimal means that the gap between the answer's cost and the bound is within the tolerance.
	Optimal Status = "optimal"
	// Suboptimal means that a point was found that is better by more than the tolerance.
	Suboptimal Status = "suboptimal"
	// Unknown means that the gap is open. Reason says why.
	Unknown Status = "unknown"
)

// Method names a way to certify.
type Method string

const (
	// Auto picks a method by the size of the problem. The empty Method means the same.
	Auto Method = "auto"
	// SDP solves a semidefinite relaxation with STRIDE.
	SDP Method = "sdp"
	// BranchAndBound searches all rotations or poses.
	BranchAndBound Method = "bnb"
	// None only estimates, and gives no certificate.
	None Method = "none"
)

// Scope names the problem that a Certificate speaks of. It claims nothing about any other.
type Scope string

// The scopes.
const (
	ScopeRotation Scope = "rotation"
	ScopePose     Scope = "pose"
	ScopeYawPose  Scope = "yaw_pose"
	ScopeSTLS     Scope = "stls"
	ScopeBQP      Scope = "bqp"
	ScopeMaxCut   Scope = "maxcut"
	ScopeQ4S      Scope = "q4s"
	ScopePOP      Scope = "pop"
)

// KKT holds an SDP solution's relative residuals: of the primal constraints, of the dual constraints,
// and between the two objective values.
type KKT struct {
	Primal float64 `json:"primal"`
	Dual   float64 `json:"dual"`
	Gap    float64 `json:"gap"`
}

// Certificate says how far from the global optimum an answer can be.
type Certificate struct {
	Status Status
	Method Method
	Scope  Scope
	// Cost is the objective at the answer that was judged.
	Cost float64
	// Bound is a value that no feasible point beats: a lower bound, or an upper bound if Maximise is set.
	// It is infinite if nothing was proved.
	Bound    float64
	Maximise bool
	// Gap is |Cost - Bound| / (1 + |Cost| + |Bound|), or 1 for an infinite bound.
	Gap float64
	// Reason says in words why the status is Unknown.
	Reason string
	// Stop says why the work ended, whatever the status.
	Stop Stop
	// Assumption states in words anything, beyond the input, that the bound rests on.
	Assumption string
	// KKT is nil unless the method is SDP.
	KKT *KKT
	// Iterations counts eigendecompositions for SDP, and cells for BranchAndBound.
	Iterations int
}

// String gives the certificate on one line, as in
//
//	optimal (pose, by bnb): cost 912.4, lower bound 912.4, gap 7.1e-09
func (c Certificate) String() string {
	if c.Status == "" {
		return "no certificate"
	}
	side := "lower"
	if c.Maximise {
		side = "upper"
	}
	text := fmt.Sprintf("%s (%s, by %s): cost %.9g, %s bound %.9g, gap %.2g", c.Status, c.Scope, c.Method, c.Cost, side, c.Bound, c.Gap)
	if c.Reason != "" || c.Stop.CutShort() {
		text += "; " + cmp.Or(c.Reason, "stopped by: "+string(c.Stop))
	}
	if c.Assumption != "" {
		text += "; assumption: " + c.Assumption
	}
	return text
}

// relativeGap is Certificate.Gap, which is 1 where nothing was proved.
func relativeGap(cost, bound float64) float64 {
	gap := numeric.RelativeGap(cost, bound)
	if math.IsNaN(gap) {
		return 1
	}
	return gap
}

// settle sets Gap and Status from Cost and Bound. It is the one place where an answer is called optimal
// for its gap; reason is kept if it is not.
func (c *Certificate) settle(tolerance float64, reason string) {
	c.Gap = relativeGap(c.Cost, c.Bound)
	c.Status, c.Reason = Unknown, reason
	if c.Gap <= tolerance && c.Gap < 1 {
		c.Status, c.Reason = Optimal, ""
	}
}
