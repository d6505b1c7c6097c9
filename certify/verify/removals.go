package verify

import (
	"context"
	"math"
	"math/bits"
	"slices"

	"github.com/certipose/certipose/certify/proof"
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
func checkRemovals(ctx context.Context, matches []geometry.Match, p *proof.Proof, list []int) ([]bool, error) {
	removed, err := markRows(list, len(matches))
	if err != nil || len(list) == 0 {
		return removed, err
	}
	size := len(matches) - int(math.Ceil(p.Bound)) + 1
	s, err := checkScreen(ctx, matches, p, size)
	if err != nil {
		return nil, err
	}
	var rows []int
	isExcluded := make([]bool, len(matches))
	for row := range matches {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		isExcluded[row] = removed[row] && s.excludes(matches, row)
		if !isExcluded[row] {
			rows = append(rows, row)
		}
	}
	return removed, checkNoCliques(ctx, matches, rows, slices.DeleteFunc(list, func(row int) bool { return isExcluded[row] }), size)
}

// markRows says for each of so many rows whether it is listed.
func markRows(list []int, rows int) ([]bool, error) {
	listed := make([]bool, rows)
	for _, row := range list {
		if row >= rows || listed[row] {
			return nil, reject("its list of removed matches is malformed")
		}
		listed[row] = true
	}
	return listed, nil
}

// checkNoCliques takes the listed rows out of the given ones, which ascend. It checks that each lies in no clique of this size
// among those that are left.
func checkNoCliques(ctx context.Context, matches []geometry.Match, rows, list []int, size int) error {
	if len(list) == 0 {
		return nil
	}
	if len(rows) > mostMatchesWithRemovals {
		return reject("it removes matches, which is checked among at most %d of them", mostMatchesWithRemovals)
	}
	given := make([]geometry.Match, len(rows))
	for i, row := range rows {
		given[i] = matches[row]
	}
	partners, left := consistentPairs(ctx, given)
	for _, row := range list {
		i, _ := slices.BinarySearch(rows, row)
		left.drop(i)
		possible := hasClique(ctx, partners, left.and(partners[i]), size-1)
		if err := ctx.Err(); err != nil {
			return err
		}
		if possible {
			return reject("it removes match %d, which may be an inlier of a better motion", row)
		}
	}
	return nil
}

// consistentPairs returns, for each match, the others that can be inliers with it, and the set of all rows.
func consistentPairs(ctx context.Context, matches []geometry.Match) (partners []rowSet, all rowSet) {
	all = make(rowSet, (len(matches)+63)/64)
	table := make(rowSet, len(matches)*len(all))
	for i := range matches {
		all.put(i)
		partners = append(partners, table[i*len(all):][:len(all)])
	}
	// Taking 64 earlier rows at a time keeps them, and the words that are set in their sets, in the cache.
	for first := 0; first < len(matches) && ctx.Err() == nil; first += 64 { // the caller sees an error of ctx too
		for i := first + 1; i < len(matches); i++ {
			word := partnersAmong(&matches[i], matches[first:min(first+64, i)])
			for partners[i][first/64] |= word; word != 0; word &= word - 1 {
				partners[first+bits.TrailingZeros64(word)].put(i)
			}
		}
	}
	return partners, all
}

// partnersAmong returns a bit for each of the others whose distances from a, x in the source and y in the target, may differ
// by at most the sum c of the bounds. Unless x^2 + y^2 <= c^2, that is (x^2 - y^2)^2 <= 2 c^2 (x^2 + y^2) - c^4.
func partnersAmong(a *geometry.Match, others []geometry.Match) (word uint64) {
	for j := len(others) - 1; j >= 0; j-- {
		b := &others[j]
		source, target, c := a.Source.Sub(b.Source), a.Target.Sub(b.Target), a.Bound+b.Bound
		xx, yy, cc := source.Dot(source), target.Dot(target), c*c
		sum := xx + yy
		room := sum*(2*(1+0x1p-14)*cc+0x1p-80*sum) - cc*cc - (xx-yy)*(xx-yy)
		if sum <= cc {
			room = 0
		}
		word = word<<1 | ^math.Float64bits(room)>>63
	}
	return word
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
		for i := range free {
			for free[i] != 0 {
				row := 64*i + bits.TrailingZeros64(free[i])
				outside.drop(row)
				free.drop(row)
				rest := free[i:]
				for j, word := range partners[row][i:][:len(rest)] {
					rest[j] &^= word
				}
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
