package stride

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/certipose/certipose/internal/dense"
	"github.com/certipose/certipose/internal/memory"
)

const (
	// interiorConstraints is the most constraints for which the dense Schur matrix is formed.
	interiorConstraints = 5000
	// interiorSteps caps a method that usually ends in 15 to 40 steps.
	interiorSteps = 100
	// interiorPatience is how many steps may pass without a better iterate.
	interiorPatience = 10
	// earliestInterior leaves ADMM the steps that it needs to recognise an infeasible problem.
	earliestInterior = 200
)

// interiorDue reports whether the first-order methods have cost about what the interior-point start would.
// Trying it then, and not before, at most doubles the time of whichever is the faster.
func (s *solver) interiorDue() bool {
	const typicalSteps, eigenCost, stepCost, columnCost = 25, 20, 40, 20 // the last three in operations per n^3 or n^2
	squares, cubes := 0.0, 0.0
	for _, b := range s.blocks {
		length := float64(b.length())
		squares += length
		if cubes += length; !b.Diagonal {
			cubes += length * float64(b.Size)
		}
	}
	m := float64(len(s.B))
	cost := typicalSteps * (m*m*m/3 + columnCost*m*squares + stepCost*cubes)
	return float64(s.iterations) >= max(earliestInterior, cost/(eigenCost*cubes))
}

// interiorStart offers the solver, once, the best iterate of a primal-dual interior-point method. First-order
// methods crawl on SDPs that are badly scaled or have no strictly feasible point; with few constraints,
// Newton steps are affordable and do not.
func (s *solver) interiorStart(ctx context.Context) error {
	m := float64(len(s.B))
	if s.interiorTried || s.options.NoFaceSearch || m == 0 || m > interiorConstraints ||
		memory.Check("the Schur matrix", 8*(2*m*m+interiorMatrices*float64(len(s.C.data)))) != nil {
		return nil
	}
	s.interiorTried = true
	p, err := newInterior(ctx, s)
	if err != nil {
		return nil // ADMM goes on, or notices that ctx has ended
	}
	best := iterate{x: NewMatrix(s.blocks), s: NewMatrix(s.blocks), y: make([]float64, len(s.B))}
	least := math.Inf(1)
	var stop error
	for step, idle := 0, 0; step < interiorSteps && idle < interiorPatience && stop == nil; step++ {
		s.dualError(&p.iterate, p.dualResidual)
		p.face.restrict(p.dualResidual)
		s.measure(&p.iterate, p.dualResidual.norm())
		s.report(PhaseInterior, p.residuals)
		// The relative gap stays near 1 while the early iterates shrink, so only later steps count as idle.
		if p.error() < least {
			least, idle = p.error(), 0
			copy(best.x.data, p.x.data)
			copy(best.s.data, p.s.data)
			copy(best.y, p.y)
		} else if least < math.Sqrt(s.options.Tolerance) {
			idle++
		}
		// A hundredth of the target costs one more step, and leaves room for the bound's allowances.
		if stop = s.tick(ctx); stop != nil || least <= s.target/100 || p.step(ctx) != nil {
			break
		}
	}
	if math.IsInf(least, 1) {
		return stop
	}
	if stop == nil {
		stop = p.face.release(ctx, s, &best, p.spare, p.work)
	}
	return s.settle(ctx, &best, stop)
}

// interiorMatrices counts the matrices that the method holds.
const interiorMatrices = 14

// interior is an infeasible path-following method with the HKM direction (Helmberg, Rendl, Vanderbei and
// Wolkowicz, 1996) and Mehrotra's predictor and corrector.
type interior struct {
	iterate
	solver                    *solver
	schur                     *schur
	face                      *primalFace
	dualResidual              *Matrix // A*y + S - C
	xFactor, sFactor, inverse *Matrix // Cholesky factors, and inv(S)
	dx, ds, aim, work, spare  *Matrix
	change                    *Matrix
	dy, miss, solved, search  []float64
	eigen                     dense.Eigen
}

// newInterior starts from multiples of the identity that are large enough to dominate a solution.
func newInterior(ctx context.Context, s *solver) (*interior, error) {
	p := &interior{solver: s, schur: newSchur(s.A)}
	for _, m := range []**Matrix{&p.x, &p.s, &p.dualResidual, &p.xFactor, &p.sFactor, &p.inverse, &p.dx, &p.ds, &p.aim, &p.work, &p.spare, &p.change} {
		*m = NewMatrix(s.blocks)
	}
	for _, v := range []*[]float64{&p.y, &p.dy, &p.miss, &p.solved, &p.search} {
		*v = make([]float64, len(s.B))
	}
	const headroom = 10
	primal, dual := 0.0, s.normC
	for i, b := range s.B {
		length := entriesLength(p.schur.constraints[i])
		primal, dual = max(primal, (1+math.Abs(b))/(1+length)), max(dual, length)
	}
	n := float64(order(s.blocks))
	for k := range s.blocks {
		p.x.addDiagonal(k, headroom*n*primal)
		p.s.addDiagonal(k, headroom*(1+dual)/math.Sqrt(n))
	}
	var err error
	if p.face, err = findPrimalFace(ctx, s, p.schur.constraints, p.work); err != nil {
		return nil, err
	}
	for i, weight := range p.face.weights {
		if weight != 0 {
			p.schur.constraints[i] = nil // it holds throughout the face
		}
	}
	p.face.restrict(p.x)
	p.face.restrict(p.s)
	return p, nil
}

// step moves to the next iterate. It fails once rounding has spoilt a factorisation.
func (p *interior) step(ctx context.Context) error {
	if err := p.factor(ctx); err != nil {
		return err
	}
	// The predictor aims at X S = 0. How far it gets sets the corrector's aim.
	p.aim.combine(-1, p.x, 0, p.x)
	primal, dual, err := p.direction(ctx, 1)
	if err != nil {
		return err
	}
	gap := p.x.dot(p.s)
	reached := gap + primal*p.dx.dot(p.s) + dual*p.x.dot(p.ds) + primal*dual*p.dx.dot(p.ds)
	progress := min(primal, dual)
	centring := min(1, math.Pow(max(reached, 0)/gap, max(1, 3*progress*progress)))
	p.sandwich(p.work, p.dx, p.ds)
	p.aim.add(-1, p.work)
	p.aim.add(centring*gap/float64(order(p.solver.blocks)), p.inverse)
	// The share of the way to the cone's boundary is SDPT3's: bolder after a long predictor step.
	if primal, dual, err = p.direction(ctx, 0.9+0.09*progress); err != nil {
		return err
	}
	p.x.add(primal, p.dx)
	p.s.add(dual, p.ds)
	dense.Axpy(dual, p.dy, p.y)
	return nil
}

// direction solves A(dX) = b - A(X), A*dy + dS = -dualResidual and dX + sym(X dS inv(S)) = aim, and returns
// the step lengths that go the given share of the way to the boundary, or 1.
func (p *interior) direction(ctx context.Context, share float64) (primal, dual float64, err error) {
	clear(p.dy)
	p.ds.combine(-1, p.dualResidual, 0, p.dualResidual)
	p.sandwich(p.work, p.x, p.ds)
	p.dx.combine(1, p.aim, -1, p.work)
	p.work.combine(1, p.x, 1, p.dx)
	copy(p.miss, p.solver.infeasibility(p.work))
	p.closeMiss()
	p.face.restrict(p.dx)
	if primal, err = p.room(ctx, p.xFactor, p.dx); err == nil {
		dual, err = p.room(ctx, p.sFactor, p.ds)
	}
	return min(1, share*primal), min(1, share*dual), err
}

// closeMiss changes dy, and dS and dX with it, until A(dX) has grown by miss. One solve with the Schur factor
// would do in exact arithmetic. Near a solution that matrix has few correct digits, so it only preconditions
// conjugate gradients.
func (p *interior) closeMiss() {
	const maxSteps, accuracy = 20, 1e-3 // the accuracy is relative to the solver's target
	s := p.solver
	clear(p.search)
	previous := 1.0
	for step := range maxSteps {
		copy(p.solved, p.miss)
		p.schur.solve(p.solved)
		energy := dense.Dot(p.miss, p.solved)
		floats.AddScaledTo(p.search, p.solved, energy/previous, p.search)
		s.A.Adjoint(p.change, p.search)
		p.face.restrict(p.change)
		p.sandwich(p.work, p.x, p.change)
		response := s.apply(p.work)
		curvature := dense.Dot(p.search, response)
		if !(energy > 0 && curvature > 0) {
			return
		}
		length := energy / curvature
		before := dense.Norm(p.miss)
		// What is left may be rounding error outside the range of A, and chasing that diverges.
		if dense.Axpy(-length, response, p.miss); step > 0 && dense.Norm(p.miss) > before/2 {
			return
		}
		dense.Axpy(length, p.search, p.dy)
		p.ds.add(-length, p.change)
		p.dx.add(length, p.work)
		if previous = energy; dense.Norm(p.miss) <= accuracy*s.target*(1+s.normB) {
			return
		}
	}
}
