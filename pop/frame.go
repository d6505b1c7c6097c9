package pop

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/certipose/certipose/pop/internal/moment"
	"github.com/certipose/certipose/pop/polynomial"
)

// frame is the problem in the variables x - origin. Far from the origin of its variables, a polynomial is a
// difference of huge terms, which neither local search nor a relaxation can resolve.
type frame struct {
	// origin is nil for the problem as it was given. Otherwise each coefficient has been rounded once.
	origin  []float64
	problem polynomial.Problem
	// box is what the constraints alone allow.
	box *box
}

func newFrame(ctx context.Context, problem polynomial.Problem, origin []float64) *frame {
	return &frame{origin: origin, problem: problem, box: newBox(ctx, problem.Variables, sources(problem))}
}

// centredOn returns the frame whose origin is about x. It returns nil if that is the given one, or if the problem
// would pass the limits there.
func (f *frame) centredOn(ctx context.Context, x []float64) *frame {
	const (
		// mostTerms takes some tens of milliseconds to multiply out. A problem with more is nearly dense, and its
		// relaxation too dear to solve twice.
		mostTerms = 20_000
		// negligible is the share of a point below which a coordinate may be a rounded zero.
		negligible = 1e-9
	)
	origin, size, terms := slices.Clone(x), floats.Norm(x, math.Inf(1)), 0.0
	for i, v := range origin {
		if math.Abs(v) < negligible*max(size, min(1, f.box.extent(i))) {
			origin[i] = 0
		}
	}
	for _, p := range polynomials(f.problem) {
		for _, t := range p {
			terms += shiftedTerms(t.Monomial, origin)
		}
	}
	if terms > mostTerms || floats.Norm(origin, 1) == 0 || ctx.Err() != nil {
		return nil
	}
	shifted, err := f.problem.Shifted(origin)
	if err != nil || checkTerms(shifted) != nil {
		return nil
	}
	return newFrame(ctx, shifted, origin)
}

// shiftedTerms counts the terms that a monomial becomes.
func shiftedTerms(m polynomial.Monomial, origin []float64) float64 {
	count, power := 1.0, 0.0
	for k, i := range m {
		if k == 0 || m[k-1] != i {
			power = 0
		}
		power++
		if origin[i] != 0 {
			count *= (power + 1) / power
		}
	}
	return count
}

// convert returns a point of the frame in the given variables, for a direction of 1, or the reverse for -1.
func (f *frame) convert(x []float64, direction float64) []float64 {
	if f.origin == nil {
		return x
	}
	return floats.AddScaledTo(make([]float64, len(x)), x, direction, f.origin)
}

// polynomials lists the objective and the constraints.
func polynomials(problem polynomial.Problem) []polynomial.Polynomial {
	return slices.Concat([]polynomial.Polynomial{problem.Objective}, problem.Equalities, problem.Inequalities)
}

// enclosure is a box that holds every feasible point whose cost is at most the level.
type enclosure struct {
	*frame
	within *box
	level  float64
}

// enclose bounds the points that are about as good as the best, which may be nil.
func (f *frame) enclose(ctx context.Context, best []float64) enclosure {
	if best == nil {
		return enclosure{f, f.box, math.Inf(1)}
	}
	const room = 1e-3 // above the best cost, so that the level is never what limits the bound
	objective, at := f.problem.Objective, f.convert(best, -1)
	level := objective.At(at) + room*magnitude(objective, at) + safety
	below := append(objective.Scaled(-1), polynomial.Term{Coefficient: level})
	return enclosure{f, newBox(ctx, f.problem.Variables, append(sources(f.problem), below)), level}
}

// isTighter reports whether the terms of some polynomial are far smaller in this finite box than in the other, and
// those of the objective not far larger. A bound loses the solver's error times those terms.
func (e enclosure) isTighter(other enclosure) bool {
	const far = 100 // two of the eight digits that a float64 has to spare
	if len(other.within.unbounded()) > 0 {
		return true
	}
	theirs, tighter := polynomials(other.problem), false
	for k, p := range polynomials(e.problem) {
		ratio := magnitude(theirs[k], other.within.corner()) / magnitude(p, e.within.corner())
		if k == 0 && ratio < 1.0/far {
			return false
		}
		tighter = tighter || ratio > far
	}
	return tighter
}

// costError bounds what the rounding of the objective's coefficients does to a cost in the box.
func (e enclosure) costError() float64 {
	if e.origin == nil {
		return 0
	}
	return moment.Unit * (1 + safety) * magnitude(e.problem.Objective, e.within.corner())
}

// floor bounds the cost in a finite box, term by term.
func (e enclosure) floor() float64 {
	floor := e.within.floor(e.problem.Objective)
	if e.origin == nil {
		return floor
	}
	return moment.Below(floor - e.costError())
}
