// Package stlscmd holds the command stls.
package stlscmd

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/cmd/certipose/internal/report"
	"github.com/certipose/certipose/internal/atomicfile"
	"github.com/certipose/certipose/result"
	"github.com/certipose/certipose/stls"
	"github.com/certipose/certipose/stride"
)

// stlsTimeLimit is the default of --time-limit, unless the user insists on the SDP.
const stlsTimeLimit = time.Minute

// stlsFlags are the flags of the command stls.
type stlsFlags struct {
	structureFlags
	files                                    app.FileFlags
	coldStart                                bool
	maxIterations                            int
	output, plot, convergence, proof, export string
}

// STLSCommand returns the command stls.
func STLSCommand(a *app.App) *cobra.Command {
	var f stlsFlags
	cmd := &cobra.Command{
		Use:         "stls SERIES",
		Short:       "Find the nearest rank-deficient structured matrix, and certify it",
		Annotations: app.ObeysAll(),
		Long: `Changes the values in SERIES as little as possible, by least squares, so that their structured matrix
is rank deficient, and bounds the cost of every other such change.

A Hankel or Toeplitz matrix with R rows gives the nearest series that obeys a linear recurrence of
order R - 1. A block Hankel matrix does that for the columns of a table together. A Sylvester matrix
gives the nearest two polynomials with a common divisor. --entries gives any other structure.

A proof needs rows times samples of at most about ` + strconv.Itoa(stls.MaxRelaxationSize) + `. Longer series get a local fit and a weaker bound.
The time limit is one minute, or none with --method sdp or --cold-start.`,
		Example: `  certipose stls series.csv --rows 3 --plot fit.png
  certipose stls log.csv --columns y --rows 5 --method none -o smoothed.csv
  certipose stls log.csv --structure block-hankel --columns u,y --rows 2
  certipose stls coefficients.txt --structure sylvester --first-degree 4 --divisor-degree 2
  certipose stls values.txt --entries structure.csv --certificate fit.proof`,
		Args: app.Arguments("SERIES"),
		RunE: func(cmd *cobra.Command, args []string) error { return runSTLS(cmd.Context(), a, args[0], &f) },
	}
	f.add(cmd)
	f.files.AddTableFlags(cmd)
	flags := cmd.Flags()
	flags.BoolVar(&f.coldStart, "cold-start", false, "solve the relaxation from zero, without face search (slow)")
	flags.IntVar(&f.maxIterations, "max-iterations", 0, "limit on eigendecompositions (default by size)")
	flags.StringVarP(&f.output, "output", "o", "", "write the fitted values to this CSV `file`")
	flags.StringVar(&f.plot, "plot", "", "draw the series and its fit to this .png, .svg or .pdf `file`")
	flags.StringVar(&f.convergence, "plot-convergence", "", "draw the solver's convergence to this .png, .svg or .pdf `file`")
	app.AddCertificateFlag(cmd, &f.proof)
	app.AddExportFlag(cmd, &f.export)
	return cmd
}

func (f *stlsFlags) check(method certify.Method) error {
	switch {
	case method == certify.BranchAndBound:
		return app.Usagef("stls has no --method bnb; use auto, sdp or none")
	case f.maxIterations < 0:
		return app.Usagef("--max-iterations is %d; it must not be negative", f.maxIterations)
	}
	if err := f.structureFlags.check(); err != nil {
		return err
	}
	for _, path := range []string{f.plot, f.convergence} {
		if err := app.CheckPlot(path); err != nil {
			return err
		}
	}
	return nil
}

func runSTLS(ctx context.Context, a *app.App, path string, f *stlsFlags) error {
	if err := f.check(a.Method); err != nil {
		return err
	}
	data, problem, err := loadSTLS(a, path, &f.structureFlags, &f.files)
	if err != nil {
		return err
	}
	if f.plot != "" && len(data.Names) > report.MaxPlottedSeries {
		return app.Usagef("--plot draws at most %d columns, and there are %d", report.MaxPlottedSeries, len(data.Names))
	}
	if err := app.ExportSDPA(f.export, func() (stride.Problem, error) { return stls.Relaxation(problem) }); err != nil {
		return err
	}
	start := time.Now()
	fit, err := solveSTLS(ctx, a, problem, f)
	if err != nil {
		return fmt.Errorf("%s: %w", data.Source, err)
	}
	printed := newSTLSResult(a, f.kind, problem, fit, time.Since(start))
	saveErr := saveSTLS(a, f, data, fit) // the result is worth printing even if a file cannot be written
	return cmp.Or(saveErr, a.Finish(printed, app.Trusted(printed.Certificate)))
}

func solveSTLS(ctx context.Context, a *app.App, problem stls.Problem, f *stlsFlags) (*certify.STLSResult, error) {
	limit := stlsTimeLimit
	if a.Method == certify.SDP || f.coldStart {
		limit = 0
	}
	ctx, cancel := a.Limited(ctx, limit)
	defer cancel()
	options := stls.Options{Tolerance: a.Tolerance, Seed: a.Seed, ColdStart: f.coldStart, MaxIterations: f.maxIterations}
	if a.Method == certify.None {
		solution, err := stls.Fit(ctx, problem, options)
		return &certify.STLSResult{Solution: solution}, err
	}
	bar := a.StartProgress()
	defer bar.Stop()
	options.Progress = bar.Convergence(cmp.Or(a.Tolerance, stride.DefaultTolerance))
	return certify.STLS(ctx, problem, options)
}

func saveSTLS(a *app.App, f *stlsFlags, data *channels, fit *certify.STLSResult) error {
	if f.output != "" {
		if err := atomicfile.Write(f.output, func(w io.Writer) error { return data.write(w, fit.Parameters) }); err != nil {
			return err
		}
	}
	err := app.SavePlot(f.plot, func(w io.Writer, format report.PlotFormat) error {
		title := fmt.Sprintf("Fit with a rank-deficient %s matrix: cost %.7g", f.kind, fit.Cost)
		if fit.Certificate != nil && fit.Certificate.Status == certify.Optimal {
			title += ", optimal"
		}
		return report.PlotFit(w, format, title, data.beside(fit.Parameters))
	})
	if err != nil {
		return err
	}
	if err := a.SaveConvergence(f.convergence, "Structured total least squares", fit.History); err != nil {
		return err
	}
	return a.SaveProof(f.proof, fit.Proof)
}

// stlsResult is what the command stls prints.
type stlsResult struct{ result.STLS }

func newSTLSResult(a *app.App, kind string, problem stls.Problem, fit *certify.STLSResult, elapsed time.Duration) *stlsResult {
	r := &stlsResult{result.NewSTLS(*fit, kind, elapsed)}
	if sylvester, ok := problem.Structure.(stls.Sylvester); ok {
		var err error
		r.Divisor, err = sylvester.Divisor(fit.Solution)
		if err != nil {
			a.Warnf("%v", err)
		}
	}
	return r
}

func (r *stlsResult) Describe(t *app.Text) {
	t.Fieldf("cost", "%.10g, the sum of the squared changes to %d values", r.Cost, len(r.Solution))
	t.Fieldf("solution", "%s", firstNumbers(r.Solution))
	t.Fieldf("kernel", "%s", firstNumbers(r.Kernel))
	t.Fieldf("", "the %s matrix of the solution maps it to length %.1e", r.Structure, r.Residual)
	if r.Divisor != nil {
		t.Fieldf("divisor", "%s", firstNumbers(r.Divisor))
	}
	t.Certificate(r.Certificate, "rank-deficient fit")
}

// firstNumbers writes as much of a list as fits on a line.
func firstNumbers(numbers []float64) string {
	const shown = 8
	words := make([]string, 0, shown+1)
	for _, x := range numbers[:min(len(numbers), shown)] {
		words = append(words, strconv.FormatFloat(x, 'g', 7, 64))
	}
	if len(numbers) > shown {
		words = append(words, fmt.Sprintf("... (--json has all %d)", len(numbers)))
	}
	return strings.Join(words, " ")
}
