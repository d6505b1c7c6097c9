package certify_test

import (
	"context"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/internal/realdata"
	"github.com/certipose/certipose/pop"
	"github.com/certipose/certipose/stride"
)

// requireOptimum requires a certificate and a proof that both say optimal, at a cost that is known to within digits.
func requireOptimum(t *testing.T, text string, want, digits float64) certify.PolynomialResult {
	t.Helper()
	r := provePolynomial(t, text, certify.PolynomialOptions{})
	require.Equal(t, certify.Optimal, r.Certificate.Status, r.Certificate.Reason)
	require.Equal(t, certify.StopFinished, r.Certificate.Stop)
	require.Equal(t, "optimal", r.Proof.Status)
	require.InDelta(t, want, r.Cost, digits)
	return r
}

func readText(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(text)
}

// testdata/classics/SOURCES.md says where each optimum is published.
func TestClassicsHaveTheirPublishedOptima(t *testing.T) {
	for name, optimum := range map[string][2]float64{
		"hs18": {5, 1e-9}, "hs19": {-6961.8138751, 1e-6}, "hs37": {-3456, 1e-9}, "hs60": {0.03256820025, 1e-11}, "hs71": {17.0140173, 1e-7},
		"g04": {-30665.538671783, 1e-8}, "ex2_1_1": {-17, 1e-9}, "ex4_1_8": {-16.7389, 5e-5}, "camel": {-1.032, 5e-4}, "power_flow": {5812.64, 5e-3},
	} {
		t.Run(name, func(t *testing.T) {
			requireOptimum(t, readText(t, "testdata/classics/"+name+".txt"), optimum[0], optimum[1])
		})
	}
}

func TestTextbookProblemsThatNeedHighOrders(t *testing.T) {
	for name, optimum := range map[string]float64{
		"false-infeasible-1": 1e9, "infeasible-point": 103, "floudas-quartic": -5.5080133, "floudas-3.5": -4, "goldstein-box": 3, "choi-lam": 0,
	} {
		t.Run(name, func(t *testing.T) {
			requireOptimum(t, readText(t, realdata.Path(t, "faults/solvers/"+name+".txt")), optimum, 5e-8)
		})
	}
}

func TestProblemsFarFromTheOriginAreCertified(t *testing.T) {
	for text, optimum := range map[string]float64{
		"min x; (x-1001)*(x-1002)*(x-1003)*(x-1004) = 0; x >= 1002.25": 1003,
		"max x; x <= -3e12":            -3e12,
		"min x + y; x >= 2e10; y >= 1": 2e10 + 1,
		"min (x-500)^4 - 2(x-500)^2 + 0.5(y-300)^2; 490<=x<=510; 0<=y<=400": -1,
		"min 0.1x + 0.3y; (x-700)^2 + (y+900)^2 <= 10":                      -201,
	} {
		t.Run(text, func(t *testing.T) { require.Less(t, requireOptimum(t, text, optimum, 1e-8).Violation, 1e-8) })
	}
}

// Each has a feasible point, but only far from where a search or a relaxation looks.
func TestFarFeasiblePointsAreNotDenied(t *testing.T) {
	for _, text := range []string{"min y; x*y >= 1; 0 <= y <= 1e-12", "min x; x >= 1e40", "min x; x - y >= 1; y >= 0.999999999999*x"} {
		r, err := certify.Polynomial(t.Context(), parsePolynomial(t, text), certify.PolynomialOptions{Options: pop.Options{Order: 1}})
		require.NoError(t, err, text)
		if r.Solution != nil {
			require.Less(t, r.Violation, 1e-3, text)
		}
	}
}

func TestPolynomialCertificateSaysWhyItStopped(t *testing.T) {
	for _, name := range []string{"ex2_1_1", "hs60"} {
		ctx, cancel := context.WithCancel(t.Context())
		options, first := certify.PolynomialOptions{}, -1
		options.Progress = func(p stride.Progress) {
			if first < 0 {
				first = p.Iteration
			}
			cancel()
		}
		r, err := certify.Polynomial(ctx, parsePolynomial(t, readText(t, "testdata/classics/"+name+".txt")), options)
		cancel()
		require.NoError(t, err)
		require.Equal(t, certify.StopCancelled, r.Certificate.Stop)
		require.LessOrEqual(t, r.Certificate.Iterations, first+1, "only the last bound follows")
		require.LessOrEqual(t, r.Certificate.Bound, r.Cost)
	}
}

// Moving a problem changes its coefficients by many orders of magnitude, and its optimum not at all.
func TestMovedProblemsKeepTheirOptimum(t *testing.T) {
	random := synthetic.NewRandom(7)
	for range 12 {
		shape := fmt.Sprintf("min X^4 + %d*X^2*Y + %d*X*Y + %d*Y^2 + %d*X; X^2 + Y^2 <= 4; X*Y >= -1",
			random.IntN(9)-4, random.IntN(9)-4, random.IntN(9)-4, random.IntN(9)-4)
		moved := func(x, y int) string {
			return strings.NewReplacer("X", fmt.Sprintf("(x - %d)", x), "Y", fmt.Sprintf("(y + %d)", y), "+ -", "- ").Replace(shape)
		}
		home := provePolynomial(t, moved(0, 0), certify.PolynomialOptions{})
		require.Equal(t, certify.Optimal, home.Certificate.Status, shape)
		away := provePolynomial(t, moved(random.IntN(300), random.IntN(300)), certify.PolynomialOptions{})
		require.LessOrEqual(t, away.Certificate.Bound, home.Cost+1e-12, shape)
		require.Equal(t, certify.Optimal, away.Certificate.Status, "%s: %s", shape, away.Certificate.Reason)
		require.InDelta(t, home.Cost, away.Cost, 1e-6, shape)
	}
}
