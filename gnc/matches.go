package gnc

import (
	"context"

	"github.com/certipose/certipose/geometry"
)

// Rotation estimates the rotation that carries the sources to the targets.
func Rotation(ctx context.Context, matches []geometry.Match, options Options) (Result[geometry.Rotation], error) {
	if err := geometry.CheckMatches(matches); err != nil {
		return Result[geometry.Rotation]{}, err
	}
	return Solve(ctx, rotationProblem{matches}, options)
}

// Pose estimates the rigid motion that carries the sources to the targets.
func Pose(ctx context.Context, matches []geometry.Match, options Options) (Result[geometry.Pose], error) {
	if err := geometry.CheckMatches(matches); err != nil {
		return Result[geometry.Pose]{}, err
	}
	return Solve(ctx, poseProblem(matches), options)
}

type poseProblem []geometry.Match

func (p poseProblem) Len() int { return len(p) }

func (p poseProblem) Fit(weights []float64) (geometry.Pose, error) {
	return geometry.FitPose(p, weights), nil
}

func (p poseProblem) Residuals(pose geometry.Pose, scaled []float64) {
	for i := range p {
		scaled[i] = p[i].ScaledResidual(pose)
	}
}

type rotationProblem struct{ poseProblem }

func (p rotationProblem) Fit(weights []float64) (geometry.Rotation, error) {
	return geometry.FitRotation(p.poseProblem, weights), nil
}

func (p rotationProblem) Residuals(rotation geometry.Rotation, scaled []float64) {
	p.poseProblem.Residuals(geometry.Pose{Rotation: rotation}, scaled)
}
