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
	"github.com/certipose/certipose/register/internal/search"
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
	// Rival is the best clearly different motion that was found, or nil: by the surfaces if they were searched, and
	// otherwise by the matches. RivalInliers counts those of its inliers that are not near misses of the answer.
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
	// Detail counts the coinciding voxels that lie on none of the few largest planes.
	Detail float64

	// Surfaces is nil if the matches settled the pose, so that the surfaces were not searched.
	Surfaces *SurfaceEvidence
}

// SurfaceEvidence is what the search on the surfaces found.
type SurfaceEvidence struct {
	// Facets counts the nearly plane pieces of both scans that coincide with the other. Small ones count less than 1.
	Facets float64
	// Hold is how many of those face the motion that they resist least.
	Hold float64
	// Off is the share of the surface near the other scan that is off it, and SeenThrough the share that lies where
	// the other sensor saw empty space.
	Off, SeenThrough float64
	// Score sums those up, about as the logarithm of the odds that the pose is right.
	// RivalScore is the same for Evidence.Rival, or far below zero if there is none.
	Score, RivalScore float64
	// Lead is the difference of the two, scaled up for a rival that is only a few voxels away.
	Lead float64
}

// weighMatches returns what the matches say of a motion, short of its rivals.
func weighMatches(matches []geometry.Match, of geometry.Similarity, model motion.Model) (e Evidence) {
	inliers := motion.Inliers(matches, of)
	if len(inliers) == 0 {
		return Evidence{FalseAlarms: 1}
	}
	support := consensus.NewSupport(motion.Scaled(inliers, of.Scale), model.AtFixedScale(), of.Pose)
	e.Spread = math.Sqrt(min(support.Inertia[0], support.Inertia[2]))
	if model.YawOnly {
		e.Spread = math.Sqrt(support.Inertia[2])
	}
	e.Places = countPlaces(inliers)
	// Counting places thins the inliers, and would thin those of chance alike.
	expected := inliersByChance(matches, of, e.Spread) * float64(e.Places) / float64(len(inliers))
	e.FalseAlarms = falseAlarms(len(matches), model.Minimal(), e.Places, expected)
	return e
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

// pairUp pairs the thinned scans under a motion. A surface within a descriptor's radius of the other scan is near it.
func pairUp(clouds pair, under geometry.Similarity, model motion.Model) *icp.Alignment {
	voxel := clouds.target.thinned.Voxel
	return icp.Pair(clouds.source.coarse(), clouds.target.coarse(), under, model, icp.Settings{Points: 2000, Reach: 3 * voxel, Softness: voxel})
}

// coinciding is the distance, in voxels, within which two surfaces are one: more than thinning moves them.
const coinciding = 1.0 / 3

// withClouds adds what the thinned scans say of a motion.
func (e Evidence) withClouds(clouds pair, paired *icp.Alignment) Evidence {
	voxel := clouds.target.thinned.Voxel
	e.Constraint, e.Agreement = paired.Grip(coinciding * voxel)
	e.Detail = paired.Detail(coinciding * voxel)
	share, _ := paired.Fitness(voxel)
	e.Overlap = min(share*float64(clouds.source.voxels())/float64(min(clouds.source.voxels(), clouds.target.voxels())), 1)
	return e
}

// repeats reports whether the clouds also fit after a shift. Matches can miss that: descriptors show the scanner's
// pattern too, so they favour the repeat that was seen from the same side.
func repeats(ctx context.Context, clouds pair, paired *icp.Alignment, model motion.Model) bool {
	const count = 32
	voxel := clouds.target.thinned.Voxel
	settings := icp.Settings{Points: 300, Reach: 2 * voxel, Softness: voxel / 2, Precision: voxel / 10, WithinRim: true}
	probes, leading := paired.Probes(coinciding*voxel, count)
	for _, shift := range search.Repeats(ctx, probes, leading, clouds.target.coarse()) {
		start := paired.Motion
		start.Pose.Translation = start.Pose.Translation.Add(shift)
		other, centre := icp.Refine(ctx, clouds.source.coarse(), clouds.target.coarse(), start, model, settings), clouds.source.centroid
		_, roughly := other.Grip(coinciding * voxel) // Its few points are enough to tell a pose that is far from agreeing.
		if roughly < leastAgreementAtTwiceTheMargin/3 || other.Motion.Apply(centre).Distance(paired.Motion.Apply(centre)) < search.Distinct*voxel {
			continue
		}
		constraint, agreement := pairUp(clouds, other.Motion, model).Grip(coinciding * voxel)
		if constraint >= leastConstraint && agreement >= leastAgreementAtTwiceTheMargin {
			return true
		}
	}
	return false
}
