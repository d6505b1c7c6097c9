package cli

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/floats"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/pop"
	"github.com/certipose/certipose/pop/polynomial"
	"github.com/certipose/certipose/stride"
)

// polynomialRun is what the commands bqp, q4s and pop share: their flags, and the steps that differ.
type polynomialRun struct {
	input               polynomialInput
	options             certify.PolynomialOptions
	start               []float64
	proof, plot, export string

	relax func(polynomial.Problem, pop.Options) (stride.Problem, error)
	solve func(context.Context, polynomialFile, certify.PolynomialOptions) (certify.PolynomialResult, error)
	// timeLimit gives the default of --time-limit.
	timeLimit func(polynomial.Problem) time.Duration
}

// attach adds the shared flags, and makes the command run.
func (r *polynomialRun) attach(a *app, cmd *cobra.Command) *cobra.Command {
	cmd.Args = arguments("FILE")
	cmd.RunE = func(cmd *cobra.Command, args []string) error { return a.runPolynomial(cmd.Context(), args[0], r) }
	cmd.Flags().BoolVar(&r.options.Cold, "cold-start", false, "run STRIDE as published: no random starts and no face search (slow)")
	cmd.Flags().Float64SliceVar(&r.start, "start", nil, "also search from this point: a `list` with a value for each variable")
	cmd.Flags().Lookup("start").DefValue = ""
	addCertificateFlag(cmd, &r.proof)
	addPlotFlag(cmd, &r.plot)
	addExportFlag(cmd, &r.export)
	return cmd
}

func (a *app) runPolynomial(ctx context.Context, path string, r *polynomialRun) error {
	if a.method == certify.BranchAndBound {
		return usagef("polynomial problems have no --method bnb; use auto, sdp or none")
	}
	if err := cmp.Or(checkPlot(r.plot), checkOutputs(r.proof, r.export)); err != nil {
		return err
	}
	file, err := readInput(a, path, r.input.read)
	if err != nil {
		return err
	}
	if file.square {
		a.warnf("%s is square, so it is read as Q alone, with no linear terms", file.name)
	}
	options, err := a.polynomialOptions(r, file)
	if err != nil {
		return err
	}
	if err := exportSDPA(r.export, func() (stride.Problem, error) { return r.relax(file.problem, options.Options) }); err != nil {
		return fmt.Errorf("%s: %w", file.name, err)
	}
	ctx, cancel := a.limited(ctx, r.timeLimit(file.problem))
	defer cancel()
	display, began := a.startProgress(), time.Now()
	options.Progress = display.convergence(cmp.Or(a.tolerance, stride.DefaultTolerance))
	solved, err := r.solve(ctx, file, options)
	display.stop()
	if err != nil {
		return fmt.Errorf("%s: %w", file.name, err)
	}
	result := newPolynomialResult(file, solved, time.Since(began))
	const edge = 1 - 1e-6
	if options.Radius > 0 && floats.Norm(solved.Solution, 2) > edge*options.Radius {
		a.warnf("the solution lies on the edge of --radius, so better points may lie outside it")
	}
	// The result comes first, so that a file which cannot be written does not lose it.
	verdict := a.finish(result, result.Certificate.trusted() && solved.Solution != nil)
	return cmp.Or(a.savePolynomial(r, file, solved), verdict)
}

func (a *app) polynomialOptions(r *polynomialRun, file polynomialFile) (certify.PolynomialOptions, error) {
	o := r.options
	o.Tolerance, o.Seed, o.NoBound, o.KeepProof = a.tolerance, a.seed, a.method == certify.None, r.proof != ""
	if len(r.start) > 0 {
		o.Starts = [][]float64{r.start}
	}
	switch err := o.Check(file.problem); {
	case err != nil:
		return o, usageError{err}
	case !(o.AcceptViolation >= 0 && o.AcceptViolation < 1):
		return o, usagef("--accept-violation is %g; it must be at least 0 and below 1", o.AcceptViolation)
	case (r.input.bits || r.input.maximize) && file.layout != layoutTable:
		return o, usagef("--bits and --maximize are for a table, and %s states its own problem", file.name)
	}
	return o, nil
}

func (a *app) savePolynomial(r *polynomialRun, file polynomialFile, solved certify.PolynomialResult) error {
	if p := solved.Proof; p != nil {
		if r.input.bits {
			p.Numbers[bitsSection] = []float64{1}
		}
		if p.Status != string(solved.Certificate.Status) {
			a.warnf("%s proves only the bound %.12g: the re-check allows more for rounding error", r.proof, p.Bound)
		}
	}
	if err := a.saveProof(r.proof, solved.Proof); err != nil {
		return err
	}
	return a.saveConvergence(r.plot, file.name, solved.History)
}

// polynomialResult is what the commands bqp, q4s and pop print.
type polynomialResult struct {
	Schema      int              `json:"schema"`
	Cost        *float64         `json:"cost"`
	Solution    []float64        `json:"solution"`
	Variables   []string         `json:"variables,omitempty"`
	Violation   float64          `json:"violation"`
	Order       int              `json:"order"`
	Estimate    *float64         `json:"unproved_bound,omitempty"`
	Certificate *certificateJSON `json:"certificate,omitempty"`
	clockJSON

	layout string
}

func newPolynomialResult(file polynomialFile, solved certify.PolynomialResult, took time.Duration) polynomialResult {
	return polynomialResult{
		Schema: schemaVersion, Cost: finiteOrNil(solved.Cost), Solution: solved.Solution, Variables: file.problem.Names,
		Violation: min(solved.Violation, math.MaxFloat64), Order: solved.Order, Estimate: finiteOrNil(solved.Estimate),
		Certificate: newCertificateJSON(solved.Certificate),
		clockJSON:   newClockJSON(took), layout: file.layout,
	}
}

func (r polynomialResult) describe(t *text) {
	label, rival := "cost", "feasible point"
	if r.layout == layoutGraph {
		label, rival = "cut", "cut"
	}
	if r.Cost == nil {
		t.fieldf("solution", "none was found")
	} else {
		t.fieldf(label, "%.10g", *r.Cost)
		t.fieldf("solution", "%s", r.solutionLine())
	}
	r.Certificate.describe(t, rival)
	if r.Order > 0 {
		t.fieldf("relaxation", "order %d", r.Order)
	}
}

// solutionLine writes named values, or a character for each binary variable.
func (r polynomialResult) solutionLine() string {
	shown, separator := 8, ", "
	if r.layout != layoutText {
		shown, separator = 120, ""
	}
	var words []string
	for i, x := range r.Solution[:min(len(r.Solution), shown)] {
		switch {
		case r.layout == layoutText:
			words = append(words, r.Variables[i]+" = "+strconv.FormatFloat(x, 'g', 10, 64))
		case floats.Min(r.Solution) == 0:
			words = append(words, strconv.Itoa(int(x)))
		case x < 0:
			words = append(words, "-")
		default:
			words = append(words, "+")
		}
	}
	if len(r.Solution) > shown {
		words = append(words, fmt.Sprintf("... (--json has all %d)", len(r.Solution)))
	}
	return strings.Join(words, separator)
}
