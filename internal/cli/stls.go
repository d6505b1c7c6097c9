package cli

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
	"github.com/certipose/certipose/internal/atomicfile"
	"github.com/certipose/certipose/internal/report"
	"github.com/certipose/certipose/stls"
	"github.com/certipose/certipose/stride"
)

// stlsTimeLimit is the default of --time-limit, unless the user insists on the SDP.
const stlsTimeLimit = time.Minute

// stlsFlags are the flags of the command stls.
type stlsFlags struct {
	structureFlags
	files                                    fileFlags
	coldStart                                bool
	maxIterations                            int
	output, plot, convergence, proof, export string
}

func (a *app) stlsCommand() *cobra.Command {
	var f stlsFlags
	cmd := &cobra.Command{
		Use:   "stls SERIES",
		Short: "Find the nearest rank-deficient structured matrix, and certify it",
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
		Args: arguments("SERIES"),
		RunE: func(cmd *cobra.Command, args []string) error { return a.runSTLS(cmd.Context(), args[0], &f) },
	}
	f.add(cmd)
	f.files.addTableFlags(cmd)
	flags := cmd.Flags()
	flags.BoolVar(&f.coldStart, "cold-start", false, "solve the relaxation from zero, without face search (slow)")
	flags.IntVar(&f.maxIterations, "max-iterations", 0, "limit on eigendecompositions (default by size)")
	flags.StringVarP(&f.output, "output", "o", "", "write the fitted values to this CSV `file`")
	flags.StringVar(&f.plot, "plot", "", "draw the series and its fit to this .png, .svg or .pdf `file`")
	flags.StringVar(&f.convergence, "plot-convergence", "", "draw the solver's convergence to this .png, .svg or .pdf `file`")
	addCertificateFlag(cmd, &f.proof)
	addExportFlag(cmd, &f.export)
	return cmd
}

func (f *stlsFlags) check(method certify.Method) error {
	switch {
	case method == certify.BranchAndBound:
		return usagef("stls has no --method bnb; use auto, sdp or none")
	case f.maxIterations < 0:
		return usagef("--max-iterations is %d; it must not be negative", f.maxIterations)
	}
	if err := f.structureFlags.check(); err != nil {
		return err
	}
	for _, path := range []string{f.plot, f.convergence} {
		if err := checkPlot(path); err != nil {
			return err
		}
	}
	return checkOutputs(f.output, f.proof, f.export)
}

func (a *app) runSTLS(ctx context.Context, path string, f *stlsFlags) error {
	if err := f.check(a.method); err != nil {
		return err
	}
	data, problem, err := a.loadSTLS(path, &f.structureFlags, &f.files)
	if err != nil {
		return err
	}
	if f.plot != "" && len(data.names) > report.MaxPlottedSeries {
		return usagef("--plot draws at most %d columns, and there are %d", report.MaxPlottedSeries, len(data.names))
	}
	if err := exportSDPA(f.export, func() (stride.Problem, error) { return stls.Relaxation(problem) }); err != nil {
		return err
	}
	start := time.Now()
	fit, err := a.solveSTLS(ctx, problem, f)
	if err != nil {
		return fmt.Errorf("%s: %w", data.source, err)
	}
	result := a.newSTLSResult(f.kind, problem, fit, time.Since(start))
	saveErr := a.saveSTLS(f, data, fit) // the result is worth printing even if a file cannot be written
	return cmp.Or(saveErr, a.finish(result, result.Certificate.trusted()))
}

func (a *app) solveSTLS(ctx context.Context, problem stls.Problem, f *stlsFlags) (*certify.STLSResult, error) {
	limit := stlsTimeLimit
	if a.method == certify.SDP || f.coldStart {
		limit = 0
	}
	ctx, cancel := a.limited(ctx, limit)
	defer cancel()
	options := stls.Options{Tolerance: a.tolerance, Seed: a.seed, ColdStart: f.coldStart, MaxIterations: f.maxIterations}
	if a.method == certify.None {
		solution, err := stls.Fit(ctx, problem, options)
		return &certify.STLSResult{Solution: solution}, err
	}
	bar := a.startProgress()
	defer bar.stop()
	options.Progress = bar.convergence(cmp.Or(a.tolerance, stride.DefaultTolerance))
	return certify.STLS(ctx, problem, options)
}

func (a *app) saveSTLS(f *stlsFlags, data *channels, fit *certify.STLSResult) error {
	if f.output != "" {
		if err := atomicfile.Write(f.output, func(w io.Writer) error { return data.write(w, fit.Parameters) }); err != nil {
			return err
		}
	}
	err := savePlot(f.plot, func(w io.Writer, format report.PlotFormat) error {
		title := fmt.Sprintf("Fit with a rank-deficient %s matrix: cost %.7g", f.kind, fit.Cost)
		if fit.Certificate != nil && fit.Certificate.Status == certify.Optimal {
			title += ", optimal"
		}
		return report.PlotFit(w, format, title, data.beside(fit.Parameters))
	})
	if err != nil {
		return err
	}
	if err := a.saveConvergence(f.convergence, "Structured total least squares", fit.History); err != nil {
		return err
	}
	return a.saveProof(f.proof, fit.Proof)
}

// stlsResult is what the command stls prints.
type stlsResult struct {
	Schema      int              `json:"schema"`
	Structure   string           `json:"structure"`
	Cost        float64          `json:"cost"`
	Solution    []float64        `json:"solution"`
	Kernel      []float64        `json:"kernel"`
	Residual    float64          `json:"residual"`
	Divisor     []float64        `json:"divisor,omitempty"`
	Certificate *certificateJSON `json:"certificate,omitempty"`
	clockJSON
}

func (a *app) newSTLSResult(kind string, problem stls.Problem, fit *certify.STLSResult, elapsed time.Duration) *stlsResult {
	r := &stlsResult{
		Schema: schemaVersion, Structure: kind, Cost: fit.Cost, Solution: fit.Parameters, Kernel: fit.Kernel,
		Residual: fit.Residual, Certificate: newCertificateJSON(fit.Certificate), clockJSON: newClockJSON(elapsed),
	}
	if sylvester, ok := problem.Structure.(stls.Sylvester); ok {
		var err error
		if r.Divisor, err = sylvester.Divisor(fit.Solution); err != nil {
			a.warnf("%v", err)
		}
	}
	return r
}

func (r *stlsResult) describe(t *text) {
	t.fieldf("cost", "%.10g, the sum of the squared changes to %d values", r.Cost, len(r.Solution))
	t.fieldf("solution", "%s", firstNumbers(r.Solution))
	t.fieldf("kernel", "%s", firstNumbers(r.Kernel))
	t.fieldf("", "the %s matrix of the solution maps it to length %.1e", r.Structure, r.Residual)
	if r.Divisor != nil {
		t.fieldf("divisor", "%s", firstNumbers(r.Divisor))
	}
	r.Certificate.describe(t, "rank-deficient fit")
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
