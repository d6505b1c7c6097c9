// Package polycmd holds the commands bqp, q4s and pop.
package polycmd

import (
	"cmp"
	"context"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/floats"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/pop"
	"github.com/certipose/certipose/pop/polynomial"
	"github.com/certipose/certipose/result"
	"github.com/certipose/certipose/stride"
)

// polynomialRun is what the commands bqp, q4s and pop share: their flags, and the steps that differ.
type polynomialRun struct {
	input               PolynomialInput
	options             certify.PolynomialOptions
	start               []float64
	proof, plot, export string

	relax func(polynomial.Problem, pop.Options) (stride.Problem, error)
	solve func(context.Context, polynomialFile, certify.PolynomialOptions) (certify.PolynomialResult, error)
	// timeLimit gives the default of --time-limit.
	timeLimit func(polynomial.Problem) time.Duration
}

// attach adds the shared flags, and makes the command run.
func (r *polynomialRun) attach(a *app.App, cmd *cobra.Command) *cobra.Command {
	cmd.Args = app.Arguments("FILE")
	cmd.RunE = func(cmd *cobra.Command, args []string) error { return runPolynomial(cmd.Context(), a, args[0], r) }
	cmd.Flags().BoolVar(&r.options.Cold, "cold-start", false, "run STRIDE as published: no random starts and no face search (slow)")
	cmd.Flags().Float64SliceVar(&r.start, "start", nil, "also search from this point: a `list` with a value for each variable")
	cmd.Flags().Lookup("start").DefValue = ""
	app.AddCertificateFlag(cmd, &r.proof)
	app.AddPlotFlag(cmd, &r.plot)
	app.AddExportFlag(cmd, &r.export)
	return cmd
}

func runPolynomial(ctx context.Context, a *app.App, path string, r *polynomialRun) error {
	if a.Method == certify.BranchAndBound {
		return app.Usagef("polynomial problems have no --method bnb; use auto, sdp or none")
	}
	if err := app.CheckPlot(r.plot); err != nil {
		return err
	}
	file, err := app.ReadInput(a, path, r.input.Read)
	if err != nil {
		return err
	}
	a.WarnOf(path, file.warnings)
	if file.Square {
		a.Warnf("%s is square, so it is read as Q alone, with no linear terms", file.Name)
	}
	options, err := polynomialOptions(a, r, file)
	if err != nil {
		return err
	}
	if err := app.ExportSDPA(r.export, func() (stride.Problem, error) { return r.relax(file.Problem, options.Options) }); err != nil {
		return fmt.Errorf("%s: %w", file.Name, err)
	}
	ctx, cancel := a.Limited(ctx, r.timeLimit(file.Problem))
	defer cancel()
	display, began := a.StartProgress(), time.Now()
	options.Progress = display.Convergence(cmp.Or(a.Tolerance, stride.DefaultTolerance))
	solved, err := r.solve(ctx, file, options)
	display.Stop()
	if err != nil {
		return fmt.Errorf("%s: %w", file.Name, err)
	}
	printed := polynomialResult{Polynomial: result.NewPolynomial(solved, file.Problem.Names, time.Since(began)), layout: file.Layout}
	const edge = 1 - 1e-6
	if options.Radius > 0 && floats.Norm(solved.Solution, 2) > edge*options.Radius {
		a.Warnf("the solution lies on the edge of --radius, so better points may lie outside it")
	}
	// The result comes first, so that a file which cannot be written does not lose it.
	verdict := a.Finish(printed, app.Trusted(printed.Certificate) && solved.Solution != nil)
	return cmp.Or(savePolynomial(a, r, file, solved), verdict)
}

func polynomialOptions(a *app.App, r *polynomialRun, file polynomialFile) (certify.PolynomialOptions, error) {
	o := r.options
	o.Tolerance, o.Seed, o.NoBound, o.KeepProof = a.Tolerance, a.Seed, a.Method == certify.None, r.proof != ""
	if len(r.start) > 0 {
		o.Starts = [][]float64{r.start}
	}
	switch err := o.Check(file.Problem); {
	case err != nil:
		return o, app.Usagef("%w", err)
	case !(o.AcceptViolation >= 0 && o.AcceptViolation < 1):
		return o, app.Usagef("--accept-violation is %g; it must be at least 0 and below 1", o.AcceptViolation)
	case (r.input.Bits || r.input.Maximize) && file.Layout != LayoutTable:
		return o, app.Usagef("--bits and --maximize are for a table, and %s states its own problem", file.Name)
	}
	return o, nil
}

func savePolynomial(a *app.App, r *polynomialRun, file polynomialFile, solved certify.PolynomialResult) error {
	if p := solved.Proof; p != nil {
		if r.input.Bits {
			p.Numbers[proof.BitsSection] = []float64{1}
		}
		if p.Status != string(solved.Certificate.Status) {
			a.Warnf("%s proves only the bound %.12g: the re-check allows more for rounding error", r.proof, p.Bound)
		}
	}
	if err := a.SaveProof(r.proof, solved.Proof); err != nil {
		return err
	}
	return a.SaveConvergence(r.plot, file.Name, solved.History)
}

// polynomialResult is what the commands bqp, q4s and pop print.
type polynomialResult struct {
	result.Polynomial
	layout string
}

func (r polynomialResult) Describe(t *app.Text) {
	label, rival := "cost", "feasible point"
	if r.layout == LayoutGraph {
		label, rival = "cut", "cut"
	}
	if r.Cost == nil {
		t.Fieldf("solution", "none was found")
	} else {
		t.Fieldf(label, "%.10g", *r.Cost)
		t.Fieldf("solution", "%s", r.solutionLine())
	}
	t.Certificate(r.Certificate, rival)
	for _, remedy := range [][2]string{{"a radius", "--radius R"}, {"an accepted violation", "--accept-violation V"}} {
		if r.Certificate != nil && strings.Contains(r.Certificate.Reason, remedy[0]) {
			t.Fieldf("", "%s sets %s", remedy[1], remedy[0])
		}
	}
	if r.Order > 0 {
		t.Fieldf("relaxation", "order %d", r.Order)
	}
}

// solutionLine writes named values, or a character for each binary variable.
func (r polynomialResult) solutionLine() string {
	shown, separator := 8, ", "
	if r.layout != LayoutText {
		shown, separator = 120, ""
	}
	var words []string
	for i, x := range r.Solution[:min(len(r.Solution), shown)] {
		switch {
		case r.layout == LayoutText:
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
