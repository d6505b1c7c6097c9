package cli

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"math"
	"time"

	"github.com/spf13/cobra"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/datasets/sdpa"
	"github.com/certipose/certipose/internal/atomicfile"
	"github.com/certipose/certipose/stride"
)

// The values of the key "status", in SDPLIB's convention: its primal is the solver's dual.
const (
	sdpSolved           = "solved"
	sdpPrimalInfeasible = "primal_infeasible"
	sdpDualInfeasible   = "dual_infeasible"
	sdpNotConverged     = "not_converged"
)

type sdpFlags struct {
	solution, plot, certificate string
	maxIterations               int
}

func (a *app) sdpCommand() *cobra.Command {
	var flags sdpFlags
	cmd := &cobra.Command{
		Use:   "sdp FILE.dat-s",
		Short: "Solve a semidefinite program in the SDPA sparse format",
		Long: `Solve the pair of semidefinite programs in an SDPA sparse file, or show that one is infeasible:

  (P) minimise c'x      subject to x1 F1 + ... + xm Fm - F0 positive semidefinite
  (D) maximise <F0, Y>  subject to <Fi, Y> = ci and Y positive semidefinite

Signs, and the words primal and dual, are SDPLIB's.`,
		Example: `  certipose sdp theta1.dat-s
  certipose sdp problem.dat-s.gz --tolerance 1e-6 --time-limit 1m -o solution.txt --plot convergence.png`,
		Args: arguments("FILE.dat-s"),
		RunE: func(cmd *cobra.Command, args []string) error { return a.runSDP(cmd.Context(), args[0], flags) },
	}
	cmd.Flags().StringVarP(&flags.solution, "output", "o", "", "write the solution to this `file`, laid out as CSDP's")
	cmd.Flags().IntVar(&flags.maxIterations, "max-iterations", stride.DefaultMaxIterations, "stop after this many eigendecompositions")
	addPlotFlag(cmd, &flags.plot)
	addCertificateFlag(cmd, &flags.certificate)
	return cmd
}

func (a *app) runSDP(ctx context.Context, path string, flags sdpFlags) error {
	if flags.maxIterations < 1 {
		return usagef("--max-iterations is %d; it must be at least 1", flags.maxIterations)
	}
	if err := cmp.Or(checkOutputs(flags.solution, flags.certificate), checkPlot(flags.plot)); err != nil {
		return err
	}
	problem, err := readInput(a, path, sdpa.Read)
	if err != nil {
		return err
	}
	ctx, cancel := a.limited(ctx, 0)
	defer cancel()
	display, start := a.startProgress(), time.Now()
	tolerance := cmp.Or(a.tolerance, stride.DefaultTolerance)
	solved, err := stride.Solve(ctx, problem, stride.Options{
		Tolerance: tolerance, MaxIterations: flags.maxIterations, Progress: display.convergence(tolerance),
	})
	display.stop()
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	result := newSDPResult(solved, time.Since(start))
	saveErr := a.saveSDP(path, flags, problem, solved, tolerance) // the result is worth printing all the same
	return cmp.Or(saveErr, a.finish(result, result.Status != sdpNotConverged))
}

func (a *app) saveSDP(path string, flags sdpFlags, problem stride.Problem, solved stride.Result, tolerance float64) error {
	if flags.certificate != "" {
		if err := a.saveProof(flags.certificate, certify.SDPProof(problem, solved, tolerance)); err != nil {
			return err
		}
	}
	if flags.solution != "" {
		if err := atomicfile.Write(flags.solution, func(w io.Writer) error { return sdpa.WriteSolution(w, solved) }); err != nil {
			return err
		}
	}
	return a.saveConvergence(flags.plot, path, solved.History)
}

// convergence returns a callback for the SDP solver. The bar shows the share of the tolerance's digits reached.
func (p *progress) convergence(tolerance float64) func(stride.Progress) {
	return func(step stride.Progress) {
		residual := step.Residuals.Max()
		p.update(fmt.Sprintf("%s: residual %.0e", step.Phase, residual), math.Log(residual)/math.Log(tolerance))
	}
}

type sdpResult struct {
	Schema int    `json:"schema"`
	Status string `json:"status"`
	Reason string `json:"reason,omitempty"`
	// Cost is c'x and DualCost is <F0, Y>. An infeasible problem has neither.
	Cost       *float64     `json:"cost"`
	DualCost   *float64     `json:"dual_cost"`
	KKT        *certify.KKT `json:"kkt,omitempty"`
	Iterations int          `json:"iterations"`
	clockJSON
}

func newSDPResult(solved stride.Result, took time.Duration) sdpResult {
	r := sdpResult{
		Schema: schemaVersion, Status: sdpNotConverged, Iterations: solved.Iterations,
		clockJSON: newClockJSON(took),
	}
	switch solved.Status {
	case stride.PrimalInfeasible:
		r.Status, r.Reason = sdpDualInfeasible, "no positive semidefinite Y meets the constraints of (D)"
		return r
	case stride.DualInfeasible:
		r.Status, r.Reason = sdpPrimalInfeasible, "no x makes the matrix of (P) positive semidefinite"
		return r
	case stride.Solved:
		r.Status = sdpSolved
	case stride.Stopped:
		r.Reason = "stopped by the time limit, the iteration limit or an interrupt"
	case stride.AlmostSolved, stride.Stalled:
		r.Reason = "the residuals stopped falling before they reached the tolerance"
	}
	r.Cost, r.DualCost = finiteOrNil(0-solved.DualValue), finiteOrNil(0-solved.PrimalValue)
	if finiteOrNil(solved.Residuals.Max()) != nil {
		r.KKT = &certify.KKT{Primal: solved.Residuals.Dual, Dual: solved.Residuals.Primal, Gap: solved.Residuals.Gap}
	}
	return r
}

func (r sdpResult) describe(t *text) {
	t.fieldf("status", "%s", r.Status)
	if r.Reason != "" {
		t.fieldf("", "%s", r.Reason)
	}
	if r.Cost != nil && r.DualCost != nil {
		t.fieldf("cost", "%.10g (primal), %.10g (dual)", *r.Cost, *r.DualCost)
	}
	if r.KKT != nil {
		t.fieldf("residuals", "%.1e primal, %.1e dual, %.1e gap", r.KKT.Primal, r.KKT.Dual, r.KKT.Gap)
	}
	t.fieldf("time", "%.3g s; eigendecompositions: %d", r.Seconds, r.Iterations)
}
