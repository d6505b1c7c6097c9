package certify

import (
	"encoding/binary"
	"slices"

	"github.com/certipose/certipose/certify/internal/bnb"
	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/geometry"
)

// Sections that any proof about matches may have. docs/proof-format.md describes them.
const (
	poseSection       = "pose"
	betterSection     = "better"
	noiseBoundSection = "noise_bound"
	pairsSection      = "pairs"
)

// treeProof holds the evidence of branch and bound.
func treeProof(e *bnb.Evidence) *proof.Proof {
	var removed []byte
	for _, row := range e.Removed {
		removed = binary.AppendUvarint(removed, uint64(row))
	}
	f := &e.Frame
	return &proof.Proof{
		Kind: "tree",
		Numbers: map[string][]float64{
			"source_frame": {f.SourceTurn.X, f.SourceTurn.Y, f.SourceTurn.Z, f.SourceTurn.W, f.SourceCentre.X, f.SourceCentre.Y, f.SourceCentre.Z},
			"target_frame": {f.TargetTurn.X, f.TargetTurn.Y, f.TargetTurn.Z, f.TargetTurn.W, f.TargetCentre.X, f.TargetCentre.Y, f.TargetCentre.Z},
			"reach":        {e.Reach},
		},
		Bytes: map[string][]byte{"removed": removed, "tree": e.Tree},
	}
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
	p.Numbers[poseSection] = poseNumbers(result.Pose)
	if result.Better != nil {
		p.Numbers[betterSection] = poseNumbers(result.Better.Pose)
	}
	bindToMatches(p, j.matches)
	return p
}

func poseNumbers(pose geometry.Pose) []float64 {
	m := pose.Matrix()
	return slices.Concat(m[0][:], m[1][:], m[2][:])
}

// bindToMatches stores the hash of the matches, and their noise bound if they share one, which their file may lack.
func bindToMatches(p *proof.Proof, matches []geometry.Match) {
	p.InputHash = proof.Hash(func(add func(...float64)) {
		var row [7]float64
		for _, m := range matches {
			row = [7]float64{m.Source.X, m.Source.Y, m.Source.Z, m.Target.X, m.Target.Y, m.Target.Z, m.Bound}
			add(row[:]...)
		}
	})
	delete(p.Numbers, noiseBoundSection)
	if !slices.ContainsFunc(matches, func(m geometry.Match) bool { return m.Bound != matches[0].Bound }) {
		p.Numbers[noiseBoundSection] = []float64{matches[0].Bound}
	}
}
