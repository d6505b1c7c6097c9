package register

import (
	"context"
	"slices"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/consensus"
	"github.com/certipose/certipose/internal/parallel"
	"github.com/certipose/certipose/register/internal/motion"
)

// fit is the motion that fits some matches best, as far as is known.
type fit struct {
	matches []geometry.Match
	model   motion.Model
	motion  geometry.Similarity // zero if there are no matches
}

func (j *job) estimate(ctx context.Context, matches []geometry.Match, model motion.Model) fit {
	f := fit{matches: matches, model: model}
	if len(matches) > 0 {
		defer j.stage("estimating the pose", 0.25, &j.spent.Estimate)()
		f.motion = model.Estimate(ctx, matches, 0, j.Seed)
	}
	return f
}

// orFrom returns the fit that descent from the guess reaches, if that is better. The guess may be nil.
func (f fit) orFrom(guess *prior) fit {
	if guess == nil || len(f.matches) == 0 {
		return f
	}
	if near := f.descend(guess.motion()); motion.Cost(f.matches, near) <= motion.Cost(f.matches, f.motion) {
		f.motion = near
	}
	return f
}

// descend returns the local optimum that a motion leads to. It starts with wide bounds, to take in near misses.
func (f fit) descend(from geometry.Similarity) geometry.Similarity {
	scaled := motion.Scaled(f.matches, from.Scale)
	widened := slices.Clone(scaled)
	for times := float64(nearMiss); times >= 1; times-- {
		for i := range widened {
			widened[i].Bound = times * scaled[i].Bound
		}
		from.Pose = consensus.Refine(widened, f.model.AtFixedScale(), from.Pose).Pose
	}
	return from
}

// drift returns how far another motion moves the fit's inliers, in noise bounds.
func (f fit) drift(to geometry.Similarity) float64 {
	return displacement(motion.Inliers(f.matches, f.motion), f.motion, to)
}

// judgeFit refines the motion of the matches, and weighs it by them. Without clouds, which are then nil, there is
// nothing else to weigh it by.
func (j *job) judgeFit(ctx context.Context, clouds *pair, f fit) answer {
	if len(f.matches) == 0 {
		return unchecked(geometry.Similarity{Scale: 1, Pose: geometry.IdentityPose()}, ByMatches).failing("matches", "there are no matches to fit a pose to")
	}
	a := unchecked(f.motion, ByMatches)
	if ctx.Err() != nil {
		return a.cutShort(ctx)
	}
	done := j.stage("weighing the matches", 0.3, &j.spent.Verdict)
	a.evidence = weighMatches(f.matches, f.motion, f.model)
	done()
	if clouds != nil {
		a.motion = j.refineCoarsely(ctx, *clouds, f.motion)
		if a.evidence.Places < leastPlacesToSkipSearch || ctx.Err() != nil {
			return a.failing("places", "the matches are too few to settle the pose").cutShort(ctx)
		}
		a = j.refine(ctx, *clouds, a)
	}
	defer j.stage("weighing the evidence", 0.35, &j.spent.Verdict)()
	// The search for a rival and the look at the clouds each keep only about one core busy.
	var rival *geometry.Similarity
	rivalInliers, repeated := 0, false
	parallel.For(2, func(task int) {
		if task == 0 {
			rival, rivalInliers = j.findRival(ctx, clouds, f, a.motion)
		} else if clouds != nil && ctx.Err() == nil {
			paired := pairUp(*clouds, a.motion, f.model)
			a.evidence = a.evidence.withClouds(*clouds, paired)
			e := &a.evidence
			mayPass := e.Agreement >= leastAgreementAtTwiceTheMargin && e.Constraint >= leastConstraint && detailCheck(*e, clouds.target.thinned.Flat).Passed
			repeated = mayPass && repeats(ctx, *clouds, paired, f.model)
		}
	})
	a.evidence.Rival, a.evidence.RivalInliers = rival, rivalInliers
	a.checks = matchChecks(a.evidence, f)
	if clouds != nil {
		a.evidence.Drift = f.drift(a.motion)
		a.checks = append(a.checks, cloudChecks(a.evidence, f, clouds.target.thinned.Flat)...)
	}
	if repeated {
		a = a.failing("rival", "the clouds also fit after a shift")
	}
	return a.cutShort(ctx)
}

// findRival looks for a motion among the matches that the answer does not explain, and returns it with the number
// of its inliers among those. One that refines to the answer is no rival, and the search goes on without its matches.
func (j *job) findRival(ctx context.Context, clouds *pair, f fit, refined geometry.Similarity) (*geometry.Similarity, int) {
	const mostRounds = 3
	own := len(motion.Inliers(f.matches, f.motion))
	rest := unexplained(unexplained(f.matches, f.motion), refined)
	for round := 1; len(rest) >= f.model.Minimal() && ctx.Err() == nil; round++ {
		rival := f.model.Estimate(ctx, rest, own/(2*leastMargin), j.Seed)
		inliers := motion.Inliers(rest, rival)
		if outnumbers(own, len(inliers), 2*leastMargin, f.model) || round == mostRounds || ctx.Err() != nil {
			return &rival, len(inliers)
		}
		var settled geometry.Similarity
		if clouds == nil {
			settled = f.descend(rival)
		} else {
			settled = j.refineCoarsely(ctx, *clouds, rival)
		}
		if displacement(inliers, settled, refined) > 1 {
			return &rival, len(inliers)
		}
		rest = unexplained(rest, rival)
	}
	return nil, 0
}

func centroidOfSources(matches []geometry.Match) r3.Vector {
	sources := make([]r3.Vector, len(matches))
	for i, m := range matches {
		sources[i] = m.Source
	}
	return geometry.Centroid(sources)
}
