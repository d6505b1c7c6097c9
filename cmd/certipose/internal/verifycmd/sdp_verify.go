package verifycmd

import (
	"context"
	"time"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/certify/verify"
	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/datasets/sdpa"
	"github.com/certipose/certipose/result"
)

// sdpVerifyResult is what verify prints for a plain SDP, which has a status and no certificate.
type sdpVerifyResult struct{ result.Verification }

func verifySDP(ctx context.Context, a *app.App, path string, p *proof.Proof) error {
	problem, err := app.ReadInput(a, path, sdpa.Read)
	if err != nil {
		return err
	}
	began := time.Now()
	if err := verify.SDP(ctx, certify.StateSDP(problem), p); err != nil {
		return err
	}
	r := sdpVerifyResult{result.NewSDPVerification(p, time.Since(began))}
	if r.Status == result.SDPSolved && a.Tolerance > 0 && a.Tolerance < p.Tolerance {
		r.Status = result.SDPNotConverged
	}
	return a.Finish(r, r.Status != result.SDPNotConverged)
}

func (r sdpVerifyResult) Describe(t *app.Text) {
	if r.Cost == nil {
		t.Fieldf("proof", "valid: the ray leaves no feasible point below a million times the size of the data")
	} else {
		t.Fieldf("proof", "valid: the solution meets the optimality conditions to %g; no exact bound is claimed", r.Tolerance)
		t.Fieldf("cost", "%.10g", *r.Cost)
	}
	t.Fieldf("status", "%s", r.Status)
}
