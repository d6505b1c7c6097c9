package pop

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/internal/dense"
	"github.com/certipose/certipose/internal/memory"
	"github.com/certipose/certipose/pop/internal/moment"
	"github.com/certipose/certipose/pop/polynomial"
	"github.com/certipose/certipose/stride"
)

// Limits on a relaxation.
const (
	// MaxMomentRows is the most rows of the moment matrix: 70 variables at order 2, or 22 at order 3.
	MaxMomentRows = 2600
	// MaxEntries is the most entries in all constraints.
	MaxEntries = 50_000_000
)

// mostConfined is the largest trace whose constraint still sees the corner of the moment matrix, which is 1.
const mostConfined = 1e12

// relaxation is the dense moment relaxation of a scaled problem. Block 0 is the moment matrix, and block
// k the localising matrix of inequality k. Its cost is in the original units.
type relaxation struct {
	*scaled
	local   *local
	classes *moment.Classes
	bases   []polynomial.Polynomial
	rows    [][]stride.Entry
	// multiples[j] holds the monomials that multiply equality j, in the order of the first rows.
	multiples [][]polynomial.Monomial
	// mostTrace is zero unless the trace of the moment matrix is confined to it.
	mostTrace float64
	sdp       stride.Problem
}

func halfDegree(p polynomial.Polynomial) int { return (p.Degree() + 1) / 2 }

// checkSize returns an error if the relaxation of the given order is too large.
func checkSize(problem polynomial.Problem, order int) error {
	d := problem.Variables
	n := moment.Count(d, order)
	if n > MaxMomentRows {
		return fmt.Errorf("the relaxation of order %d in %d variables has a moment matrix of %.6g rows; the limit is %d",
			order, d, n, MaxMomentRows)
	}
	blocks, rows, entries := []stride.Block{{Size: int(n)}}, n*n/2, n*n
	for _, h := range problem.Equalities {
		count := moment.Count(d, 2*order-h.Degree())
		rows, entries = rows+count, entries+count*float64(1+len(h))
	}
	for _, g := range problem.Inequalities {
		size := moment.Count(d, order-halfDegree(g))
		blocks = append(blocks, stride.Block{Size: int(size)})
		rows, entries = rows+size*(size+1)/2, entries+size*(size+1)/2*float64(1+len(g))
	}
	if entries > MaxEntries {
		return fmt.Errorf("the relaxation of order %d has %.3g entries in its constraints; the limit is %d", order, entries, MaxEntries)
	}
	const bytesPerEntry = 300 // in the lists of constraints, their copies and their factor, with Go's garbage
	return cmp.Or(stride.CheckSize(blocks, int(rows)), memory.Check(fmt.Sprintf("the relaxation of order %d", order), bytesPerEntry*entries))
}

// newRelaxation builds the relaxation. It has trace bounds if the box, in the original variables, is finite.
//
// With confine, the bound on the moment matrix's trace is then a constraint too. Linear constraints leave the highest
// moments free, so that without it no slack is definite, and the relaxation may prove less than the box allows.
func newRelaxation(ctx context.Context, s *scaled, b *box, order int, confine bool) (*relaxation, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	basis := moment.Unweighted(polynomial.Monomials(s.Variables, order))
	r := &relaxation{scaled: s, local: newLocal(s.Problem), classes: moment.NewClasses(s.Variables, basis, false)}
	r.bases = []polynomial.Polynomial{basis}
	for _, h := range s.Equalities {
		multiples := polynomial.Monomials(s.Variables, 2*order-h.Degree())
		for _, m := range multiples {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			r.rows = append(r.rows, r.appendMoments(nil, h, m))
		}
		r.multiples = append(r.multiples, multiples)
	}
	for _, g := range s.Inequalities {
		r.localise(ctx, g, basis[:int(moment.Count(s.Variables, order-halfDegree(g)))])
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	var blocks []stride.Block
	for _, basis := range r.bases {
		blocks = append(blocks, stride.Block{Size: len(basis)})
	}
	traces := r.boundTraces(b)
	if confine && traces != nil && traces[0] < mostConfined {
		r.mostTrace = traces[0]
		r.rows = append(r.rows, r.traceRow())
		blocks, traces = append(blocks, stride.Block{Size: 1}), append(traces, 1)
	}
	// The equations of the moment matrix, and last that its corner is 1.
	own := moment.NewOperator(r.classes, [][]stride.Entry{{r.classes.Pick(0, 1)}}, nil)
	for i := range own.Constraints() {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		r.rows = append(r.rows, own.Entries(nil, i))
	}
	a, err := stride.NewSparseOperatorContext(ctx, blocks, r.rows)
	if err != nil {
		return nil, err
	}
	r.sdp = stride.Problem{A: a, B: make([]float64, len(r.rows)), C: stride.NewMatrix(blocks), TraceBounds: traces, Original: r}
	r.sdp.B[len(r.rows)-1], r.rows = 1, nil
	for _, e := range r.appendMoments(nil, s.Objective.Scaled(s.unit), nil) {
		r.sdp.C.Add(e)
	}
	return r, nil
}

// appendMoments appends the entries of the moment matrix that add up to p times a monomial.
func (r *relaxation) appendMoments(row []stride.Entry, p polynomial.Polynomial, m polynomial.Monomial) []stride.Entry {
	for _, t := range p {
		row = append(row, r.classes.Pick(r.classes.Index(t.Monomial, m), t.Coefficient))
	}
	return row
}

// localise adds the block g·v v', or a part of it if ctx ends.
func (r *relaxation) localise(ctx context.Context, g, basis polynomial.Polynomial) {
	for i, a := range basis {
		if ctx.Err() != nil {
			break
		}
		for j, b := range basis[:i+1] {
			own := stride.Entry{Block: len(r.bases), Row: i, Col: j, Value: -0.5}
			if i == j {
				own.Value = -1
			}
			r.rows = append(r.rows, r.appendMoments([]stride.Entry{own}, g, a.Monomial.Times(b.Monomial)))
		}
	}
	r.bases = append(r.bases, basis)
}

// boundTraces bounds each block's trace by its terms' magnitudes at the corner of the box. It returns nil if that
// is not finite.
func (r *relaxation) boundTraces(b *box) (traces []float64) {
	if len(b.unbounded()) > 0 {
		return nil
	}
	corner := r.convert(b.corner(), -1)
	for k, basis := range r.bases {
		trace := 0.0
		for _, t := range basis {
			trace += math.Pow(t.Monomial.At(corner), 2)
		}
		if k > 0 {
			trace *= magnitude(r.Inequalities[k-1], corner)
		}
		traces = append(traces, trace*(1+safety))
	}
	return traces
}

// traceRow says that the moment matrix's trace is mostTrace times its corner, less mostTrace times a last block of
// one row. A power of two brings that number to about 1.
func (r *relaxation) traceRow() []stride.Entry {
	fraction, exponent := math.Frexp(r.mostTrace)
	row := []stride.Entry{{Value: -fraction}, {Block: len(r.bases), Value: fraction}}
	for i := range r.bases[0] {
		row = append(row, stride.Entry{Row: i, Col: i, Value: math.Ldexp(1, -exponent)})
	}
	return row
}

// spare returns the value of that last block at a point's lifting.
func (r *relaxation) spare(v []float64) float64 { return 1 - dense.Dot(v, v)/r.mostTrace }

// evidence returns the identity that y proves, in the original variables.
func (r *relaxation) evidence(y []float64) moment.Evidence {
	var bases []polynomial.Polynomial
	for _, basis := range r.bases {
		bases = append(bases, r.substitute(basis, -1))
	}
	e := moment.FromSlack(r.sdp, y, moment.Identity{Bases: bases, Factors: r.inequalityFactors})
	for j, multiples := range r.multiples {
		multiplier := make(polynomial.Polynomial, len(multiples))
		for k, m := range multiples {
			multiplier[k] = polynomial.Term{Coefficient: y[k] * r.equalityFactors[j], Monomial: m}
		}
		e[proof.MultiplierSection(j)] = proof.EncodePolynomial(r.substitute(multiplier, -1))
		y = y[len(multiples):]
	}
	return e
}

// Round implements stride.Original. An eigenvector without a constant part, as a symmetric problem has,
// still gives a direction.
func (r *relaxation) Round(vector []float64) []float64 {
	const farthest = 100 // in the scaled variables, where a minimum is near 1
	x := append([]float64(nil), vector[1:1+r.Variables]...)
	switch length := dense.Norm(x); {
	case length < farthest*math.Abs(vector[0]):
		dense.Scal(1/vector[0], x)
	case length > 0:
		dense.Scal(1/length, x)
	}
	return x
}

// Search implements stride.Original.
func (r *relaxation) Search(ctx context.Context, start []float64) ([]float64, float64) {
	x := r.local.minimize(ctx, start)
	if x == nil || r.mostTrace > 0 && r.spare(r.classes.Lift(x)) < 0 {
		return nil, math.Inf(1)
	}
	return x, r.unit * r.Objective.At(x)
}

// Lift implements stride.Original.
func (r *relaxation) Lift(x []float64) [][]float64 {
	v := r.classes.Lift(x)
	lifting := [][]float64{v}
	for k, g := range r.Inequalities {
		part, value := append([]float64(nil), v[:len(r.bases[k+1])]...), g.At(x)
		if value <= nearlyFeasible*max(1, magnitude(g, x)) {
			value = 0
		}
		dense.Scal(math.Sqrt(value), part)
		lifting = append(lifting, part)
	}
	if r.mostTrace > 0 {
		lifting = append(lifting, []float64{math.Sqrt(max(0, r.spare(v)))})
	}
	return lifting
}
