package certify

import (
	"context"

	"github.com/certipose/certipose/certify/internal/bnb"
	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/internal/consensus"
	"github.com/certipose/certipose/internal/memory"
)

// smallRotation is the most matches for which Auto tries the SDP, whose cost grows with their cube.
const smallRotation = 100

// finding is what a method found out about the optimum.
type finding struct {
	best consensus.Candidate
	// certificate has its Method, Bound, KKT and Iterations, and reason says why a gap may be left.
	certificate Certificate
	reason      string
	// proof has its Kind and the sections that prove the bound. It is nil unless Options.KeepProof is set.
	proof *proof.Proof

	// support is that of best.
	support    consensus.Support
	nearness   Nearness
	rival      *consensus.Candidate
	unrivalled bool
}

func (f *finding) isWithin(tolerance float64) bool {
	return relativeGap(f.best.Cost, f.certificate.Bound) <= tolerance
}

// searchTolerance is the gap to which the optimum itself is sought. To judge an estimate it must be well
// below the tolerance, or estimates near that limit could be neither accepted nor refused.
func (j *job) searchTolerance() float64 {
	if j.estimate != nil {
		return j.options.Tolerance / 16
	}
	return j.options.Tolerance
}

// search runs the method that the options ask for.
func (j *job) search(ctx context.Context, start consensus.Candidate) (finding, error) {
	switch {
	case j.options.Method == None:
		return finding{best: start, support: consensus.NewSupport(j.matches, j.model, start.Pose)}, nil
	case j.options.Method == SDP:
		return j.relaxAlone(ctx, start)
	case j.options.Method == Auto && j.model == consensus.Rotation && len(j.matches) <= smallRotation && j.options.Within == nil:
		return j.branchThenRelax(ctx, start), nil
	}
	return j.branch(ctx, start), nil
}

// relaxAlone runs the SDP. That says nothing of rivals, so a heuristic looks for one.
func (j *job) relaxAlone(ctx context.Context, start consensus.Candidate) (finding, error) {
	found, err := j.relax(ctx, start, false)
	if err != nil {
		return finding{}, err
	}
	found.support = consensus.NewSupport(j.matches, j.model, found.best.Pose)
	second, ok := consensus.RunnerUp(ctx, j.matches, j.model, found.best.Pose)
	if ok && second.Cost <= found.best.Cost+consensus.RivalMargin {
		found.rival = &second
	}
	return found, nil
}

// branchThenRelax runs branch and bound first, as it is the faster, and only it can say whether the optimum is unique.
// The SDP then gets a short budget. Its proof is of a fixed size, and other solvers can confirm it.
func (j *job) branchThenRelax(ctx context.Context, start consensus.Candidate) finding {
	found := j.branch(ctx, start)
	if ctx.Err() != nil {
		return found
	}
	relaxed, err := j.relax(ctx, found.best, true)
	if err != nil {
		return found // branch and bound takes all that the SDP refuses
	}
	relaxed.best = found.best
	switch tolerance := j.searchTolerance(); {
	case relaxed.isWithin(tolerance):
		relaxed.certificate.Stop = StopFinished
	case relaxed.certificate.Bound > found.certificate.Bound && !found.isWithin(tolerance):
		relaxed.certificate.Stop = found.certificate.Stop
	default:
		return found
	}
	found.certificate, found.proof = relaxed.certificate, relaxed.proof
	return found
}

// branch runs branch and bound.
func (j *job) branch(ctx context.Context, start consensus.Candidate) finding {
	options := bnb.Options{Tolerance: j.searchTolerance(), KeepEvidence: j.options.KeepProof, Vicinity: j.vicinity()}
	if report := j.options.Progress; report != nil {
		options.Progress = func(cost, bound float64, cells int) { report(Progress{BranchAndBound, cost, bound, cells}) }
	}
	r := bnb.Search(ctx, j.matches, j.model, start, options)
	found := finding{
		best: r.Best, support: r.Support, rival: r.Rival, unrivalled: r.Unrivalled,
		certificate: Certificate{Method: BranchAndBound, Bound: r.Bound, Iterations: r.Cells},
	}
	if options.Vicinity != nil {
		found.nearness = nearnessOfSide[r.Side]
	}
	switch {
	case r.Ending == bnb.Interrupted:
		found.certificate.Stop, found.reason = StopOf(ctx), interruption(ctx)
	case r.Ending == bnb.TreeTooLarge:
		found.certificate.Stop, found.reason = StopMemory, "the proof reached its limit of "+memory.Format(bnb.MaxTreeSize)
	case found.isWithin(j.searchTolerance()):
		found.certificate.Stop = StopFinished
	default:
		found.certificate.Stop = StopStall
		found.reason = "rounding error is too large for this tolerance: the noise bound is very small beside the coordinates"
	}
	if r.Evidence != nil {
		found.proof = treeProof(r.Evidence)
	}
	return found
}

// interruption says in words why ctx ended a search.
func interruption(ctx context.Context) string {
	if StopOf(ctx) == StopTimeLimit {
		return "the time limit ended the search"
	}
	return "the search was interrupted"
}
