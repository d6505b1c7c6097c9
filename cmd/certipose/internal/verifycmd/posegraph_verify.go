package verifycmd

import (
	"context"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/posegraph"
)

// recheckPoseGraph takes --noise-bound as the one by which the proof's outliers are judged.
func recheckPoseGraph(ctx context.Context, a *app.App, path string, p *proof.Proof, flags *verifyFlags) (certify.Verified, error) {
	file, err := a.LoadGraph(path)
	if err != nil {
		return certify.Verified{}, err
	}
	return certify.VerifyPoseGraph(ctx, file.Graph, p, flags.terms, posegraph.RobustOptions{NoiseBound: flags.noiseBound})
}
