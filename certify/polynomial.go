package certify

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/certipose/certipose/certify/internal/sos"
	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/pop"
	"github.com/certipose/certipose/pop/bqp"
	"github.com/certipose/certipose/pop/polynomial"
	"github.com/certipose/certipose/pop/q4s"
	"github.com/certipose/certipose/stride"
)

// PolynomialOptions tune [Polynomial], [BQP], [MaxCut] and [Q4S]. The zero value gives the defaults.
type PolynomialOptions struct {
	pop.Options
	// AcceptViolation is a miss of the constraints up to which the solution counts as feasible, which the
	// certificate then states as an assumption. Without it, Optimal needs proof that an exactly feasible
	// point lies beside the solution, and constraints that depend on one another can prevent that.
	AcceptViolation float64
	// KeepProof asks for PolynomialResult.Proof.
	KeepProof bool
}

// PolynomialResult is the answer to a polynomial problem and what is proved of it.
type PolynomialResult struct {
	// Solution is the best point found, and Cost the objective there. If no point was found that even
	// nearly meets the constraints, Solution is nil and Cost is infinite.
	Solution []float64
	Cost     float64
	// Violation bounds by how much Solution misses a constraint.
	Violation float64
	// Order is that of the last relaxation, or zero if none was needed or fitted.
	Order int
	// Estimate is NaN, or the relaxation's value where no bound could be proved. It is not rigorous.
	Estimate float64
	// Certificate is nil with Options.NoBound.
	Certificate *Certificate
	// Proof can be saved, and re-checked by package verify. It is nil unless KeepProof is set, there is a
	// solution and the bound is finite. Its bound allows for the re-check's rounding, and may be weaker.
	Proof *proof.Proof
	// History records the convergence.
	History []stride.Progress
}

// Polynomial finds and certifies the optimum of any polynomial problem. It hands binary quadratic problems
// and quartics on the sphere to their own solvers, and takes a small one back if those leave a gap.
func Polynomial(ctx context.Context, problem polynomial.Problem, options PolynomialOptions) (PolynomialResult, error) {
	kind := proof.KindPOP
	switch free := options.Radius == 0 && options.Order <= 2; {
	case free && bqp.Check(problem) == nil:
		kind = proof.KindBQP
	case free && options.Order != 1 && problem.Objective.Degree() > 2 && q4s.Check(problem) == nil:
		kind = proof.KindQ4S
	}
	special, err := certifyPolynomial(ctx, problem, kind, ScopePOP, options)
	c := special.Certificate
	if err != nil || kind == proof.KindPOP || c == nil || c.Status == Optimal || c.Stop.CutShort() ||
		options.Order != 0 || options.Cold || problem.Variables > thirdOrderVariables {
		return special, err
	}
	options.Starts = append(slices.Clip(options.Starts), special.Solution)
	general, err := certifyPolynomial(ctx, problem, proof.KindPOP, ScopePOP, options)
	if err != nil || general.Certificate.Status != Optimal && general.Certificate.Gap >= c.Gap {
		return special, nil //nolint:nilerr // a higher order that does not fit takes nothing from the first answer
	}
	return general, nil
}

// thirdOrderVariables is the most variables for which a special problem goes on to the orders that only the general
// solver has: the moment matrix of order 3 then has 455 rows.
const thirdOrderVariables = 12

// BQP finds and certifies the optimum of a problem of package bqp.
func BQP(ctx context.Context, problem polynomial.Problem, options PolynomialOptions) (PolynomialResult, error) {
	return certifyPolynomial(ctx, problem, proof.KindBQP, ScopeBQP, options)
}

// MaxCut finds and certifies the heaviest cut. The solution has the side of each vertex, as -1 or 1.
func MaxCut(ctx context.Context, graph bqp.Graph, options PolynomialOptions) (PolynomialResult, error) {
	problem, err := bqp.MaxCut(graph)
	if err != nil {
		return PolynomialResult{}, err
	}
	return certifyPolynomial(ctx, problem, proof.KindBQP, ScopeMaxCut, options)
}

// Q4S finds and certifies the optimum of a problem of package q4s.
func Q4S(ctx context.Context, problem polynomial.Problem, options PolynomialOptions) (PolynomialResult, error) {
	return certifyPolynomial(ctx, problem, proof.KindQ4S, ScopeQ4S, options)
}

// polynomialJob is one polynomial problem on its way to a certificate.
type polynomialJob struct {
	// problem includes the ball of the radius, if there is one.
	problem polynomial.Problem
	options PolynomialOptions
	// scale multiplies the objective that the solver sees, and so the values in solved.
	scale  float64
	solved pop.Result
	result PolynomialResult
	// saved collects the proof.
	saved *proof.Proof
}

func certifyPolynomial(
	ctx context.Context, problem polynomial.Problem, kind proof.Kind, scope Scope, options PolynomialOptions,
) (PolynomialResult, error) {
	if err := problem.Check(); err != nil {
		return PolynomialResult{}, err
	}
	if !(options.AcceptViolation >= 0 && options.AcceptViolation < 1) {
		return PolynomialResult{}, fmt.Errorf("the accepted violation is %g; it must be at least 0 and below 1", options.AcceptViolation)
	}
	options.Tolerance = cmp.Or(options.Tolerance, stride.DefaultTolerance)
	j := &polynomialJob{options: options, scale: objectiveScale(problem.Objective)}
	if err := j.solve(ctx, problem, kind); err != nil {
		return PolynomialResult{}, err
	}
	if options.NoBound {
		return j.result, nil
	}
	c := &Certificate{Method: SDP, Scope: scope, Cost: j.result.Cost, Bound: j.solved.Bound / j.scale, Maximise: problem.Maximize, Stop: j.solved.Stop}
	if sdp := j.solved.SDP; sdp != nil {
		c.KKT = &KKT{Primal: sdp.Residuals.Primal, Dual: sdp.Residuals.Dual, Gap: sdp.Residuals.Gap}
		c.Iterations, j.result.History = sdp.Iterations, sdp.History
	}
	j.judge(c, j.whyOpen())
	j.result.Certificate = c
	if options.KeepProof && j.solved.Evidence != nil && j.result.Solution != nil {
		j.saved.InputHash = proof.HashPolynomial(problem)
		if err := j.completeProof(context.WithoutCancel(ctx), *c); err != nil {
			return PolynomialResult{}, err
		}
	}
	return j.result, nil
}

// objectiveScale returns the power of two that brings a tiny objective up to about 1. The relative gap has
// a 1 in its denominator, so without it any point would be optimal in small enough units.
func objectiveScale(objective polynomial.Polynomial) float64 {
	const small, maxExponent = 1.0 / 16, 300
	largest := 0.0
	for _, t := range objective {
		largest = max(largest, math.Abs(t.Coefficient))
	}
	if largest == 0 || largest >= small {
		return 1
	}
	_, exponent := math.Frexp(largest)
	return math.Ldexp(1, min(-exponent, maxExponent))
}

func (j *polynomialJob) solve(ctx context.Context, problem polynomial.Problem, kind proof.Kind) (err error) {
	j.saved = &proof.Proof{Kind: kind, Numbers: map[string][]float64{
		proof.SenseSection: proof.EncodeSense(problem.Maximize), proof.ScaleSection: {j.scale},
	}}
	scaled := problem
	if j.scale != 1 {
		scaled.Objective = problem.Objective.Scaled(j.scale)
	}
	switch kind {
	case proof.KindBQP:
		j.solved, err = bqp.Solve(ctx, scaled, j.options.Options)
	case proof.KindQ4S:
		j.solved, err = q4s.Solve(ctx, scaled, j.options.Options)
	default:
		j.solved, err = pop.Solve(ctx, scaled, j.options.Options)
		if j.options.Radius > 0 {
			j.saved.Numbers[proof.RadiusSection] = []float64{j.options.Radius}
		}
	}
	if err != nil {
		return err
	}
	j.problem, err = sos.Confined(problem, j.saved)
	if err != nil {
		return err
	}
	j.result = PolynomialResult{Solution: j.solved.Point, Cost: j.solved.Cost, Order: j.solved.Order, Estimate: j.solved.Estimate / j.scale}
	if x := j.solved.Point; x != nil {
		j.result.Cost, _ = sos.Value(problem.Objective, x)
		j.result.Violation, j.saved.Numbers[proof.SolutionSection] = sos.Violation(j.problem, x), x
	}
	return nil
}

// judge sets the status. Optimal needs a closed gap, in the solver's units too, and a feasible point.
func (j *polynomialJob) judge(c *Certificate, whyOpen string) {
	tolerance, x := j.options.Tolerance, j.result.Solution
	closes := func(cost float64) bool {
		return relativeGap(cost, c.Bound) <= tolerance && relativeGap(cost*j.scale, c.Bound*j.scale) <= tolerance
	}
	refuse := func(format string, args ...any) { c.Status, c.Reason = Unknown, fmt.Sprintf(format, args...) }
	c.settle(tolerance, whyOpen)
	if x == nil {
		return
	}
	worst, feasible := j.findWitness(x)
	beatsBound := sos.Sense(j.problem)*(c.Cost-c.Bound) < 0
	switch accepted := !feasible && j.result.Violation <= j.options.AcceptViolation; {
	case beatsBound && !(feasible && closes(c.Cost) && closes(worst)):
		refuse("the solution beats the bound only because it misses a constraint, by %.1e: it is not feasible", j.result.Violation)
	case c.Status == Optimal && !closes(c.Cost):
		refuse("the gap is small only because the objective is; %s", whyOpen)
	case accepted:
		j.saved.Numbers[proof.ViolationSection] = []float64{j.result.Violation}
	case !feasible:
		refuse("%s; the solution misses a constraint by up to %.1e, and no exactly feasible point could be proved beside it "+
			"(do the constraints depend on one another? an accepted violation counts it as feasible)",
			cmp.Or(c.Reason, "the gap is closed, but the problem is degenerate"), j.result.Violation)
	case c.Status == Optimal && !closes(worst):
		refuse("the solution is only nearly feasible, and the cost of the feasible point beside it may be %.10g", worst)
	case beatsBound:
		c.Bound, c.Gap = c.Cost, 0 // they differ by the rounding of the solution, and a weaker bound is still one
	}
	c.Assumption = PolynomialAssumption(j.saved)
}

// PolynomialAssumption states in words what a proof about polynomials assumes beyond its problem, if anything.
func PolynomialAssumption(p *proof.Proof) string {
	var parts []string
	if radius, err := p.Section(proof.RadiusSection, 1); err == nil {
		parts = append(parts, fmt.Sprintf("that only points within the radius %g of the origin count", radius[0]))
	}
	if violation, err := p.Section(proof.ViolationSection, 1); err == nil {
		parts = append(parts, fmt.Sprintf("that the solution, which misses a constraint by up to %.1e, counts as feasible", violation[0]))
	}
	return strings.Join(parts, ", and ")
}

// whyOpen says why a gap may be left.
func (j *polynomialJob) whyOpen() string {
	s := j.solved
	var reason string
	switch {
	case s.Stop == stride.StopCancelled:
		reason = "the solve was interrupted"
	case s.OutOfTime && s.SDP != nil && s.SDP.Status == stride.Solved:
		reason = fmt.Sprintf("the relaxation of order %d leaves a gap, and the time limit allows no higher one", s.Order)
	case s.OutOfTime:
		reason = "the time limit ended the solve"
	case len(s.Unbounded) > 0 && s.SDP == nil:
		reason = "the problem appears to be unbounded: the cost kept improving as local search left for infinity"
	case len(s.Unbounded) > 0:
		reason = fmt.Sprintf("no range could be proved for %s, so no bound is rigorous: bound the variables by constraints, or give a radius",
			j.problem.Name(s.Unbounded[0]))
	case s.Order == 0:
		reason = "the problem is too large for a relaxation"
	case j.saved.Kind == proof.KindBQP && s.Order == 1:
		reason = "the relaxation of order 1 is not tight, and that of order 2 was not tried"
	case s.SDP.Status != stride.Solved:
		reason = fmt.Sprintf("the SDP solver did not converge on the relaxation of order %d, which may not be tight", s.Order)
	case s.Point != nil && relativeGap(sos.Sense(j.problem)*s.Cost, s.SDP.DualValue) <= j.options.Tolerance:
		reason = "the relaxation looks tight, but its solution is not accurate enough: tighter bounds on the variables would help"
	default:
		reason = fmt.Sprintf("the relaxation of order %d is not tight", s.Order)
	}
	if !math.IsNaN(j.result.Estimate) {
		reason += fmt.Sprintf("; the relaxation's value, which is not rigorous, is %.10g", j.result.Estimate)
	}
	if s.Point == nil {
		reason = "no feasible point was found, and the problem may have none; " + reason
	}
	return reason
}

// completeProof adds the identity, and claims the bound that the re-check will find in it.
func (j *polynomialJob) completeProof(ctx context.Context, c Certificate) error {
	p := j.saved
	for name, numbers := range j.solved.Evidence() {
		p.Numbers[name] = numbers
	}
	bound, err := sos.Bound(ctx, j.problem, p, nil)
	if err != nil {
		return fmt.Errorf("the proof could not be made: %w", err)
	}
	if sos.Sense(j.problem)*(bound-c.Bound) < 0 {
		c.Bound = bound
		j.judge(&c, "")
	}
	p.Scope, p.Status, p.Cost, p.Bound, p.Tolerance = string(c.Scope), string(c.Status), c.Cost, c.Bound, j.options.Tolerance
	j.result.Proof = p
	return nil
}
