package graph

import (
	"context"
	"math/bits"
	"slices"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/parallel"
)

// The whole graph takes time with the square of the matches. A screen avoids most of that. It deals the matches into parts, of
// which one must hold its share of any large clique. Each part is pruned for cliques of that share, which leaves its core.
// A match of a large clique is then joined to such a share of some core, and most outliers are not.
const (
	// Chance seldom makes a clique of leastShare among leastPart matches. Smaller parts would save little.
	leastShare, leastPart = 12, 1024
	// With fewer parts than this, what a screen can save is not worth the risk that it removes nothing.
	fewestParts = 4
	// mostCorePairs, a second or two, caps the pairs of a match and a core.
	mostCorePairs = 1 << 30
	// screenChunk matches are compared with the cores between two looks at the context.
	screenChunk = wordBits
)

// Reduction lists matches that lie in no clique of some size, with the evidence that docs/proof-tree.md describes.
type Reduction struct {
	// Removed has those that the screen excludes, and then those that Prune removed, in its order.
	Removed []int
	// Parts is zero if there was no screen. Screened lists what was pruned from the parts, each part's in order.
	Parts    int
	Screened []int
	// Coloured counts the vertices that were coloured.
	Coloured int
}

// partsFor returns the number of parts of a screen, or zero if there should be none.
func partsFor(matches, size int) int {
	parts := min(matches/leastPart, size/leastShare)
	if parts < fewestParts || matches/parts >= MaxVertices || int64(matches)*int64(size) > mostCorePairs {
		return 0
	}
	return parts
}

// Pairs estimates how many pairs Reduce tests. It is zero if there are too many for it to try.
func Pairs(matches, size int) int {
	if parts := partsFor(matches, size); parts > 0 {
		return matches * (matches/parts/2 + size)
	}
	if matches > MaxVertices {
		return 0
	}
	return matches * matches / 2
}

// Reduce finds matches that lie in no clique of the given size. It does not try those of a known clique, whose rows must
// ascend, if that is large enough. It returns what it has when ctx ends.
func Reduce(ctx context.Context, matches []geometry.Match, size int, clique []int) Reduction {
	var r Reduction
	excluded := make([]bool, len(matches))
	if parts := partsFor(len(matches), size); parts > 0 {
		r.screen(ctx, matches, parts, (size+parts-1)/parts, clique, excluded)
	}
	rest := make([]int, 0, len(matches))
	for row, isExcluded := range excluded {
		if isExcluded {
			r.Removed = append(r.Removed, row)
		} else {
			rest = append(rest, row)
		}
	}
	if len(r.Removed) == 0 {
		r.Parts, r.Screened = 0, nil
	}
	if len(rest) <= MaxVertices {
		r.Removed = append(r.Removed, r.prune(ctx, matches, rest, size, clique)...)
	}
	return r
}

// prune builds and prunes the graph of some rows, and returns those that it removed.
func (r *Reduction) prune(ctx context.Context, matches []geometry.Match, rows []int, size int, clique []int) []int {
	if ctx.Err() != nil {
		return nil
	}
	var keep []int
	for v, row := range rows {
		if _, isKnown := slices.BinarySearch(clique, row); isKnown {
			keep = append(keep, v)
		}
	}
	if len(keep) < size {
		keep = nil
	}
	if len(keep) == len(rows) {
		return nil
	}
	g, err := New(ctx, pick(matches, rows))
	if err != nil {
		return nil // out of time
	}
	removed, coloured := g.Prune(ctx, size, keep)
	r.Coloured += coloured
	for i, v := range removed {
		removed[i] = rows[v]
	}
	return removed
}

func pick(matches []geometry.Match, rows []int) []geometry.Match {
	picked := make([]geometry.Match, len(rows))
	for i, row := range rows {
		picked[i] = matches[row]
	}
	return picked
}

// screen marks the matches that are joined to fewer than share matches of every part's core.
func (r *Reduction) screen(ctx context.Context, matches []geometry.Match, parts, share int, clique []int, excluded []bool) {
	isScreened := make([]bool, len(matches))
	var cores, ends []int // the rows of all cores, and where each ends among them
	for part := range parts {
		var rows []int
		for row := part; row < len(matches); row += parts {
			rows = append(rows, row)
		}
		removed := r.prune(ctx, matches, rows, share, clique)
		for _, row := range removed {
			isScreened[row] = true
		}
		cores = append(cores, slices.DeleteFunc(rows, func(row int) bool { return isScreened[row] })...)
		r.Screened, ends = append(r.Screened, removed...), append(ends, len(cores))
		// Cores that hold many outliers are joined to nearly every match.
		if expected := len(cores) * parts / (part + 1); expected > 2*len(clique)+len(matches)/16 || ctx.Err() != nil {
			return
		}
	}
	r.Parts = parts
	coreBlocks := newBlocks(pick(matches, cores))
	parallel.Chunks(len(matches), screenChunk, func(low, high int) {
		if ctx.Err() != nil {
			return
		}
		from, joined := newBlocks(matches[low:high]), make(set, len(coreBlocks))
		for row := low; row < high; row++ {
			if !isScreened[row] {
				continue
			}
			for i := range joined {
				joined[i] = coreBlocks[i].consistent(&from[0], row-low)
			}
			excluded[row] = joined.mostBetween(ends) < share
		}
	})
}

// mostBetween returns the most members that any one range has. The ranges start at zero, and each ends where the next starts.
func (s set) mostBetween(ends []int) int {
	most, start := 0, 0
	for _, end := range ends {
		count := 0
		for start < end {
			width := min(wordBits-start%wordBits, end-start)
			count += bits.OnesCount64(s[start/wordBits] >> (start % wordBits) << (wordBits - width))
			start += width
		}
		most = max(most, count)
	}
	return most
}
