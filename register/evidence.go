package register

import (
	"context"
	"math"

	"github.com/golang/geo/r3"
	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat/combin"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/consensus"
	"github.com/certipose/certipose/register/internal/icp"
	"github.com/certipose/certipose/register/internal/motion"
	"github.com/certipose/certipose/register/internal/surface"
)

// nearMiss is the residual, in noise bounds, up to which a match is a near miss of a motion and no evidence for
// another. Inliers that are closer together than this are not separate evidence either.
const nearMiss = 3

// Evidence is what a verdict rests on.
type Evidence struct {
	// Places counts the inliers that are at least three noise bounds from each other.
	Places int
	// FalseAlarms is how many motions would be expected to have that support if the matches were shuffled.
	FalseAlarms float64
	// Spread is the root mean square distance of the inliers, in noise bounds, from the axis about which
	// they fix the rotation least well.
	Spread float64
	// Rival is the best clearly different motion that was found, or nil. RivalInliers counts those of its inliers
	// that are not near misses of the answer.
	Rival        *geometry.Similarity
	RivalInliers int

	// The rest is zero without clouds.

	// Overlap is the share of the smaller scan that lies within one voxel of the other.
	Overlap float64
	// Constraint is the share of the coinciding surface that faces the motion which it resists least.
	// It is 0 for a plane or a corridor.
	Constraint float64
	// Agreement is the share of the surface near the other scan that coincides with it, among the surface that
	// faces one motion, for the motion where that share is least.
	Agreement float64
	// Drift is how far the refinement moved the inliers, as a root mean square, in noise bounds.
	Drift float64
}

// weighMatches fills in what the matches say.
func (r *run) weighMatches() {
	inliers := motion.Inliers(r.Matches, r.Unrefined)
	if len(inliers) == 0 {
		r.Evidence.FalseAlarms = 1
		return
	}
	support := consensus.NewSupport(motion.Scaled(inliers, r.Unrefined.Scale), r.model.AtFixedScale(), r.Unrefined.Pose)
	r.Evidence.Spread = math.Sqrt(min(support.Inertia[0], support.Inertia[2]))
	if r.model.YawOnly {
		r.Evidence.Spread = math.Sqrt(support.Inertia[2])
	}
	r.Evidence.Places = countPlaces(inliers)
	// Counting places thins the inliers, and would thin those of chance alike.
	expected := inliersByChance(r.Matches, r.Unrefined, r.Evidence.Spread) * float64(r.Evidence.Places) / float64(len(inliers))
	r.Evidence.FalseAlarms = falseAlarms(len(r.Matches), r.model.Minimal(), r.Evidence.Places, expected)
}

// countPlaces picks inliers one by one, and passes over those near one that it has picked.
func countPlaces(inliers []geometry.Match) (places int) {
	tree := geometry.NewKDTree(targetsOf(inliers))
	covered := make([]bool, len(inliers))
	var near []geometry.Neighbour
	for i, m := range inliers {
		if covered[i] {
			continue
		}
		places++
		near = tree.Within(near, m.Target, nearMiss*m.Bound)
		for _, n := range near {
			covered[n.Index] = true
		}
	}
	return places
}

// inliersByChance returns the number of inliers to expect if each source were paired with the target of another
// match. Few matches may show no such coincidence, so it is at least what a ball of the inliers' spread would give.
func inliersByChance(matches []geometry.Match, under geometry.Similarity, spread float64) float64 {
	const mostTried = 1000
	tree := geometry.NewKDTree(targetsOf(matches))
	tried := surface.Sample(len(matches), mostTried)
	coincidences := 0
	var near []geometry.Neighbour
	for _, i := range tried {
		near = tree.Within(near, under.Apply(matches[i].Source), matches[i].Bound)
		for _, n := range near {
			if n.Index != i {
				coincidences++
			}
		}
	}
	ballRadius := max(spread*math.Sqrt(5.0/2), 1) // whose points are that far from an axis
	return max(float64(coincidences)/float64(len(tried)), float64(len(matches))/(ballRadius*ballRadius*ballRadius))
}

// falseAlarms multiplies the number of motions that the matches can propose by the chance that one of them finds
// the rest of the support in a Poisson count of the given mean (Desolneux, Moisan and Morel's a contrario test).
func falseAlarms(matches, minimal, support int, expected float64) float64 {
	motions := combin.GeneralizedBinomial(float64(max(matches, minimal)), float64(minimal))
	if support <= minimal {
		return motions
	}
	return motions * mathext.GammaIncReg(float64(support-minimal), expected)
}

func targetsOf(matches []geometry.Match) []r3.Vector {
	targets := make([]r3.Vector, len(matches))
	for i, m := range matches {
		targets[i] = m.Target
	}
	return targets
}

// findRival looks for a motion among the matches that the answer does not explain. With clouds, one that ICP
// brings back to the answer is no rival, and the search goes on without its matches.
func (r *run) findRival(ctx context.Context, pair *scanPair) {
	const mostRounds = 3
	rest := unexplained(unexplained(r.Matches, r.Unrefined), r.TargetFromSource)
	for round := 1; len(rest) >= r.model.Minimal(); round++ {
		rival := r.model.Estimate(ctx, rest, len(r.Inliers)/(2*leastMargin), r.options.Seed)
		inliers := motion.Inliers(rest, rival)
		r.Evidence.Rival, r.Evidence.RivalInliers = &rival, len(inliers)
		if pair == nil || r.beatsRival(2*leastMargin) || round == mostRounds ||
			displacement(inliers, r.refineCoarsely(pair, rival), r.TargetFromSource) > 1 {
			return
		}
		r.Evidence.Rival, r.Evidence.RivalInliers = nil, 0
		rest = unexplained(rest, rival)
	}
}

func unexplained(matches []geometry.Match, by geometry.Similarity) []geometry.Match {
	return motion.Where(nil, matches, by, func(residual float64) bool { return residual > nearMiss*nearMiss })
}

// displacement returns how far apart two motions put the matches' sources: a root mean square, in noise bounds.
func displacement(matches []geometry.Match, a, b geometry.Similarity) float64 {
	sum := 0.0
	for _, m := range matches {
		sum += a.Apply(m.Source).Sub(b.Apply(m.Source)).Norm2() / (m.Bound * m.Bound)
	}
	return math.Sqrt(sum / float64(max(len(matches), 1)))
}

// weighClouds fills in what the clouds say at the refined motion. A surface within a descriptor's radius of the
// other scan is near it; one within a third of a voxel, which is more than thinning moves a surface, coincides.
func (r *run) weighClouds(pair *scanPair) {
	settings := icp.Settings{Points: 2000, Reach: 3 * r.Voxel, Softness: r.Voxel}
	paired := icp.Pair(pair.source.coarse, pair.target.coarse, r.TargetFromSource, r.model, settings)
	r.Evidence.Constraint, r.Evidence.Agreement = paired.Grip(r.Voxel / 3)
	share, _ := paired.Fitness(r.Voxel)
	r.Evidence.Overlap = min(share*float64(r.SourceVoxels)/float64(min(r.SourceVoxels, r.TargetVoxels)), 1)
	r.Evidence.Drift = displacement(motion.Inliers(r.Matches, r.Unrefined), r.Unrefined, r.TargetFromSource)
}
