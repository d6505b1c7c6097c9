package search

import (
	"context"
	"math"
	"slices"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/register/internal/agree"
)

// Slide adds the poses that ICP reaches after the best has been pushed the way that it is held least.
// That finds the rivals in a corridor, along a fence or on a turntable.
func (s *Search) Slide(ctx context.Context) {
	best, ok := s.Best()
	if !ok || best.Score == agree.Hopeless {
		return
	}
	var all []Candidate
	for _, amount := range []float64{4, -4, 8, -8, 14, -14} {
		all = append(all, Candidate{Pose: best.Weakest.Pose(amount, best.Centre, 1).Mul(best.Pose)})
	}
	all = s.polishAll(ctx, all, glance)
	slices.SortStableFunc(all, byRank)
	all = slices.DeleteFunc(all, func(c Candidate) bool { return s.Distance(c.Pose, best.Pose) < Distinct })
	s.finish(ctx, s.distinct(all, alike, 2))
}

// Retreat takes a pose back towards a start, along the motion that the surfaces resist least, for as long as they
// fit about as well. In that direction ICP follows the sensors' errors more than the scene, so the start knows better.
func (s *Search) Retreat(pose, start geometry.Pose) geometry.Pose {
	const (
		// firmHold is a quarter of a facet. ICP is then good to a fraction of a voxel.
		firmHold = 0.25
		// furthest, in voxels, is beyond which the start is another pose altogether.
		furthest = 6
		// slack is about how much the score varies from one step of ICP to the next.
		slack = 0.7
	)
	judge := s.workers[0].Judge
	if s.found[0].Hold >= firmHold || s.Distance(pose, start) > furthest {
		return pose
	}
	here := judge.Measure(pose)
	for _, share := range []float64{1, 0.8, 0.6, 0.4, 0.2} {
		if back := s.towards(here, pose, start, share); s.allowed(back, 0) && judge.Measure(back).Score > here.Score-slack {
			return back
		}
	}
	return pose
}

// towards moves a pose along its weakest motion, by a share of the way to where it is nearest to the start.
func (s *Search) towards(a agree.Agreement, pose, start geometry.Pose, share float64) geometry.Pose {
	along := func(amount float64) geometry.Pose { return a.Weakest.Pose(amount, a.Centre, 1).Mul(pose) }
	// The squared distance from the start is a parabola along the motion.
	squared := func(amount float64) float64 { return math.Pow(s.Distance(along(amount), start), 2) }
	bend := squared(-1) + squared(1) - 2*squared(0)
	if !(bend > 0) {
		return pose
	}
	return along(share * (squared(-1) - squared(1)) / (2 * bend))
}
