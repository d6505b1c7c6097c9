// Package sdpcmd holds the command sdp.
package sdpcmd

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/cmd/certipose/internal/app"
	"github.com/certipose/certipose/datasets/sdpa"
	"github.com/certipose/certipose/internal/atomicfile"
	"github.com/certipose/certipose/result"
	"github.com/certipose/certipose/stride"
)

type sdpFlags struct {
	solution, plot, certificate string
	maxIterations               int
}

// SDPCommand returns the command sdp.
func SDPCommand(a *app.App) *cobra.Command {
	var flags sdpFlags
	cmd := &cobra.Command{
		Use:         "sdp FILE.dat-s",
		Short:       "Solve a semidefinite program in the SDPA sparse format",
		Annotations: app.Obeys("json", "tolerance", "time-limit", "deadline", "threads", "quiet", "verbose"),
		Long: `Solve the pair of semidefinite programs in an SDPA sparse file, or show that one is infeasible:

  (P) minimise c'x      subject to x1 F1 + ... + xm Fm - F0 positive semidefinite
  (D) maximise <F0, Y>  subject to <Fi, Y> = ci and Y positive semidefinite

Signs, and the words primal and dual, are SDPLIB's.`,
		Example: `  certipose sdp theta1.dat-s
  certipose sdp problem.dat-s.gz --tolerance 1e-6 --time-limit 1m -o solution.txt --plot convergence.png`,
		Args: app.Arguments("FILE.dat-s"),
		RunE: func(cmd *cobra.Command, args []string) error { return runSDP(cmd.Context(), a, args[0], flags) },
	}
	cmd.Flags().StringVarP(&flags.solution, "output", "o", "", "write the solution to this `file`, laid out as CSDP's")
	cmd.Flags().IntVar(&flags.maxIterations, "max-iterations", stride.DefaultMaxIterations, "stop after this many eigendecompositions and interior-point steps")
	app.AddPlotFlag(cmd, &flags.plot)
	app.AddCertificateFlag(cmd, &flags.certificate)
	return cmd
}

func runSDP(ctx context.Context, a *app.App, path string, flags sdpFlags) error {
	if flags.maxIterations < 1 {
		return app.Usagef("--max-iterations is %d; it must be at least 1", flags.maxIterations)
	}
	if err := app.CheckPlot(flags.plot); err != nil {
		return err
	}
	problem, err := app.ReadInput(a, path, sdpa.Read)
	if err != nil {
		return err
	}
	ctx, cancel := a.Limited(ctx, 0)
	defer cancel()
	display, start := a.StartProgress(), time.Now()
	tolerance := cmp.Or(a.Tolerance, stride.DefaultTolerance)
	solved, err := stride.Solve(ctx, problem, stride.Options{
		Tolerance: tolerance, MaxIterations: flags.maxIterations, Progress: display.Convergence(tolerance),
	})
	display.Stop()
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	printed := sdpResult{result.NewSDP(solved, time.Since(start))}
	saveErr := saveSDP(a, path, flags, problem, solved, tolerance) // the result is worth printing all the same
	return cmp.Or(saveErr, a.Finish(printed, printed.Status != result.SDPNotConverged))
}

func saveSDP(a *app.App, path string, flags sdpFlags, problem stride.Problem, solved stride.Result, tolerance float64) error {
	if flags.certificate != "" {
		if err := a.SaveProof(flags.certificate, certify.SDPProof(problem, solved, tolerance)); err != nil {
			return err
		}
	}
	if flags.solution != "" {
		if err := atomicfile.Write(flags.solution, func(w io.Writer) error { return sdpa.WriteSolution(w, solved) }); err != nil {
			return err
		}
	}
	return a.SaveConvergence(flags.plot, path, solved.History)
}

// sdpResult is what the command sdp prints.
type sdpResult struct{ result.SDP }

func (r sdpResult) Describe(t *app.Text) {
	t.Fieldf("status", "%s", r.Status)
	if r.Reason != "" {
		t.Fieldf("", "%s", r.Reason)
	}
	if r.Cost != nil && r.DualCost != nil {
		t.Fieldf("cost", "%.10g (primal), %.10g (dual)", *r.Cost, *r.DualCost)
	}
	if r.KKT != nil {
		t.Fieldf("residuals", "%.1e primal, %.1e dual, %.1e gap", r.KKT.Primal, r.KKT.Dual, r.KKT.Gap)
	}
	t.Fieldf("time", "%.3g s; iterations: %d", r.Seconds, r.Iterations)
}
