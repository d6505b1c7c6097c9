package verify_test

import (
	"math"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/certify/verify"
	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/pop/polynomial"
	"github.com/certipose/certipose/stride"
)

func tolerance(value float64) change { return func(p *proof.Proof) { p.Tolerance = value } }

func TestAProofDoesNotSetItsOwnTolerance(t *testing.T) {
	matches := twoGroups(1, r3.Vector{})
	p := proveMatches(t, matches, proof.ScopeRotation, certify.BranchAndBound)
	for _, c := range []struct {
		own, gap, given  float64
		accepted, warned bool
	}{
		{own: 1e-6, gap: 1e-7, accepted: true},
		{own: 2e-6, gap: 1e-7, accepted: true, warned: true},
		{own: 1e-3, gap: 1e-4, accepted: true, warned: true},
		{own: 2e-3, gap: 1e-7, warned: true},
		{own: 0.1, gap: 0.01, given: 0.1, accepted: true, warned: true},
		{own: 0.1, gap: 0.01, given: 0.5, accepted: true, warned: true},
		{own: 0.1, gap: 0.01, given: 0.002, warned: true},
		{own: 0.1, gap: 1e-7, given: 1e-6, accepted: true},
		{own: 1e-6, gap: 1e-7, given: 1e-8},
	} {
		loose := altered(t, p, tolerance(c.own), claim(proof.StatusOptimal, p.Cost, p.Cost-c.gap*(1+2*p.Cost)))
		v, err := certify.VerifyMatches(t.Context(), matches, loose, certify.VerifyOptions{Tolerance: c.given})
		require.NoError(t, err, "%+v", c)
		require.Equal(t, c.accepted, v.Accepted, "%+v", c)
		require.Equal(t, c.accepted, v.Certificate.Status == certify.Optimal, "%+v", c)
		require.Equal(t, c.accepted, v.Certificate.Reason == "", "%+v", c)
		require.Equal(t, c.warned, len(v.Warnings) > 0, "%+v", c)
		require.Equal(t, loose.Bound, v.Certificate.Bound)
	}
}

func TestACheckedProofGivesTheSolversCertificate(t *testing.T) {
	matches := twoGroups(1, r3.Vector{})
	judged, err := certify.JudgeRotation(t.Context(), matches, halfTurn.Rotation, certify.Options{Method: certify.BranchAndBound, KeepProof: true})
	require.NoError(t, err)
	v, err := certify.VerifyMatches(t.Context(), matches, judged.Proof, certify.VerifyOptions{Tolerance: 1e-9})
	require.NoError(t, err)
	want := *judged.Certificate
	want.Iterations, want.Stop = 0, "" // a proof does not record the work that it took
	require.Equal(t, certify.Suboptimal, want.Status)
	require.Equal(t, want, *v.Certificate)
	require.False(t, v.Accepted)
}

func TestAProofDoesNotSetItsOwnViolation(t *testing.T) {
	problem := parse(t, "max x; x^2 = 1")
	for _, c := range []struct {
		own, given       float64
		accepted, warned bool
	}{{1e-9, 0, true, false}, {1e-4, 0, true, true}, {0.5, 0, false, true}, {0.5, 0.5, true, true}, {1e-7, 1e-9, false, false}} {
		p := altered(t, bareIdentity(problem, proof.KindBQP, 1), claim(proof.StatusOptimal, 1, 1), set(proof.ViolationSection, c.own))
		v, err := certify.VerifyPolynomial(t.Context(), problem, p, certify.VerifyOptions{AcceptViolation: c.given})
		require.NoError(t, err)
		require.Equal(t, c.accepted, v.Accepted, "%+v", c)
		require.Equal(t, c.warned, len(v.Warnings) > 0, "%+v", c)
		require.True(t, v.Certificate.Maximise)
		require.Contains(t, v.Certificate.Assumption, "counts as feasible")
	}
}

func TestAnSDPIsAcceptedOnlyOnTheCallersTerms(t *testing.T) {
	problem, p := proveSDP(t, eigenvalueSDP)
	for _, c := range []struct {
		own, given float64
		accepted   bool
	}{{1e-8, 0, true}, {0.1, 0, false}, {0.1, 0.1, true}, {0.1, 1e-3, false}, {1e-8, 1e-300, false}} {
		v, err := certify.VerifySDP(t.Context(), problem, altered(t, p, tolerance(c.own)), certify.VerifyOptions{Tolerance: c.given})
		require.NoError(t, err)
		require.Equal(t, c.accepted, v.Accepted, "%+v", c)
		require.Nil(t, v.Certificate)
	}
	problem, p = proveSDP(t, "1\n1\n-2\n1\n0 1 1 1 -1e-12\n1 1 1 1 1\n1 1 2 2 1\n")
	wrong := altered(t, p, set(proof.PrimalSection, 1, 0), set(proof.MultipliersSection, 0), claim(proof.StatusSolved, 1e-12, 0))
	v, err := certify.VerifySDP(t.Context(), problem, wrong, certify.VerifyOptions{})
	require.NoError(t, err)
	require.False(t, v.Accepted)
	require.Contains(t, v.Warnings[0], "unit of the data")
}

// A few outliers that agree with each other make any rotation optimal on their differences.
func TestDifferencesMustBeAFairSampleOfTheInliers(t *testing.T) {
	generated, err := synthetic.PoseMatches(synthetic.MatchOptions{Count: 12, Seed: 1})
	require.NoError(t, err)
	matches := generated.Matches
	for _, source := range []r3.Vector{{X: 1}, {Y: 1}, {Z: 1}} {
		matches = append(matches, geometry.Match{Source: source, Target: source, Bound: 0.01})
	}
	v, err := certify.VerifyMatches(t.Context(), matches, proveMatches(t, matches, proof.ScopePose, certify.SDP), certify.VerifyOptions{})
	require.NoError(t, err)
	require.True(t, v.Accepted)
	require.Contains(t, v.Certificate.Assumption, "12 of the 15 matches")
	for why, pairs := range map[string][][2]int{"does not fix": {{12, 13}, {13, 12}}, "has 12 inliers": {{12, 13}, {13, 14}, {14, 12}}} {
		p := altered(t, bareProof(matches, proof.ScopeRotation, identity), setPairs(pairs...))
		v, err := certify.VerifyMatches(t.Context(), matches, p, certify.VerifyOptions{})
		require.NoError(t, err)
		require.False(t, v.Accepted)
		require.Contains(t, v.Certificate.Reason, why)
	}
}

func TestTheProofOfAPoseWithoutTwoInliersStillOpens(t *testing.T) {
	matches := []geometry.Match{{Bound: 0.1}, {Source: r3.Vector{X: 1}, Target: r3.Vector{X: 5}, Bound: 0.1}}
	p := altered(t, bareProof(matches, proof.ScopeRotation, identity), setPairs([2]int{0, 1}, [2]int{1, 0}), claim(proof.StatusUnknown, 2, 0))
	require.NoError(t, verify.Matches(t.Context(), matches, p))
}

func TestNilEmptyAndMismatchedArgumentsAreErrors(t *testing.T) {
	ctx, none := t.Context(), certify.VerifyOptions{}
	matches, data, problem := twoGroups(1, r3.Vector{}), []float64{1, 2, 3}, parse(t, "min x; x^2 = 1")
	program, solved := proveSDP(t, eigenvalueSDP)
	second := func(_ certify.Verified, err error) error { return err }
	proofs := []*proof.Proof{nil, {}}
	for _, hash := range []string{proof.HashMatches(matches), proof.HashSeries(data), proof.HashPolynomial(problem), solved.InputHash} {
		for _, kind := range allKinds {
			for _, scope := range allScopes {
				proofs = append(proofs, &proof.Proof{Kind: kind, Scope: scope, InputHash: hash, Status: proof.StatusOptimal, Tolerance: 1e-8})
			}
		}
	}
	for _, p := range proofs {
		for i, err := range []error{
			verify.Matches(ctx, matches, p), verify.STLS(ctx, data, p), verify.STLSFit(ctx, data, p), verify.Polynomial(ctx, problem, p),
			verify.SDP(ctx, certify.StateSDP(program), p),
			second(certify.VerifyMatches(ctx, matches, p, none)), second(certify.VerifySTLS(ctx, data, p, none)),
			second(certify.VerifyPolynomial(ctx, problem, p, none)), second(certify.VerifySDP(ctx, program, p, none)),
		} {
			require.ErrorIs(t, err, verify.ErrRejected, "call %d", i)
		}
	}
	for _, p := range []*proof.Proof{nil, solved} {
		for i, err := range []error{
			verify.Matches(ctx, nil, p), verify.STLS(ctx, nil, p), verify.STLS(ctx, []float64{math.NaN()}, p), verify.STLSFit(ctx, nil, p),
			verify.Polynomial(ctx, polynomial.Problem{}, p), verify.SDP(ctx, proof.SDP{}, p),
			second(certify.VerifySDP(ctx, stride.Problem{}, p, none)),
			second(certify.VerifySDP(ctx, stride.Problem{A: program.A, C: program.C}, p, none)),
			second(certify.VerifySDP(ctx, program, p, certify.VerifyOptions{Tolerance: math.NaN()})),
			second(certify.VerifySDP(ctx, program, p, certify.VerifyOptions{AcceptViolation: 1})),
		} {
			require.Error(t, err, "call %d", i)
			require.NotErrorIs(t, err, verify.ErrRejected, "call %d", i)
		}
	}
	require.Equal(t, 1.0, verify.Gap(nil))
}
