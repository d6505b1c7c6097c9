package wahba

import (
	"context"
	"fmt"
	"math"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/gnc"
	"github.com/certipose/certipose/internal/consensus"
	"github.com/certipose/certipose/internal/dense"
	"github.com/certipose/certipose/stride"
)

// Options tunes [Solve]. The zero value starts from graduated non-convexity and uses face search.
type Options struct {
	// Tolerance, MaxIterations, NoFaceSearch and Progress are those of [stride.Options].
	Tolerance     float64
	MaxIterations int
	NoFaceSearch  bool
	Progress      func(stride.Progress)
	// Starts are estimates to start from.
	Starts []geometry.Rotation
	// NoGNC leaves out the built-in starts: graduated non-convexity and, where that finds few inliers,
	// a search over pairs of matches.
	NoGNC bool
}

// Result is the best rotation found, and what is proved about it.
type Result struct {
	Rotation geometry.Rotation
	// Cost is the truncated least-squares cost of Rotation, and Inliers lists the matches within
	// their bounds.
	Cost    float64
	Inliers []int
	// LowerBound is a cost that no rotation beats, however the solve ended. Gap is its relative
	// distance from Cost: Rotation is certified if that is within the tolerance.
	LowerBound, Gap float64
	// Multipliers are the dual variables of [Relaxation]'s constraints that prove LowerBound. They are nil
	// if the bound is zero, which needs no proof.
	Multipliers []float64

	// Status, Stop, Residuals, Iterations and History are those of the SDP; see [stride.Result].
	Status     stride.Status
	Stop       stride.Stop
	Residuals  stride.Residuals
	Iterations int
	History    []stride.Progress
}

// Solve finds and certifies the rotation that carries the sources to the targets. When ctx ends, it
// returns the best rotation so far with a valid bound.
func Solve(ctx context.Context, matches []geometry.Match, options Options) (Result, error) {
	relaxation, original, err := relax(matches)
	if err != nil {
		return Result{}, err
	}
	original.ended = func() bool { return ctx.Err() != nil }
	starts, err := original.starts(ctx, options)
	if err != nil {
		return Result{}, err
	}
	sdp, err := stride.Solve(ctx, relaxation, stride.Options{
		Tolerance: options.Tolerance, MaxIterations: options.MaxIterations,
		Starts: starts, NoFaceSearch: options.NoFaceSearch, Progress: options.Progress,
	})
	if err != nil {
		return Result{}, err
	}
	r := Result{
		Rotation: geometry.IdentityRotation(),
		Status:   sdp.Status, Stop: sdp.Stop, Residuals: sdp.Residuals, Iterations: sdp.Iterations, History: sdp.History,
	}
	if sdp.Point != nil {
		r.Rotation = rotationOf(vector(sdp.Point))
	}
	if sdp.LowerBound > 0 {
		r.LowerBound, r.Multipliers = sdp.LowerBound, sdp.Proof
	}
	pose := geometry.Pose{Rotation: r.Rotation}
	r.Cost, r.Inliers = geometry.TruncatedCost(matches, pose), geometry.Inliers(matches, pose)
	r.Gap = math.Abs(r.Cost-r.LowerBound) / (1 + r.Cost + r.LowerBound)
	return r, nil
}

// starts lists the first points. Where a start's inliers leave the rotation free, it adds a basis of
// their minimisers, as a certificate must hold for all of them.
func (p *problem) starts(ctx context.Context, options Options) ([][]float64, error) {
	var rotations []geometry.Rotation
	for i, start := range options.Starts {
		rotation, err := geometry.NewRotation(start)
		if err != nil {
			return nil, fmt.Errorf("start %d: %w", i, err)
		}
		rotations = append(rotations, rotation)
	}
	if !options.NoGNC {
		estimate, err := gnc.Rotation(ctx, p.matches, gnc.Options{})
		if err != nil {
			return nil, err
		}
		rotations = append(rotations, estimate.Model)
		// GNC breaks down where few matches agree, and a wrong start costs many steps of face search.
		const scarce = 4
		if inliers := geometry.Inliers(p.matches, geometry.Pose{Rotation: estimate.Model}); scarce*len(inliers) < len(p.matches) {
			rotations = append(rotations, consensus.Best(ctx, p.matches, consensus.Rotation).Pose.Rotation)
		}
	}
	var starts [][]float64
	var eigen dense.Eigen
	for _, rotation := range rotations {
		q := p.descend(pointOf(rotation), &eigen)
		starts = append(starts, q[:])
		sum := p.inlierSum(q)
		if basis := minimisers(&sum, &eigen); len(basis) > 1 {
			for _, v := range basis {
				starts = append(starts, v[:])
			}
		}
	}
	return starts, nil
}
