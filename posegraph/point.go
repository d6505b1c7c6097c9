package posegraph

import (
	"context"
	"errors"
	"math"

	"github.com/certipose/certipose/internal/dense"
	"github.com/certipose/certipose/internal/sparse"
)

// leastGain is the share of the cost at which a gain is lost in the rounding of a long sum.
const leastGain = 1e-13

// point is a point of the relaxation, with its multipliers and the gradient of half its cost.
type point struct {
	x, gradient lifted
	lambda      []multiplier
	cost        float64
}

func (f *form) newPoint(x lifted) *point {
	p := &point{x: x, gradient: make(lifted, len(x))}
	p.cost = f.multiply(p.gradient, x)
	p.lambda = f.multipliers(x, p.gradient)
	f.subtract(p.gradient, x, p.lambda)
	return p
}

// liftedNewton descends in the relaxation, with a fixed number of rows, by Levenberg and Marquardt's method.
// The Hessian is S on the tangent space. Damping mixes M into it, which keeps long chains from tearing.
type liftedNewton struct {
	*form
	laplacian, hessian *sparse.Blocks
	// bases holds for each pose an orthonormal basis of its tangent space. Each row is a motion of the pose's entries.
	bases []dense.Matrix
}

// leastDamping keeps the Hessian definite along the turns of the added rows, which change no cost.
const leastDamping = 1e-12

// descendLifted goes from p until a step gains less than enough. Its errors are those of ctx and of memory.
func (s *solver) descendLifted(ctx context.Context, f *form, p *point, enough float64) (*point, error) {
	entries := width * len(p.x) / f.length()
	freedoms := entries - f.baseRows*(f.baseRows+1)/2
	hessian, err := sparse.NewBlocks(s.pattern, freedoms)
	if err != nil {
		return p, err
	}
	n := liftedNewton{f, s.laplacian, hessian, make([]dense.Matrix, f.poses)}
	for i := range n.bases {
		n.bases[i] = dense.New(freedoms, entries)
	}
	damping := 0.25
	for range mostSteps {
		n.setBases(p.x)
		err := factorDamped(ctx, hessian, freedoms, 0, func() { n.addHessian(p.lambda, 1-damping) })
		if errors.Is(err, dense.ErrNotPositiveDefinite) && damping < 1 {
			damping = min(4*damping, 1)
			continue
		}
		if err != nil {
			return p, ctx.Err()
		}
		next, length := n.search(p)
		gain := p.cost - next.cost
		p = next
		if gain <= max(enough, leastGain*p.cost) {
			break
		}
		if length == 1 {
			damping = max(damping/3, leastDamping)
		}
	}
	return p, ctx.Err()
}

// setBases takes each basis from the projector on the tangent space: its pivoted Cholesky factor is orthonormal.
func (n *liftedNewton) setBases(x lifted) {
	entries := n.bases[0].Cols
	projector := dense.New(entries, entries)
	for i, basis := range n.bases {
		for j := range entries {
			for k := range entries {
				projector.Row(j)[k] = -n.normalShare(at(x, j/width*n.poses+i), at(x, k/width*n.poses+i), j%width, k%width)
			}
			projector.Row(j)[j]++
		}
		for b := range basis.Rows {
			pivot := 0
			for j := range entries {
				if projector.Row(j)[j] > projector.Row(pivot)[pivot] {
					pivot = j
				}
			}
			motion := basis.Row(b)
			copy(motion, projector.Row(pivot))
			dense.Scal(1/math.Sqrt(motion[pivot]), motion)
			for j, entry := range motion {
				if entry != 0 {
					dense.Axpy(-entry, motion, projector.Row(j))
				}
			}
		}
	}
}

// normalShare is the entry of the projector on a pose's normal space, for column a of its row x and b of its row y.
func (f *form) normalShare(x, y *[width]float64, a, b int) float64 {
	switch {
	case a >= f.turning || b >= f.turning:
		return 0
	case f.isPlanar():
		return x[a] * y[b]
	case a == b:
		return (x[b]*y[a] + x[0]*y[0] + x[1]*y[1] + x[2]*y[2]) / 2
	}
	return x[b] * y[a] / 2
}

// addHessian adds M - share Lambda, in the bases.
func (n *liftedNewton) addHessian(lambda []multiplier, share float64) {
	freedoms, entries := n.bases[0].Rows, n.bases[0].Cols
	moved, reduced := dense.New(freedoms, entries), dense.New(freedoms, freedoms)
	n.eachBlock(lambda, share, func(i, j int, block []float64) {
		// A basis is a stack of rows of four, and the block acts on each.
		stacked := freedoms * entries / width
		dense.Gemm(dense.NoTrans, dense.NoTrans, 1, dense.View(stacked, width, n.bases[i].Data), dense.View(width, width, block),
			0, dense.View(stacked, width, moved.Data))
		dense.Gemm(dense.NoTrans, dense.Trans, 1, moved, n.bases[j], 0, reduced)
		n.hessian.Add(i, j, reduced.Data, freedoms)
	})
}

// search halves Newton's step until it gains, and returns the new point and the step's length, or else p and 0.
func (n *liftedNewton) search(p *point) (*point, float64) {
	freedoms, entries := n.bases[0].Rows, n.bases[0].Cols
	reduced, own, step := make([]float64, freedoms*n.poses), make([]float64, entries), make(lifted, len(p.x))
	for i, basis := range n.bases {
		for r := range entries / width {
			*at(own, r) = *at(p.gradient, r*n.poses+i)
		}
		dense.Gemv(dense.NoTrans, 1, basis, own, 0, reduced[i*freedoms:][:freedoms])
	}
	n.hessian.Solve(reduced)
	for i, basis := range n.bases {
		dense.Gemv(dense.Trans, -1, basis, reduced[i*freedoms:][:freedoms], 0, own)
		for r := range entries / width {
			*at(step, r*n.poses+i) = *at(own, r)
		}
	}
	for halvings := range mostHalvings {
		trial := n.retract(p.x, step)
		n.fitPositions(trial)
		if next := n.newPoint(trial); next.cost < p.cost {
			return next, 1 / float64(int(1)<<halvings)
		}
		dense.Scal(0.5, step)
	}
	return p, 0
}

// fitPositions is solver.fitTranslations for a point of the relaxation.
func (n *liftedNewton) fitPositions(x lifted) {
	pull, column := make(lifted, len(x)), make([]float64, n.poses)
	n.multiply(pull, x)
	for low := 0; low < len(x); low += n.length() {
		for c := n.turning; c < width; c++ {
			for i := 1; i < n.poses; i++ {
				column[i] = pull[low+width*i+c]
			}
			n.laplacian.Solve(column)
			for i := 1; i < n.poses; i++ {
				x[low+width*i+c] -= column[i]
			}
		}
	}
}
