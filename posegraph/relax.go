package posegraph

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/dense"
)

// DefaultTolerance is the relative gap that counts as closed.
const DefaultTolerance = 1e-6

// RelaxOptions tune Relax. The zero value gives the defaults.
type RelaxOptions struct {
	// Tolerance is the gap at which to stop, as Graph.Gap measures it. Default DefaultTolerance.
	Tolerance float64
	// Start, unless nil, is tried beside the chordal estimate. Pose 0 stays in its place.
	Start []geometry.Pose
	// Progress, unless nil, is called with each better cost or bound, on the caller's goroutine.
	Progress func(cost, bound float64, iterations int)
}

// Ending says why Relax stopped.
type Ending int

const (
	// Closed means that the gap is within the tolerance.
	Closed Ending = iota
	// NotTight means that the relaxation's own minimum is below the cost, so that no multipliers can close the gap.
	NotTight
	// Stalled means that neither the cost nor the bound could be improved, as where rounding error is too large.
	Stalled
	// Interrupted means that the context ended.
	Interrupted
	// TooLarge means that memory could not hold the next step of the staircase.
	TooLarge
)

// Relaxation is the best solution that was found, and a bound on all.
type Relaxation struct {
	Solution
	// Bound is not above the cost of any poses, whatever the Ending. Rounding errors are allowed for.
	Bound float64
	// Multipliers prove the bound, unless that is 0 and they are nil. There is a symmetric matrix for each pose.
	// That of pose 0 is zero, and in the plane each is a multiple of the 2x2 identity.
	Multipliers [][3][3]float64
	// Unproved is set for Stalled: multipliers that may close the gap in more precise arithmetic.
	Unproved [][3][3]float64
	// Order lists the poses in an order of elimination that keeps the Cholesky factor sparse.
	Order  []int
	Ending Ending
}

// Gap returns (cost - bound) / (unit + cost + bound). The unit is 1, or the largest rotation weight if that is less:
// otherwise small enough weights would make all poses optimal.
func (g Graph) Gap(cost, bound float64) float64 { return (cost - bound) / (g.unit() + cost + bound) }

func (g Graph) unit() float64 {
	largest := leastWeight
	for k := range g.Edges {
		largest = max(largest, g.Edges[k].RotationWeight)
	}
	return min(largest, 1)
}

// Relax seeks the global minimum and a bound that proves it, through the semidefinite relaxation of SE-Sync.
// Where a local minimum's multipliers prove too little, it climbs the Riemannian staircase: the direction in which
// they fail leads downhill with one more row, to a better solution or to the relaxation's minimum.
// If ctx ends it returns the best so far with a valid bound, which is no error.
func Relax(ctx context.Context, g Graph, options RelaxOptions) (Relaxation, error) {
	start, err := checkInput(ctx, g, options.Start)
	if err != nil {
		return Relaxation{}, err
	}
	if options.Tolerance == 0 {
		options.Tolerance = DefaultTolerance
	}
	if !(options.Tolerance > 0 && options.Tolerance < 1) {
		return Relaxation{}, fmt.Errorf("posegraph: Tolerance is %g; it must be above 0 and below 1", options.Tolerance)
	}
	c := staircase{options: options}
	c.best.Ending, err = c.run(ctx, g, start)
	if unlessEnded(ctx, err) != nil {
		return Relaxation{}, err
	}
	if err != nil {
		c.best.Ending = Interrupted
	}
	if c.best.Poses == nil {
		c.best.Solution = g.unsolved(start)
	}
	c.best.Solution = g.inFrameOf(start, c.best.Solution)
	return c.best, nil
}

// mostRows ends the staircase, whose steps take time as the cube of the rows. Only graphs whose rotations are
// next to noise need half as many.
const mostRows = 12

// staircase is one run of Relax.
type staircase struct {
	options RelaxOptions
	solver  *solver
	prover  *prover
	point   *point
	best    Relaxation
}

func (c *staircase) run(ctx context.Context, g Graph, start []geometry.Pose) (Ending, error) {
	if err := c.begin(ctx, g, start); err != nil {
		return Interrupted, err
	}
	for rows := c.prover.baseRows; ; rows++ {
		if err := c.prove(ctx, c.point); err != nil || c.isClosed() {
			return Closed, err
		}
		direction, err := c.boundByShift(ctx)
		if err != nil || c.isClosed() {
			return Closed, err
		}
		// A bound that lacks a hundredth of the relaxation's own gap is as good as it need be.
		if c.point.cost-c.best.Bound <= (c.best.Cost-c.point.cost)/100 || rows == mostRows || !c.escape(direction) {
			return c.giveUp(), nil
		}
		// Once the cost is clearly above the relaxation's, there is no need of the last digits.
		c.point, err = c.solver.descendLifted(ctx, c.prover.form, c.point, (c.best.Cost-c.point.cost)*1e-7)
		if err != nil {
			return TooLarge, ctx.Err()
		}
		if err := c.round(ctx); err != nil || c.isClosed() {
			return Closed, err
		}
	}
}

// begin stands on the best local minimum that is at hand.
func (c *staircase) begin(ctx context.Context, g Graph, start []geometry.Pose) (err error) {
	c.solver, err = newSolver(ctx, g)
	if err != nil {
		return err
	}
	c.best.Order = c.solver.pattern.Order()
	c.best.Solution, err = c.solver.solve(ctx)
	if err != nil {
		return err
	}
	if start != nil {
		c.offer(c.solver.descend(ctx, g.Anchor(start, 0, geometry.IdentityPose()), mostSteps))
	}
	c.report()
	c.prover, err = newProver(c.solver)
	if err != nil {
		return err
	}
	c.point = c.bestPoint()
	return nil
}

func (c *staircase) bestPoint() *point { return c.prover.newPoint(c.prover.lift(c.best.Poses)) }

// offer keeps a solution if it is the best so far, and says so.
func (c *staircase) offer(s Solution) bool {
	c.best.Iterations += s.Iterations
	if !(s.Cost < c.best.Cost) {
		return false
	}
	s.Iterations = c.best.Iterations
	c.best.Solution = s
	return true
}

func (c *staircase) report() {
	if c.options.Progress != nil {
		c.options.Progress(c.best.Cost, c.best.Bound, c.best.Iterations)
	}
}

func (c *staircase) isClosed() bool {
	return c.solver.Gap(c.best.Cost, c.best.Bound) <= c.options.Tolerance
}

// budget is a quarter of the gap that counts as closed.
func (c *staircase) budget() float64 {
	return c.options.Tolerance * (c.solver.unit() + 2*c.best.Cost) / 4
}

// leastShift is the shift of the multipliers that lowers the bound by at most the budget.
func (c *staircase) leastShift() float64 {
	return c.budget() / float64(c.prover.baseRows*c.prover.poses)
}

// prove tries a stationary point's own multipliers, and then those with a shift that the tolerance allows.
func (c *staircase) prove(ctx context.Context, point *point) error {
	if err := c.tryShift(ctx, point, 0); err != nil || c.isClosed() {
		return err
	}
	return c.tryShift(ctx, point, c.leastShift())
}

// tryShift keeps the bound of the point's shifted multipliers, if they give a better one.
func (c *staircase) tryShift(ctx context.Context, point *point, shift float64) error {
	lambda := c.prover.shifted(point.lambda, shift)
	bound, err := c.prover.bound(ctx, point.x, lambda)
	if errors.Is(err, dense.ErrNotPositiveDefinite) {
		return nil
	}
	// A thousandth of the budget is left for a checker, whose arithmetic differs.
	bound -= c.budget() / 1000
	if err == nil && bound > c.best.Bound {
		c.best.Bound, c.best.Multipliers = bound, lambda
		c.report()
	}
	return err
}

// inverseIterations find the direction of least curvature. The shift is within three times that curvature, so each
// takes a third or more off the directions that do not curve down.
const inverseIterations = 30

// boundByShift finds about the least shift that makes S positive definite, and takes the bound that it gives.
// It returns the row v of least v S v', whose rotation entries have unit length, or nil if no shift will do.
func (c *staircase) boundByShift(ctx context.Context) (lifted, error) {
	p, lambda := c.prover, c.point.lambda
	low, high := c.leastShift(), 2*c.leastShift()
	for _, l := range lambda {
		for _, row := range l {
			high = max(high, 2*(math.Abs(row[0])+math.Abs(row[1])+math.Abs(row[2]))) // beyond Lambda's eigenvalues
		}
	}
	for high > 2*low {
		middle := math.Sqrt(low * high)
		err := p.factor(ctx, p.shifted(lambda, middle), nil)
		switch {
		case err == nil:
			high = middle
		case errors.Is(err, dense.ErrNotPositiveDefinite):
			low = middle
		default:
			return nil, err
		}
	}
	shift := 1.5 * high // clear of the singular matrix, whose bound is poor
	if err := c.tryShift(ctx, c.point, shift); err != nil {
		return nil, err
	}
	if err := p.factor(ctx, p.shifted(lambda, shift), nil); err != nil {
		return nil, ctx.Err()
	}
	v := normalVector(p.length(), uint64(len(c.point.x)))
	for range inverseIterations {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		v = p.rotationPart(v)
		p.slack.Solve(v)
		dense.Scal(1/dense.Norm(p.rotationPart(v)), v)
	}
	return v, nil
}

// rotationPart returns a row with its positions, and pose 0, cleared.
func (f *form) rotationPart(row lifted) lifted {
	part := make(lifted, len(row))
	for i := 1; i < f.poses; i++ {
		copy(at(part, i)[:f.turning], at(row, i)[:])
	}
	return part
}

// escape adds a row, and moves it along a direction. It returns false if that does not lead downhill.
func (c *staircase) escape(direction lifted) bool {
	if direction == nil {
		return false
	}
	f, from := c.prover.form, c.point
	curved := make(lifted, len(direction))
	f.multiply(curved, direction)
	f.subtract(curved, direction, from.lambda)
	curvature := dense.Dot(direction, curved)
	if !(curvature < -c.leastShift()/4) {
		return false
	}
	x := append(slices.Clone(from.x), make(lifted, len(direction))...)
	step := make(lifted, len(x))
	// The first length turns an average pose by a radian.
	for length := math.Sqrt(float64(f.poses)); -curvature*length*length > leastGain*from.cost; length /= 2 {
		clear(step)
		dense.Axpy(length, direction, step[len(from.x):])
		if to := f.newPoint(f.retract(x, step)); to.cost < from.cost+curvature*length*length/4 {
			c.point = to
			return true
		}
	}
	return false
}

// round descends from the poses nearest to the point. If they are the best so far, it tries their own multipliers.
func (c *staircase) round(ctx context.Context) error {
	poses, err := c.prover.nearestPoses(ctx, c.solver.Graph, c.point.x)
	if err != nil || !c.offer(c.solver.descend(ctx, poses, mostSteps)) {
		return err
	}
	c.report()
	return c.prove(ctx, c.bestPoint())
}

// giveUp says why the gap stays open.
func (c *staircase) giveUp() Ending {
	if c.solver.Gap(c.best.Cost, c.point.cost) > c.options.Tolerance {
		return NotTight
	}
	c.best.Unproved = c.prover.shifted(c.bestPoint().lambda, c.leastShift())
	return Stalled
}
