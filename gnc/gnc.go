// Package gnc minimises a truncated least squares cost by graduated non-convexity.
//
// It follows Yang, Antonante, Tzoumas and Carlone, "Graduated Non-Convexity for Robust Spatial Perception"
// (2020). The method is a fast heuristic: package certify tells whether its answer is the global optimum.
package gnc

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
)

const (
	defaultGrowth        = 1.4
	defaultMaxIterations = 1000
)

// Problem is a weighted least-squares problem whose answer is a Model.
type Problem[Model any] interface {
	// Len returns the number of measurements.
	Len() int
	// Fit returns the model that minimises the sum of weights[i] times scaled residual i.
	// At least one weight is above zero. It must not keep the slice.
	Fit(weights []float64) (Model, error)
	// Residuals stores each measurement's squared residual divided by its squared noise bound.
	Residuals(model Model, scaled []float64)
}

// Options tune the search. The zero value gives the defaults.
type Options struct {
	// Growth multiplies the non-convexity at each iteration. Nearer to 1 is slower and more careful. Default 1.4.
	Growth float64
	// MaxIterations caps the number of fits. Default 1000.
	MaxIterations int
}

// Result is the best model that the search met.
type Result[Model any] struct {
	Model Model
	// Cost is the sum of the scaled residuals, each cut off at 1.
	Cost float64
	// Inliers lists the measurements whose scaled residual is at most 1.
	Inliers []int
	// Iterations counts the fits.
	Iterations int
	// Converged is false if the context or MaxIterations ended the search.
	Converged bool
}

// Solve needs no starting point. If ctx ends, it returns the best model so far, which is not an error.
func Solve[Model any](ctx context.Context, problem Problem[Model], options Options) (Result[Model], error) {
	options, err := options.withDefaults()
	if err != nil {
		return Result[Model]{}, err
	}
	if ctx == nil || problem == nil {
		return Result[Model]{}, errors.New("gnc: the context and the problem must not be nil")
	}
	if problem.Len() <= 0 {
		return Result[Model]{}, errors.New("there are no measurements")
	}
	s := search[Model]{
		problem:   problem,
		weights:   slices.Repeat([]float64{1}, problem.Len()),
		residuals: make([]float64, problem.Len()),
		best:      Result[Model]{Cost: math.Inf(1)},
	}
	if err := s.fit(); err != nil {
		return Result[Model]{}, err
	}
	// The surrogate cost starts convex over the residuals that are present.
	sharpness := 1 / max(2*slices.Max(s.residuals)-1, 1)
	for s.best.Iterations < options.MaxIterations && ctx.Err() == nil {
		if !s.reweigh(sharpness) {
			s.best.Converged = true
			break
		}
		if err := s.fit(); err != nil {
			return Result[Model]{}, err
		}
		sharpness *= options.Growth
	}
	return s.result(), nil
}

func (o Options) withDefaults() (Options, error) {
	if o.Growth == 0 {
		o.Growth = defaultGrowth
	}
	if o.MaxIterations == 0 {
		o.MaxIterations = defaultMaxIterations
	}
	if math.IsNaN(o.Growth) || math.IsInf(o.Growth, 0) || o.Growth <= 1 {
		return o, fmt.Errorf("gnc: Growth is %g; it must be finite and above 1", o.Growth)
	}
	if o.MaxIterations < 0 {
		return o, fmt.Errorf("gnc: MaxIterations is %d; it must not be negative", o.MaxIterations)
	}
	return o, nil
}

type search[Model any] struct {
	problem            Problem[Model]
	weights, residuals []float64
	best               Result[Model]
}

// fit solves the weighted problem, measures its residuals and keeps the model if it is the best so far.
func (s *search[Model]) fit() error {
	model, err := s.problem.Fit(s.weights)
	if err != nil {
		return fmt.Errorf("gnc: fit %d: %w", s.best.Iterations+1, err)
	}
	s.best.Iterations++
	s.problem.Residuals(model, s.residuals)
	cost := 0.0
	for i, r := range s.residuals {
		if math.IsNaN(r) || math.IsInf(r, 0) || r < 0 {
			return fmt.Errorf("gnc: scaled residual %d is %g; it must be finite and not negative", i, r)
		}
		cost += min(r, 1)
	}
	if cost <= s.best.Cost {
		s.best.Model, s.best.Cost = model, cost
	}
	return nil
}

// reweigh applies the closed-form weight update and reports whether another fit is needed. None is when
// the weights are the same zeros and ones as before, or all zero.
func (s *search[Model]) reweigh(sharpness float64) bool {
	inner, outer := 1/(1+1/sharpness), 1+1/sharpness
	moving, total := false, 0.0
	for i, r := range s.residuals {
		weight := 0.0
		switch {
		case r <= inner:
			weight = 1
		case r < outer:
			weight = min(max(sharpness*(math.Sqrt(outer/r)-1), 0), 1)
			moving = true
		}
		moving = moving || weight != s.weights[i]
		s.weights[i] = weight
		total += weight
	}
	return moving && total > 0
}

func (s *search[Model]) result() Result[Model] {
	s.problem.Residuals(s.best.Model, s.residuals)
	s.best.Inliers = []int{}
	for i, r := range s.residuals {
		if r <= 1 {
			s.best.Inliers = append(s.best.Inliers, i)
		}
	}
	return s.best
}
