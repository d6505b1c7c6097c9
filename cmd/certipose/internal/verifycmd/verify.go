// Package verifycmd holds the command verify.
package verifycmd

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/result"
)

// verifyFlags say how to read the problem that a proof is about.
type verifyFlags struct {
	files      app.FileFlags
	noiseBound float64
	terms      certify.VerifyOptions
	// entries is the file of an affine structure, and structure is what a proof about a series is for.
	entries, structure string
	// motion is the answer of a proof about matches.
	motion *result.Motion
}

// recheck reads the problem at path and re-checks the proof against it.
type recheck func(ctx context.Context, a *app.App, path string, p *proof.Proof, flags *verifyFlags) (certify.Verified, error)

// rechecks has an entry for each kind of proof.
func rechecks() map[proof.Kind]recheck {
	return map[proof.Kind]recheck{
		proof.KindSTLS:         recheckSTLS,
		proof.KindTree:         recheckMatches,
		proof.KindRotationDual: recheckMatches,
		proof.KindBQP:          recheckPolynomial,
		proof.KindQ4S:          recheckPolynomial,
		proof.KindSDP:          recheckSDP,
		proof.KindPOP:          recheckPolynomial,
		proof.KindPoseGraph:    recheckPoseGraph,
	}
}

// VerifyCommand returns the command verify.
func VerifyCommand(a *app.App) *cobra.Command {
	var flags verifyFlags
	cmd := &cobra.Command{
		Use:         "verify PROBLEM CERTIFICATE",
		Short:       "Re-check a saved proof",
		Annotations: app.Obeys("json", "tolerance", "time-limit", "deadline", "threads", "quiet"),
		Long: `Re-checks a file that --certificate saved, against the matches or other problem that it was made for.
The check recomputes the cost and the bound, with none of the solvers' arithmetic.

Exit status: 0 the proof holds and shows an optimum; 3 it holds but does not; 1 it is rejected.
With --tolerance, an optimum must also have a gap within that. Without it the proof's own tolerance counts: above
1e-6 it gets a warning, and above 1e-3 it shows no optimum. The same holds for --accept-violation.`,
		Example: `  certipose rotation matches.csv --noise-bound 0.05 --certificate rotation.proof
  certipose verify matches.csv rotation.proof`,
		Args: app.Arguments("PROBLEM", "CERTIFICATE"),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := app.CheckNoiseBound(cmd, flags.noiseBound); err != nil {
				return err
			}
			if v := flags.terms.AcceptViolation; !(v >= 0 && v < 1) {
				return app.Usagef("--accept-violation is %g; it must be at least 0 and below 1", v)
			}
			flags.terms.Tolerance = a.Tolerance
			return verifyProof(cmd.Context(), a, args[0], args[1], &flags)
		},
	}
	cmd.Flags().Float64Var(&flags.noiseBound, "noise-bound", 0, "the noise bound that the proof must be for (default the proof's own)")
	cmd.Flags().StringVar(&flags.entries, "entries", "", "the `file` of the affine structure that an stls proof must be for (default the proof's own)")
	cmd.Flags().Float64Var(&flags.terms.AcceptViolation, "accept-violation", 0,
		"the largest miss of a constraint that a pop proof may count as feasible (default the proof's own, up to 1e-3)")
	flags.files.AddTableFlags(cmd)
	return cmd
}

func verifyProof(ctx context.Context, a *app.App, problemPath, proofPath string, flags *verifyFlags) error {
	p, err := app.ReadInput(a, proofPath, proof.Read)
	if err != nil {
		return err
	}
	ctx, cancel := a.Limited(ctx, 0)
	defer cancel()
	check, ok := rechecks()[p.Kind]
	if !ok {
		return fmt.Errorf("%s: this release cannot check a proof of the kind %q", proofPath, p.Kind)
	}
	began := time.Now()
	verified, err := check(ctx, a, problemPath, p, flags)
	if err != nil && ctx.Err() != nil {
		return fmt.Errorf("%s was neither accepted nor rejected: the check was stopped", proofPath)
	}
	if err != nil {
		return err
	}
	for _, warning := range verified.Warnings {
		a.Warnf("%s", warning)
	}
	if !verified.Accepted && len(verified.Warnings) > 0 {
		a.Warnf("--tolerance and --accept-violation say which terms you accept")
	}
	if p.Kind == proof.KindSDP {
		return a.Finish(newSDPResult(p, verified, time.Since(began)), verified.Accepted)
	}
	printed := verifyResult{result.NewVerification(p, verified.Certificate, time.Since(began))}
	printed.Tolerance, printed.Structure, printed.Motion = verified.Tolerance, flags.structure, flags.motion
	if flags.noiseBound > 0 && flags.motion != nil {
		printed.NoiseBound = &flags.noiseBound
	}
	return a.Finish(printed, verified.Accepted)
}

// recheckMatches leaves in flags the proof's motion, and the noise bound that it used: zero if each match has its own.
func recheckMatches(ctx context.Context, a *app.App, path string, p *proof.Proof, flags *verifyFlags) (certify.Verified, error) {
	if saved, err := p.Number(proof.NoiseBoundSection); err == nil && flags.noiseBound == 0 && saved > 0 {
		flags.noiseBound = saved
	}
	matches, err := a.LoadMatches(path, flags.noiseBound, &flags.files)
	if err != nil {
		return certify.Verified{}, err
	}
	if slices.ContainsFunc(matches, func(m geometry.Match) bool { return m.Bound != flags.noiseBound }) {
		flags.noiseBound = 0
	}
	if pose, err := p.Motion(proof.PoseSection); err == nil {
		flags.motion = new(result.NewMotion(pose))
	}
	return certify.VerifyMatches(ctx, matches, p, flags.terms)
}

// verifyResult is what verify prints for a proof that holds.
type verifyResult struct{ result.Verification }

func (r verifyResult) Describe(t *app.Text) {
	t.Fieldf("proof", "valid, for the scope %s and the tolerance %g", r.Certificate.Scope, r.Tolerance)
	if r.NoiseBound != nil {
		t.Fieldf("noise bound", "%g", *r.NoiseBound)
	}
	if r.Structure != "" {
		t.Fieldf("structure", "%s", r.Structure)
	}
	rival := "solution"
	if r.Motion != nil {
		rival = string(r.Certificate.Scope)
		t.Motion(rival, *r.Motion, r.Certificate.Scope != certify.ScopeRotation)
	}
	t.Fieldf("cost", "%.10g", *r.Cost)
	claims := *r.Certificate
	claims.Method = "" // a proof does not record the work that it took
	t.Certificate(&claims, rival)
}
