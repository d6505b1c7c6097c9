package verifycmd

import (
	"context"
	"time"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/certify/verify"
	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/cmd/certipose/internal/sdpcmd"
	"github.com/certipose/certipose/datasets/sdpa"
	"github.com/certipose/certipose/stride"
)

// SDPVerifyResult is what verify prints for a plain SDP, which has a status and no certificate.
type SDPVerifyResult struct {
	Schema    int        `json:"schema"`
	Valid     bool       `json:"valid"`
	Kind      proof.Kind `json:"kind"`
	Status    string     `json:"status"`
	Cost      *float64   `json:"cost"`
	Tolerance float64    `json:"tolerance"`
	Seconds   float64    `json:"seconds"`
}

func verifySDP(ctx context.Context, a *app.App, path string, p *proof.Proof) error {
	problem, err := app.ReadInput(a, path, sdpa.Read)
	if err != nil {
		return err
	}
	began := time.Now()
	if err := verify.SDP(ctx, certify.StateSDP(problem), p); err != nil {
		return err
	}
	r := SDPVerifyResult{Schema: app.SchemaVersion, Valid: true, Kind: p.Kind, Tolerance: p.Tolerance, Seconds: time.Since(began).Seconds()}
	switch p.Status {
	case stride.PrimalInfeasible.String():
		r.Status = sdpcmd.SDPDualInfeasible
	case stride.DualInfeasible.String():
		r.Status = sdpcmd.SDPPrimalInfeasible
	default:
		r.Status, r.Cost = sdpcmd.SDPSolved, app.FiniteOrNil(0-p.Bound)
		if a.Tolerance > 0 && a.Tolerance < p.Tolerance {
			r.Status = sdpcmd.SDPNotConverged
		}
	}
	return a.Finish(r, r.Status != sdpcmd.SDPNotConverged)
}

func (r SDPVerifyResult) Describe(t *app.Text) {
	if r.Cost == nil {
		t.Fieldf("proof", "valid: the ray leaves no feasible point below a million times the size of the data")
	} else {
		t.Fieldf("proof", "valid: the solution meets the optimality conditions to %g; no exact bound is claimed", r.Tolerance)
		t.Fieldf("cost", "%.10g", *r.Cost)
	}
	t.Fieldf("status", "%s", r.Status)
}
