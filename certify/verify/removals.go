package verify

import (
	"context"
	"math"
	"math/bits"
	"slices"

	"github.com/certipose/certipose/geometry"
)

// mostMatchesWithRemovals caps the table of pairs, which takes a bit for each, at 128 MiB.
const mostMatchesWithRemovals = 1 << 15

// rowSet holds rows of the matches, a bit each.
type rowSet []uint64

func (s rowSet) put(row int)  { s[row/64] |= 1 << (row % 64) }
func (s rowSet) drop(row int) { s[row/64] &^= 1 << (row % 64) }

func (s rowSet) and(other rowSet) rowSet {
	both := slices.Clone(s)
	for i := range both {
		both[i] &= other[i]
	}
	return both
}

// first returns the lowest row, or -1.
func (s rowSet) first() int {
	for i, word := range s {
		if word != 0 {
			return 64*i + bits.TrailingZeros64(word)
		}
	}
	return -1
}

// checkRemovals checks that no motion that costs less than the bound has a removed match as an inlier, and
// says for each row whether it is removed.
//
// Such a motion has more than N - ceil(bound) inliers, and any two of them keep their distance to within the
// sum of their bounds. The first of them to be removed would lie in a clique of that size among the rows left.
func checkRemovals(ctx context.Context, matches []geometry.Match, list []int, bound float64) ([]bool, error) {
	removed := make([]bool, len(matches))
	if len(list) == 0 {
		return removed, nil
	}
	if len(matches) > mostMatchesWithRemovals {
		return nil, reject("it removes matches, which is checked for at most %d of them", mostMatchesWithRemovals)
	}
	partners, left := consistentPairs(ctx, matches)
	for _, row := range list {
		if row >= len(matches) || removed[row] {
			return nil, reject("its list of removed matches is malformed")
		}
		removed[row] = true
		left.drop(row)
		possible := hasClique(ctx, partners, left.and(partners[row]), len(matches)-int(math.Ceil(bound)))
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if possible {
			return nil, reject("it removes match %d, which may be an inlier of a better motion", row)
		}
	}
	return removed, nil
}

// consistentPairs returns, for each match, the others that can be inliers with it, and the set of all rows.
func consistentPairs(ctx context.Context, matches []geometry.Match) (partners []rowSet, all rowSet) {
	all = make(rowSet, (len(matches)+63)/64)
	for i, a := range matches {
		all.put(i)
		partners = append(partners, make(rowSet, len(all)))
		if ctx.Err() != nil {
			continue // the caller sees that too
		}
		for j, b := range matches[:i] {
			source, target, bound := a.Source.Distance(b.Source), a.Target.Distance(b.Target), a.Bound+b.Bound
			if math.Abs(source-target) <= bound+16*unitRoundoff*(source+target+bound) {
				partners[i].put(j)
				partners[j].put(i)
			}
		}
	}
	return partners, all
}

// hasClique reports whether some size rows are all partners of each other. It changes rows. A clique has at
// most one row in each group of non-partners, so it has one outside any size-1 such groups.
func hasClique(ctx context.Context, partners []rowSet, rows rowSet, size int) bool {
	if size <= 0 || ctx.Err() != nil {
		return true
	}
	outside, free := slices.Clone(rows), make(rowSet, len(rows))
	for group := 1; group < size && outside.first() >= 0; group++ {
		copy(free, outside)
		for row := free.first(); row >= 0; row = free.first() {
			outside.drop(row)
			free.drop(row)
			for i := row / 64; i < len(free); i++ {
				free[i] &^= partners[row][i]
			}
		}
	}
	for row := outside.first(); row >= 0; row = outside.first() {
		outside.drop(row)
		rows.drop(row)
		if hasClique(ctx, partners, rows.and(partners[row]), size-1) {
			return true
		}
	}
	return false
}
