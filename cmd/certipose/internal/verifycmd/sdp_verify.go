package verifycmd

import (
	"context"
	"time"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/datasets/sdpa"
	"github.com/certipose/certipose/result"
)

// sdpVerifyResult is what verify prints for a plain SDP, which has a status and no certificate.
type sdpVerifyResult struct{ result.Verification }

func recheckSDP(ctx context.Context, a *app.App, path string, p *proof.Proof, flags *verifyFlags) (certify.Verified, error) {
	problem, err := app.ReadInput(a, path, sdpa.Read)
	if err != nil {
		return certify.Verified{}, err
	}
	return certify.VerifySDP(ctx, problem, p, flags.terms)
}

func newSDPResult(p *proof.Proof, verified certify.Verified, took time.Duration) sdpVerifyResult {
	r := sdpVerifyResult{result.NewSDPVerification(p, took)}
	if verified.Accepted {
		r.Tolerance = verified.Tolerance
	} else {
		r.Status = result.SDPNotConverged
	}
	return r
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
