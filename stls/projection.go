package stls

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/certipose/certipose/internal/dense"
)

const (
	maxNewtonSteps = 100
	maxHalvings    = 30
	maxRefinements = 8
	// lastDecrease is the relative decrease below which Newton's method needs one more step: that
	// squares it, to less than a rounding error.
	lastDecrease = 1e-9
	// Ridges are relative to the size of G G'. The method of multipliers starts at smoothRidge to forget
	// its start, or at nearRidge to stay near it. The ridge falls by ridgeFactor a round, to leastRidge,
	// where the factor still has half of its digits.
	smoothRidge    = 1
	nearRidge      = 1e-4
	ridgeFactor    = 0.03
	leastRidge     = 1e-14
	maxRidgeRounds = 16
)

// candidate is a point that is rank deficient to working precision.
type candidate struct {
	Solution
	// multipliers are those of z'L(u) = 0: u - data = -G'multipliers.
	multipliers []float64
}

// projection is variable projection. For a fixed kernel z the constraint z'L(u) = 0 is linear in u, so the
// nearest u and its cost follow from one banded system, and Newton's method runs over z alone.
//
// With a ridge, the constraint gives way to the penalty |z'L(u) + shift|² / ridge.
type projection struct {
	*model
	band  *band
	ridge float64
	shift []float64

	// u and multipliers belong to the kernel that was evaluated last.
	u, multipliers []float64

	defect, gradient, step, trial []float64
	// jacobian has a row for each entry of z, and so has coupling, whose column i is L_i multipliers.
	jacobian, coupling, hessian dense.Matrix
	eigen                       dense.Eigen
}

func newProjection(m *model) (*projection, error) {
	b, err := newBand(m)
	if err != nil {
		return nil, err
	}
	return &projection{
		model: m, band: b,
		shift: make([]float64, m.cols), multipliers: make([]float64, m.cols), defect: make([]float64, m.cols),
		u:        make([]float64, len(m.data)),
		gradient: make([]float64, m.rows), step: make([]float64, m.rows), trial: make([]float64, m.rows),
		jacobian: dense.New(m.rows, m.cols), coupling: dense.New(m.rows, len(m.data)), hessian: dense.New(m.rows, m.rows),
	}, nil
}

// search returns the local minimum that the start leads to, or nil if it finds no feasible point.
func (p *projection) search(ctx context.Context, start []float64) *candidate {
	z := slices.Clone(start)
	if !normalise(z) {
		return nil
	}
	if p.descend(ctx, z) {
		if c := p.finish(z); c != nil {
			return c
		}
	}
	return p.searchGradually(ctx, start, nearRidge)
}

// searchGradually is the method of multipliers. It needs no G of full rank, so it serves structures with
// fixed cells or few parameters, and its first rounds smooth away the narrow minima of a long series.
func (p *projection) searchGradually(ctx context.Context, start []float64, firstRidge float64) *candidate {
	z := slices.Clone(start)
	normalise(z)
	defer p.dropRidge()
	p.ridge = firstRidge * p.gain
	for range maxRidgeRounds {
		if !p.descend(ctx, z) {
			return nil
		}
		if c := p.accept(z); c != nil || ctx.Err() != nil {
			return c
		}
		p.ridge = max(p.ridge*ridgeFactor, p.gain*leastRidge)
		floats.ScaleTo(p.shift, p.ridge, p.multipliers)
	}
	p.dropRidge()
	if !p.descend(ctx, z) {
		return nil
	}
	return p.finish(z)
}

func (p *projection) dropRidge() {
	p.ridge = 0
	clear(p.shift)
}

// evaluate sets u and the multipliers for the kernel z and returns the cost, or +Inf if G is singular.
func (p *projection) evaluate(z []float64) float64 {
	if !p.band.factor(z, p.ridge) {
		return math.Inf(1)
	}
	copy(p.u, p.data)
	clear(p.multipliers)
	p.correct(z)
	p.correct(z)
	cost := squaredDistance(p.u, p.data) + p.ridge*floats.Dot(p.multipliers, p.multipliers)
	if math.IsNaN(cost) {
		return math.Inf(1)
	}
	return cost
}

// correct is one step of iterative refinement of u and the multipliers.
func (p *projection) correct(z []float64) {
	p.residual(p.defect, z, p.u)
	for j := range p.defect {
		p.defect[j] += p.shift[j] - p.ridge*p.multipliers[j]
	}
	p.band.solve(p.defect)
	floats.Add(p.multipliers, p.defect)
	p.band.subtractTransposed(p.u, p.defect)
}

// finish refines the point that was evaluated last until it is a candidate.
func (p *projection) finish(z []float64) *candidate {
	for range maxRefinements {
		p.correct(z)
		if c := p.accept(z); c != nil {
			return c
		}
	}
	return nil
}

// accept returns the current point if it is rank deficient to working precision.
func (p *projection) accept(z []float64) *candidate {
	p.residual(p.defect, z, p.u)
	residual, cost := floats.Norm(p.defect, 2), squaredDistance(p.u, p.data)
	if !p.deficient(residual, p.u) || math.IsInf(cost, 0) {
		return nil
	}
	c := &candidate{
		Solution:    Solution{Parameters: slices.Clone(p.u), Kernel: slices.Clone(z), Cost: cost, Residual: residual},
		multipliers: slices.Clone(p.multipliers),
	}
	if -floats.Min(z) > floats.Max(z) {
		floats.Scale(-1, c.Kernel)
		floats.Scale(-1, c.multipliers)
	}
	return c
}

// descend moves z to a local minimum on the unit sphere and leaves it evaluated. It reports whether
// the cost is finite.
func (p *projection) descend(ctx context.Context, z []float64) bool {
	cost := p.evaluate(z)
	if math.IsInf(cost, 0) {
		return false
	}
	for range maxNewtonSteps {
		decrease, ok := p.newtonStep(ctx, z)
		if !ok {
			break
		}
		last := decrease <= lastDecrease*cost
		ceiling := cost
		if last {
			ceiling += lastDecrease * cost // the cost is too flat here to judge the step
		}
		cost, ok = p.backtrack(ctx, z, ceiling)
		if !ok {
			p.evaluate(z)
			break
		}
		if last {
			break
		}
	}
	return true
}

// backtrack moves z by the longest of the step's halvings whose cost is below the ceiling.
func (p *projection) backtrack(ctx context.Context, z []float64, ceiling float64) (cost float64, moved bool) {
	length := min(1, 1/floats.Norm(p.step, 2))
	for range maxHalvings {
		floats.AddScaledTo(p.trial, z, length, p.step)
		if ctx.Err() != nil || !normalise(p.trial) {
			break
		}
		cost = p.evaluate(p.trial)
		if cost < ceiling {
			copy(z, p.trial)
			return cost, true
		}
		length /= 2
	}
	return 0, false
}

// newtonStep sets the step from the evaluated kernel z, with each curvature taken by its size so that
// the step goes downhill, and returns the decrease that it predicts.
func (p *projection) newtonStep(ctx context.Context, z []float64) (decrease float64, ok bool) {
	if ctx.Err() != nil {
		return 0, false
	}
	p.differentiate()
	radial := floats.Dot(z, p.gradient)
	floats.AddScaled(p.gradient, -radial, z)
	for a := range z {
		p.hessian.Row(a)[a] -= radial
	}
	size := floats.Norm(p.hessian.Data, math.Inf(1))
	restrict(p.hessian, dense.View(1, len(z), z), dense.View(1, len(z), p.trial), size)
	values, vectors, err := p.eigen.Full(ctx, p.hessian)
	if err != nil || size == 0 {
		return 0, false
	}
	clear(p.step)
	for i, value := range values {
		slope := floats.Dot(vectors.Row(i), p.gradient)
		length := slope / max(math.Abs(value), roundoff*size)
		floats.AddScaled(p.step, -length, vectors.Row(i))
		decrease += slope * length
	}
	return decrease, true
}

// differentiate sets half of the gradient, L(u) multipliers, and half of the Hessian,
// J inv(G G') J' - M M', where M is the coupling and J = L(u) - M G'.
func (p *projection) differentiate() {
	clear(p.coupling.Data)
	for _, e := range p.terms {
		p.coupling.Row(e.Row)[e.Parameter] += e.Coefficient * p.multipliers[e.Col]
	}
	p.fillMatrix(p.jacobian, p.u)
	for a := range p.rows {
		p.gradient[a] = floats.Dot(p.jacobian.Row(a), p.multipliers)
		p.band.subtractProduct(p.jacobian.Row(a), p.coupling.Row(a))
	}
	p.whitenedGram()
	dense.Syrk(dense.NoTrans, -1, p.coupling, 1, p.hessian)
	dense.MirrorLower(p.hessian)
}

// whitenedGram sets the lower triangle of the Hessian to J inv(G G') J'.
func (p *projection) whitenedGram() {
	for a := range p.rows {
		p.band.whiten(p.jacobian.Row(a))
	}
	dense.Syrk(dense.NoTrans, 1, p.jacobian, 0, p.hessian)
}

// reweight returns the kernel after some rounds of Steiglitz and McBride's iteration, which freezes G
// and takes the best kernel for it. Its long jumps find minima that a descent would not.
func (p *projection) reweight(ctx context.Context, start []float64) []float64 {
	const rounds = 8
	z := slices.Clone(start)
	for range rounds {
		if ctx.Err() != nil || !p.band.factor(z, 0) {
			break
		}
		p.fillMatrix(p.jacobian, p.data)
		p.whitenedGram()
		_, vectors, err := p.eigen.Full(ctx, p.hessian)
		if err != nil {
			break
		}
		copy(z, vectors.Row(0))
	}
	return z
}

// normalise scales x to unit length, and reports whether it could.
func normalise(x []float64) bool {
	scale := 1 / floats.Norm(x, 2)
	if !(scale > 0) || math.IsInf(scale, 0) {
		return false
	}
	floats.Scale(scale, x)
	return true
}

func squaredDistance(a, b []float64) float64 {
	sum := 0.0
	for i, x := range a {
		sum += (x - b[i]) * (x - b[i])
	}
	return sum
}
