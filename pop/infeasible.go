package pop

import (
	"context"
	"fmt"
	"math"
	"math/big"
	"slices"

	"github.com/certipose/certipose/pop/polynomial"
	"github.com/certipose/certipose/stride"
)

// refute returns ErrInfeasible if it can prove what the relaxation's ray y suggests. A ray found in floating point
// shows only that any feasible point is far away.
func (s *solver) refute(ctx context.Context, r *relaxation, y []float64) error {
	switch {
	case r.refutes(ctx, y):
		return s.infeasible(fmt.Sprintf("its relaxation of order %d is proved to have no solution", s.order))
	case contradictLinearly(ctx, s.given.problem):
		return s.infeasible("a sum of multiples of its constraints is false at every point")
	}
	return nil
}

func (s *solver) infeasible(why string) error {
	if s.options.Radius > 0 {
		return fmt.Errorf("%w within the radius %g: %s", ErrInfeasible, s.options.Radius, why)
	}
	return fmt.Errorf("%w: %s", ErrInfeasible, why)
}

// refutes reports whether the multipliers y prove that the relaxation, and so the problem, has no feasible point:
// with a cost of zero they would then bound that cost above zero, rounding errors included.
func (r *relaxation) refutes(ctx context.Context, y []float64) bool {
	empty := stride.Problem{A: r.sdp.A, B: r.sdp.B, C: stride.NewMatrix(r.sdp.A.Blocks()), TraceBounds: r.sdp.TraceBounds, EntryError: r.sdp.EntryError}
	if empty.TraceBounds == nil {
		empty.TraceBounds = slices.Repeat([]float64{math.Inf(1)}, len(r.bases))
	}
	bound, err := stride.Bound(ctx, empty, y)
	return err == nil && bound > 0
}

// linearRow is a constraint as exact coefficients of the monomials, the constant first.
type linearRow struct {
	values   []big.Rat
	equality bool
}

// mostLinearValues caps the coefficients that an elimination holds, which can square with each monomial.
const mostLinearValues = 20_000

// contradictLinearly takes each monomial as an unknown of its own, and eliminates them exactly, by Fourier and
// Motzkin's method. That needs no range for the variables. It reports whether a false constant is left.
func contradictLinearly(ctx context.Context, problem polynomial.Problem) bool {
	constraints, monomials := polynomials(problem)[1:], []polynomial.Monomial{nil}
	for _, t := range slices.Concat(constraints...) {
		monomials = append(monomials, t.Monomial)
	}
	slices.SortFunc(monomials, polynomial.Monomial.Compare)
	monomials = slices.CompactFunc(monomials, slices.Equal)
	if len(monomials)*len(constraints) > mostLinearValues {
		return false
	}
	rows := make([]linearRow, len(constraints))
	for k, c := range constraints {
		rows[k] = linearRow{make([]big.Rat, len(monomials)), k < len(problem.Equalities)}
		for _, t := range c {
			at, _ := slices.BinarySearchFunc(monomials, t.Monomial, polynomial.Monomial.Compare)
			rows[k].values[at].Add(&rows[k].values[at], new(big.Rat).SetFloat64(t.Coefficient))
		}
	}
	for last := len(monomials) - 1; last > 0; last-- {
		rows = eliminate(ctx, rows, last)
	}
	return slices.ContainsFunc(rows, func(r linearRow) bool { return r.values[0].Sign() < 0 || r.equality && r.values[0].Sign() > 0 })
}

// eliminate returns rows that follow from the given ones and do not hold the last unknown. It leaves some out if
// they would be too many, or ctx ends.
func eliminate(ctx context.Context, rows []linearRow, last int) (next []linearRow) {
	pivot := slices.IndexFunc(rows, func(r linearRow) bool { return r.equality && r.values[last].Sign() != 0 })
	for i, r := range rows {
		if r.values[last].Sign() == 0 {
			next = append(next, r)
			continue
		}
		for j, other := range rows {
			cancels := j == pivot && i != j || pivot < 0 && r.values[last].Sign() > 0 && other.values[last].Sign() < 0
			if !cancels || len(next)*last > mostLinearValues || ctx.Err() != nil {
				continue
			}
			factor, sum := new(big.Rat).Quo(&r.values[last], &other.values[last]), make([]big.Rat, last)
			for k := range sum {
				sum[k].Sub(&r.values[k], sum[k].Mul(factor, &other.values[k]))
			}
			next = append(next, linearRow{sum, r.equality})
		}
	}
	return next
}
