package register

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/consensus"
	"github.com/certipose/certipose/register/internal/motion"
)

const (
	// briefProof is the time for a proof that is not worth the usual ten seconds: the matches are poor, so that it
	// would seldom end, or the pose is not to be used.
	briefProof = 1500 * time.Millisecond
	// briefBound is the time for a bound on a pose that other poses are known to beat on the matches.
	briefBound = 300 * time.Millisecond
)

// conclude certifies an answer and returns it as a Result. The clouds and the guess may be nil.
func (j *job) conclude(ctx context.Context, clouds *pair, a answer, f fit, guess *prior) (Result, error) {
	var surfaces *Surfaces
	if clouds != nil && j.KeepSurfaces { // before the proof, which may take all the time that is left
		surfaces = j.classify(ctx, *clouds, a.motion)
	}
	proved := certify.Result{Inliers: []int{}, Uniqueness: certify.Degenerate}
	if len(f.matches) > 0 {
		var err error
		if proved, err = j.certify(ctx, a, f); err != nil {
			return Result{}, err
		}
		if a.foundBy == ByMatches {
			a, proved, err = j.reconcile(ctx, clouds, a, f, proved, guess)
		}
		if err != nil {
			return Result{}, err
		}
	}
	if c := proved.Certificate; c != nil {
		c.Assumption = j.assumptions(a, guess, c.Assumption)
	}
	if proved.Uniqueness == certify.Ambiguous && clouds == nil { // With clouds, ICP settles a near tie.
		a = a.failing("rival", fmt.Sprintf("a different pose, turned by %.0f degrees and moved by %.3g, fits the matches as well",
			proved.Rival.Angle.Degrees(), proved.Rival.Shift))
	}
	r := j.result(a)
	r.Matches, r.Cost, r.Inliers, r.Surfaces = f.matches, proved.Cost, proved.Inliers, surfaces
	r.Certificate, r.Proof, r.Uniqueness = proved.Certificate, proved.Proof, proved.Uniqueness
	if clouds != nil {
		r.Voxel, r.NoiseBound, r.Flat = clouds.target.thinned.Voxel, j.noiseBound(*clouds), clouds.target.thinned.Flat
		r.SourceVoxels, r.TargetVoxels = clouds.source.voxels(), clouds.target.voxels()
		r.liftBy(*clouds)
	}
	return r, nil
}

// certify proves the pose of the matches optimal, or bounds how much better than another pose they can be fitted.
func (j *job) certify(ctx context.Context, a answer, f fit) (certify.Result, error) {
	matches, options := motion.Scaled(f.matches, a.unrefined.Scale), j.forCertifier(f.model.YawOnly && j.Method != certify.SDP)
	if j.Method == certify.None && (a.foundBy != ByMatches || !j.Scale) { // The certifier would only repeat the estimate.
		return unproved(matches, f.model, a), nil
	}
	defer j.stage("certifying", 0.6, &j.spent.Certify)()
	options.Progress = j.reportBound
	switch {
	case j.TimeLimit > 0:
	case a.foundBy != ByMatches:
		options.TimeLimit = briefBound
	case !a.isReliable() || a.evidence.Surfaces != nil:
		options.TimeLimit = briefProof
	}
	if f.motion.Scale == a.unrefined.Scale {
		options.Start = &f.motion.Pose
	}
	if a.foundBy == ByMatches {
		return certify.Pose(ctx, matches, options)
	}
	if j.Method == certify.SDP { // It would judge the rotation on the pose's own inliers, which says nothing of the matches.
		options.Method, options.YawOnly = certify.BranchAndBound, f.model.YawOnly
	}
	return certify.JudgePose(ctx, matches, a.unrefined.Pose, options)
}

// unproved returns how an answer fits the matches, which are at its scale.
func unproved(matches []geometry.Match, model motion.Model, a answer) certify.Result {
	pose := a.unrefined.Pose
	support := consensus.NewSupport(matches, model.AtFixedScale(), pose)
	r := certify.Result{Pose: pose, Cost: geometry.TruncatedCost(matches, pose), Inliers: support.Inliers, Uniqueness: certify.Unchecked}
	if a.foundBy == ByMatches && (len(r.Inliers) <= 2 || support.SpunRival(matches, r.Cost) != nil) {
		r.Uniqueness = certify.Degenerate
	}
	return r
}

// reconcile sees to it that the verdict and the certificate speak of the same pose: the certifier may have found one
// that fits the matches better than the estimate.
func (j *job) reconcile(ctx context.Context, clouds *pair, a answer, f fit, proved certify.Result, guess *prior) (answer, certify.Result, error) {
	better := f
	better.motion.Pose = proved.Pose
	if clouds == nil {
		if f.drift(better.motion) > 1 || better.drift(f.motion) > 1 {
			a = j.judgeFit(ctx, nil, better)
		}
		a.motion, a.unrefined = better.motion, better.motion
		a = a.within(guess)
	} else {
		estimate := a.unrefined
		a.unrefined = better.motion
		if better.motion != estimate && (better.drift(a.motion) > max(mostDrift, a.evidence.Drift) || !guess.limits().allows(proved.Pose, 0, 0)) {
			a.unrefined, a.foundBy = estimate, BySurfaces // The clouds bore the estimate out, and it is not the optimum.
		}
	}
	if a.foundBy == ByMatches {
		return a, proved, nil
	}
	judged, err := j.certify(ctx, a, better)
	return a, judged, err
}

// reportBound shows as progress how much of the way the bound has come from zero to the cost.
func (j *job) reportBound(p certify.Progress) {
	if p.Bound > 0 && p.Bound <= p.Cost {
		j.report("certifying", 0.6+0.4*p.Bound/p.Cost)
	}
}

// assumptions puts the registration's own before the certifier's.
func (j *job) assumptions(a answer, guess *prior, theirs string) string {
	var all []string
	if j.Scale {
		all = append(all, fmt.Sprintf("that the scale is %.9g; nothing is proved of other scales", a.unrefined.Scale))
	}
	if guess.limits() != nil {
		all = append(all, guess.assumption())
	}
	if theirs != "" {
		all = append(all, theirs)
	}
	return strings.Join(all, "; and ")
}

func (j *job) result(a answer) Result {
	r := Result{
		TargetFromSource: a.motion, Unrefined: a.unrefined, FoundBy: a.foundBy, Refinement: a.refinement,
		Verdict: Unreliable, Warnings: []string{}, Evidence: a.evidence, Checks: a.checks, Stop: a.stop,
		SourceSensor: a.sensors[0], TargetSensor: a.sensors[1],
		Inliers: []int{}, Uniqueness: certify.Unchecked, Timings: j.spent,
	}
	if a.isReliable() {
		r.Verdict = Reliable
	}
	for _, c := range a.checks {
		if !c.Passed {
			r.Warnings = append(r.Warnings, c.Finding)
		}
	}
	return r
}

// liftBy makes the motions between flat scans carry the source's plane to the target's.
func (r *Result) liftBy(clouds pair) {
	r.TargetFromSource.Pose.Translation.Z += clouds.lift(r.TargetFromSource.Scale)
	if rival := r.Evidence.Rival; rival != nil {
		rival.Pose.Translation.Z += clouds.lift(rival.Scale)
	}
}

// fail returns the result of a call that ended before it had found a pose.
func (j *job) fail(ctx context.Context, err error) (Result, error) {
	if ctx.Err() == nil || !errors.Is(err, ctx.Err()) {
		return Result{}, err
	}
	if j.Guess == nil {
		return j.result(unchecked(geometry.Similarity{Scale: 1, Pose: geometry.IdentityPose()}, ByMatches).cutShort(ctx)), err
	}
	return j.result(unchecked(geometry.Similarity{Scale: 1, Pose: j.Guess.TargetFromSource}, ByGuess).cutShort(ctx)), nil
}
