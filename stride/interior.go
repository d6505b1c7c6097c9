package stride

import (
	"context"
	"math"

	"github.com/certipose/certipose/internal/memory"
)

const (
	// typicalSteps is about how many steps the interior-point method takes, and mostSteps caps them.
	typicalSteps, mostSteps = 25, 120
	// interiorPatience is how many steps may pass, near a solution, without a better iterate or bound.
	interiorPatience = 6
	// typicalIterations is about the least that ADMM needs for eight digits. It often needs ten times as many.
	typicalIterations = 500
	// quickWork, in indexed operations, is about a tenth of a second. For less, no gamble on ADMM can pay.
	quickWork = 1e8
	// lastDigitsWork, a few seconds, is what ADMM may spend on the digits that the method leaves of a plain SDP.
	lastDigitsWork = 3e9
	// lastResortWork, about a minute, is what the method may take when all else has stalled.
	lastResortWork = 6e10
)

// interiorPlan is the interior-point method, set up on the cheaper of the SDP's two forms.
type interiorPlan struct {
	schur *schur
	// parametric is nil if the form is the given one.
	parametric *parametric
	// work is the time that the method will take, in indexed operations.
	work float64
}

// cubes returns the sums of the cubes of the full blocks' sizes, and of the values that all blocks store.
func cubes(blocks []Block) (cubes, values float64) {
	for _, b := range blocks {
		values += float64(b.length())
		if !b.Diagonal {
			cubes += float64(b.length()) * float64(b.Size)
		}
	}
	return cubes, values
}

// iterationWork is the time of an iteration of ADMM, in indexed operations: an eigendecomposition, whose part that
// is not a matrix product goes with the square of the size, and passes over the matrices and the multipliers.
func (s *solver) iterationWork() float64 {
	const perCube, perValue, perConstraint = 6 * productShare, 60, 30
	cubes, values := cubes(s.blocks)
	return perCube*cubes + perValue*values + perConstraint*float64(len(s.B))
}

// interiorWork is the time of the method with so many constraints, given that of forming their Schur matrix.
func interiorWork(blocks []Block, constraints, forming float64) float64 {
	const perCube, perValue, perPair = 5 * productShare, 60, 2 // four products and three factors; passes over memory
	cubes, values := cubes(blocks)
	factoring := constraints * constraints * (perPair + constraints/6*productShare)
	return typicalSteps * (forming + factoring + perCube*cubes + perValue*values)
}

// interiorAllowance is the most that the method may cost now: what the first-order methods have cost, or will at
// least. Trying it then, and not before, at most doubles the time of whichever is the faster.
func (s *solver) interiorAllowance() float64 {
	return max(quickWork, float64(max(s.iterations, typicalIterations))*s.iterationWork())
}

// parameters returns how many entries of X the equations leave free, or fewer if those are dependent.
func (s *solver) parameters() float64 {
	unknowns := 0.0
	for _, b := range s.blocks {
		unknowns += float64(b.length()+b.Size) / 2
	}
	return max(0, unknowns-float64(len(s.B)))
}

// leastInteriorWork bounds the time of the method from below, without reading a constraint.
func (s *solver) leastInteriorWork() float64 {
	return interiorWork(s.blocks, min(float64(len(s.B)), s.parameters()), 0)
}

// planInterior sets the method up, once its cost may be within the allowance. It leaves s.plan nil if not.
func (s *solver) planInterior(ctx context.Context, allowance float64) error {
	if allowance < s.planAt || s.leastInteriorWork() > allowance {
		return nil
	}
	_, values := cubes(s.blocks)
	s.planAt = math.Inf(1)
	given, err := s.list(ctx)
	if err != nil {
		return err
	}
	consider := func(l *listing, form *parametric) error {
		m := float64(len(l.rows))
		if s.plan != nil && interiorWork(l.blocks, m, 0) > s.plan.work || memory.Check("the Schur matrix", 8*(2*m*m+(pathMatrices+4)*values)) != nil {
			return nil
		}
		schur, err := newSchur(ctx, l)
		if err != nil {
			return err
		}
		if work := interiorWork(l.blocks, m, schur.work); s.plan == nil || work < s.plan.work {
			s.plan = &interiorPlan{schur: schur, parametric: form, work: work}
		}
		return nil
	}
	if s.parameters() < float64(len(s.B)) {
		form, err := s.parametrise(ctx, given, allowance)
		if err == nil && form != nil {
			err = consider(form.listing, form)
		}
		if err != nil {
			return err
		}
	}
	work := s.take()
	defer s.release(work)
	given.face, err = findPrimalFace(ctx, given, work)
	if err != nil {
		return err
	}
	return consider(given, nil)
}

// parametrise returns the parametric form, or nil if finding it would take more than the allowance, or much memory.
func (s *solver) parametrise(ctx context.Context, given *listing, allowance float64) (*parametric, error) {
	const bytesPerEntry = 200 // in the substitutions, the directions, the listing and the Schur matrix's plan
	el := newElimination(given)
	entries := min(allowance/typicalSteps, historyBytes/bytesPerEntry)
	if 8*len(el.core)*len(el.columns) > historyBytes {
		return nil, nil
	}
	if el.coreWork() > allowance {
		s.planAt = el.coreWork()
		return nil, nil
	}
	return el.parametrise(ctx, int(entries))
}

// interiorPoint runs the interior-point method, once, if it costs no more than the allowance. First-order methods
// crawl on SDPs that are badly scaled or have no strictly feasible point, and Newton steps do not.
func (s *solver) interiorPoint(ctx context.Context, allowance float64) error {
	if s.options.NoFaceSearch {
		return nil
	}
	if err := s.planInterior(ctx, allowance); err != nil || s.plan == nil || s.plan.work > allowance {
		return err
	}
	plan := s.plan
	s.plan, s.planAt = nil, math.Inf(1)
	p, err := newPath(ctx, plan.schur, s.target)
	if err != nil {
		return ctx.Err()
	}
	p.affordable = plan.schur.face == nil && 8*len(p.b)*len(p.x.data) <= historyBytes &&
		plan.schur.preciseWork() <= max(quickWork, plan.work)
	run := interiorRun{solver: s, path: p, form: plan.parametric, now: s.newIterate(), kept: s.newIterate()}
	defer func() { s.release(run.now.x, run.now.s, run.kept.x, run.kept.s) }()
	return run.follow(ctx)
}
