package verifycmd

import (
	"context"
	"errors"
	"fmt"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/certify/verify"
	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/cmd/certipose/internal/polycmd"
)

// recheckPolynomial takes from the proof what a table does not state. Its hash covers both choices.
func recheckPolynomial(ctx context.Context, a *app.App, path string, p *proof.Proof, flags *verifyFlags) (certify.Verified, error) {
	in := polycmd.PolynomialInput{
		Layout: polycmd.LayoutText, Files: flags.files, OnSphere: p.Scope == proof.ScopeQ4S,
		Bits: p.Has(proof.BitsSection), Maximize: p.Maximises(),
	}
	switch p.Scope {
	case proof.ScopeMaxCut:
		in.Layout = polycmd.LayoutGraph
	case proof.ScopeBQP:
		in.Layout = ""
	}
	file, err := app.ReadInput(a, path, in.Read)
	if err != nil {
		return certify.Verified{}, err
	}
	if in.Bits && file.Layout != polycmd.LayoutTable {
		return certify.Verified{}, fmt.Errorf("%w: it was made for a table", verify.ErrRejected)
	}
	verified, err := certify.VerifyPolynomial(ctx, file.Problem, p, flags.terms)
	if errors.Is(err, verify.ErrRejected) {
		err = fmt.Errorf("%s: %w", file.Name, err)
	}
	return verified, err
}
