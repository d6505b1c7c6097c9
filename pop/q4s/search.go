package q4s

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/certipose/certipose/internal/dense"
	"github.com/certipose/certipose/pop"
	"github.com/certipose/certipose/pop/internal/moment"
)

const (
	// Searches end at these gradients, relative to quartic.size. The rough one ranks minima to about
	// its square, and the fine one is rounding error.
	roughGradient = 1e-6
	fineGradient  = 8 * moment.Unit
	// maxSteps ends a search at a degenerate minimum, where Newton's method converges only linearly.
	maxSteps = 150
	// maxRadius is a turn of 45 degrees.
	maxRadius = 1.0
)

// descent is one run of the Riemannian trust-region method of Absil, Baker and Gallivan.
type descent struct {
	// here is the best point, and trial the next one to evaluate.
	here, trial       *model
	radius, predicted float64
	steps             int

	step, residual, direction, image []float64
}

func newDescent(start []float64) *descent {
	d := len(start)
	s := &descent{here: newModel(d), trial: newModel(d)}
	s.step, s.residual, s.direction, s.image = make([]float64, d), make([]float64, d), make([]float64, d), make([]float64, d)
	copy(s.trial.x, start)
	s.restart()
	return s
}

// restart begins again at trial.x, which need not have unit length.
func (s *descent) restart() {
	s.radius, s.steps = maxRadius/2, 0
	toSphere(s.trial.x)
}

func toSphere(x []float64) {
	if dense.Dot(x, x) < moment.Unit*moment.Unit {
		x[0] = 1 // any direction will do
	}
	dense.Scal(1/dense.Norm(x), x)
}

// advance judges the evaluated trial, and proposes the next. It returns false once the search has ended.
func (s *descent) advance(size, tolerance float64) bool {
	// Near a minimum the gain is lost in rounding. Adding that noise to both sides accepts Newton's step.
	noise := 1e3 * moment.Unit * size
	agreement := (s.here.value - s.trial.value + noise) / (s.predicted + noise)
	switch length := dense.Norm(s.step); {
	case s.steps == 0:
		agreement = 1
	case agreement < 0.25:
		s.radius = length / 4
	case agreement > 0.75:
		s.radius = min(max(s.radius, 2*length), maxRadius)
	}
	if agreement > 0.1 {
		s.here, s.trial = s.trial, s.here
	}
	copy(s.residual, s.here.gradient)
	s.tangent(s.residual)
	s.tangent(s.residual) // the first pass leaves the rounding error of a long normal part
	slope := dense.Norm(s.residual)
	if s.steps++; slope <= tolerance*size || s.steps > maxSteps {
		return false
	}
	s.solveModel(slope * min(0.1, max(slope/size, roughGradient)))
	copy(s.trial.x, s.here.x)
	dense.Axpy(1, s.step, s.trial.x)
	toSphere(s.trial.x)
	return true
}

func (s *descent) tangent(v []float64) { dense.Axpy(-dense.Dot(v, s.here.x), s.here.x, v) }

// solveModel minimises the quadratic model inside the radius by Steihaug's truncated conjugate
// gradients, from the Riemannian gradient in s.residual, until that is below the target.
func (s *descent) solveModel(target float64) {
	normal, squared := dense.Dot(s.here.gradient, s.here.x), dense.Dot(s.residual, s.residual)
	clear(s.step)
	clear(s.direction)
	dense.Axpy(-1, s.residual, s.direction)
	s.predicted = 0
	for k := 0; k < 2*len(s.step) && squared > target*target; k++ {
		copy(s.image, s.direction)
		dense.Gemv(dense.NoTrans, 1, s.here.hessian, s.direction, -normal, s.image)
		s.tangent(s.image)
		curvature, reach := dense.Dot(s.direction, s.image), s.reach()
		length := reach
		if curvature*reach > squared {
			length = squared / curvature
		}
		dense.Axpy(length, s.direction, s.step)
		s.predicted += length * (squared - length*curvature/2)
		if length == reach {
			return
		}
		dense.Axpy(length, s.image, s.residual)
		next := dense.Dot(s.residual, s.residual)
		dense.Scal(next/squared, s.direction)
		dense.Axpy(-1, s.residual, s.direction)
		squared = next
	}
}

// reach returns the multiple of the direction that takes the step to the edge of the trust region.
func (s *descent) reach() float64 {
	along, squared := dense.Dot(s.step, s.direction), dense.Dot(s.direction, s.direction)
	room := max(0, s.radius*s.radius-dense.Dot(s.step, s.step))
	return (math.Sqrt(along*along+squared*room) - along) / squared
}

// polish returns the local minimum that start leads to, and its cost.
func (q *quartic) polish(ctx context.Context, start []float64) ([]float64, float64) {
	s, e, models := newDescent(start), q.newEvaluator(1), make([]*model, 1)
	for more := true; more; more = s.advance(q.size, fineGradient) && ctx.Err() == nil {
		models[0] = s.trial
		e.evaluate(models)
	}
	return s.here.x, s.here.value
}

// minimum is a local minimum and its cost.
type minimum struct {
	x    []float64
	cost float64
}

// search returns the best local minima, the best first: several if they cost the same.
func (q *quartic) search(ctx context.Context, options pop.Options) [][]float64 {
	var found []minimum
	for _, start := range options.Starts {
		x, cost := q.polish(ctx, start)
		found = append(found, minimum{x, cost})
	}
	if !options.Cold {
		found = append(found, q.searchAtRandom(ctx, options.Seed)...)
	}
	var best [][]float64
	for _, m := range q.tiedWithBest(found) {
		// A rough search fixes a point far better than this, and distinct minima are far wider apart.
		const same = 1 - 1e-6
		if !slices.ContainsFunc(best, func(x []float64) bool { return dense.Dot(x, m.x) > same }) {
			x, _ := q.polish(ctx, m.x)
			best = append(best, x)
		}
	}
	return best
}

// tiedWithBest sorts the minima, and returns those that a rough search cannot tell from the best.
func (q *quartic) tiedWithBest(found []minimum) []minimum {
	slices.SortStableFunc(found, func(a, b minimum) int { return cmp.Compare(a.cost, b.cost) })
	ties := 0
	for ties < len(found) && found[ties].cost <= found[0].cost+1e3*roughGradient*roughGradient*q.size {
		ties++
	}
	return found[:ties]
}

// searchAtRandom runs searches side by side, so that one matrix product serves them all. It starts new
// ones until enough have ended, and the best cost has been reached several times.
func (q *quartic) searchAtRandom(ctx context.Context, seed uint64) []minimum {
	const repeats = 3
	d, random := q.variables, rand.New(rand.NewPCG(seed, 0))
	least, most := 16+d*d/16, 64*d
	draw := func(x []float64) []float64 {
		for i := range x {
			x[i] = random.NormFloat64()
		}
		return x
	}
	running := make([]*descent, min(least, 96))
	for k := range running {
		running[k] = newDescent(draw(make([]float64, d)))
	}
	var found []minimum
	e, models, started := q.newEvaluator(len(running)), make([]*model, len(running)), len(running)
	for len(running) > 0 {
		for k, s := range running {
			models[k] = s.trial
		}
		e.evaluate(models[:len(running)])
		running = slices.DeleteFunc(running, func(s *descent) bool {
			if s.advance(q.size, roughGradient) && ctx.Err() == nil {
				return false
			}
			found = append(found, minimum{slices.Clone(s.here.x), s.here.value})
			if ctx.Err() != nil || started >= most || started >= least && len(q.tiedWithBest(found)) >= repeats {
				return true
			}
			started++
			draw(s.trial.x)
			s.restart()
			return false
		})
	}
	return found
}
