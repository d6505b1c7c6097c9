package pop

import (
	"context"
	"math"
	"slices"

	"github.com/certipose/certipose/internal/dense"
)

// solveSymmetric sets dst to the least-squares solution, of least norm, of a·dst = r.
func (l *local) solveSymmetric(ctx context.Context, dst []float64, a dense.Matrix, r []float64) bool {
	values, vectors, err := l.eigen.Full(ctx, a)
	if err != nil {
		return false
	}
	clear(dst)
	noise := flatness(values)
	for k, value := range values {
		if math.Abs(value) > noise {
			dense.Axpy(dense.Dot(vectors.Row(k), r)/value, vectors.Row(k), dst)
		}
	}
	return true
}

// newton solves the optimality conditions, with the inequalities that have a multiplier as equalities,
// for as long as their residual falls. The constraints may be dependent.
func (l *local) newton(ctx context.Context, x, multipliers []float64) {
	const maxSteps = 30
	var active []int
	for k, multiplier := range multipliers {
		if k < l.equalities || multiplier > 0 {
			active = append(active, k)
		}
	}
	d, n := len(x), len(x)+len(active)
	system, residual, step := dense.New(n, n), make([]float64, n), make([]float64, n)
	trial, least := slices.Clone(x), math.Inf(1)
	for range maxSteps {
		l.resetModel(trial)
		for row, k := range active {
			l.addConstraint(l.constraints[k], trial, multipliers[k], system.Row(d + row)[:d])
			residual[d+row] = l.constraints[k].At(trial)
		}
		copy(residual, l.gradient)
		system.Slice(0, d, 0, d).CopyFrom(l.hessian)
		size := dense.Norm(residual)
		if !(size < least) {
			return
		}
		least = size
		if copy(x, trial); !l.solveSymmetric(ctx, step, system, residual) {
			return
		}
		dense.Axpy(-1, step[:d], trial)
		for row, k := range active {
			multipliers[k] += step[d+row]
		}
	}
}

// miss returns by how much x misses constraint k, with its sign.
func (l *local) miss(k int, x []float64) float64 {
	if k < l.equalities {
		return l.constraints[k].At(x)
	}
	return min(0, l.constraints[k].At(x))
}

// violation returns the largest miss, relative to the constraint's terms or to their scale of 1.
func (l *local) violation(x []float64) float64 {
	worst := 0.0
	for k, c := range l.constraints {
		worst = max(worst, math.Abs(l.miss(k, x))/max(1, magnitude(c, x)))
	}
	return worst
}

// restore takes Gauss-Newton steps onto the constraints, and reports whether x ends nearly feasible.
func (l *local) restore(ctx context.Context, x []float64) bool {
	const maxSteps, patience = 100, 4
	trial, least := slices.Clone(x), l.violation(x)
	for step, idle := 0, 0; step < maxSteps && least > 0 && idle < patience; step++ {
		l.hessian.Zero()
		clear(l.gradient)
		for k, c := range l.constraints {
			if k >= l.equalities && c.At(trial) > nearlyFeasible {
				continue
			}
			clear(l.normal)
			addGradient(l.normal, c, trial)
			dense.Axpy(l.miss(k, trial), l.normal, l.gradient)
			for i, v := range l.normal {
				if v != 0 {
					dense.Axpy(v, l.normal, l.hessian.Row(i))
				}
			}
		}
		if !l.solveSymmetric(ctx, l.step, l.hessian, l.gradient) {
			break
		}
		dense.Axpy(-1, l.step, trial)
		if now := l.violation(trial); now < least {
			least, idle = now, 0
			copy(x, trial)
		} else if idle++; least <= nearlyFeasible {
			break
		}
	}
	return least <= nearlyFeasible && dense.Norm(x) <= farAway
}

// snap moves coordinates that are all but short binary fractions onto them, if that loses nothing. Such
// a point often meets exactly the constraints that no nearby point can be shown to meet, as at a cusp.
func (l *local) snap(x []float64) []float64 {
	const grid = 1 << 16
	// The wider reach is for degenerate constraints, where Newton's method finds half the digits.
	for _, reach := range []float64{1e-6, nearlyFeasible} {
		snapped := slices.Clone(x)
		for i, v := range x {
			if nearest := math.Round(v*grid) / grid; math.Abs(nearest-v) <= reach {
				snapped[i] = float64(int64(nearest*grid)) / grid // which is never minus zero
			}
		}
		violation, noise := l.violation(snapped), nearlyFeasible*magnitude(l.objective, x)
		mends := violation == 0 && l.violation(x) > 0 && isOnGrid(snapped, 1<<4)
		if mends || violation <= l.violation(x) && l.objective.At(snapped) <= l.objective.At(x)+noise &&
			(reach == nearlyFeasible || isOnGrid(snapped, 1<<4)) {
			return snapped
		}
	}
	return x
}

func isOnGrid(x []float64, grid float64) bool {
	return !slices.ContainsFunc(x, func(v float64) bool { return v*grid != math.Round(v*grid) })
}
