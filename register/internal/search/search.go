// Package search finds the poses at which two shapes agree best, with no matches to start from. Lengths are in voxels.
//
// Votes propose thousands of poses. Free space throws out many, a few steps of ICP and a glance at the evidence
// rank the rest, and the best are polished and measured in full.
package search

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/parallel"
	"github.com/certipose/certipose/register/internal/agree"
	"github.com/certipose/certipose/register/internal/shape"
	"github.com/certipose/certipose/register/internal/twist"
)

// Candidate is a polished pose, with its evidence.
type Candidate struct {
	Pose geometry.Pose
	agree.Agreement
	// Favour is added to the score in ranking, and only there.
	Favour float64
	// start is the pose that was given to Try, or nil.
	start *geometry.Pose
}

// Limits reports whether a pose is allowed, or within the slack of one that is.
type Limits func(pose geometry.Pose, slack float64) bool

// Search collects candidates for the pose between two shapes.
type Search struct {
	source, target *shape.Shape
	free           twist.Freedom
	allowed        Limits
	ruler          ruler
	workers        []worker

	// tried are the proposals that have been looked at, and voted how many reference points have voted.
	tried []mark
	voted int
	// found is in order of rank.
	found []Candidate
}

type worker struct {
	polisher
	*agree.Judge
}

// New starts a search among the poses that are allowed. Both shapes must have keypoints.
func New(source, target *shape.Shape, free twist.Freedom, allowed Limits) *Search {
	s := &Search{source: source, target: target, free: free, allowed: allowed, ruler: newRuler(source, target)}
	for range parallel.Workers() {
		s.workers = append(s.workers, worker{polisher{source: source, target: target, free: free}, agree.NewJudge(source, target, free)})
	}
	return s
}

// Best returns the first candidate, if there is one.
func (s *Search) Best() (Candidate, bool) {
	if len(s.found) == 0 {
		return Candidate{}, false
	}
	return s.found[0], true
}

// Rival returns the candidate that comes nearest to the best among those that are clearly different, and by how
// much the best leads. The score falls off gradually, so a pose that is only just different need not trail as far:
// its lead is scaled up to what it would be at a distance.
func (s *Search) Rival() (rival Candidate, lead float64, ok bool) {
	const same, apart = 2, 8 // voxels
	lead = math.Inf(1)
	for _, c := range s.found {
		distance := s.Distance(c.Pose, s.found[0].Pose)
		if its := (s.found[0].Score - c.Score) * (apart - same) / (min(distance, apart) - same); distance > Distinct && its < lead {
			rival, lead, ok = c, its, true
		}
	}
	return rival, lead, ok
}

// Distance returns how far apart two poses put the smaller shape, as a root mean square.
func (s *Search) Distance(a, b geometry.Pose) float64 { return s.ruler.distance(a, b) }

// Start is a pose from elsewhere, which may be some voxels off.
type Start struct {
	Pose   geometry.Pose
	Favour float64
}

// Try adds the poses that ICP reaches from the starts: from the first, and from the most promising of the rest.
func (s *Search) Try(ctx context.Context, starts ...Start) {
	const finalists = 3
	all := make([]Candidate, len(starts))
	for i, start := range starts {
		all[i] = Candidate{Pose: start.Pose, Favour: start.Favour, start: &start.Pose}
	}
	all = s.polishAll(ctx, all, approach)
	if len(all) > 1 {
		slices.SortStableFunc(all[1:], byRank)
	}
	s.finish(ctx, s.distinct(all, alike, finalists))
}

// Effort is how much of the search by votes to do.
type Effort struct{ references, screened, finalists int }

var (
	// Brief finds the pose where a third of the scans overlap, and whatever would rival it there.
	Brief = Effort{references: 120, screened: 100, finalists: 6}
	// Thorough finds nearly all that the evidence could accept. Twice the effort finds hardly any more.
	Thorough = Effort{references: 1000, screened: 700, finalists: 24}
)

// Vote adds the poses that pairs of points propose. The table is the target's. A second call goes on from the first.
func (s *Search) Vote(ctx context.Context, table *Table, effort Effort) {
	var proposals []proposal
	if s.source.Flat {
		proposals = sweep(ctx, s.source, s.target)
	} else {
		// A reference point costs time in proportion to the target. A scan in a large map lies wholly within it,
		// so every one counts, and fewer will do.
		const usualKeys, fewest = 2500, 5
		share := max(min(usualKeys/float64(len(s.target.Keys)), 1), 1.0/fewest)
		last := min(len(s.source.Keys), int(share*float64(effort.references)))
		proposals, s.voted = table.vote(ctx, s.source, s.source.Keys[s.voted:last]), last
	}
	all := s.polishAll(ctx, s.shortlist(ctx, proposals, effort.screened), glance)
	slices.SortStableFunc(all, byRank)
	s.finish(ctx, s.distinct(all, alike, effort.finalists))
}

// polishAll polishes and scores the candidates in place, and returns those that were reached and are allowed.
func (s *Search) polishAll(ctx context.Context, all []Candidate, plan schedule) []Candidate {
	done := make([]bool, len(all))
	parallel.ForWorkers(len(s.workers), len(all), func(k, i int) {
		if ctx.Err() != nil {
			return
		}
		w, c := &s.workers[k], &all[i]
		c.Pose = w.polish(c.Pose, plan)
		if plan.whole && c.start != nil && !s.allowed(c.Pose, 0) { // It may have slid out, along a corridor.
			c.Pose = s.towards(w.Measure(c.Pose), c.Pose, *c.start, 1)
		}
		done[i] = true
		switch {
		case plan.whole && !s.allowed(c.Pose, 0):
			done[i] = false
		case plan.whole:
			c.Agreement = w.Measure(c.Pose)
		default:
			c.Agreement = w.Glance(c.Pose)
		}
	})
	kept := all[:0]
	for i, c := range all {
		if done[i] {
			kept = append(kept, c)
		}
	}
	return kept
}

// finish measures the finalists in full, and ranks them with those found before.
func (s *Search) finish(ctx context.Context, finalists []Candidate) {
	s.found = append(s.found, s.polishAll(ctx, finalists, settle)...)
	slices.SortStableFunc(s.found, byRank)
}

func byRank(a, b Candidate) int { return cmp.Compare(b.Score+b.Favour, a.Score+a.Favour) }
