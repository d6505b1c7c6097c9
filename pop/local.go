package pop

import (
	"context"
	"math"
	"slices"

	"github.com/certipose/certipose/internal/dense"
	"github.com/certipose/certipose/pop/internal/moment"
	"github.com/certipose/certipose/pop/polynomial"
)

const (
	// nearlyFeasible is the violation, relative to a constraint's terms, up to which a point is kept. It
	// is a few hundred rounding errors. Whether a feasible point lies beside it is for certify to prove.
	nearlyFeasible = 1e-13
	// farAway ends a search that is leaving for infinity, in the scaled variables.
	farAway = 1e8
)

// local finds local minima of a scaled problem: by the augmented Lagrangian method, and then by
// Newton's method on the optimality conditions of the constraints that are active.
type local struct {
	objective polynomial.Polynomial
	// constraints holds the equalities and then the inequalities.
	constraints []polynomial.Polynomial
	equalities  int

	eigen                  dense.Eigen
	hessian                dense.Matrix
	gradient, normal, step []float64
	trial                  []float64
}

func newLocal(problem polynomial.Problem) *local {
	d := problem.Variables
	return &local{
		objective: problem.Objective, constraints: slices.Concat(problem.Equalities, problem.Inequalities),
		equalities: len(problem.Equalities), hessian: dense.New(d, d),
		gradient: make([]float64, d), normal: make([]float64, d), step: make([]float64, d), trial: make([]float64, d),
	}
}

// minimize returns a nearly feasible local minimum, or nil. A mild penalty lets the search cross infeasible
// ground to a better basin, and a stiff one keeps it in the basin where it starts, so it tries both.
func (l *local) minimize(ctx context.Context, start []float64) []float64 {
	const mild, stiff = 1e2, 1e6
	best := l.minimizeWith(ctx, start, stiff)
	if len(l.constraints) == 0 || ctx.Err() != nil {
		return best
	}
	if other := l.minimizeWith(ctx, start, mild); best == nil || other != nil && l.objective.At(other) < l.objective.At(best) {
		return other
	}
	return best
}

func (l *local) minimizeWith(ctx context.Context, start []float64, penalty float64) []float64 {
	x, multipliers := slices.Clone(start), make([]float64, len(l.constraints))
	l.augmentedLagrangian(ctx, x, multipliers, penalty)
	// What remains makes the point feasible, so where it is quick it also runs after a time-out.
	if len(x) <= quickVariables {
		ctx = context.WithoutCancel(ctx)
	}
	polished := slices.Clone(x)
	l.newton(ctx, polished, multipliers)
	rough, fine := l.restore(ctx, x), l.restore(ctx, polished)
	// Newton's method may leave for a saddle or a maximum. It has not if it lost no more than rounding.
	if fine && (!rough || l.objective.At(polished) <= l.objective.At(x)+nearlyFeasible*magnitude(l.objective, x)) {
		x, rough = polished, true
	}
	if !rough {
		return nil
	}
	return l.snap(x)
}

// force returns the multiplier of constraint k after an update, given its value.
func (l *local) force(k int, value, multiplier, penalty float64) float64 {
	if k < l.equalities {
		return multiplier - penalty*value
	}
	return max(0, multiplier-penalty*value)
}

// augmentedLagrangian is the method of Powell, Hestenes and Rockafellar.
func (l *local) augmentedLagrangian(ctx context.Context, x, multipliers []float64, penalty float64) {
	const (
		rounds     = 30
		closeBy    = 1e-9 // Newton's method takes over from here
		maxPenalty = 1e12
	)
	start, last := slices.Clone(x), math.Inf(1)
	for round := 0; round < rounds && penalty <= maxPenalty && ctx.Err() == nil; round++ {
		if !l.descend(ctx, x, multipliers, penalty) && len(l.constraints) > 0 && round < 4 {
			copy(x, start)
			penalty *= 100
			continue
		}
		change := 0.0
		for k, c := range l.constraints {
			next := l.force(k, c.At(x), multipliers[k], penalty)
			change, multipliers[k] = max(change, math.Abs(next-multipliers[k])/penalty), next
		}
		if change <= closeBy {
			return
		}
		if change > last/4 {
			penalty *= 10
		}
		last = change
	}
}

func (l *local) merit(x, multipliers []float64, penalty float64) float64 {
	sum := l.objective.At(x)
	for k, c := range l.constraints {
		force := l.force(k, c.At(x), multipliers[k], penalty)
		sum += (force - multipliers[k]) * (force + multipliers[k]) / (2 * penalty)
	}
	return sum
}

// descend minimises the merit function by damped Newton steps. It returns false if x runs away.
func (l *local) descend(ctx context.Context, x, multipliers []float64, penalty float64) bool {
	const maxSteps, maxHalvings = 100, 40
	value := l.merit(x, multipliers, penalty)
	for range maxSteps {
		if !l.newtonStep(ctx, x, multipliers, penalty) {
			return true
		}
		length, next := min(1, (1+dense.Norm(x))/dense.Norm(l.step)), math.Inf(1)
		for halvings := 0; !(next < value); halvings++ {
			if halvings == maxHalvings || length*dense.Norm(l.step) <= moment.Unit*dense.Norm(x) {
				return true
			}
			copy(l.trial, x)
			dense.Axpy(length, l.step, l.trial)
			next, length = l.merit(l.trial, multipliers, penalty), length/2
		}
		if dense.Norm(l.trial) > farAway {
			return false
		}
		value = next
		copy(x, l.trial)
	}
	return true
}

// newtonStep sets l.step to Newton's step for the merit function, with every curvature made positive. It
// also goes down the most negative curvature, and so leaves a saddle.
func (l *local) newtonStep(ctx context.Context, x, multipliers []float64, penalty float64) bool {
	l.resetModel(x)
	for k, c := range l.constraints {
		force := l.force(k, c.At(x), multipliers[k], penalty)
		if k >= l.equalities && force == 0 {
			continue
		}
		l.addConstraint(c, x, force, l.normal)
		for i, v := range l.normal {
			if v != 0 {
				dense.Axpy(penalty*v, l.normal, l.hessian.Row(i))
			}
		}
	}
	values, vectors, err := l.eigen.Full(ctx, l.hessian)
	if err != nil {
		return false
	}
	noise := flatness(values)
	clear(l.step)
	for k, curvature := range values {
		slope := dense.Dot(vectors.Row(k), l.gradient)
		length := math.Abs(slope) / max(math.Abs(curvature), noise)
		if k == 0 && curvature < -noise {
			length = max(length, 0.1)
		}
		dense.Axpy(-math.Copysign(length, slope), vectors.Row(k), l.step)
	}
	return dense.Norm(l.step) > 0
}

// flatness returns the size below which an eigenvalue is rounding error. It is never zero.
func flatness(ascending []float64) float64 {
	return 100 * moment.Unit * max(-ascending[0], ascending[len(ascending)-1], moment.Unit)
}

// resetModel sets the gradient and the Hessian to the objective's.
func (l *local) resetModel(x []float64) {
	clear(l.gradient)
	l.hessian.Zero()
	addGradient(l.gradient, l.objective, x)
	addHessian(l.hessian, 1, l.objective, x)
}

// addConstraint takes a multiple of a constraint off the model, and sets normal to its gradient.
func (l *local) addConstraint(c polynomial.Polynomial, x []float64, multiplier float64, normal []float64) {
	clear(normal)
	addGradient(normal, c, x)
	dense.Axpy(-multiplier, normal, l.gradient)
	addHessian(l.hessian, -multiplier, c, x)
}

// without returns the term at x, leaving out the factors at places a and b.
func without(t polynomial.Term, x []float64, a, b int) float64 {
	value := t.Coefficient
	for k, i := range t.Monomial {
		if k != a && k != b {
			value *= x[i]
		}
	}
	return value
}

func addGradient(dst []float64, p polynomial.Polynomial, x []float64) {
	for _, t := range p {
		for a, i := range t.Monomial {
			dst[i] += without(t, x, a, a)
		}
	}
}

func addHessian(dst dense.Matrix, factor float64, p polynomial.Polynomial, x []float64) {
	for _, t := range p {
		for a, i := range t.Monomial {
			for b, j := range t.Monomial[:a] {
				value := factor * without(t, x, a, b)
				dst.Row(i)[j] += value
				dst.Row(j)[i] += value
			}
		}
	}
}

// magnitude returns the sum of the terms' magnitudes, which is the scale of their rounding errors.
func magnitude(p polynomial.Polynomial, x []float64) float64 {
	sum := 0.0
	for _, t := range p {
		sum += math.Abs(t.Coefficient * t.Monomial.At(x))
	}
	return sum
}
