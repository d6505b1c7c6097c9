package posegraph

import (
	"context"
	"math"
	"slices"

	"github.com/certipose/certipose/internal/dense"
)

const (
	// Limits on the steps of one descent in the relaxation, and on the conjugate gradients of a step.
	// A descent that meets them still gives a valid bound.
	mostTrustSteps = 100
	mostGradients  = 300
	// leastTrustGain is the share of the cost at which a gain is lost in the rounding of a long sum.
	leastTrustGain = 1e-13
)

// trustRegion descends in the relaxation by the Riemannian trust-region method with truncated conjugate gradients
// (Absil, Mahony and Sepulchre, Optimization Algorithms on Matrix Manifolds, algorithms 10 and 11).
// Derivatives are those of half the cost. The preconditioner is M.
type trustRegion struct {
	*prover
	x, gradient lifted
	lambda      []multiplier
	cost        float64
}

// stand moves to x.
func (t *trustRegion) stand(x lifted) {
	t.x, t.gradient = x, make(lifted, len(x))
	t.cost = t.multiply(t.gradient, x)
	t.lambda = t.normalPart(x, t.gradient)
	t.subtract(t.gradient, x, t.lambda)
}

// descend goes to a stationary point, and spoils the prover's factor.
func (t *trustRegion) descend(ctx context.Context) error {
	if err := factorDefinite(ctx, t.slack, width, func() { t.addSlack(t.slack, nil) }); err != nil {
		return err
	}
	radius, scratch := math.Sqrt(t.cost), make(lifted, len(t.x)) // in the norm of M a step's square is a cost
	for range mostTrustSteps {
		step, predicted, inside := t.step(ctx, radius)
		if !(predicted > leastTrustGain*t.cost) {
			break
		}
		trial := make(lifted, len(t.x))
		t.retract(trial, t.x, step)
		agreement := (t.cost - t.multiply(scratch, trial)) / predicted
		if agreement > 0.1 {
			t.stand(trial)
		}
		if !(agreement >= 0.25) {
			radius /= 4
		} else if agreement > 0.75 && !inside {
			radius *= 2
		}
	}
	return ctx.Err()
}

// step minimises the quadratic model within a radius. It returns the fall in cost that the model predicts, and
// whether the step ends inside.
func (t *trustRegion) step(ctx context.Context, radius float64) (step lifted, predicted float64, inside bool) {
	step, residual := make(lifted, len(t.x)), slices.Clone(t.gradient)
	eased, direction, curved := make(lifted, len(t.x)), make(lifted, len(t.x)), make(lifted, len(t.x))
	t.precondition(eased, residual)
	dense.Axpy(-1, eased, direction)
	squared := dense.Dot(eased, residual)
	goal := squared * min(0.01, math.Sqrt(squared/t.cost)) // which makes convergence superlinear
	// Products of the step and the direction, in the norm of the preconditioner.
	stepStep, stepDirection, directionDirection := 0.0, 0.0, squared
	for k := 0; k < mostGradients && squared > goal && ctx.Err() == nil; k++ {
		t.multiply(curved, direction)
		t.subtract(curved, direction, t.lambda)
		t.project(curved, t.x)
		curvature := dense.Dot(direction, curved)
		length := squared / curvature
		reach := stepStep + length*(2*stepDirection+length*directionDirection)
		if curvature <= 0 || reach >= radius*radius {
			length = (math.Sqrt(stepDirection*stepDirection+directionDirection*(radius*radius-stepStep)) - stepDirection) / directionDirection
			dense.Axpy(length, direction, step)
			return step, predicted + length*(2*squared-length*curvature), false
		}
		dense.Axpy(length, direction, step)
		dense.Axpy(length, curved, residual)
		predicted += length * squared
		t.precondition(eased, residual)
		previous := squared
		squared = dense.Dot(eased, residual)
		kept := squared / previous
		dense.Scal(kept, direction)
		dense.Axpy(-1, eased, direction)
		stepStep, stepDirection = reach, kept*(stepDirection+length*directionDirection)
		directionDirection = squared + kept*kept*directionDirection
	}
	return step, predicted, true
}

func (t *trustRegion) precondition(dst, v lifted) {
	copy(dst, v)
	for row := range slices.Chunk(dst, t.length()) {
		t.slack.Solve(row)
	}
	t.project(dst, t.x)
}
