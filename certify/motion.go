package certify

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/consensus"
	"github.com/certipose/certipose/internal/deadline"
)

// Rotation finds the rotation of least cost, with no translation, and certifies it.
// If ctx ends it returns the best so far with a valid bound, which is not an error.
func Rotation(ctx context.Context, matches []geometry.Match, options Options) (Result, error) {
	return certifyMotion(ctx, matches, ScopeRotation, nil, options)
}

// Pose finds the rigid motion of least cost and certifies it, rotation and translation together.
// If ctx ends it returns the best so far with a valid bound, which is not an error.
func Pose(ctx context.Context, matches []geometry.Match, options Options) (Result, error) {
	return certifyMotion(ctx, matches, ScopePose, nil, options)
}

// JudgeRotation says whether an estimate is the rotation of least cost, and if not, which is better.
func JudgeRotation(ctx context.Context, matches []geometry.Match, estimate geometry.Rotation, options Options) (Result, error) {
	return certifyMotion(ctx, matches, ScopeRotation, &geometry.Pose{Rotation: estimate}, options)
}

// JudgePose says whether an estimate is the rigid motion of least cost, and if not, which is better.
func JudgePose(ctx context.Context, matches []geometry.Match, estimate geometry.Pose, options Options) (Result, error) {
	return certifyMotion(ctx, matches, ScopePose, &estimate, options)
}

// job is one certification whose input was checked.
type job struct {
	matches []geometry.Match
	scope   Scope
	model   consensus.Model
	options Options
	// estimate is the motion to judge, or nil.
	estimate *geometry.Pose
}

func certifyMotion(ctx context.Context, matches []geometry.Match, scope Scope, estimate *geometry.Pose, options Options) (Result, error) {
	began := time.Now()
	j, err := newJob(matches, scope, estimate, options)
	if err != nil {
		return Result{}, err
	}
	ctx, cancel := deadline.Limit(ctx, began, j.options.TimeLimit)
	defer cancel()
	start := j.start(ctx)
	if j.options.Method == SDP && j.model == consensus.Pose {
		return j.certifyDifferences(ctx, start)
	}
	found, err := j.search(ctx, start)
	if err != nil {
		return Result{}, err
	}
	return j.conclude(found), nil
}

func newJob(matches []geometry.Match, scope Scope, estimate *geometry.Pose, options Options) (*job, error) {
	j := &job{matches: matches, scope: scope, model: consensus.Pose}
	switch {
	case scope == ScopeRotation:
		j.model = consensus.Rotation
	case options.YawOnly:
		j.scope, j.model = ScopeYawPose, consensus.YawPose
	}
	tolerance := estimateTolerance
	if estimate != nil {
		tolerance = judgeTolerance
	}
	var err error
	if j.options, err = options.withDefaults(scope, tolerance); err != nil {
		return nil, err
	}
	if len(matches) > math.MaxInt32 {
		return nil, fmt.Errorf("there are %d matches; the limit is %d", len(matches), math.MaxInt32)
	}
	if err := geometry.CheckMatches(matches); err != nil {
		return nil, err
	}
	if j.estimate, err = j.admit(estimate); err != nil {
		return nil, fmt.Errorf("the estimate: %w", err)
	}
	if j.options.Start, err = j.admit(options.Start); err != nil {
		return nil, fmt.Errorf("certify: Start: %w", err)
	}
	return j, j.checkVicinity()
}

const (
	// largestTranslation is beyond where any match can be an inlier, and keeps residuals from overflowing.
	largestTranslation = 1e31
	// largestTilt is how far rounding to three decimals can tilt the z axis of a rotation about it.
	largestTilt = 1e-3
)

// admit returns the motion of the model that a given one stands for. It passes nil on.
func (j *job) admit(given *geometry.Pose) (*geometry.Pose, error) {
	if given == nil {
		return nil, nil
	}
	r, err := geometry.NewRotation(given.Rotation)
	if err != nil {
		return nil, err
	}
	pose := geometry.Pose{Rotation: r, Translation: given.Translation}
	switch j.model {
	case consensus.Rotation:
		pose.Translation = r3.Vector{}
	case consensus.YawPose:
		if math.Hypot(r[0][2], r[1][2]) > largestTilt || r[2][2] < 0 {
			return nil, errors.New("its rotation is not about the z axis")
		}
		sin, cos := math.Sincos(math.Atan2(r[1][0]-r[0][1], r[0][0]+r[1][1]))
		pose.Rotation = geometry.Rotation{{cos, -sin, 0}, {sin, cos, 0}, {0, 0, 1}}
	}
	if !(pose.Translation.Norm() <= largestTranslation) {
		return nil, fmt.Errorf("its translation is not finite, or is longer than %g", largestTranslation)
	}
	return &pose, nil
}

// start returns the first candidate for the optimum.
func (j *job) start(ctx context.Context) consensus.Candidate {
	if j.options.ColdStart {
		return consensus.Evaluate(j.matches, geometry.IdentityPose())
	}
	// The given motions come first, as they are the best that a short deadline leaves time for.
	best := consensus.Candidate{Cost: math.Inf(1)}
	for _, given := range []*geometry.Pose{j.estimate, j.options.Start} {
		if given == nil {
			continue
		}
		if near := consensus.RefineUntil(ctx, j.matches, j.model, *given); near.Cost < best.Cost {
			best = near
		}
	}
	if ctx.Err() != nil && !math.IsInf(best.Cost, 1) {
		return best
	}
	if found := consensus.Best(ctx, j.matches, j.model); found.Cost < best.Cost {
		best = found
	}
	return best
}

// conclude turns what a method found into the result.
func (j *job) conclude(found finding) Result {
	support := &found.support
	result := Result{Pose: found.best.Pose, Cost: found.best.Cost, Inliers: support.Inliers, Nearness: found.nearness}
	if j.estimate != nil {
		result.Pose, result.Cost = *j.estimate, consensus.Evaluate(j.matches, *j.estimate).Cost
		result.Inliers = geometry.Inliers(j.matches, result.Pose)
		if found.best.Cost < result.Cost && relativeGap(result.Cost, found.best.Cost) > j.options.Tolerance {
			result.Better = newAlternative(found.best, result.Pose, support.Centre)
		}
	}
	j.nameRival(&result, found)
	if j.options.Method == None {
		return result
	}
	certificate := found.certificate
	certificate.Scope, certificate.Cost = j.scope, result.Cost
	certificate.settle(j.options.Tolerance, found.reason)
	if result.Better != nil {
		certificate.Status, certificate.Reason = Suboptimal, ""
	} else if certificate.Status == Unknown && found.isWithin(j.searchTolerance()) {
		certificate.Reason = "the estimate's distance from the optimum is too near the tolerance to tell"
	}
	if certificate.Stop == StopStall && certificate.Status != Unknown {
		certificate.Stop = StopFinished // the search aimed at a smaller gap than the answer needed
	}
	result.Certificate = &certificate
	if j.options.KeepProof {
		result.Proof = j.completeProof(found.proof, &result)
	}
	return result
}

// nameRival sets the result's Uniqueness and Rival.
func (j *job) nameRival(result *Result, found finding) {
	support := &found.support
	spun := support.SpunRival(j.matches, found.best.Cost)
	rival := found.rival
	if spun != nil {
		rival = spun
	}
	switch {
	case spun != nil || len(support.Inliers) <= 2:
		result.Uniqueness = Degenerate
	case rival != nil:
		result.Uniqueness = Ambiguous
	case found.unrivalled:
		result.Uniqueness = Unique
	default:
		result.Uniqueness = Unchecked
	}
	if rival == nil {
		return
	}
	if result.Better == nil && support.Distance(result.Pose) >= 1 {
		rival = &found.best // the estimate is itself the rival of the best motion
	}
	result.Rival = newAlternative(*rival, result.Pose, support.Centre)
}

func newAlternative(other consensus.Candidate, pose geometry.Pose, centre r3.Vector) *Alternative {
	return &Alternative{
		Pose: other.Pose, Cost: other.Cost,
		Angle: pose.Rotation.AngleTo(other.Pose.Rotation), Shift: pose.Apply(centre).Distance(other.Pose.Apply(centre)),
	}
}
