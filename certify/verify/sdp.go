package verify

import (
	"cmp"
	"context"
	"math"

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
// the optimality conditions within the tolerance, and each condition in its own units within the root of that.
// If only the last fails, the error is an [OverstatedError]. For "primal_infeasible" and "dual_infeasible" it
// returns nil if the saved ray leaves no feasible point of less than a million times the size of the data.
func SDP(ctx context.Context, program proof.SDP, p *proof.Proof) error {
	s, err := newSemidefinite(program)
	if err != nil {
		return err
	}
	if err := checkHeader(p, program.Hash(), "another problem"); err != nil {
		return err
	}
	if p.Kind != proof.KindSDP || p.Scope != proof.ScopeSDP {
		return reject("its kind %q and scope %q are not about a semidefinite program", p.Kind, p.Scope)
	}
	switch p.Status {
	case proof.StatusSolved:
		return s.checkSolution(ctx, p)
	case proof.StatusPrimalInfeasible:
		return s.checkDualRay(ctx, p)
	case proof.StatusDualInfeasible:
		return s.checkPrimalRay(ctx, p)
	}
	return reject("it has the unknown status %q", p.Status)
}

// checkSolution checks the relative residuals that SDP solvers report.
func (s *semidefinite) checkSolution(ctx context.Context, p *proof.Proof) error {
	primal, err := s.primal(ctx, p, 1)
	if err != nil {
		return err
	}
	dual, err := s.dual(ctx, p, 1)
	if err != nil {
		return err
	}
	size, miss := 0.0, 0.0
	for i, b := range s.B {
		size, miss = math.Hypot(size, b), math.Hypot(miss, primal.misses[i])
	}
	allowed, gap := residualRoom*p.Tolerance, gapBetween(primal.value, dual.value)
	switch {
	case !(p.Tolerance > 0 && p.Tolerance < 1):
		return reject("its tolerance %g is out of range", p.Tolerance)
	case !(max(gapBetween(primal.value, p.Cost), gapBetween(dual.value, p.Bound)) <= min(allowed-p.Tolerance, costAgreement)):
		return reject("its solution has the values %.12g and %.12g, not those that it states", primal.value, dual.value)
	case !(max(miss/(1+size), gap) <= allowed):
		return reject("its residual %.3g or its gap %.3g is above its tolerance", miss/(1+size), gap)
	}
	if err := s.requireAbove(ctx, primal.x, -allowed*(1+size), "solution"); err != nil {
		return err
	}
	if err := s.requireAbove(ctx, dual.slack, -allowed*(1+s.norms[0]), "slack"); err != nil {
		return err
	}
	return s.checkOwnUnits(ctx, primal, dual, p)
}

// checkOwnUnits limits what the input can do to those residuals. They are relative to 1 plus a norm of all the data,
// so one huge number, or tiny units throughout, would let any point pass. Here each condition must hold to half the
// digits, against only the numbers in it.
func (s *semidefinite) checkOwnUnits(ctx context.Context, primal primalPoint, dual dualPoint, p *proof.Proof) error {
	const why = "its residuals are small only beside the largest or the unit of the data: "
	allowed := math.Sqrt(p.Tolerance)
	unitX, unitC := min(cmp.Or(s.leastSize(), 1), 1), min(cmp.Or(s.norms[0], 1), 1)
	for i, b := range s.B {
		if !(math.Abs(primal.misses[i]) <= allowed*(math.Abs(b)+unitX*s.norms[i+1])) {
			return overstated(p.Cost, why+"it misses constraint %d by %.3g", i+1, primal.misses[i])
		}
	}
	valueRoom := allowed * (unitX*unitC + math.Abs(primal.value) + math.Abs(dual.value))
	if !(max(math.Abs(primal.value-dual.value), math.Abs(dual.value-p.Bound), math.Abs(primal.value-p.Cost)) <= valueRoom) {
		return overstated(p.Cost, why+"its values are %.6g and %.6g", primal.value, dual.value)
	}
	rowNorms := map[int]float64{} // of C, at the place of each row's diagonal entry
	for _, e := range s.Entries {
		for _, row := range []int{e.Row, e.Col}[:int(copies(e))] {
			if at := s.place(e.Block, row, row); e.Matrix == 0 {
				rowNorms[at] = math.Hypot(rowNorms[at], e.Value)
			}
		}
	}
	// What makes X semidefinite must neither be large, nor change its cost by much.
	block, err := s.firstIndefinite(ctx, primal.x, func(at int) float64 { return min(allowed*unitX, valueRoom/rowNorms[at]) })
	if block == 0 {
		block, err = s.firstIndefinite(ctx, dual.slack, func(at int) float64 { return allowed * (unitC + rowNorms[at]) })
	}
	if err == nil && block > 0 {
		return overstated(p.Cost, why+"block %d of its solution or slack is indefinite", block)
	}
	return err
}

// checkDualRay uses that a feasible X has b'y = <A*y, X>, which is at most its trace times A*y's top eigenvalue.
func (s *semidefinite) checkDualRay(ctx context.Context, p *proof.Proof) error {
	ray, err := s.dual(ctx, p, 0)
	if err != nil {
		return err
	}
	floor := -rayViolation * ray.value / max(s.leastSize(), underflowError)
	if !(ray.value > 0) || math.IsInf(floor, 0) {
		return reject("its ray gains %g, and must gain more than 0 and stay within range", ray.value)
	}
	return s.requireAbove(ctx, ray.slack, floor, "ray")
}

// checkPrimalRay uses that a feasible y with slack S has <C, X> = y'A(X) + <S, X>.
func (s *semidefinite) checkPrimalRay(ctx context.Context, p *proof.Proof) error {
	ray, err := s.primal(ctx, p, 0)
	if err != nil {
		return err
	}
	allowed := rayViolation * -ray.value / s.norms[0]
	if !(ray.value < 0) || math.IsInf(allowed, 0) {
		return reject("its ray gains %g, and must gain more than 0 and stay within range", -ray.value)
	}
	for i, miss := range ray.misses {
		if !(math.Abs(miss)/allowed <= s.norms[i+1]) {
			return reject("its ray misses constraint %d by %.3g", i+1, miss)
		}
	}
	return s.requireAbove(ctx, ray.x, -allowed, "ray")
}
