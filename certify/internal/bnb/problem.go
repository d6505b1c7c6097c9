package bnb

import (
	"context"
	"math"
	"slices"

	"github.com/certipose/certipose/internal/consensus"
	"github.com/certipose/certipose/internal/consensus/graph"
)

const (
	// A cell with at most fewUndecided undecided records is divided on a match, not along an axis. It may have
	// manyUndecided if the best motion saves less than smallGain: whole curves of motions then tie, which halving
	// follows only slowly. With fewRecords in all, enumerating them is quickest.
	fewUndecided, manyUndecided = 2, 8
	fewRecords, smallGain       = 12, 4

	// The graph's cost grows with the square of the matches. Above alwaysPrune of them it is used only if the
	// best motion saves less than pruneShare of their number, as there is little to remove otherwise.
	alwaysPrune = 2048
	pruneShare  = 0.6

	// More than cachedRecords do not stay in the cache.
	cachedRecords = 8192
)

// problem is what the search works on: the matches that survived pruning, in a frame. Workers only read it.
type problem struct {
	frame   Frame
	records []record
	// rows says which match each record is, and the reduction lists the others.
	rows []int32
	graph.Reduction
	// outside bounds the cost of every motion with a removed match as an inlier, or with no inlier at all.
	outside       float64
	reach         float64
	smallestBound float64
	sumError      float64
	fewUndecided  int
	schedule      schedule
	// order lists the records for colouring, and byRow by their rows. A search that does not colour has neither.
	order, byRow []int32
}

func newProblem(ctx context.Context, s *search, g *goal) *problem {
	matches, model := s.matches, s.model
	count := float64(len(matches))
	p := &problem{frame: newFrame(g.support), outside: count, smallestBound: math.Inf(1), fewUndecided: fewUndecided}
	gain := count - g.ceiling
	cost := min(math.Ceil(g.farTarget()), count)
	// A motion that costs less than that whole number has more than N - cost inliers, and those form a clique.
	if size := len(matches) - int(cost) + 1; graphPairs(model, len(matches), size) > 0 {
		p.Reduction = graph.Reduce(ctx, matches, size, g.support.Inliers)
	}
	if len(p.Removed) > 0 {
		p.outside = cost
	}
	if ctx.Err() != nil && !s.options.KeepEvidence {
		return p // no cell will be tested, and only a proof needs the reach
	}
	isRemoved := make([]bool, len(matches))
	for _, row := range p.Removed {
		isRemoved[row] = true
	}
	p.rows = make([]int32, 0, len(matches)-len(p.Removed))
	for row := range matches {
		if !isRemoved[row] {
			p.rows, p.smallestBound = append(p.rows, int32(row)), min(p.smallestBound, matches[row].Bound)
		}
	}
	if len(p.rows) > cachedRecords {
		p.rows = inliersFirst(p.rows, g.support.Inliers, len(matches))
	}
	p.records = p.frame.records(matches, p.rows)
	if len(p.records) <= fewRecords {
		p.fewUndecided = fewRecords
	} else if gain < smallGain {
		p.fewUndecided = manyUndecided
	}
	p.sumError, p.schedule = sumError(len(p.records)), newSchedule(model, g.support, len(p.records), gain)
	if p.schedule.first == colouringStage && ctx.Err() == nil {
		p.order, p.byRow = colouringOrder(p.records), rowOrder(p.rows, len(matches))
	} else {
		p.schedule.first = max(p.schedule.first, coneStage)
	}
	if model != consensus.Rotation {
		p.reach = reach(p.records)
	}
	return p
}

// inliersFirst reorders rows. Most cells list mainly the inliers of the best motion, and then read memory without gaps.
func inliersFirst(rows []int32, inliers []int, matches int) []int32 {
	isInlier := make([]bool, matches)
	for _, row := range inliers {
		isInlier[row] = true
	}
	ordered := make([]int32, 0, len(rows))
	for _, wanted := range []bool{true, false} {
		for _, row := range rows {
			if isInlier[row] == wanted {
				ordered = append(ordered, row)
			}
		}
	}
	return ordered
}

// rowOrder lists the places of distinct rows, from that of the lowest row up.
func rowOrder(rows []int32, matches int) []int32 {
	places := slices.Repeat([]int32{-1}, matches)
	for place, row := range rows {
		places[row] = int32(place)
	}
	return slices.DeleteFunc(places, func(place int32) bool { return place < 0 })
}

// graphPairs returns about how many pairs are tested to remove the matches that lie in no clique of this size, or zero if
// that is not tried.
func graphPairs(model consensus.Model, matches, size int) int {
	if model == consensus.Rotation || matches > alwaysPrune && float64(size) >= pruneShare*float64(matches) {
		return 0
	}
	return graph.Pairs(matches, size)
}
