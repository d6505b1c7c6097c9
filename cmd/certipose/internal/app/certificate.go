package app

import (
	"github.com/spf13/cobra"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/internal/atomicfile"
	"github.com/certipose/certipose/result"
)

// Trusted reports whether the exit status may be 0: no certificate was sought, or it is optimal.
func Trusted(c *result.Certificate) bool { return c == nil || c.Status == certify.Optimal }

// Certificate says in words what was proved. Rival names what was searched, as in "no pose" or "no cut".
func (t *Text) Certificate(c *result.Certificate, rival string) {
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
