package verifycmd

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/certify/verify"
	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/cmd/certipose/internal/polycmd"
)

// recheckPolynomial takes from the proof what a table does not state. Its hash covers both choices.
func recheckPolynomial(ctx context.Context, a *app.App, path string, p *proof.Proof, flags *verifyFlags) error {
	in := polycmd.PolynomialInput{
		Layout: polycmd.LayoutText, Files: flags.files, OnSphere: p.Scope == string(certify.ScopeQ4S),
		Bits: p.Numbers[polycmd.BitsSection] != nil, Maximize: maximises(p),
	}
	switch certify.Scope(p.Scope) {
	case certify.ScopeMaxCut:
		in.Layout = polycmd.LayoutGraph
	case certify.ScopeBQP:
		in.Layout = ""
	}
	file, err := app.ReadInput(a, path, in.Read)
	if err != nil {
		return err
	}
	if in.Bits && file.Layout != polycmd.LayoutTable {
		return fmt.Errorf("%w: it was made for a table", verify.ErrRejected)
	}
	if err = verify.Polynomial(ctx, file.Problem, p); errors.Is(err, verify.ErrRejected) {
		return fmt.Errorf("%s: %w", file.Name, err)
	}
	return err
}

func maximises(p *proof.Proof) bool { return slices.Equal(p.Numbers["sense"], []float64{-1}) }

// restatePolynomial adds to a certificate what only a proof about polynomials claims.
func restatePolynomial(c *certify.Certificate, p *proof.Proof) {
	if !slices.Contains([]proof.Kind{"bqp", "q4s", "pop"}, p.Kind) {
		return
	}
	c.Maximise, c.Assumption = maximises(p), certify.PolynomialAssumption(p)
	if p.Numbers[polycmd.BitsSection] != nil {
		c.Assumption = strings.TrimSuffix("that the table's variables are 0 or 1, and "+c.Assumption, ", and ")
	}
}
