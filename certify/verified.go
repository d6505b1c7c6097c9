package certify

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/certify/verify"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/consensus"
	"github.com/certipose/certipose/pop/polynomial"
	"github.com/certipose/certipose/stride"
)

// Limits on the terms that a proof sets for itself: its tolerance, and by how much its solution may miss a constraint.
const (
	// usualTerm is the loosest default of any solver. A looser term gets a warning.
	usualTerm = 1e-6
	// loosestTerm is, at a cost of 500, a whole outlier. A looser term counts only if the caller gives it too.
	loosestTerm = 1e-3
)

// VerifyOptions are the caller's terms for a saved proof. The zero value takes the proof's own, up to 1e-3.
type VerifyOptions struct {
	// Tolerance, unless zero, is the largest relative gap that counts as optimal.
	Tolerance float64
	// AcceptViolation, unless zero, is the largest miss of a polynomial constraint that counts as feasible.
	AcceptViolation float64
}

// Verified is what a saved proof shows, once it is checked.
type Verified struct {
	// Certificate has the status Unknown, with the reason, where the proof's own status holds only on terms that
	// the caller did not accept. It is nil for a plain SDP, whose proof shows no exact bound.
	Certificate *Certificate
	// Accepted says that the status is Optimal or, for a plain SDP, that the proof's status holds on the caller's terms.
	Accepted bool
	// Tolerance is the one that was applied: the tighter of the proof's and the caller's.
	Tolerance float64
	// Warnings name terms that are looser than usual, and say why a plain SDP is not accepted.
	Warnings []string
}

// VerifyMatches re-checks a proof about a rotation or a pose with [verify.Matches], and returns what it shows.
// If the proof does not hold, the error wraps [verify.ErrRejected].
func VerifyMatches(ctx context.Context, matches []geometry.Match, p *proof.Proof, options VerifyOptions) (Verified, error) {
	v, err := verifyOnTerms(p, options, func(p *proof.Proof) error { return verify.Matches(ctx, matches, p) })
	if err != nil {
		return Verified{}, err
	}
	if p.Kind == proof.KindTree {
		v.Certificate.Method = BranchAndBound
	}
	if p.Has(proof.PairsSection) {
		if err := v.judgePairs(ctx, matches, p); err != nil {
			return Verified{}, err
		}
	}
	return v, nil
}

// VerifySTLS is [VerifyMatches] for [verify.STLS]. The proof states the structure: see [proof.Proof.Structure].
func VerifySTLS(ctx context.Context, data []float64, p *proof.Proof, options VerifyOptions) (Verified, error) {
	return verifyOnTerms(p, options, func(p *proof.Proof) error { return verify.STLS(ctx, data, p) })
}

// VerifyPolynomial is [VerifyMatches] for [verify.Polynomial].
func VerifyPolynomial(ctx context.Context, problem polynomial.Problem, p *proof.Proof, options VerifyOptions) (Verified, error) {
	v, err := verifyOnTerms(p, options, func(p *proof.Proof) error { return verify.Polynomial(ctx, problem, p) })
	if err != nil {
		return Verified{}, err
	}
	c := v.Certificate
	c.Maximise, c.Assumption = problem.Maximize, PolynomialAssumption(p)
	if p.Has(proof.BitsSection) {
		c.Assumption = strings.TrimSuffix("that the table's variables are 0 or 1, and "+c.Assumption, ", and ")
	}
	if violation, err := p.Number(proof.ViolationSection); err == nil {
		v.judgeTerm("accepted violation", violation, options.AcceptViolation)
	}
	return v, nil
}

// VerifySDP is [VerifyMatches] for [verify.SDP]. Its result has no Certificate.
func VerifySDP(ctx context.Context, problem stride.Problem, p *proof.Proof, options VerifyOptions) (Verified, error) {
	if problem.A == nil || problem.C == nil || problem.A.Constraints() != len(problem.B) {
		return Verified{}, errors.New("certify: the SDP needs a cost, constraints, and a right-hand side for each")
	}
	program := StateSDP(problem)
	v, err := verifyOnTerms(p, options, func(claims *proof.Proof) error {
		if claims != nil && claims.Status != p.Status {
			return nil // verify.SDP reports an overstated solution last, when all else holds
		}
		return verify.SDP(ctx, program, claims)
	})
	if err != nil {
		return Verified{}, err
	}
	if p.Status != proof.StatusSolved {
		return Verified{Accepted: true, Tolerance: p.Tolerance}, nil // the check of a ray takes no tolerance
	}
	if v.Tolerance < p.Tolerance {
		v.refuse("the solution was saved for the tolerance %g, which is above the one that was asked for", p.Tolerance)
	}
	if !v.Accepted {
		v.Warnings = append(v.Warnings, v.Certificate.Reason)
	}
	v.Certificate = nil
	return v, nil
}

// verifyOnTerms checks the proof's claims at the caller's tolerance. Where they fail only for that, or by rounding,
// it checks and reports the weaker claims that remain.
func verifyOnTerms(p *proof.Proof, options VerifyOptions, check func(*proof.Proof) error) (Verified, error) {
	if !(min(options.Tolerance, options.AcceptViolation) >= 0 && max(options.Tolerance, options.AcceptViolation) < 1) {
		return Verified{}, fmt.Errorf("certify: Tolerance is %g and AcceptViolation is %g; each must be at least 0 and below 1",
			options.Tolerance, options.AcceptViolation)
	}
	if p == nil {
		return Verified{}, check(nil)
	}
	claims, reason := *p, ""
	if options.Tolerance > 0 {
		claims.Tolerance = min(p.Tolerance, options.Tolerance)
	}
	v, err := Verified{Tolerance: claims.Tolerance}, check(&claims)
	if errors.Is(err, verify.ErrRejected) && claims.Tolerance < p.Tolerance {
		claims.Tolerance, reason = p.Tolerance, "the gap is within the proof's tolerance, but not within the one that was asked for"
		err = check(&claims)
	}
	if weaker, ok := errors.AsType[verify.OverstatedError](err); ok {
		claims.Status, claims.Cost, reason = proof.StatusUnknown, weaker.Cost, "the proof claims too much: "+weaker.Reason
		err = check(&claims)
	}
	if err != nil {
		return Verified{}, err
	}
	v.Certificate = &Certificate{
		Status: Status(claims.Status), Method: SDP, Scope: Scope(claims.Scope), Cost: claims.Cost, Bound: claims.Bound, Gap: verify.Gap(&claims),
	}
	v.Accepted = claims.Status == proof.StatusOptimal || claims.Status == proof.StatusSolved
	if reason != "" {
		v.Accepted, v.Certificate.Status, v.Certificate.Reason = false, Unknown, reason
	}
	v.judgeTerm("tolerance", v.Tolerance, options.Tolerance)
	return v, nil
}

// judgeTerm weighs a limit that the proof holds to against the caller's, which is zero if none was given.
func (v *Verified) judgeTerm(name string, own, given float64) {
	if own > usualTerm {
		v.Warnings = append(v.Warnings, fmt.Sprintf("the proof's %s, %g, is looser than the usual %g", name, own, usualTerm))
	}
	switch {
	case given == 0 && own > loosestTerm:
		v.refuse("the proof sets its own %s of %g; one above %g counts only if it is asked for", name, own, loosestTerm)
	case given > 0 && own > given:
		v.refuse("the proof's %s of %g is above the %g that was asked for", name, own, given)
	}
}

// refuse takes back a claim of an optimum.
func (v *Verified) refuse(format string, args ...any) {
	if v.Accepted {
		v.Accepted, v.Certificate.Status, v.Certificate.Reason = false, Unknown, fmt.Sprintf(format, args...)
	}
}

// judgePairs weighs the differences that a proof chose for itself. They must be able to fix a rotation, and be a
// fair sample of the inliers: else a few outliers that happen to agree would make any rotation optimal.
func (v *Verified) judgePairs(ctx context.Context, matches []geometry.Match, p *proof.Proof) error {
	pairs, err := p.Pairs()
	if err != nil {
		return err
	}
	var rows []int
	for _, pair := range pairs {
		rows = append(rows, pair[:]...)
	}
	slices.Sort(rows)
	rows = slices.Compact(rows)
	v.Certificate.Assumption = fmt.Sprintf("the cost is that of differences of %d of the %d matches; nothing is proved of the whole pose",
		len(rows), len(matches))
	inliers := len(geometry.Inliers(matches, consensus.Best(ctx, matches, consensus.Pose).Pose))
	switch {
	case len(rows) < 3:
		v.refuse("the difference of two matches does not fix a rotation")
	case 2*len(pairs) < min(inliers, mostDifferences):
		v.refuse("its differences cover %d matches, but a pose has %d inliers", len(rows), inliers)
	}
	return ctx.Err()
}
