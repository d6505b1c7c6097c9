package certify_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/pop"
	"github.com/certipose/certipose/pop/bqp"
	"github.com/certipose/certipose/pop/polynomial"
	"github.com/certipose/certipose/pop/q4s"
	"github.com/certipose/certipose/stls"
	"github.com/certipose/certipose/stride"
	"github.com/certipose/certipose/wahba"
)

func failure[T any](_ T, err error) error { return err }

func requireAllFail(t *testing.T, errs ...error) {
	t.Helper()
	for i, err := range errs {
		require.Error(t, err, "call %d", i)
		require.NotContains(t, err.Error(), "--", "call %d", i)
	}
}

func TestPolynomialSolversRefuseMalformedProblems(t *testing.T) {
	ctx, options := t.Context(), certify.PolynomialOptions{}
	for _, p := range []polynomial.Problem{
		{}, {Variables: -1}, {Variables: 1, Names: []string{}}, {Variables: 1, Objective: polynomial.Variable(3)},
		{Variables: 1, Equalities: []polynomial.Polynomial{polynomial.Variable(-1)}},
	} {
		requireAllFail(t,
			failure(certify.Polynomial(ctx, p, options)), failure(certify.BQP(ctx, p, options)), failure(certify.Q4S(ctx, p, options)),
			failure(pop.Solve(ctx, p, pop.Options{})), failure(bqp.Solve(ctx, p, pop.Options{})), failure(q4s.Solve(ctx, p, pop.Options{})),
			failure(pop.Relaxation(p, pop.Options{})), failure(bqp.Relaxation(p, 0)), failure(q4s.Relaxation(p)),
			bqp.Check(p), q4s.Check(p), failure(p.Shifted(nil)))
		require.NotEmpty(t, p.Name(-1)+p.Name(7))
	}
	requireAllFail(t,
		failure(certify.MaxCut(ctx, bqp.Graph{}, options)), failure(bqp.MaxCut(bqp.Graph{Vertices: 2, Edges: []bqp.Edge{{To: 5}}})),
		failure(bqp.FromMatrix(nil, nil, bqp.Signs)), failure(bqp.FromMatrix((*mat.Dense)(nil), nil, bqp.Signs)),
		failure(bqp.FromMatrix(&mat.Dense{}, nil, bqp.Signs)), failure(bqp.FromMatrix(mat.NewDense(2, 2, nil), []float64{1}, bqp.Signs)),
		failure(bqp.New(-1, nil, bqp.Signs)), failure(bqp.New(1, polynomial.Variable(1), bqp.Bits)), failure(q4s.New(0, nil)),
		failure(polynomial.Problem{Variables: 2}.Shifted([]float64{1})))
	require.True(t, math.IsNaN(polynomial.Variable(2).At(nil)))
	require.True(t, math.IsNaN(polynomial.Problem{Equalities: []polynomial.Polynomial{polynomial.Variable(2)}}.Violation(nil)))
	require.Len(t, polynomial.Monomials(-1, math.MaxInt), 1)
	require.Empty(t, certify.PolynomialAssumption(nil))
}

func TestEmptyPolynomialsAreZero(t *testing.T) {
	p := parsePolynomial(t, "min x; -1 <= x <= 1")
	p.Objective, p.Equalities, p.Inequalities = nil, []polynomial.Polynomial{nil}, append(p.Inequalities, nil)
	r, err := certify.Polynomial(t.Context(), p, certify.PolynomialOptions{KeepProof: true})
	require.NoError(t, err)
	require.Equal(t, certify.Optimal, r.Certificate.Status)
	require.Zero(t, r.Cost)
}

func TestOtherSolversRefuseMalformedProblems(t *testing.T) {
	ctx, data := t.Context(), []float64{1, 2, 4}
	for _, p := range []stls.Problem{
		{}, {Data: data}, {Structure: stls.Hankel{Rows: 2}}, {Structure: stls.Hankel{Rows: 9}, Data: data},
		{Structure: (*stls.Hankel)(nil), Data: data}, {Structure: stls.Toeplitz{Rows: -1}, Data: data},
		{Structure: stls.Sylvester{FirstDegree: 7}, Data: data}, {Structure: stls.Affine{}, Data: data},
		{Structure: stls.Affine{Rows: 1, Cols: 1, Entries: []stls.Entry{{Parameter: 9}}}, Data: data},
	} {
		requireAllFail(t, failure(certify.STLS(ctx, p, stls.Options{})), failure(stls.Solve(ctx, p, stls.Options{})),
			failure(stls.Fit(ctx, p, stls.Options{})), failure(stls.Relaxation(p)), failure(p.Matrix()))
	}
	requireAllFail(t,
		failure(stls.Sylvester{}.Divisor(stls.Solution{})),
		failure(stls.Sylvester{FirstDegree: 1, DivisorDegree: 1}.Divisor(stls.Solution{Parameters: []float64{1, 2, 3, 4}})),
		failure(wahba.Relaxation(nil)), failure(wahba.Solve(ctx, nil, wahba.Options{})),
		failure(wahba.Solve(ctx, make([]geometry.Match, 2), wahba.Options{})),
		failure(wahba.Solve(ctx, dualProofMatches, wahba.Options{Starts: make([]geometry.Rotation, 1)})))
	require.Empty(t, certify.StateSDP(stride.Problem{}).Entries)
	require.Nil(t, certify.SDPProof(stride.Problem{}, stride.Result{Status: stride.Solved}, 0))
}
