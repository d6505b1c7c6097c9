package certify

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/certify/verify"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/deadline"
	"github.com/certipose/certipose/posegraph"
)

// ScopePoseGraph is every set of poses of a pose graph.
const ScopePoseGraph Scope = proof.ScopePoseGraph

const (
	poseGraphTimeLimit = time.Minute
	// smallGraph is the most poses that Auto cross-checks, which takes it some hundredths of a second.
	smallGraph = 20
)

// PoseGraphOptions tune the certification of a pose graph. The zero value gives the defaults.
type PoseGraphOptions struct {
	// Method is Auto by default: the sparse relaxation, which STRIDE cross-checks for up to 20 poses. With SDP it does so
	// for up to posegraph.MaxCrossChecked. None only solves.
	Method Method
	// Tolerance is the largest relative gap that counts as optimal. Default 1e-6.
	Tolerance float64
	// TimeLimit ends the work with the best answer and a valid bound, as the end of the context does.
	// Default 1 min, and none for the method SDP.
	TimeLimit time.Duration
	// Start, unless nil, is a guess to try beside the built-in one. Pose 0 stays in its place.
	Start []geometry.Pose
	// Robust first rejects false edges, with posegraph.SolveRobust and this NoiseBound. All else is then about the
	// graph that is left. The choice of edges is not certified.
	Robust     bool
	NoiseBound float64
	// KeepProof asks for PoseGraphResult.Proof.
	KeepProof bool
	// Progress, unless nil, is called now and then, on the caller's goroutine.
	Progress func(Progress)
}

// PoseGraphResult is a pose for each of a graph's, and what is known of them.
type PoseGraphResult struct {
	// Poses are the best that were found, or the estimate that was judged.
	Poses []geometry.Pose
	Cost  float64
	// Certificate is nil for the method None. Its Iterations counts Newton steps.
	Certificate *Certificate
	// Better is set if a judged estimate is beaten by more than the tolerance. Its pose 0 is the estimate's.
	Better *posegraph.Solution
	// Outliers, NoiseBound and Warnings are those of posegraph.RobustSolution. Outliers is nil without Robust.
	Outliers   []int
	NoiseBound float64
	Warnings   []string
	// CrossCheck, if STRIDE ran, is where it puts the relaxation's minimum. Were the certificate at odds with that,
	// its status would be Unknown.
	CrossCheck *posegraph.Interval
	// Proof is set if KeepProof is and there is a Certificate.
	Proof *proof.Proof
}

// PoseGraph finds the poses of least cost and certifies them. It needs no guess.
// If ctx ends it returns the best so far with a valid bound, which is not an error.
//
// Where all rotation weights are below 1, Optimal asks more than the usual gap: see posegraph.Graph.Gap.
func PoseGraph(ctx context.Context, g posegraph.Graph, options PoseGraphOptions) (PoseGraphResult, error) {
	return certifyGraph(ctx, g, nil, options)
}

// JudgePoseGraph says whether an estimate has the poses of least cost, and if not, which are better.
// The estimate takes the place of the option Start.
func JudgePoseGraph(ctx context.Context, g posegraph.Graph, estimate []geometry.Pose, options PoseGraphOptions) (PoseGraphResult, error) {
	if err := g.Check(); err != nil {
		return PoseGraphResult{}, err
	}
	estimate, err := g.Admit(estimate)
	if err != nil {
		return PoseGraphResult{}, fmt.Errorf("the estimate: %w", err)
	}
	options.Start = estimate
	return certifyGraph(ctx, g, estimate, options)
}

func (o PoseGraphOptions) withDefaults() (PoseGraphOptions, error) {
	if o.Method == BranchAndBound {
		return o, errors.New("certify: the method bnb does not cover pose graphs; use auto, sdp or none")
	}
	if o.NoiseBound != 0 && !o.Robust {
		return o, errors.New("certify: NoiseBound is set, but applies only with Robust")
	}
	if o.TimeLimit == 0 && o.Method != SDP {
		o.TimeLimit = poseGraphTimeLimit
	}
	common, err := Options{Method: o.Method, Tolerance: o.Tolerance, TimeLimit: o.TimeLimit}.withDefaults(ScopePoseGraph, posegraph.DefaultTolerance)
	o.Method, o.Tolerance = common.Method, common.Tolerance
	return o, err
}

// graphJob is one certification of a pose graph.
type graphJob struct {
	whole, kept posegraph.Graph
	options     PoseGraphOptions
	// estimate is the poses to judge, or nil.
	estimate []geometry.Pose
	result   PoseGraphResult
}

func certifyGraph(ctx context.Context, g posegraph.Graph, estimate []geometry.Pose, options PoseGraphOptions) (PoseGraphResult, error) {
	options, err := options.withDefaults()
	if err != nil {
		return PoseGraphResult{}, err
	}
	if ctx == nil {
		return PoseGraphResult{}, errors.New("certify: the context must not be nil")
	}
	ctx, cancel := deadline.Limit(ctx, time.Now(), options.TimeLimit)
	defer cancel()
	j := graphJob{whole: g, kept: g, options: options, estimate: estimate}
	if options.Robust {
		if err := j.reject(ctx); err != nil {
			return PoseGraphResult{}, err
		}
	}
	found, err := j.search(ctx)
	if err != nil {
		return PoseGraphResult{}, err
	}
	j.answer(found.Solution)
	if options.Method != None {
		j.conclude(ctx, found)
	}
	return j.result, nil
}

// reject drops the false edges. The poses that it finds are the start, unless the caller gave one.
func (j *graphJob) reject(ctx context.Context) error {
	robust, err := posegraph.SolveRobust(ctx, j.whole, posegraph.RobustOptions{NoiseBound: j.options.NoiseBound})
	if err != nil {
		return err
	}
	j.result.Outliers, j.result.NoiseBound, j.result.Warnings = robust.Outliers, robust.NoiseBound, robust.Warnings
	j.kept = j.whole.Without(robust.Outliers)
	if j.options.Start == nil {
		j.options.Start = robust.Poses
	}
	return nil
}

// search runs the method that the options ask for.
func (j *graphJob) search(ctx context.Context) (posegraph.Relaxation, error) {
	if j.options.Method == None {
		solution, err := posegraph.Solve(ctx, j.kept, posegraph.Options{Start: j.options.Start})
		if !solution.Converged {
			j.result.Warnings = append(j.result.Warnings, "the descent was cut short of a minimum")
		}
		return posegraph.Relaxation{Solution: solution}, err
	}
	// The cost that is judged has an allowance of its own. An estimate needs more room: see job.searchTolerance.
	options := posegraph.RelaxOptions{Tolerance: j.options.Tolerance * 0.9, Start: j.options.Start}
	if j.estimate != nil {
		options.Tolerance = j.options.Tolerance / 16
	}
	if report := j.options.Progress; report != nil {
		options.Progress = func(cost, bound float64, steps int) { report(Progress{SDP, cost, bound, steps}) }
	}
	found, err := posegraph.Relax(ctx, j.kept, options)
	if err != nil || found.Unproved == nil {
		return found, err
	}
	// Rounding hid whether the multipliers hold, as it does on very long loops. The checker has twice the digits.
	bound, err := verify.PoseGraphBound(ctx, StatePoseGraph(j.whole), j.evidence(found.Unproved, found.Order))
	if err == nil && bound > found.Bound {
		// The margin is for a processor that reads the graph with other last digits.
		found.Bound, found.Multipliers = bound*(1-options.Tolerance/1000), found.Unproved
	}
	if ctx.Err() != nil {
		found.Ending = posegraph.Interrupted
	}
	return found, nil
}

// answer sets the result's poses, and the better ones if there are any.
func (j *graphJob) answer(best posegraph.Solution) {
	r := &j.result
	r.Poses, r.Cost = best.Poses, best.Cost
	if j.estimate == nil {
		return
	}
	r.Poses = j.estimate
	r.Cost, _ = j.kept.Cost(j.estimate) // both were checked
	if j.kept.Gap(j.kept.CostRange(j.estimate).Low, j.kept.CostRange(best.Poses).High) > j.options.Tolerance {
		r.Better = &best
	}
}

// conclude sets the certificate and the proof.
func (j *graphJob) conclude(ctx context.Context, found posegraph.Relaxation) {
	r, tolerance := &j.result, j.options.Tolerance
	c := &Certificate{Method: SDP, Scope: ScopePoseGraph, Cost: r.Cost, Bound: found.Bound, Iterations: found.Iterations, Stop: StopFinished}
	stop, reason := j.whyOpen(ctx, found)
	c.settle(tolerance, reason)
	if c.Status == Optimal && !(j.kept.Gap(j.kept.CostRange(r.Poses).High, c.Bound) <= tolerance) {
		c.Status, c.Reason = Unknown, reason
	}
	if r.Better != nil {
		c.Status, c.Reason = Suboptimal, ""
	}
	if c.Status == Unknown || stop.CutShort() {
		c.Stop = stop
	}
	if j.options.Robust {
		c.Assumption = outlierAssumption(len(r.Outliers), len(j.whole.Edges))
	}
	r.Certificate = c
	j.crossCheck(ctx, found.Cost)
	if j.options.KeepProof {
		r.Proof = j.completeProof(found)
	}
}

// whyOpen says what would have left a gap.
func (j *graphJob) whyOpen(ctx context.Context, found posegraph.Relaxation) (Stop, string) {
	switch {
	case found.Ending == posegraph.Interrupted:
		return StopOf(ctx), interruption(ctx)
	case found.Ending == posegraph.TooLarge:
		return StopMemory, "the solution's own multipliers prove too little, and memory cannot hold the search for better ones"
	case found.Ending == posegraph.NotTight:
		return StopFinished, "the relaxation is not tight for this graph, as with false loop closures or very noisy rotations"
	case j.estimate != nil && j.kept.Gap(j.kept.CostRange(found.Poses).High, found.Bound) <= j.options.Tolerance:
		return StopFinished, "the estimate's distance from the optimum is too near the tolerance to tell"
	}
	return StopStall, "rounding error is too large for this tolerance: the graph is very ill-conditioned"
}

func outlierAssumption(outliers, edges int) string {
	return fmt.Sprintf("that just the %d rejected edges of %d are false: the choice of edges is not certified", outliers, edges)
}

// crossCheck has STRIDE solve a small graph's relaxation, and withdraws the bound if the two are at odds.
// Where STRIDE gets nowhere, as when time is up, there is no cross-check.
func (j *graphJob) crossCheck(ctx context.Context, leastCost float64) {
	if j.kept.Poses > smallGraph && j.options.Method != SDP {
		return
	}
	minimum, err := posegraph.CrossCheck(ctx, j.kept)
	if err != nil {
		return
	}
	j.result.CrossCheck = &minimum
	if c := j.result.Certificate; c.Bound > minimum.High || leastCost < minimum.Low {
		c.Bound, c.Gap = 0, relativeGap(c.Cost, 0)
		c.Status, c.Reason = Unknown, fmt.Sprintf("STRIDE puts the relaxation's minimum from %g to %g, which contradicts the sparse solver", minimum.Low, minimum.High)
	}
}
