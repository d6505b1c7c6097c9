package verify

import (
	"context"
	"math"
	"slices"

	"github.com/certipose/certipose/certify/proof"
)

const (
	// residualRoom lets a residual pass the tolerance by a hundredth, as the solver rounds its sums otherwise.
	residualRoom = 1.01
	// rayViolation is how far a ray may miss its conditions, relative to the size of the data. A feasible
	// point would have to be a million times larger than the data.
	rayViolation = 1e-6
)

// SDP re-checks a proof about a plain semidefinite program. Unlike the other proofs it is numerical, and shows
// no exact bound. For the status "solved" it returns nil if the saved X and y have the stated values and meet
// the optimality conditions within the tolerance. For "primal_infeasible" and "dual_infeasible" it returns nil
// if the saved ray leaves no feasible point of less than a million times the size of the data.
func SDP(ctx context.Context, program proof.SDP, p *proof.Proof) error {
	if p.Kind != "sdp" || p.InputHash != program.Hash() {
		return reject("it was made for another problem")
	}
	s, err := newSemidefinite(program)
	if err != nil {
		return err
	}
	switch p.Status {
	case "solved":
		return s.checkSolution(ctx, p)
	case "primal_infeasible":
		return s.checkDualRay(ctx, p)
	case "dual_infeasible":
		return s.checkPrimalRay(ctx, p)
	}
	return reject("it has the unknown status %q", p.Status)
}

// semidefinite is a program whose matrices are stored as their blocks' lower triangles, one after another.
type semidefinite struct {
	proof.SDP
	starts []int     // of each block, and the end of the last
	norms  []float64 // of C and of each constraint
}

func newSemidefinite(program proof.SDP) (*semidefinite, error) {
	s := &semidefinite{SDP: program, starts: []int{0}, norms: make([]float64, len(program.B)+1)}
	for k, size := range s.Blocks {
		length := size * (size + 1) / 2
		if size < 0 {
			length = -size
		}
		s.starts = append(s.starts, s.starts[k]+length)
	}
	for _, e := range s.Entries {
		if min(e.Matrix, e.Block, e.Row, e.Col) < 0 || e.Matrix > len(s.B) || e.Block >= len(s.Blocks) ||
			max(e.Row, e.Col) >= max(s.Blocks[e.Block], -s.Blocks[e.Block]) || (s.Blocks[e.Block] < 0 && e.Row != e.Col) {
			return nil, reject("the problem's entry %+v is outside its blocks", e)
		}
		s.norms[e.Matrix] = math.Hypot(s.norms[e.Matrix], math.Sqrt(copies(e))*e.Value)
	}
	return s, nil
}

func copies(e proof.SDPEntry) float64 {
	if e.Row == e.Col {
		return 1
	}
	return 2
}

func (s *semidefinite) place(e proof.SDPEntry) int {
	if s.Blocks[e.Block] < 0 {
		return s.starts[e.Block] + e.Row
	}
	row := max(e.Row, e.Col)
	return s.starts[e.Block] + row*(row+1)/2 + min(e.Row, e.Col)
}

// primal returns the saved X, <C, X> and A(X).
func (s *semidefinite) primal(p *proof.Proof) (x []wide, value float64, image []float64, err error) {
	saved, err := p.Section("primal", s.starts[len(s.Blocks)])
	if err != nil {
		return nil, 0, nil, reject("%w", err)
	}
	sums := make([]wide, len(s.norms))
	for _, e := range s.Entries {
		sums[e.Matrix] = sums[e.Matrix].plus(exactProduct(copies(e)*e.Value, saved[s.place(e)]))
	}
	for _, sum := range sums[1:] {
		image = append(image, sum.hi)
	}
	for _, entry := range saved {
		x = append(x, wide{hi: entry})
	}
	return x, sums[0].hi, image, nil
}

// dual returns costWeight C - A*y and b'y for the saved y.
func (s *semidefinite) dual(p *proof.Proof, costWeight float64) (slack []wide, value float64, err error) {
	y, err := p.Section("multipliers", len(s.B))
	if err != nil {
		return nil, 0, reject("%w", err)
	}
	slack = make([]wide, s.starts[len(s.Blocks)])
	for _, e := range s.Entries {
		weight := costWeight
		if e.Matrix > 0 {
			weight = -y[e.Matrix-1]
		}
		slack[s.place(e)] = slack[s.place(e)].plus(exactProduct(weight, e.Value))
	}
	var sum wide
	for i, b := range s.B {
		sum = sum.plus(exactProduct(b, y[i]))
	}
	return slack, sum.hi, nil
}

// requireAbove rejects unless every eigenvalue of m is above floor.
func (s *semidefinite) requireAbove(ctx context.Context, m []wide, floor float64, name string) error {
	for k, size := range s.Blocks {
		values := m[s.starts[k]:s.starts[k+1]]
		holds := !slices.ContainsFunc(values, func(v wide) bool { return !(v.hi >= floor) })
		if size > 0 {
			block := newSlackMatrix(size)
			for _, row := range block.rows {
				values = values[copy(row, values):]
			}
			var err error
			if holds, err = block.isAbove(ctx, floor); err != nil {
				return err
			}
		}
		if !holds {
			return reject("block %d of its %s has an eigenvalue below %.3g", k+1, name, floor)
		}
	}
	return nil
}

func (s *semidefinite) checkSolution(ctx context.Context, p *proof.Proof) error {
	x, primal, image, err := s.primal(p)
	if err != nil {
		return err
	}
	slack, dual, err := s.dual(p, 1)
	if err != nil {
		return err
	}
	size, miss := 0.0, 0.0
	for i, b := range s.B {
		size, miss = math.Hypot(size, b), math.Hypot(miss, image[i]-b)
	}
	allowed := residualRoom * p.Tolerance
	switch {
	case !(p.Tolerance > 0 && p.Tolerance < 1):
		return reject("its tolerance %g is out of range", p.Tolerance)
	case !(max(gapBetween(primal, p.Cost), gapBetween(dual, p.Bound)) <= allowed-p.Tolerance):
		return reject("its solution has the values %.12g and %.12g, not those that it states", primal, dual)
	case !(max(miss/(1+size), gapBetween(primal, dual)) <= allowed):
		return reject("its residual %.3g or its gap %.3g is above its tolerance", miss/(1+size), gapBetween(primal, dual))
	}
	if err := s.requireAbove(ctx, x, -allowed*(1+size), "solution"); err != nil {
		return err
	}
	return s.requireAbove(ctx, slack, -allowed*(1+s.norms[0]), "slack")
}

// checkDualRay uses that a feasible X has b'y = <A*y, X>, which is at most its trace times A*y's top eigenvalue.
func (s *semidefinite) checkDualRay(ctx context.Context, p *proof.Proof) error {
	slack, gain, err := s.dual(p, 0)
	if err != nil {
		return err
	}
	size := 0.0 // no smaller X meets every equation
	for i, b := range s.B {
		if s.norms[i+1] > 0 {
			size = max(size, math.Abs(b)/s.norms[i+1])
		}
	}
	if !(gain > 0 && gain < math.Inf(1)) {
		return reject("its ray gains %g, and must gain more than 0", gain)
	}
	return s.requireAbove(ctx, slack, -rayViolation*gain/max(size, underflowError), "ray")
}

// checkPrimalRay uses that a feasible y with slack S has <C, X> = y'A(X) + <S, X>.
func (s *semidefinite) checkPrimalRay(ctx context.Context, p *proof.Proof) error {
	x, value, image, err := s.primal(p)
	if err != nil {
		return err
	}
	if !(value < 0 && value > math.Inf(-1)) {
		return reject("its ray gains %g, and must gain more than 0", -value)
	}
	allowed := rayViolation * -value / s.norms[0]
	for i, miss := range image {
		if !(math.Abs(miss) <= allowed*s.norms[i+1]) {
			return reject("its ray misses constraint %d by %.3g", i+1, miss)
		}
	}
	return s.requireAbove(ctx, x, -allowed, "ray")
}
