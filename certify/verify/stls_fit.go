package verify

import (
	"context"
	"math"

	"github.com/certipose/certipose/certify/proof"
)

// fit is a proof's solution.
type fit struct {
	*structure
	parameters, kernel []float64
	// misses holds z'L(u), for the kernel z and the parameters u, and missErrors what summing each entry lost.
	misses     []wide
	missErrors []float64
}

// checkFit recomputes the cost of the parameters, and the product of their matrix with the kernel.
func (s *structure) checkFit(ctx context.Context, data []float64, p *proof.Proof) error {
	f, err := s.readFit(p, len(data))
	if err != nil {
		return err
	}
	cost, residual := 0.0, 0.0
	for i, x := range f.parameters {
		cost += (x - data[i]) * (x - data[i])
	}
	rounding := 2 * float64(len(data)+8) * unitRoundoff
	if err := checkStatedCost(p, "fit", cost, rounding*p.Cost); err != nil {
		return err
	}
	for _, x := range f.misses {
		residual = math.Hypot(residual, x.hi)
	}
	// One large value or coefficient widens this limit for every column, so no optimum rests on it.
	if !(residual <= (4*s.depth()+16)*unitRoundoff*s.magnitude(f.parameters, data)) || math.IsInf(residual, 0) {
		return reject("its matrix is not rank deficient: it maps the kernel to length %.3g", residual)
	}
	if p.Status != proof.StatusOptimal {
		return nil
	}
	return f.checkOptimum(ctx, data, cost*(1+rounding), p)
}

// checkOptimum checks that the gap stays closed after the step that makes z'L(u) zero.
func (f *fit) checkOptimum(ctx context.Context, data []float64, cost float64, p *proof.Proof) error {
	closesAfter := func(distance float64) bool { return closesAtScale(p, cost+distance*(2*math.Sqrt(cost)+distance), data) }
	distance, err := f.stepLength(ctx, 0)
	if err == nil && !closesAfter(distance) {
		// About the longest step that leaves the gap closed may take the kernel as far as kernelPlay.
		longest := math.Sqrt(cost+p.Tolerance*(min(meanSquare(data), 1)+2*cost)) - math.Sqrt(cost)
		distance, err = f.stepLength(ctx, kernelPlay/longest)
	}
	if err == nil && !closesAfter(distance) {
		return overstated(p.Cost, "parameters whose matrix is exactly rank deficient may lie %.3g from its own, too far to close the gap", distance)
	}
	return err
}

func (s *structure) readFit(p *proof.Proof, parameters int) (*fit, error) {
	u, err := p.Section(proof.ParametersSection, parameters)
	if err != nil {
		return nil, reject("%w", err)
	}
	z, err := p.Section(proof.KernelSection, s.rows)
	if err != nil {
		return nil, reject("%w", err)
	}
	length := 0.0
	for _, x := range z {
		length += x * x
	}
	if !(math.Abs(length-1) <= 8*float64(len(z)+8)*unitRoundoff) {
		return nil, reject("its kernel is not a unit vector")
	}
	f := &fit{structure: s, parameters: u, kernel: z, misses: make([]wide, s.cols), missErrors: make([]float64, s.cols)}
	for _, t := range s.terms {
		term := exactProduct(t.coefficient, t.factor(u)).times(wide{hi: z[t.row]})
		f.missErrors[t.col] += termError * (math.Abs(f.misses[t.col].hi) + math.Abs(term.hi))
		f.misses[t.col] = f.misses[t.col].plus(term)
	}
	return f, nil
}
