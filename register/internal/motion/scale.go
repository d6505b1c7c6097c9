package motion

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/golang/geo/r3"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/register/internal/surface"
)

const (
	// mostSearched is the most matches that hypotheses are drawn from and scored on.
	mostSearched = 4000
	// mostWork is the most residuals and pairs that a search evaluates.
	mostWork = 20_000_000
	// wantedDraws is how many pairs of the best motion's inliers the search expects to have drawn when it stops.
	// Many such pairs are too short or too noisy to lead to the motion, so one would not do.
	wantedDraws = 20
	// thirdDraws is how many third matches are tried with a pair that leaves a turn about itself free.
	thirdDraws = 6
	// mostRepeats is how many pairs of the best motion's own inliers are tried.
	mostRepeats = 3
)

// search is a random sample consensus for a motion with a free scale. A pair of matches proposes the scale.
type search struct {
	yawOnly           bool
	matches           []geometry.Match
	random            *rand.Rand
	best              geometry.Similarity
	cost              float64
	work, repeats     int
	agreeing, inliers []geometry.Match // scratch
}

func searchWithScale(ctx context.Context, matches []geometry.Match, yawOnly bool, wanted int, seed uint64) geometry.Similarity {
	s := search{yawOnly: yawOnly, random: rand.New(rand.NewPCG(seed, 0)), cost: math.Inf(1)}
	for _, i := range surface.Sample(len(matches), mostSearched) {
		s.matches = append(s.matches, matches[i])
	}
	s.offer(s.fit(s.matches[:1]))
	s.offer(s.fit(s.matches))
	n := len(s.matches)
	for draws := 0; s.work < mostWork && (draws%256 != 255 || ctx.Err() == nil); draws++ {
		if share := max(s.support()/float64(n), float64(wanted)/float64(len(matches))); float64(draws)*share*share > wantedDraws {
			break
		}
		s.tryPair(s.matches[s.random.IntN(n)], s.matches[s.random.IntN(n)])
	}
	s.matches = matches
	best, _ := s.polish(s.best)
	return best
}

// support is how much the best motion gains over one without inliers.
func (s *search) support() float64 { return float64(len(s.matches)) - s.cost }

func (s *search) tryPair(a, b geometry.Match) {
	s.work += 8
	// Once the best motion has been found again a few times, more pairs of its inliers would only repeat it.
	if Residual(&a, &s.best) <= 1 && Residual(&b, &s.best) <= 1 {
		if s.repeats++; s.repeats > mostRepeats {
			return
		}
	}
	source, target, slack := b.Source.Sub(a.Source), b.Target.Sub(a.Target), a.Bound+b.Bound
	if target.Norm() < 2*slack || source.Norm2() == 0 { // too short to give a direction
		return
	}
	scale := target.Norm() / source.Norm()
	if s.yawOnly {
		if math.Abs(target.Z-scale*source.Z) <= slack {
			s.offer(s.fit([]geometry.Match{a, b}))
		}
		return
	}

	s.work += len(s.matches)
	s.agreeing = s.agreeing[:0]
	for i := range s.matches {
		if m := &s.matches[i]; keepsDistance(&a, m, scale) && keepsDistance(&b, m, scale) {
			s.agreeing = append(s.agreeing, *m)
		}
	}
	if float64(len(s.agreeing)) <= s.support() {
		return
	}
	for range thirdDraws {
		s.work += len(s.agreeing) + 200 // a fit costs about this many residuals
		candidate := s.fit([]geometry.Match{a, b, s.agreeing[s.random.IntN(len(s.agreeing))]})
		if float64(len(s.agreeing))-Cost(s.agreeing, candidate) > s.promising() {
			s.offer(candidate)
		}
	}
}

func keepsDistance(a, b *geometry.Match, scale float64) bool {
	return math.Abs(a.Target.Distance(b.Target)-scale*a.Source.Distance(b.Source)) <= a.Bound+b.Bound
}

// promising returns the support from which polishing may beat the best motion: a third of the best's, but
// more than the three matches that a candidate is fitted to.
func (s *search) promising() float64 { return max(s.support()/3, min(s.support(), 3)) }

func (s *search) offer(candidate geometry.Similarity) {
	s.work += len(s.matches)
	if float64(len(s.matches))-Cost(s.matches, candidate) < s.promising() {
		return
	}
	if polished, cost := s.polish(candidate); cost < s.cost {
		s.best, s.cost, s.repeats = polished, cost, 0
	}
}

// polish refits to the matches within twice their bounds, and then to the inliers, for as long as that helps.
func (s *search) polish(best geometry.Similarity) (geometry.Similarity, float64) {
	cost := Cost(s.matches, best)
	for _, limit := range [2]float64{4, 1} {
		for {
			s.work += 2 * len(s.matches)
			s.inliers = Where(s.inliers[:0], s.matches, best, func(residual float64) bool { return residual <= limit })
			next := s.fit(s.inliers)
			nextCost := Cost(s.matches, next)
			if !(nextCost < cost) {
				break
			}
			best, cost = next, nextCost
		}
	}
	return best, cost
}

func (s *search) fit(matches []geometry.Match) geometry.Similarity {
	if s.yawOnly {
		return fitScale(matches, geometry.FitYawPose(matches, nil))
	}
	return geometry.FitSimilarity(matches, nil)
}

// fitScale adds the best scale to a fitted pose. The best rotation does not depend on the scale, and the pose
// carries the sources' weighted centre to the targets'.
func fitScale(matches []geometry.Match, pose geometry.Pose) geometry.Similarity {
	var centre r3.Vector
	var total, agreement, spread float64
	for _, m := range matches {
		weight := 1 / (m.Bound * m.Bound)
		total += weight
		centre = centre.Add(m.Source.Sub(centre).Mul(weight / total))
	}
	image := pose.Apply(centre)
	for _, m := range matches {
		arm := pose.Rotation.Apply(m.Source.Sub(centre))
		agreement += arm.Dot(m.Target.Sub(image)) / (m.Bound * m.Bound)
		spread += arm.Norm2() / (m.Bound * m.Bound)
	}
	if !(agreement > 0 && spread > 0) {
		return geometry.Similarity{Scale: 1, Pose: pose}
	}
	scale := agreement / spread
	pose.Translation = image.Sub(pose.Rotation.Apply(centre.Mul(scale)))
	return geometry.Similarity{Scale: scale, Pose: pose}
}
