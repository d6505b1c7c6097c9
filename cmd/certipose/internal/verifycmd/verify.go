// Package verifycmd holds the command verify.
package verifycmd

import (
	"context"
	"fmt"
	"time"

	"github.com/golang/geo/r3"
	"github.com/spf13/cobra"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/certify/verify"
	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/result"
)

// verifyFlags say how to read the problem that a proof is about.
type verifyFlags struct {
	files      app.FileFlags
	noiseBound float64
	// entries is the file of an affine structure, and structure is what a proof about a series is for.
	entries, structure string
}

// recheck reads the problem at path and re-checks the proof against it.
type recheck func(ctx context.Context, a *app.App, path string, p *proof.Proof, flags *verifyFlags) error

// rechecks has an entry for each kind of proof.
func rechecks() map[proof.Kind]recheck {
	return map[proof.Kind]recheck{
		"stls":          recheckSTLS,
		"tree":          recheckMatches,
		"rotation-dual": recheckMatches,
		"bqp":           recheckPolynomial,
		"q4s":           recheckPolynomial,
		"pop":           recheckPolynomial,
	}
}

// VerifyCommand returns the command verify.
func VerifyCommand(a *app.App) *cobra.Command {
	var flags verifyFlags
	cmd := &cobra.Command{
		Use:         "verify PROBLEM CERTIFICATE",
		Short:       "Re-check a saved proof",
		Annotations: app.Obeys("json", "tolerance", "time-limit", "threads", "quiet"),
		Long: `Re-checks a file that --certificate saved, against the matches or other problem that it was made for.
The check shares no code with the solvers.

Exit status: 0 the proof holds and shows an optimum; 3 it holds but does not; 1 it is rejected.
With --tolerance, an optimum must also have a gap within that.`,
		Example: `  certipose rotation matches.csv --noise-bound 0.05 --certificate rotation.proof
  certipose verify matches.csv rotation.proof`,
		Args: app.Arguments("PROBLEM", "CERTIFICATE"),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := app.CheckNoiseBound(cmd, flags.noiseBound); err != nil {
				return err
			}
			return verifyProof(cmd.Context(), a, args[0], args[1], &flags)
		},
	}
	cmd.Flags().Float64Var(&flags.noiseBound, "noise-bound", 0, "the noise bound that the proof must be for (default the proof's own)")
	cmd.Flags().StringVar(&flags.entries, "entries", "", "the `file` of the affine structure that an stls proof must be for (default the proof's own)")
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
	if p.Kind == "sdp" {
		return verifySDP(ctx, a, problemPath, p)
	}
	check, ok := rechecks()[p.Kind]
	if !ok {
		return fmt.Errorf("%s: this release cannot check a proof of the kind %q", proofPath, p.Kind)
	}
	began := time.Now()
	if err := check(ctx, a, problemPath, p, flags); err != nil {
		if ctx.Err() != nil {
			return fmt.Errorf("%s was neither accepted nor rejected: the check was stopped", proofPath)
		}
		return err
	}
	printed := newVerifyResult(p, a.Tolerance, time.Since(began))
	printed.Structure = flags.structure
	if flags.noiseBound > 0 {
		printed.NoiseBound = &flags.noiseBound
	}
	return a.Finish(printed, app.Trusted(printed.Certificate))
}

// recheckMatches leaves the noise bound that it used in flags, or zero if each match has its own.
func recheckMatches(ctx context.Context, a *app.App, path string, p *proof.Proof, flags *verifyFlags) error {
	if saved, err := p.Section("noise_bound", 1); err == nil && flags.noiseBound == 0 && saved[0] > 0 {
		flags.noiseBound = saved[0]
	}
	matches, err := a.LoadMatches(path, flags.noiseBound, &flags.files)
	if err != nil {
		return err
	}
	for _, m := range matches {
		if m.Bound != flags.noiseBound {
			flags.noiseBound = 0
		}
	}
	return verify.Matches(ctx, matches, p)
}

// verifyResult is what verify prints for a proof that holds.
type verifyResult struct{ result.Verification }

// newVerifyResult restates the claims of a proof that holds. A tolerance above zero replaces a looser one.
func newVerifyResult(p *proof.Proof, tolerance float64, took time.Duration) verifyResult {
	c := certify.Certificate{
		Status: certify.Status(p.Status), Method: certify.SDP, Scope: certify.Scope(p.Scope), Cost: p.Cost, Bound: p.Bound,
		Gap: verify.Gap(p),
	}
	restatePolynomial(&c, p)
	if p.Kind == "tree" {
		c.Method = certify.BranchAndBound
	}
	if pairs, ok := p.Numbers["pairs"]; ok {
		c.Assumption = fmt.Sprintf("the cost is that of %d differences of matches; nothing is proved of the whole pose", len(pairs)/2)
	}
	if tolerance == 0 || tolerance >= p.Tolerance {
		tolerance = p.Tolerance
	} else if c.Status == certify.Optimal && c.Gap > tolerance {
		c.Status, c.Reason = certify.Unknown, "the gap is within the proof's tolerance, but not within --tolerance"
	}
	r := verifyResult{result.NewVerification(p, &c, took)}
	r.Tolerance = tolerance
	if m, err := p.Section("pose", 12); err == nil {
		motion := result.NewMotion(geometry.Pose{
			Rotation:    geometry.Rotation{[3]float64(m[0:]), [3]float64(m[4:]), [3]float64(m[8:])},
			Translation: r3.Vector{X: m[3], Y: m[7], Z: m[11]},
		})
		r.Motion = &motion
	}
	return r
}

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
