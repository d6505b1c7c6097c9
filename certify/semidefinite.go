package certify

import (
	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/stride"
)

// StateSDP lists a program's numbers, as verify.SDP takes them.
func StateSDP(problem stride.Problem) proof.SDP {
	stated := proof.SDP{B: problem.B}
	if problem.A == nil {
		return stated
	}
	for _, block := range problem.A.Blocks() {
		size := block.Size
		if block.Diagonal {
			size = -size
		}
		stated.Blocks = append(stated.Blocks, size)
	}
	add := func(matrix int, entries []stride.Entry) {
		for _, e := range entries {
			stated.Entries = append(stated.Entries, proof.SDPEntry{Matrix: matrix, Block: e.Block, Row: e.Row, Col: e.Col, Value: e.Value})
		}
	}
	add(0, problem.C.Entries())
	for i := range min(len(problem.B), problem.A.Constraints()) {
		add(i+1, problem.A.Entries(nil, i))
	}
	return stated
}

// SDPProof returns the evidence for the status of a plain SDP that was solved to the tolerance, or shown to be
// infeasible. For any other status it returns nil. The evidence is numerical: see verify.SDP.
func SDPProof(problem stride.Problem, result stride.Result, tolerance float64) *proof.Proof {
	p := &proof.Proof{Kind: proof.KindSDP, Scope: proof.ScopeSDP, Status: result.Status.String(), Tolerance: tolerance}
	if problem.A == nil || result.X == nil && result.Y == nil {
		return nil
	}
	switch result.Status {
	case stride.Solved:
		p.Cost, p.Bound = result.PrimalValue, result.DualValue
		p.Numbers = map[string][]float64{proof.PrimalSection: lowerTriangles(result.X), proof.MultipliersSection: result.Y}
	case stride.PrimalInfeasible:
		p.Numbers = map[string][]float64{proof.MultipliersSection: result.Y}
	case stride.DualInfeasible:
		p.Numbers = map[string][]float64{proof.PrimalSection: lowerTriangles(result.X)}
	default:
		return nil
	}
	p.InputHash = StateSDP(problem).Hash()
	return p
}

// lowerTriangles lists each block row by row up to its diagonal, and a diagonal block by its diagonal.
func lowerTriangles(m *stride.Matrix) []float64 {
	var values []float64
	for k, block := range m.Blocks() {
		if block.Diagonal {
			values = append(values, m.Block(k)...)
			continue
		}
		for i := range block.Size {
			values = append(values, m.Block(k)[i*block.Size:][:i+1]...)
		}
	}
	return values
}
