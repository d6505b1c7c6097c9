package stride

import (
	"context"
	"math"

	"github.com/certipose/certipose/internal/dense"
)

// The residuals, relative to Face.Scale, to which the Gram system is solved: during the search, far
// below the margin, and for the final slack, near rounding.
const (
	searchTolerance = 1e-7
	finalTolerance  = 1e-13
)

// conjugateSolver solves many systems with one positive definite matrix G by conjugate gradients. It
// keeps its search directions, so it applies G about as often as G has distinct eigenvalues for one
// system, and no more often than G has rows for all systems together.
type conjugateSolver struct {
	apply     func(dst, unit []float64)
	tolerance float64
	// The rows of directions are orthonormal in G's inner product, and images holds G of each.
	directions, images []float64
	size, capacity     int
	weights            []float64
}

func newConjugateSolver(size int, apply func(dst, unit []float64)) *conjugateSolver {
	capacity := max(1, historyDepth(size, 2*max(1, size)))
	return &conjugateSolver{apply: apply, tolerance: searchTolerance, size: size, capacity: capacity, weights: make([]float64, capacity)}
}

func (c *conjugateSolver) rows(data []float64) dense.Matrix {
	return dense.View(len(data)/c.size, c.size, data)
}

// solve sets x to the solution of G x = r, to within the tolerance times scale. It spoils r.
func (c *conjugateSolver) solve(ctx context.Context, x, r []float64, scale float64) {
	clear(x)
	goal := c.tolerance * max(scale, dense.Norm(r))
	if len(c.directions) > 0 {
		weights := c.weights[:len(c.directions)/c.size]
		for range 2 { // the second pass makes up for the directions' loss of conjugacy
			dense.Gemv(dense.NoTrans, 1, c.rows(c.directions), r, 0, weights)
			dense.Gemv(dense.Trans, 1, c.rows(c.directions), weights, 1, x)
			dense.Gemv(dense.Trans, -1, c.rows(c.images), weights, 1, r)
		}
	}
	for range c.size {
		if !(dense.Norm(r) > goal) || ctx.Err() != nil {
			return
		}
		direction, image := c.extend(r)
		if direction == nil {
			return
		}
		weight := dense.Dot(direction, r)
		dense.Axpy(weight, direction, x)
		dense.Axpy(-weight, image, r)
	}
}

// extend adds the direction that r suggests, and returns it with its image. It returns nil if the
// directions already span everything, or if rounding leaves no curvature along the new one.
func (c *conjugateSolver) extend(r []float64) (direction, image []float64) {
	count := len(c.directions) / c.size
	if count == c.size {
		return nil, nil
	}
	if count == c.capacity {
		c.directions, c.images, count = c.directions[:0], c.images[:0], 0
	}
	directions, images := append(c.directions, r...), append(c.images, r...) //nolint:gocritic // kept only if the direction is sound
	direction, image = directions[count*c.size:], images[count*c.size:]
	for pass := 0; pass < 2 && count > 0; pass++ {
		dense.Gemv(dense.NoTrans, 1, c.rows(c.images), direction, 0, c.weights[:count])
		dense.Gemv(dense.Trans, -1, c.rows(c.directions), c.weights[:count], 1, direction)
	}
	dense.Scal(1/dense.Norm(direction), direction)
	c.apply(image, direction)
	curvature := dense.Dot(direction, image)
	if !(curvature > gramRidge/2) {
		return nil, nil
	}
	dense.Scal(1/math.Sqrt(curvature), direction)
	dense.Scal(1/math.Sqrt(curvature), image)
	c.directions, c.images = directions, images
	return direction, image
}
