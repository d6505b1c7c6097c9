package polycmd

import (
	"context"
	"time"

	"github.com/spf13/cobra"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/pop"
	"github.com/certipose/certipose/pop/bqp"
	"github.com/certipose/certipose/pop/polynomial"
	"github.com/certipose/certipose/pop/q4s"
	"github.com/certipose/certipose/stride"
)

// Defaults of --time-limit. A proof grows dear and unlikely beyond provableBinary binary variables,
// so waiting for one gains little.
const (
	polynomialTimeLimit  = 5 * time.Minute
	largeBinaryTimeLimit = 30 * time.Second
	provableBinary       = 64
)

func usualTimeLimit(polynomial.Problem) time.Duration { return polynomialTimeLimit }

// BQPCommand returns the command bqp.
func BQPCommand(a *app.App) *cobra.Command {
	r := &polynomialRun{
		relax: func(problem polynomial.Problem, o pop.Options) (stride.Problem, error) {
			return bqp.Relaxation(problem, o.Order)
		},
		solve: func(ctx context.Context, file polynomialFile, o certify.PolynomialOptions) (certify.PolynomialResult, error) {
			if file.Layout == LayoutGraph {
				return certify.MaxCut(ctx, file.Graph, o)
			}
			return certify.BQP(ctx, file.Problem, o)
		},
		timeLimit: func(problem polynomial.Problem) time.Duration {
			if problem.Variables > provableBinary {
				return largeBinaryTimeLimit
			}
			return polynomialTimeLimit
		},
	}
	cmd := &cobra.Command{
		Use:         "bqp FILE",
		Short:       "Solve a binary quadratic problem or Max-Cut, and certify it",
		Annotations: app.ObeysAll(),
		Long: `FILE is one of:

  a graph   "vertices edges", then "i j weight" for each edge, from 1: find the heaviest cut
  a table   a row for each variable, of Q and then e: minimise x'Qx + e'x over x = -1 or 1
  text      as for pop, with the constraint x^2 = 1 or x^2 = x for each variable

The optimum is usually proved up to about 60 variables. Larger problems get their best point and a bound.
The default time limit is 5 minutes, and 30 seconds above 64 variables.`,
		Example: `  certipose bqp graph.mc --time-limit 10s
  certipose bqp qubo.csv --bits --certificate qubo.proof`,
	}
	cmd.Flags().BoolVar(&r.input.Bits, "bits", false, "a table's variables are 0 or 1")
	cmd.Flags().BoolVar(&r.input.Maximize, "maximize", false, "maximise a table's function")
	cmd.Flags().IntVar(&r.options.Order, "order", 0, "highest order of the relaxation, 1 or 2 (default 2 up to 80 variables)")
	app.AddChoice(cmd, &r.input.Layout, "format", "the file's layout, if its content does not tell", LayoutGraph, LayoutTable, LayoutText)
	r.input.Files.AddTableFlags(cmd)
	return r.attach(a, cmd)
}

// Q4SCommand returns the command q4s.
func Q4SCommand(a *app.App) *cobra.Command {
	r := &polynomialRun{
		input: PolynomialInput{Layout: LayoutText, OnSphere: true}, timeLimit: usualTimeLimit,
		relax: func(problem polynomial.Problem, _ pop.Options) (stride.Problem, error) {
			return q4s.Relaxation(problem)
		},
		solve: func(ctx context.Context, file polynomialFile, o certify.PolynomialOptions) (certify.PolynomialResult, error) {
			return certify.Q4S(ctx, file.Problem, o)
		},
	}
	return r.attach(a, &cobra.Command{
		Use:         "q4s FILE",
		Short:       "Minimise a quartic on the unit sphere, and certify it",
		Annotations: app.ObeysAll(),
		Long: `FILE holds "minimize" or "maximize" and a polynomial of degree up to 4, as for pop. The constraint
that the squares of the variables add up to 1 may be left out. The default time limit is 5 minutes.`,
		Example: `  echo 'minimize x^4 + y^4 - 3*x*y*z^2 + z' | certipose q4s -
  certipose q4s quartic.txt --certificate quartic.proof --plot convergence.png`,
	})
}

// POPCommand returns the command pop.
func POPCommand(a *app.App) *cobra.Command {
	r := &polynomialRun{
		input: PolynomialInput{Layout: LayoutText}, timeLimit: usualTimeLimit, relax: pop.Relaxation,
		solve: func(ctx context.Context, file polynomialFile, o certify.PolynomialOptions) (certify.PolynomialResult, error) {
			return certify.Polynomial(ctx, file.Problem, o)
		},
	}
	cmd := &cobra.Command{
		Use:         "pop FILE",
		Short:       "Solve a polynomial optimisation problem, and certify it",
		Annotations: app.ObeysAll(),
		Long: `FILE holds an objective, and then a constraint on each line:

  minimize x^4 + 2/3*x^3 - 8*x^2 - 8*x*y
  subject to
    (x^2 - 4)*(x^2 - 1) = 0
    -1 <= y <= 1

A rigorous bound needs a range for every variable. Where none follows from the constraints or the
objective, give --radius. The default time limit is 5 minutes.`,
		Example: `  echo 'minimize (x*y)^2; x^2 + y^2 = 1' | certipose pop -
  certipose pop problem.txt --radius 10 --order 3 --certificate problem.proof`,
	}
	cmd.Flags().IntVar(&r.options.Order, "order", 0, "order of the relaxation (default the least, raised while that gains and time remains)")
	cmd.Flags().Float64Var(&r.options.Radius, "radius", 0, "count only points within this distance of the origin")
	cmd.Flags().Float64Var(&r.options.AcceptViolation, "accept-violation", 0,
		"count a solution as feasible if it misses the constraints by no more than this")
	return r.attach(a, cmd)
}
