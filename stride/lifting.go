package stride

import (
	"fmt"
	"math"
)

// disagreement is the relative error beyond which a lifting is wrong, and not just rounded: local search fixes
// a point to about the square root of the rounding unit at worst.
const disagreement = 1e-6

// measureLifting is measure with the lifted candidate as X. It returns an error if that misses the constraints
// or does not have the candidate's cost, as every bound and gap would then be about another problem.
func (s *solver) measureLifting(it *iterate, dualError float64) error {
	it.x.setLifting(s.minima.liftings[0])
	s.measure(it, dualError)
	if cost := s.minima.cost; !s.costAgrees(it, cost) {
		return contractError(fmt.Sprintf("Search says that a point costs %.10g, but its lifting has <C, X> = %.10g: "+
			"Original.Search, Original.Lift and Problem.C must agree, constant terms included", cost, it.primal))
	}
	if it.residuals.Primal <= disagreement {
		return nil
	}
	size := it.x.norm()
	var entries []Entry
	for i, miss := range s.infeasibility(it.x) {
		entries = s.A.Entries(entries[:0], i)
		if math.Abs(miss) > disagreement*(math.Abs(s.B[i])+entriesLength(entries)*size) {
			return contractError(fmt.Sprintf("the lifting of a point from Search gives constraint %d the value %.10g, not %.10g: "+
				"Original.Search must return a feasible point, and Original.Lift a feasible X", i, s.B[i]-miss, s.B[i]))
		}
	}
	return nil
}

// costAgrees compares a lifting's value with its point's cost, relative to the terms that may have cancelled.
func (s *solver) costAgrees(it *iterate, cost float64) bool {
	excess := math.Abs(it.primal-cost) - s.CostError - disagreement*math.Abs(cost)
	if excess <= 0 {
		return true
	}
	terms := 0.0
	for i, c := range s.C.data {
		terms += math.Abs(c * it.x.data[i])
	}
	// Where the terms vanish, what is left is the rounding of the point.
	return excess <= disagreement*(terms+disagreement*s.normC*it.x.norm())
}

// checkLifting returns an error unless a lifting has the shape of the SDP.
func (s *solver) checkLifting(lifting [][]float64) error {
	if len(lifting) != len(s.blocks) {
		return contractError(fmt.Sprintf("a lifting has %d blocks, but the SDP has %d", len(lifting), len(s.blocks)))
	}
	for k, v := range lifting {
		if len(v) != s.blocks[k].Size || !allModerate(v) {
			return contractError(fmt.Sprintf("block %d of a lifting must hold %d finite numbers", k, s.blocks[k].Size))
		}
	}
	return nil
}
