package stride

import (
	"context"
	"math"
	"slices"

	"github.com/certipose/certipose/internal/dense"
)

// enlargement holds the powers of two that multiply B and C of a plain SDP. Each residual has a 1 in its
// denominator, so in small enough units any point would pass as a solution. One that passes in the larger
// units passes in the given ones too.
type enlargement struct{ b, c float64 }

// enlarge returns the problem to solve in place of p. Problems with a bound to prove keep their units, as
// their gap is the caller's to judge.
func enlarge(p Problem, options Options) (Problem, enlargement) {
	if !isPlain(p, options) {
		return p, enlargement{1, 1}
	}
	e := enlargement{b: factorToOne(dense.Norm(p.B)), c: factorToOne(p.C.norm())}
	if e.b != 1 {
		p.B = slices.Clone(p.B)
		dense.Scal(e.b, p.B)
	}
	if given := p.C; e.c != 1 {
		p.C = NewMatrix(given.blocks)
		p.C.add(e.c, given)
	}
	return p, e
}

func isPlain(p Problem, options Options) bool {
	return p.Original == nil && p.TraceBounds == nil && options.DualStart == nil
}

// rowWeights turn each constraint's miss into X's distance from its hyperplane, relative to the farthest
// hyperplane's from the origin. In the norm of all misses, a constraint in small units would not count. If ctx ends,
// some weights stay zero.
func rowWeights(ctx context.Context, p Problem) []float64 {
	weights, farthest := make([]float64, len(p.B)), 0.0
	var entries []Entry
	for i, b := range p.B {
		if ctx.Err() != nil {
			break
		}
		entries = p.A.Entries(entries[:0], i)
		if length := entriesLength(entries); length > 0 {
			weights[i] = 1 / length
			farthest = max(farthest, weights[i]*math.Abs(b))
		}
	}
	if farthest > 0 {
		dense.Scal(1/farthest, weights)
	}
	return weights
}

// entriesLength is about the norm of a constraint.
func entriesLength(entries []Entry) float64 {
	length := 0.0
	for _, e := range entries {
		length = math.Hypot(length, e.Value)
	}
	return length
}

// factorToOne returns the power of two that brings a small norm up to about 1, and otherwise 1.
func factorToOne(norm float64) float64 {
	const small, maxExponent = 1.0 / 16, 300
	if norm == 0 || norm >= small {
		return 1
	}
	_, exponent := math.Frexp(norm)
	return math.Ldexp(1, min(-exponent, maxExponent))
}

// undo takes a result back to the given units, all but its residuals.
func (e enlargement) undo(r Result) Result {
	if e == (enlargement{1, 1}) || r.X == nil {
		return r
	}
	primal, dual := 1/e.b, 1/e.c
	if r.Status == PrimalInfeasible || r.Status == DualInfeasible {
		primal, dual = e.c, e.b // which keeps a ray's gain at 1
	}
	dense.Scal(primal, r.X.data)
	dense.Scal(dual, r.S.data)
	dense.Scal(dual, r.Y)
	r.PrimalValue, r.DualValue = r.PrimalValue*primal/e.c, r.DualValue*dual/e.b
	return r
}
