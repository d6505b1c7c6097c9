package verify_test

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/certify/verify"
	"github.com/certipose/certipose/datasets/polytext"
	"github.com/certipose/certipose/pop/polynomial"
)

func parse(t *testing.T, text string) polynomial.Problem {
	t.Helper()
	problem, err := polytext.Read(strings.NewReader(text), "test")
	require.NoError(t, err)
	return problem
}

func provePolynomial(t *testing.T, problem polynomial.Problem, options certify.PolynomialOptions) *proof.Proof {
	t.Helper()
	options.KeepProof = true
	result, err := certify.Polynomial(t.Context(), problem, options)
	require.NoError(t, err)
	require.NotNil(t, result.Proof)
	return result.Proof
}

func polynomialCheck(t *testing.T, problem polynomial.Problem) func(*proof.Proof) error {
	return func(p *proof.Proof) error { return verify.Polynomial(t.Context(), problem, p) }
}

// bareIdentity has no squares, so its bound takes each term at its worst. It claims nothing but the cost at x.
func bareIdentity(problem polynomial.Problem, kind proof.Kind, x ...float64) *proof.Proof {
	return &proof.Proof{
		Kind: kind, Scope: proof.ScopePOP, InputHash: proof.HashPolynomial(problem), Status: proof.StatusUnknown, Tolerance: 1e-8,
		Cost: problem.Objective.At(x), Bound: -1e300 * proof.EncodeSense(problem.Maximize)[0],
		Numbers: map[string][]float64{
			proof.SolutionSection: x, proof.SenseSection: proof.EncodeSense(problem.Maximize), proof.ScaleSection: {1},
			proof.ConstantSection: {0}, proof.ActiveSection: {}, proof.MovesSection: {},
		},
	}
}

// grid returns every point whose coordinates are from the lists.
func grid(lists ...[]float64) [][]float64 {
	points := [][]float64{nil}
	for _, list := range lists {
		var longer [][]float64
		for _, point := range points {
			for _, x := range list {
				longer = append(longer, append(slices.Clone(point), x))
			}
		}
		points = longer
	}
	return points
}

func TestForgedProofsAboutPolynomialsAgreeWithEnumeration(t *testing.T) {
	signs, bits, half := []float64{-1, 1}, []float64{0, 1}, math.Sqrt(0.5)
	for _, c := range []struct {
		text string
		kind proof.Kind
		// points holds every feasible point, or every stationary one.
		points [][]float64
	}{
		{"min 0.3a*b - 1.1b*c + 0.7a*c + 0.2a - c*d; a^2=1; b^2=1; c^2=1; d^2=1", proof.KindBQP, grid(signs, signs, signs, signs)},
		{"max 3a*b - 2b*c + a + 0.5c; a^2=a; b^2=b; c^2=1", proof.KindBQP, grid(bits, bits, signs)},
		{"min x^4 + y^4 + x*y; x^2 + y^2 = 1", proof.KindQ4S, append(grid([]float64{-half, half}, []float64{-half, half}), []float64{1, 0})},
		{"min x^3*y - x + y; x^3 = 4x; y^2 = 1; x + y >= -2", proof.KindPOP, [][]float64{{-2, 1}, {0, 1}, {2, 1}, {0, -1}, {2, -1}}},
		{"max 6x^2 + 4x^3 - 3x^4 - 12x", proof.KindPOP, [][]float64{{-1}, {1}}},
	} {
		problem := parse(t, c.text)
		p, sense := provePolynomial(t, problem, certify.PolynomialOptions{}), proof.EncodeSense(problem.Maximize)[0]
		require.Equal(t, c.kind, p.Kind)
		require.Equal(t, proof.StatusOptimal, p.Status)
		slices.SortFunc(c.points, func(a, b []float64) int {
			return int(math.Copysign(1, sense*(problem.Objective.At(a)-problem.Objective.At(b))))
		})
		best, last := problem.Objective.At(c.points[0]), c.points[len(c.points)-1]
		outside := append([]float64{c.points[0][0] * 1.01}, c.points[0][1:]...)
		answer := func(x []float64, bound float64) change {
			return func(p *proof.Proof) {
				set(proof.SolutionSection, x...)(p)
				claim(proof.StatusOptimal, problem.Objective.At(x), bound)(p)
			}
		}
		lies := []change{
			claim(proof.StatusOptimal, p.Cost, p.Cost+1e-9*sense),
			answer(last, problem.Objective.At(last)-1e-9*sense),
			answer(outside, problem.Objective.At(outside)),
		}
		forgeAll(t, polynomialCheck(t, problem), p, lies, func(forged *proof.Proof, what string) {
			x := forged.Numbers[proof.SolutionSection]
			require.LessOrEqual(t, sense*forged.Bound, sense*best+1e-14, what)
			require.LessOrEqual(t, relativeGap(problem.Objective.At(x), forged.Cost), 1e-14, what)
			if forged.Status != proof.StatusUnknown {
				require.Equal(t, proof.StatusOptimal, forged.Status, what)
				require.LessOrEqual(t, relativeGap(forged.Cost, best), forged.Tolerance, what)
				require.Less(t, problem.Violation(x), 100*forged.Tolerance, what)
			}
		})
	}
}

func TestEachFaultOfAProofAboutPolynomialsIsNamed(t *testing.T) {
	problem := parse(t, "min x*y + x; x^2 + y^2 = 2; x >= -3")
	p := provePolynomial(t, problem, certify.PolynomialOptions{})
	kind := func(kind proof.Kind) change { return func(p *proof.Proof) { p.Kind = kind } }
	open := claim(proof.StatusUnknown, p.Cost, p.Bound)
	requireRejections(t, polynomialCheck(t, problem), p,
		because("another problem", func(p *proof.Proof) { p.InputHash = "" }),
		because("not about polynomials", kind(proof.KindTree)),
		because("one is maximised", set(proof.SenseSection, -1)),
		because("unknown status", claim(proof.StatusSolved, p.Cost, p.Bound)),
		because("names none", claim(proof.StatusSuboptimal, p.Cost, p.Bound)),
		because("its radius", set(proof.RadiusSection, -1)),
		because("constraint 3 may fail", set(proof.RadiusSection, 1)),
		because(`no section "solution"`, drop(proof.SolutionSection)),
		because("its solution costs", claim(proof.StatusUnknown, p.Cost+1e-12, p.Bound)),
		because("the violation that it admits", set(proof.ViolationSection, 1)),
		because("more than it admits", set(proof.ViolationSection, 1e-3), set(proof.SolutionSection, 0, 0), claim(proof.StatusUnknown, 0, -9)),
		because(`no section "active"`, drop(proof.ActiveSection)),
		because(`section "moves"`, set(proof.MovesSection, 1)),
		because("active constraints is malformed", set(proof.ActiveSection, 0, 0), set(proof.MovesSection, 1, 0, 0, 1)),
		because("active constraints is malformed", set(proof.ActiveSection, 2), set(proof.MovesSection, 1, 0)),
		because("constraint 1 may fail", set(proof.ActiveSection, 0, 1), set(proof.MovesSection, -1e-12, 0, 1e-11, 0)),
		because("constraint 1 may fail", set(proof.ActiveSection), set(proof.MovesSection)),
		because("no feasible point within the tolerance", set(proof.MovesSection, -0.01, 0.01)),
		because("its scale", set(proof.ScaleSection, 0)),
		because(`no section "constant"`, drop(proof.ConstantSection)),
		because("not a binary quadratic", kind(proof.KindBQP)),
		because("unit sphere", kind(proof.KindQ4S)),
		because(`section "origin"`, set(proof.OriginSection, 1)),
		because(`section "level"`, set(proof.LevelSection)),
		because(`section "box"`, set(proof.BoxSection, 9, 0)),
		because("without cause", set(proof.BoxSection, 1, 1, 0, 1.4)),
		because("without cause", set(proof.BoxSection, 0, 1, 0, 5)),
		because("unbounded", set(proof.BoxSection, 1, 1, 0, 1.5)),
		because(`section "basis 0"`, set(proof.BasisSection(0), 1, 1, 2)),
		because(`section "multiplier 0"`, set(proof.MultiplierSection(0), 1)),
		because(`section "gram 0"`, set(proof.GramSection(0), 1)),
		because("not positive definite", func(p *proof.Proof) { p.Numbers[proof.GramSection(0)][0] = -1 }),
		because("proves the bound", open, drop(proof.BasisSection(0))),
	)
}

func TestAKindMustSuitTheConstraints(t *testing.T) {
	for kind, texts := range map[proof.Kind][]string{
		proof.KindBQP: {"min x; x^2 = 4", "min x; x^2 = -x", "min x; x^4 = 1", "min x^3; x^2 = 1", "min x; x^2 >= 1", "min x; x^2 + x = 1"},
		proof.KindQ4S: {"min x; x^2 = 4", "min x; x^2 = x", "min x; x^4 = 1", "min x; x^2 >= 1", "min x; x^2 + x = 1"},
	} {
		for _, text := range texts {
			problem := parse(t, text)
			requireRejections(t, polynomialCheck(t, problem), bareIdentity(problem, kind, 1), because("the problem is not"))
		}
	}
}

// Every cost of these problems is a whole number of halves, so a bound may be raised to the next one and no further.
func TestABinaryBoundIsRaisedOnlyToAPossibleCost(t *testing.T) {
	problem := parse(t, "min 1.5a*b + 1.5b*c + 1.5a*c + 0.25; a^2=1; b^2=1; c^2=1")
	// 0.75 (a + b + c)^2 and a little more is the objective plus 2.
	const diagonal = 0.75 + 1.0/64
	p := altered(t, bareIdentity(problem, proof.KindBQP, 1, 1, -1), claim(proof.StatusOptimal, -1.25, -1.25),
		set(proof.BasisSection(0), 1, 1, 0, 1, 1, 1, 1, 1, 2), set(proof.GramSection(0), diagonal, 0.75, diagonal, 0.75, 0.75, diagonal))
	require.NoError(t, verify.Polynomial(t.Context(), problem, p))
	requireRejections(t, polynomialCheck(t, problem), p,
		because("proves the bound -1.25,", claim(proof.StatusUnknown, -1.25, math.Nextafter(-1.25, 0))),
		because("proves the bound -4.25,", drop(proof.BasisSection(0))))

	constant := parse(t, "min 2a^2; a^2 = 1")
	slices.Reverse(constant.Equalities[0])
	requireRejections(t, polynomialCheck(t, constant), bareIdentity(constant, proof.KindBQP, 1),
		because("proves the bound 2,", claim(proof.StatusUnknown, 2, 3)))
}

// Each problem has a feasible point with x = end, so no step may claim less than that.
func TestABoxHoldsEveryFeasiblePoint(t *testing.T) {
	for text, c := range map[string]struct{ end, provable float64 }{
		"min x + y; x^2 + y^2 <= 4":              {2, 2},
		"min x + y; x^2 + y^2 <= x*y + 3":        {2, math.Sqrt(6) + 1e-9},
		"min x + y; x^2 + y^2 <= 6y":             {3, 3 + 1e-9},
		"min x + y; x^2 + y^4 + x^2*y^2 <= 1":    {1, 1},
		"min x + y; x^2 + 3y^4 <= 4y^3":          {1, 1 + 1e-9},
		"min x + y; x^4 + y^4 <= 2x^3":           {2, 2},
		"min x + y; 1e-40x^2 + 1e-40y^2 <= 1e40": {1e40 * (1 - 1e-15), 1e40 * (1 + 1e-15)},
	} {
		problem := parse(t, text)
		p := bareIdentity(problem, proof.KindPOP, 0, 0)
		step := func(reach float64) change { return set(proof.BoxSection, 0, 4, 0, reach, 1, 1e50, 2, 1e50, 3, 1e50) }
		require.NoError(t, verify.Polynomial(t.Context(), problem, altered(t, p, step(c.provable))), text)
		requireRejections(t, polynomialCheck(t, problem), p, because("without cause", step(math.Nextafter(c.end, 0))))
	}
}

func TestAnOriginMovesTheBoxAndTheIdentity(t *testing.T) {
	problem := parse(t, "min x^2 - 2000x; x >= 999; x <= 1002")
	// In u = x - 1000 the objective is u^2 - 1e6, and u is from -1 to 2.
	p := altered(t, bareIdentity(problem, proof.KindPOP, 1000), claim(proof.StatusOptimal, -1e6, -1e6), set(proof.OriginSection, 1000),
		set(proof.BoxSection, 0, 1, 1, 1, 1, 1, 0, 2), set(proof.BasisSection(0), 1, 1, 0), set(proof.GramSection(0), 1))
	require.NoError(t, verify.Polynomial(t.Context(), problem, p))
	requireRejections(t, polynomialCheck(t, problem), p,
		because("without cause", drop(proof.OriginSection)),
		because("proves the bound", set(proof.OriginSection, 1001), set(proof.BoxSection, 0, 1, 1, 2, 1, 1, 0, 1)))

	const variables = 40
	product := polynomial.Problem{Variables: variables, Objective: polynomial.Polynomial{{Coefficient: 1}}}
	for i := range variables {
		product.Objective[0].Monomial = append(product.Objective[0].Monomial, i)
	}
	ones := slices.Repeat([]float64{1}, variables)
	requireRejections(t, polynomialCheck(t, product), bareIdentity(product, proof.KindPOP, ones...), because("turns one term", set(proof.OriginSection, ones...)))
}

func TestNoUnitOrCancellationMakesAPointOptimal(t *testing.T) {
	tiny := parse(t, "min 1e-12x; x^2 = 1")
	p := altered(t, bareIdentity(tiny, proof.KindBQP, -1), claim(proof.StatusOptimal, -1e-12, -1e-12))
	require.NoError(t, verify.Polynomial(t.Context(), tiny, p))
	requireRejections(t, polynomialCheck(t, tiny), p,
		because("the gap is", set(proof.SolutionSection, 1), claim(proof.StatusOptimal, 1e-12, -1e-12)))

	// At x = y the cost is 5, which is far below the rounding error of the terms, even in twice the precision.
	cancels := parse(t, "min x^2 - 2x*y + y^2 + 5")
	requireRejections(t, polynomialCheck(t, cancels), bareIdentity(cancels, proof.KindPOP, 1e30/3, 1e30/3),
		because("costs 5, not 0", claim(proof.StatusOptimal, 0, 0)))
}

// Far from the origin the terms' slopes are 4000, and cancel to 2. The witness is charged that much, and no less.
func TestAWitnessPaysTheSlopeThatIsLeftAfterCancellation(t *testing.T) {
	problem := parse(t, "min (x - 1000)^2; x = 1001")
	p := provePolynomial(t, problem, certify.PolynomialOptions{})
	shortBy := func(miss float64) []change {
		x := 1001 - miss
		cost := (x - 1000) * (x - 1000)
		return []change{
			set(proof.SolutionSection, x), set(proof.ActiveSection, 0), set(proof.MovesSection, 2*miss),
			claim(proof.StatusOptimal, cost, min(cost, p.Bound)),
		}
	}
	require.NoError(t, verify.Polynomial(t.Context(), problem, altered(t, p, shortBy(1e-10)...)))
	requireRejections(t, polynomialCheck(t, problem), p, because("gap", shortBy(1e-7)...))
}

// endsAfter is a context that ends once it has been asked this many times.
type endsAfter struct {
	context.Context //nolint:containedctx // it is one
	asks            *int
}

func (c endsAfter) Err() error {
	*c.asks--
	if *c.asks < 0 {
		return context.Canceled
	}
	return nil
}

// requireStopsAnywhere ends the context at each point at which the check looks at it.
func requireStopsAnywhere(t *testing.T, check func(context.Context) error) {
	t.Helper()
	for limit := 0; ; limit++ {
		asks := limit
		err := check(endsAfter{t.Context(), &asks})
		if asks >= 0 {
			require.NoError(t, err)
			require.Positive(t, limit)
			return
		}
		require.Equal(t, context.Canceled, err, fmt.Sprint("after ", limit))
		require.Equal(t, -1, asks, "it went on after the end")
	}
}

func TestThePolynomialCheckStopsInEveryStage(t *testing.T) {
	for _, text := range []string{"min x*y + x; x^2 + y^2 = 2; x >= -3", "min a*b - 0.3a; a^2 = a; b^2 = 1"} {
		problem := parse(t, text)
		p := provePolynomial(t, problem, certify.PolynomialOptions{})
		if !p.Has(proof.OriginSection) {
			p.Numbers[proof.OriginSection] = []float64{0, 0}
		}
		for _, p := range []*proof.Proof{p, altered(t, p, set(proof.ViolationSection, 1e-9))} {
			requireStopsAnywhere(t, func(ctx context.Context) error { return verify.Polynomial(ctx, problem, p) })
		}
	}
}
