package certify

import (
	"cmp"
	"context"
	"slices"

	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/certify/verify"
	"github.com/certipose/certipose/posegraph"
)

// completeProof returns the proof of the result's certificate.
func (j *graphJob) completeProof(found posegraph.Relaxation) *proof.Proof {
	r, p := &j.result, j.evidence(found.Multipliers, found.Order)
	p.Status, p.Cost, p.Bound, p.Tolerance = string(r.Certificate.Status), r.Cost, r.Certificate.Bound, j.options.Tolerance
	p.Numbers[proof.PosesSection] = proof.EncodeGraphPoses(r.Poses)
	if r.Better != nil {
		p.Numbers[proof.BetterSection] = proof.EncodeGraphPoses(r.Better.Poses)
	}
	return p
}

// evidence returns a proof without claims or poses.
func (j *graphJob) evidence(multipliers [][3][3]float64, order []int) *proof.Proof {
	p := &proof.Proof{
		Kind: proof.KindPoseGraph, Scope: proof.ScopePoseGraph, InputHash: proof.HashGraph(StatePoseGraph(j.whole)), Numbers: map[string][]float64{},
	}
	if multipliers != nil {
		p.Numbers[proof.MultipliersSection] = proof.EncodeGraphMultipliers(multipliers, j.whole.Planar)
		p.Numbers[proof.OrderSection] = proof.EncodeIndices(slices.DeleteFunc(slices.Clone(order), func(pose int) bool { return pose == 0 }))
	}
	if len(j.result.Outliers) > 0 {
		p.Numbers[proof.OutliersSection] = proof.EncodeIndices(j.result.Outliers)
	}
	return p
}

// StatePoseGraph returns a graph as package verify takes it.
func StatePoseGraph(g posegraph.Graph) proof.Graph {
	stated := proof.Graph{Poses: g.Poses, Planar: g.Planar, Edges: make([]proof.GraphEdge, len(g.Edges))}
	for k, e := range g.Edges {
		stated.Edges[k] = proof.GraphEdge{
			From: e.From, To: e.To, Measurement: e.Measurement, RotationWeight: e.RotationWeight, TranslationWeight: e.TranslationWeight,
		}
	}
	return stated
}

// VerifyPoseGraph is [VerifyMatches] for [verify.PoseGraph].
//
// A proof cannot choose its own outliers, or it could leave out every loop. If it lists any, its optimum is accepted
// only if none is trusted, and they serve as well as those that posegraph.SolveRobust finds with the caller's options.
func VerifyPoseGraph(ctx context.Context, g posegraph.Graph, p *proof.Proof, options VerifyOptions, robust posegraph.RobustOptions) (Verified, error) {
	stated := StatePoseGraph(g)
	v, err := verifyOnTerms(p, options, func(p *proof.Proof) error { return verify.PoseGraph(ctx, stated, p) })
	if err != nil {
		return Verified{}, err
	}
	outliers, err := p.Outliers(stated)
	if err != nil || len(outliers) == 0 {
		return v, err
	}
	v.Certificate.Assumption = outlierAssumption(len(outliers), len(g.Edges))
	if at := slices.IndexFunc(outliers, func(k int) bool { return g.Edges[k].Trusted }); at >= 0 {
		v.refuse("the proof leaves out edge %d, which is trusted, as odometry is", outliers[at])
		return v, nil
	}
	own, err := posegraph.SolveRobust(ctx, g, robust)
	if err := cmp.Or(err, ctx.Err()); err != nil {
		return Verified{}, err
	}
	// Each outlier costs the square of the noise bound, as in truncated least squares.
	excess := v.Certificate.Cost - own.Cost + own.NoiseBound*own.NoiseBound*float64(len(outliers)-len(own.Outliers))
	if !slices.Equal(outliers, own.Outliers) && (excess > 0 || g.Without(outliers).Check() != nil) {
		v.refuse("the proof leaves out %d edges, but a search with the noise bound %.3g does better by leaving out %d; "+
			"if the proof was made with another noise bound, give that", len(outliers), own.NoiseBound, len(own.Outliers))
	}
	return v, nil
}
