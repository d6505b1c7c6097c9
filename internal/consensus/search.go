package consensus

import (
	"context"
	"math/rand/v2"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/gnc"
	"github.com/certipose/certipose/internal/consensus/graph"
)

const (
	// The search looks at a sample that grows by sampleGrowth, or doubles if that should do, up to a largest size,
	// until a motion saves enoughGain of its cost. A clearly better motion could then hardly have been missed.
	firstRotationSample, lastRotationSample = 256, 4096
	firstPoseSample, lastPoseSample         = 1024, 16384
	sampleGrowth                            = 4
	enoughGain                              = 16
	// Nor could one that is expected to have enoughInliers in the sample.
	enoughInliers = 2 * enoughGain

	// Seeds are drawn until the best motion's inliers are expected among them seedCover times. One that is as
	// good is then missed about once in exp(seedCover).
	seedCover = 8
	// Only a motion with enoughGain spares the next sample, which finds it anyway. So until the last, seeds are drawn only
	// until its inliers are expected among them earlyCover times.
	earlyCover = 4
	// seedWork, under a second, caps the graph words that the seeds of one sample may read.
	seedWork = 200e6
	// A group is fitted only if it has promisingShare of the size of the largest so far.
	promisingShare = 0.75
	// A group's fit gets trialSteps of refinement, and GNC grows faster than usual on so few outliers.
	trialSteps  = 3
	groupGrowth = 2
)

// Best returns the motion of least cost that it finds. It copes with 99% outliers. If ctx ends, it returns
// the best so far.
func Best(ctx context.Context, matches []geometry.Match, model Model) Candidate {
	return BestWith(ctx, matches, model, 0)
}

// BestWith is Best for a caller who has no use for motions with fewer than wanted inliers. It may overlook
// those, which saves the large samples.
func BestWith(ctx context.Context, matches []geometry.Match, model Model, wanted int) Candidate {
	return RefineUntil(ctx, matches, model, propose(ctx, matches, model, wanted))
}

// propose searches ever larger samples.
func propose(ctx context.Context, matches []geometry.Match, model Model, wanted int) geometry.Pose {
	size, last := firstPoseSample, lastPoseSample
	if model == Rotation {
		size, last = firstRotationSample, lastRotationSample
	}
	random := rand.New(rand.NewPCG(1, 1))
	pose := model.Fit(matches[:min(size, len(matches))], nil)
	for ctx.Err() == nil {
		sample := drawSample(random, matches, size)
		s := sampleSearch{matches: sample, model: model, weights: make([]float64, len(sample))}
		s.best = refine(ctx, sample, model, pose, s.weights, trialSteps)
		expected := float64(wanted) * float64(len(sample)) / float64(len(matches))
		isLast, seeds := len(sample) == len(matches) || size == last || expected >= enoughInliers, random.Perm(len(sample))
		s.trySeeds(ctx, seeds, isLast)
		pose = s.best.Pose
		if isLast || s.gain() >= enoughGain {
			break
		}
		if 2*s.gain() >= enoughGain {
			size = min(2*size, last)
		} else {
			size = min(sampleGrowth*size, last)
		}
	}
	return pose
}

// drawSample takes a match from each of size equal runs, or all matches if they are not many more.
func drawSample(random *rand.Rand, matches []geometry.Match, size int) []geometry.Match {
	if len(matches) <= size+size/2 {
		return matches
	}
	sample := make([]geometry.Match, size)
	for i := range sample {
		low, high := i*len(matches)/size, (i+1)*len(matches)/size
		sample[i] = matches[low+random.IntN(high-low)]
	}
	return sample
}

// sampleSearch is the state of the search on one sample.
type sampleSearch struct {
	matches []geometry.Match
	model   Model
	best    Candidate
	weights []float64
	members []geometry.Match
}

// gain is how much less the best motion costs than one with no inlier.
func (s *sampleSearch) gain() float64 { return float64(len(s.matches)) - s.best.Cost }

func (s *sampleSearch) trySeeds(ctx context.Context, seeds []int, isLast bool) {
	groupAround, err := s.grouper(ctx)
	if err != nil {
		return
	}
	largest := 0
	for tried, seed := range seeds {
		if float64(tried)*s.gain() >= float64(seedCover*len(seeds)) || ctx.Err() != nil {
			return
		}
		if !isLast && s.gain() < enoughGain && tried*enoughGain >= earlyCover*len(seeds) {
			return
		}
		if s.gain() >= enoughGain && s.matches[seed].ScaledResidual(s.best.Pose) <= 1 {
			continue
		}
		wanted := int(promisingShare*float64(largest)) + 1
		if group := groupAround(seed, wanted); len(group) >= wanted {
			largest = max(largest, len(group))
			s.tryGroup(ctx, group)
		}
	}
}

// grouper returns a function that lists matches which may be inliers together with a seed. That may return
// nil in place of a group below the wanted size.
func (s *sampleSearch) grouper(ctx context.Context) (func(seed, wanted int) []int, error) {
	if s.model == Rotation {
		ballot := ballot{matches: s.matches}
		return ballot.around, nil
	}
	consistency, err := graph.New(ctx, s.matches)
	if err != nil {
		return nil, err
	}
	finder := consistency.CliqueFinder()
	return func(seed, wanted int) []int {
		if finder.Work > seedWork {
			return nil
		}
		return finder.Around(seed, wanted)
	}, nil
}

func (s *sampleSearch) tryGroup(ctx context.Context, group []int) {
	s.members = s.members[:0]
	for _, i := range group {
		s.members = append(s.members, s.matches[i])
	}
	fit, err := gnc.Solve(ctx, weighted{s.members, s.model}, gnc.Options{Growth: groupGrowth})
	if err != nil {
		return // only residuals that overflow fail, and such a group is of no use
	}
	if c := refine(ctx, s.matches, s.model, fit.Model, s.weights, trialSteps); c.Cost < s.best.Cost {
		s.best = c
	}
}
