package verify_test

import (
	"context"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/certify/verify"
	"github.com/certipose/certipose/datasets/sdpa"
	"github.com/certipose/certipose/stride"
)

// Programs in SDPA's format, whose cost has the other sign.
const (
	// The least eigenvalue of [2 1; 1 2], which is 1, beside a scalar that costs 3 and shares the trace.
	eigenvalueSDP = "1\n2\n2 -1\n1\n0 1 1 1 -2\n0 1 1 2 -1\n0 1 2 2 -2\n0 2 1 1 -3\n1 1 1 1 1\n1 1 2 2 1\n1 2 1 1 1\n"
	// The trace is -1.
	infeasibleSDP = "1\n1\n2\n-1\n0 1 1 1 -1\n1 1 1 1 1\n1 1 2 2 1\n"
	// The second diagonal entry is free, and lowers the cost.
	unboundedSDP = "1\n1\n2\n1\n0 1 2 2 1\n1 1 1 1 1\n"
)

func proveSDP(t *testing.T, text string) (stride.Problem, *proof.Proof) {
	t.Helper()
	problem, err := sdpa.Read(strings.NewReader(text), "test")
	require.NoError(t, err)
	result, err := stride.Solve(t.Context(), problem, stride.Options{})
	require.NoError(t, err)
	p := certify.SDPProof(problem, result, stride.DefaultTolerance)
	require.NotNil(t, p)
	return problem, p
}

func sdpCheck(t *testing.T, program proof.SDP) func(*proof.Proof) error {
	return func(p *proof.Proof) error { return verify.SDP(t.Context(), program, p) }
}

func TestForgedProofsAboutSDPsAgreeWithTheClosedForm(t *testing.T) {
	for text, status := range map[string]string{
		eigenvalueSDP: proof.StatusSolved, infeasibleSDP: proof.StatusPrimalInfeasible, unboundedSDP: proof.StatusDualInfeasible,
	} {
		problem, p := proveSDP(t, text)
		solvedAt := func(value float64, x ...float64) change {
			return func(p *proof.Proof) {
				set(proof.PrimalSection, x...)(p)
				set(proof.MultipliersSection, value)(p)
				claim(proof.StatusSolved, value, value)(p)
			}
		}
		lies := []change{solvedAt(3, 0, 0, 0, 1), solvedAt(0, 0.5, -1, 0.5, 0), solvedAt(0, 1, 0, 0)}
		forgeAll(t, sdpCheck(t, certify.StateSDP(problem)), p, lies, func(forged *proof.Proof, what string) {
			require.Equal(t, status, forged.Status, what)
			if status == proof.StatusSolved {
				require.LessOrEqual(t, max(relativeGap(forged.Cost, 1), relativeGap(forged.Bound, 1)), 5*forged.Tolerance, what)
			}
		})
	}
}

func TestEachFaultOfAProofAboutAnSDPIsNamed(t *testing.T) {
	problem, p := proveSDP(t, eigenvalueSDP)
	status := func(status string) change { return func(p *proof.Proof) { p.Status = status } }
	requireRejections(t, sdpCheck(t, certify.StateSDP(problem)), p,
		because("another problem", func(p *proof.Proof) { p.InputHash = "" }),
		because("not about a semidefinite", func(p *proof.Proof) { p.Scope = proof.ScopePOP }),
		because("unknown status", status(proof.StatusOptimal)),
		because(`no section "primal"`, drop(proof.PrimalSection)),
		because(`no section "multipliers"`, drop(proof.MultipliersSection)),
		because("out of range", func(p *proof.Proof) { p.Tolerance = 0 }),
		because("not those that it states", func(p *proof.Proof) { p.Cost += 1e-8 }),
		because("not those that it states", func(p *proof.Proof) { p.Cost, p.Tolerance = p.Cost+1e-3, 0.5 }),
		because("above its tolerance", set(proof.MultipliersSection, 0), claim(proof.StatusSolved, p.Cost, 0)),
		because("block 2 of its solution", set(proof.MultipliersSection, -1), claim(proof.StatusSolved, -1, -1),
			set(proof.PrimalSection, 1, -1, 1, -1)),
		because("block 1 of its slack", set(proof.PrimalSection, 0, 0, 0, 1), set(proof.MultipliersSection, 3), claim(proof.StatusSolved, 3, 3)),
		because("of its ray", status(proof.StatusPrimalInfeasible), set(proof.MultipliersSection, math.MaxFloat64)),
		because(`no section "multipliers"`, status(proof.StatusPrimalInfeasible), drop(proof.MultipliersSection)),
		because("must gain", status(proof.StatusPrimalInfeasible), set(proof.MultipliersSection, -1)),
		because("block 1 of its ray", status(proof.StatusPrimalInfeasible)),
		because(`no section "primal"`, status(proof.StatusDualInfeasible), drop(proof.PrimalSection)),
		because("must gain", status(proof.StatusDualInfeasible)),
		because("misses constraint 1", status(proof.StatusDualInfeasible), set(proof.PrimalSection, 0, 0, 0, -1)),
		because("block 1 of its ray", status(proof.StatusDualInfeasible), set(proof.PrimalSection, 0, -1, 0, 0)),
	)
}

// linear returns the program to minimise c'x over the x >= 0 with a x = b, and a proof that x and y solve it.
func linear(c []float64, a [][]float64, b, x, y []float64) (proof.SDP, *proof.Proof) {
	program := proof.SDP{Blocks: []int{-len(c)}, B: b}
	for matrix, row := range append([][]float64{c}, a...) {
		for i, value := range row {
			program.Entries = append(program.Entries, proof.SDPEntry{Matrix: matrix, Row: i, Col: i, Value: value})
		}
	}
	p := &proof.Proof{
		Kind: proof.KindSDP, Scope: proof.ScopeSDP, InputHash: program.Hash(), Status: proof.StatusSolved, Tolerance: 1e-8,
		Numbers: map[string][]float64{proof.PrimalSection: x, proof.MultipliersSection: y},
	}
	for i := range c {
		p.Cost += c[i] * x[i]
	}
	for i := range b {
		p.Bound += b[i] * y[i]
	}
	return program, p
}

// Each point is far from a solution, and meets the usual relative residuals.
func TestNoHugeOrTinyNumberLetsAWrongSolutionPass(t *testing.T) {
	for name, c := range map[string]struct {
		c       []float64
		a       [][]float64
		b, x, y []float64
		why     string
	}{
		"a huge cost hides the slack":      {[]float64{1e12, -1, 0}, [][]float64{{0, 1, 1}}, []float64{1}, []float64{0, 0, 1}, []float64{0}, "indefinite"},
		"a huge b hides a miss":            {[]float64{0, 1}, [][]float64{{1, 0}, {0, 1}}, []float64{1e12, 5}, []float64{1e12, 0}, []float64{0, 0}, "misses constraint 2"},
		"a huge b hides a negative entry":  {[]float64{0, 1}, [][]float64{{1, 0}, {0, 1}}, []float64{1e12, -5}, []float64{1e12, -5}, []float64{0, 1}, "indefinite"},
		"a huge cost uses a tiny negative": {[]float64{1e12, 0}, [][]float64{{0, 1}}, []float64{1}, []float64{-1e-9, 1}, []float64{-1e3}, "indefinite"},
		"tiny units hide the gap":          {[]float64{1e-12, 0}, [][]float64{{1, 1}}, []float64{1}, []float64{1, 0}, []float64{0}, "its values are"},
		"huge multipliers cancel": {
			[]float64{-1, 0}, [][]float64{{1, -1}, {1, -1}, {1, -1}, {1, -1}}, make([]float64, 4), []float64{0, 0}, []float64{1e80, 1e40, -1e80, -1e40}, "slack",
		},
	} {
		t.Run(name, func(t *testing.T) {
			program, p := linear(c.c, c.a, c.b, c.x, c.y)
			requireRejections(t, sdpCheck(t, program), p, because(c.why))
		})
	}
}

func TestAMalformedSDPIsAnErrorAndNoRejection(t *testing.T) {
	for _, program := range []proof.SDP{
		{},
		{Blocks: []int{0}},
		{Blocks: []int{math.MinInt}},
		{Blocks: []int{1 << 30}},
		{Blocks: []int{1}, B: []float64{math.NaN()}},
		{Blocks: []int{1}, Entries: []proof.SDPEntry{{Matrix: 1}}},
		{Blocks: []int{-2}, Entries: []proof.SDPEntry{{Row: 1}}},
		{Blocks: []int{1}, Entries: []proof.SDPEntry{{Value: math.Inf(1)}}},
	} {
		err := verify.SDP(t.Context(), program, &proof.Proof{Kind: proof.KindSDP, Scope: proof.ScopeSDP, InputHash: program.Hash()})
		require.Error(t, err)
		require.NotErrorIs(t, err, verify.ErrRejected)
	}
}

func TestTheCheckOfAnSDPStopsInEveryStage(t *testing.T) {
	for _, text := range []string{eigenvalueSDP, infeasibleSDP, unboundedSDP} {
		problem, p := proveSDP(t, text)
		requireStopsAnywhere(t, func(ctx context.Context) error { return verify.SDP(ctx, certify.StateSDP(problem), p) })
	}
}
