package cli

import (
	"context"
	"time"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/certify/verify"
	"github.com/certipose/certipose/datasets/sdpa"
	"github.com/certipose/certipose/stride"
)

// sdpVerifyResult is what verify prints for a plain SDP, which has a status and no certificate.
type sdpVerifyResult struct {
	Schema    int        `json:"schema"`
	Valid     bool       `json:"valid"`
	Kind      proof.Kind `json:"kind"`
	Status    string     `json:"status"`
	Cost      *float64   `json:"cost"`
	Tolerance float64    `json:"tolerance"`
	Seconds   float64    `json:"seconds"`
}

func (a *app) verifySDP(ctx context.Context, path string, p *proof.Proof) error {
	problem, err := readInput(a, path, sdpa.Read)
	if err != nil {
		return err
	}
	began := time.Now()
	if err := verify.SDP(ctx, certify.StateSDP(problem), p); err != nil {
		return err
	}
	r := sdpVerifyResult{Schema: schemaVersion, Valid: true, Kind: p.Kind, Tolerance: p.Tolerance, Seconds: time.Since(began).Seconds()}
	switch p.Status {
	case stride.PrimalInfeasible.String():
		r.Status = sdpDualInfeasible
	case stride.DualInfeasible.String():
		r.Status = sdpPrimalInfeasible
	default:
		r.Status, r.Cost = sdpSolved, finiteOrNil(0-p.Bound)
		if a.tolerance > 0 && a.tolerance < p.Tolerance {
			r.Status = sdpNotConverged
		}
	}
	return a.finish(r, r.Status != sdpNotConverged)
}

func (r sdpVerifyResult) describe(t *text) {
	if r.Cost == nil {
		t.fieldf("proof", "valid: the ray leaves no feasible point below a million times the size of the data")
	} else {
		t.fieldf("proof", "valid: the solution meets the optimality conditions to %g; no exact bound is claimed", r.Tolerance)
		t.fieldf("cost", "%.10g", *r.Cost)
	}
	t.fieldf("status", "%s", r.Status)
}
