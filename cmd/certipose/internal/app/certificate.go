package app

import (
	"github.com/spf13/cobra"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/internal/atomicfile"
)

// CertificateJSON is the key "certificate". A command with more to say embeds it.
// A bound that is infinite, because nothing was proved, is left out.
type CertificateJSON struct {
	Status     certify.Status `json:"status"`
	Method     certify.Method `json:"method"`
	Scope      certify.Scope  `json:"scope"`
	Cost       *float64       `json:"cost"`
	LowerBound *float64       `json:"lower_bound,omitempty"`
	UpperBound *float64       `json:"upper_bound,omitempty"`
	Gap        float64        `json:"gap"`
	Reason     string         `json:"reason,omitempty"`
	Assumption string         `json:"assumption,omitempty"`
	KKT        *certify.KKT   `json:"kkt,omitempty"`
	Iterations int            `json:"iterations"`
}

// NewCertificateJSON returns nil for nil, which is what --method none gives.
func NewCertificateJSON(c *certify.Certificate) *CertificateJSON {
	if c == nil {
		return nil
	}
	out := &CertificateJSON{
		Status: c.Status, Method: c.Method, Scope: c.Scope, Cost: FiniteOrNil(c.Cost), Gap: c.Gap,
		Reason: c.Reason, Assumption: c.Assumption, KKT: c.KKT, Iterations: c.Iterations,
	}
	if c.Maximise {
		out.UpperBound = FiniteOrNil(c.Bound)
	} else {
		out.LowerBound = FiniteOrNil(c.Bound)
	}
	return out
}

// Trusted reports whether the exit status may be 0: no certificate was sought, or it is optimal.
func (c *CertificateJSON) Trusted() bool { return c == nil || c.Status == certify.Optimal }

// Describe says in words what was proved. Rival names what was searched, as in "no pose" or "no cut".
func (c *CertificateJSON) Describe(t *Text, rival string) {
	if c == nil {
		t.Fieldf("certificate", "none was sought")
		return
	}
	switch {
	case c.LowerBound != nil:
		t.Fieldf("certificate", "%s: no %s costs less than %.10g (gap %.1e)", c.Status, rival, *c.LowerBound, c.Gap)
	case c.UpperBound != nil:
		t.Fieldf("certificate", "%s: no %s gives more than %.10g (gap %.1e)", c.Status, rival, *c.UpperBound, c.Gap)
	default:
		t.Fieldf("certificate", "%s: no bound was proved", c.Status)
	}
	if c.Reason != "" {
		t.Fieldf("", "%s", c.Reason)
	}
	if c.Assumption != "" {
		t.Fieldf("", "assuming %s", c.Assumption)
	}
	switch {
	case c.KKT != nil:
		t.Fieldf("", "scope %s, by SDP; eigendecompositions: %d; KKT residuals %.1e %.1e %.1e",
			c.Scope, c.Iterations, c.KKT.Primal, c.KKT.Dual, c.KKT.Gap)
	case c.Method == certify.BranchAndBound:
		t.Fieldf("", "scope %s, by branch and bound; cells: %d", c.Scope, c.Iterations)
	}
}

// AddCertificateFlag adds --certificate FILE.
func AddCertificateFlag(cmd *cobra.Command, path *string) {
	cmd.Flags().StringVar(path, "certificate", "", "save the proof to this `file`, for certipose verify")
}

// SaveProof writes the file of --certificate, if one was asked for and there is a proof to put in it.
func (a *App) SaveProof(path string, p *proof.Proof) error {
	switch {
	case path == "":
		return nil
	case p == nil:
		a.Warnf("%s was not written: nothing was proved", path)
		return nil
	}
	return atomicfile.Write(path, p.Write)
}
