package certify

import (
	"slices"

	"github.com/certipose/certipose/certify/internal/bnb"
	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/geometry"
)

// treeProof holds the evidence of branch and bound.
func treeProof(e *bnb.Evidence) *proof.Proof {
	f := &e.Frame
	p := &proof.Proof{
		Kind: proof.KindTree,
		Numbers: map[string][]float64{
			proof.SourceFrameSection: proof.EncodeFrame(proof.Frame{Turn: f.SourceTurn, Centre: f.SourceCentre}),
			proof.TargetFrameSection: proof.EncodeFrame(proof.Frame{Turn: f.TargetTurn, Centre: f.TargetCentre}),
			proof.ReachSection:       {e.Reach},
			proof.TreeVersionSection: {proof.LatestVersion},
		},
		Bytes: map[string][]byte{proof.RemovedSection: proof.EncodeRemoved(e.Removed), proof.TreeSection: e.Tree},
	}
	if e.Parts > 0 {
		p.Numbers[proof.PartsSection], p.Bytes[proof.ScreenedSection] = []float64{float64(e.Parts)}, proof.EncodeRemoved(e.Screened)
	}
	return p
}

// completeProof adds the result's claims to the evidence for its bound.
func (j *job) completeProof(p *proof.Proof, result *Result) *proof.Proof {
	if p == nil {
		return nil
	}
	c := result.Certificate
	p.Scope, p.Status, p.Cost, p.Bound, p.Tolerance = string(c.Scope), string(c.Status), c.Cost, c.Bound, j.options.Tolerance
	if p.Numbers == nil {
		p.Numbers = map[string][]float64{}
	}
	p.Numbers[proof.PoseSection] = proof.EncodeMotion(result.Pose)
	if result.Better != nil {
		p.Numbers[proof.BetterSection] = proof.EncodeMotion(result.Better.Pose)
	}
	bindToMatches(p, j.matches)
	return p
}

// bindToMatches stores the hash of the matches, and their noise bound if they share one, which their file may lack.
func bindToMatches(p *proof.Proof, matches []geometry.Match) {
	p.InputHash = proof.HashMatches(matches)
	delete(p.Numbers, proof.NoiseBoundSection)
	if !slices.ContainsFunc(matches, func(m geometry.Match) bool { return m.Bound != matches[0].Bound }) {
		p.Numbers[proof.NoiseBoundSection] = []float64{matches[0].Bound}
	}
}
