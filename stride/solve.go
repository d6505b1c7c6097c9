package stride

import (
	"context"
	"errors"
	"math"

	"github.com/certipose/certipose/internal/deadline"
	"github.com/certipose/certipose/internal/dense"
)

// errFinished unwinds the solve once it has a verdict, which is then in solver.status.
var errFinished = errors.New("finished")

// Solve solves p. It returns an error only for bad input, which includes an [Original] whose liftings disagree
// with the SDP. When ctx ends, it returns the best candidate so far with a valid lower bound and the status
// [Stopped]. It sets time aside for that bound, and may overrun by a twentieth of the time that it has run.
func Solve(ctx context.Context, p Problem, options Options) (Result, error) {
	ctx, cancel := deadline.Keep(ctx)
	defer cancel()
	if err := p.validate(ctx); err != nil {
		return Result{}, err
	}
	options, err := options.withDefaults(p)
	if err != nil {
		return Result{}, err
	}
	p, units := enlarge(p, options)
	s := newSolver(p, options)
	ctx, release := s.begin(ctx)
	defer release()
	if err := checkPeak(s.blocks, len(p.B)); err != nil {
		if options.DualStart == nil && (len(options.Starts) == 0 || options.NoFaceSearch) {
			return Result{}, err
		}
		s.cramped = true
	}
	err = s.run(ctx)
	if !errors.Is(err, errFinished) && ctx.Err() == nil {
		s.status = Stalled // the iterates have left the range of floating point
	}
	if s.best.x == nil && !errors.As(err, new(contractError)) && s.overtime.Err() == nil {
		err = s.judgeMultipliers(make([]float64, len(p.B)))
	}
	if errors.As(err, new(contractError)) {
		return Result{}, err
	}
	return units.undo(s.result(ctx)), nil
}

// contractError reports that a problem's Operator or Original broke its contract.
type contractError string

func (e contractError) Error() string { return string(e) }

// solver is the state of one call of Solve.
type solver struct {
	Problem
	options      Options
	blocks       []Block
	normB, normC float64
	rowWeights   []float64 // nil unless the SDP is plain
	// cramped tells that memory allows face search and no more.
	cramped bool
	// overtime is the context of work on the bound, and hurried reports whether the caller's has ended.
	overtime context.Context //nolint:containedctx // a solver lives for one call
	hurried  func() bool

	minima     minima
	best       iterate
	lowerBound float64
	proof      []float64
	status     Status
	// target is the residual that the iterations aim at: the tolerance, or less if the gap needs it.
	target float64
	// penalty is ADMM's sigma, which also sets the step of the projected gradient method.
	penalty float64

	// plan is the interior-point method from when it is planned until it has run. It is planned once the allowance
	// reaches planAt.
	plan   *interiorPlan
	planAt float64
	// onFace is the complementarity of its iterate within a primal face, or +Inf. Outside the face the slack is huge.
	onFace float64
	// faceLimit, unless zero, is the iteration at which face search makes way for that method.
	faceLimit int

	// giveUpAt, unless zero, is the iteration at which the solve counts as stalled.
	iterations, giveUpAt int
	history              []Progress
	cone                 cone
	spare                []*Matrix
	rhs                  []float64
}

func newSolver(p Problem, options Options) *solver {
	blocks := p.A.Blocks()
	return &solver{
		Problem: p, options: options, blocks: blocks,
		normB: dense.Norm(p.B), normC: p.C.norm(),
		target: options.Tolerance, lowerBound: math.Inf(-1), onFace: math.Inf(1),
		minima: minima{cost: math.Inf(1)},
		cone:   cone{positives: make([]int, len(blocks))},
	}
}

// run is the STRIDE paper's Algorithm 2, with its initialisation.
func (s *solver) run(ctx context.Context) error {
	if isPlain(s.Problem, s.options) {
		s.rowWeights = rowWeights(ctx, s.Problem)
	}
	for _, start := range s.options.Starts {
		if ctx.Err() != nil && s.minima.found() {
			break
		}
		if err := s.searchFrom(ctx, start); err != nil {
			return err
		}
	}
	if y := s.options.DualStart; y != nil {
		if err := s.judgeMultipliers(append([]float64(nil), y...)); err != nil {
			return err
		}
	}
	if _, own := s.Original.(FaceBuilder); !own && !s.cramped && s.leastInteriorWork() <= s.interiorAllowance() {
		s.faceLimit = s.iterations + briefFaceSteps
	}
	if err := s.searchFaces(ctx); err != nil {
		return err
	}
	if ctx.Err() != nil {
		return s.finish(Stopped)
	}
	if s.cramped {
		return s.finish(Stalled)
	}
	if err := s.findContradiction(ctx); err != nil {
		return err
	}
	if err := s.interiorPoint(ctx, s.interiorAllowance()); err != nil {
		return err
	}
	if s.faceLimit > 0 {
		s.faceLimit, s.minima.fresh = 0, s.minima.found()
	}
	if err := s.searchFaces(ctx); err != nil {
		return err
	}
	return s.alternate(ctx)
}

// alternate warm-starts the projected gradient method by ADMM, and repeats the two while they gain.
func (s *solver) alternate(ctx context.Context) error {
	const (
		// warmStart is the residual at which the paper's experiments leave ADMM. By then the leading eigenvectors
		// round to the right minimum.
		warmStart = 1e-4
		// Each later round leaves ADMM as much lower as a projection is asked to gain, so that ADMM takes over the
		// stretch on which the projections have just failed.
		deeper = accuracyGain
		// A round gains if it halves the residuals, as for every watch: less would need over 26 rounds for 8 digits.
		gain = 2
		// patience is how many rounds in a row may fail to gain. One may, as it can be spent on finding ADMM's penalty.
		patience = 2
	)
	handOver := warmStart
	if s.Original == nil {
		handOver = 0 // with nothing to lift, ADMM is the faster of the two until it stalls
	}
	current := s.firstIterate()
	for idle := 0; idle < patience; handOver /= deeper {
		before := s.best.error()
		if err := s.settle(ctx, &current, s.admm(ctx, &current, handOver)); err != nil {
			return err
		}
		if err := s.projectedGradient(ctx, &current); err != nil {
			return err
		}
		idle++
		if s.best.error() < before/gain {
			idle = 0
		}
	}
	if err := s.interiorPoint(ctx, max(s.interiorAllowance(), lastResortWork)); err != nil {
		return err
	}
	return s.finish(Stalled)
}

// newIterate returns an iterate whose matrices hold arbitrary entries.
func (s *solver) newIterate() iterate {
	return iterate{x: s.take(), s: s.take(), y: make([]float64, len(s.B))}
}

// firstIterate starts from the candidate and the best iterate so far, or else from zero.
func (s *solver) firstIterate() iterate {
	first := s.newIterate()
	clear(first.x.data)
	clear(first.s.data)
	if s.minima.found() {
		first.x.setLifting(s.minima.liftings[0])
	} else if s.best.x != nil {
		copy(first.x.data, s.best.x.data)
	}
	if s.best.x != nil {
		copy(first.s.data, s.best.s.data)
	}
	return first
}

func (s *solver) finish(status Status) error {
	s.status = status
	return errFinished
}

// tick accounts for one eigendecomposition, unless the solve must stop.
func (s *solver) tick(ctx context.Context) error {
	if ctx.Err() != nil || s.iterations >= s.options.MaxIterations {
		return s.finish(Stopped)
	}
	if s.giveUpAt > 0 && s.iterations >= s.giveUpAt {
		return s.finish(Stalled)
	}
	s.iterations++
	return nil
}

func (s *solver) report(phase Phase, residuals Residuals) {
	record := Progress{Phase: phase, Iteration: s.iterations, Residuals: residuals, Cost: s.minima.cost, LowerBound: s.lowerBound}
	s.history = append(s.history, record)
	if s.options.Progress != nil {
		s.options.Progress(record)
	}
}

// take returns a matrix with arbitrary entries, which release hands back for reuse.
func (s *solver) take() *Matrix {
	if len(s.spare) == 0 {
		return NewMatrix(s.blocks)
	}
	m := s.spare[len(s.spare)-1]
	s.spare = s.spare[:len(s.spare)-1]
	return m
}

func (s *solver) release(matrices ...*Matrix) { s.spare = append(s.spare, matrices...) }

// apply returns A(m) in scratch space that the next call overwrites.
func (s *solver) apply(m *Matrix) []float64 {
	if s.rhs == nil {
		s.rhs = make([]float64, len(s.B))
	}
	s.A.Apply(s.rhs, m)
	return s.rhs
}

// infeasibility returns b - A(x), in the scratch space of apply.
func (s *solver) infeasibility(x *Matrix) []float64 {
	r := s.apply(x)
	for i, b := range s.B {
		r[i] = b - r[i]
	}
	return r
}

// fitMultipliers sets y to the least-squares solution of A*y = C - slack. It spoils work, which may
// be slack itself.
func (s *solver) fitMultipliers(y []float64, slack, work *Matrix) {
	work.combine(1, s.C, -1, slack)
	s.A.SolveNormal(y, s.apply(work))
}

func (s *solver) result(ctx context.Context) Result {
	if s.status == Stalled {
		switch worst := s.best.error(); {
		case worst <= s.options.Tolerance:
			s.status = Solved
		case worst <= math.Sqrt(s.options.Tolerance): // half the digits
			s.status = AlmostSolved
		}
	}
	if s.best.x == nil {
		s.best = s.origin()
	}
	r := Result{
		Status: s.status, Stop: s.stop(ctx), X: s.best.x, S: s.best.s, Y: s.best.y, Residuals: s.best.residuals,
		PrimalValue: s.best.primal, DualValue: s.best.dual,
		Cost: s.minima.cost, LowerBound: s.lowerBound, Proof: s.proof, Gap: s.gap(),
		Iterations: s.iterations, History: s.history,
	}
	r.Accuracy = s.reducedAccuracy()
	if s.minima.found() {
		r.Point = s.minima.points[0]
	}
	return r
}
