package certify

import (
	"context"

	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/consensus"
	"github.com/certipose/certipose/stride"
	"github.com/certipose/certipose/wahba"
)

// briefIterations is Auto's budget for the SDP. Face search mostly needs 2 to 20 steps where the
// relaxation is tight, and branch and bound is faster than any more of them.
const briefIterations = 25

// relax bounds the cost of a rotation by the SDP, to j.searchTolerance, starting from start. If brief is set
// it gives up after a short budget of iterations.
func (j *job) relax(ctx context.Context, start consensus.Candidate, brief bool) (finding, error) {
	options := wahba.Options{Tolerance: j.searchTolerance(), Starts: []geometry.Rotation{start.Pose.Rotation}, NoGNC: true}
	if j.options.ColdStart {
		options.Starts, options.NoFaceSearch = nil, true
	}
	if brief {
		options.MaxIterations = briefIterations
	}
	if report := j.options.Progress; report != nil {
		options.Progress = func(p stride.Progress) {
			report(Progress{SDP, min(p.Cost, start.Cost), max(0, p.LowerBound), p.Iteration})
		}
	}
	r, err := wahba.Solve(ctx, j.matches, options)
	if err != nil {
		return finding{}, err
	}
	found := finding{
		best:        consensus.Evaluate(j.matches, geometry.Pose{Rotation: r.Rotation}),
		certificate: Certificate{Method: SDP, Bound: r.LowerBound, KKT: (*KKT)(&r.Residuals), Iterations: r.Iterations, Stop: r.Stop},
		reason:      openGapReason(r.Stop),
	}
	if start.Cost < found.best.Cost {
		found.best = start
	}
	if j.options.KeepProof {
		found.proof = &proof.Proof{Kind: proof.KindRotationDual, Numbers: map[string][]float64{}}
		if r.Multipliers != nil {
			found.proof.Numbers[proof.MultipliersSection] = r.Multipliers
		}
	}
	return found, nil
}

// openGapReason says why a gap is left after a solve that ended so.
func openGapReason(stop stride.Stop) string {
	const remedy = "; branch and bound does not depend on that"
	switch stop {
	case stride.StopFinished:
		return "the relaxation is not tight for these matches, or rounding error is too large for this tolerance" + remedy
	case stride.StopTimeLimit:
		return "the time limit ended the search"
	case stride.StopCancelled:
		return "the search was interrupted"
	case stride.StopIterations:
		return "the SDP solver reached its limit of iterations"
	case stride.StopMemory:
		return "face search found no certificate, and the memory at hand is too little for the SDP solver's other methods"
	case stride.StopStall:
	}
	return "the SDP solver stopped gaining, as it does where the relaxation is not tight" + remedy
}
