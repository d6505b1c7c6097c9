package graph

import (
	"math"
	"math/bits"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/geometry"
)

func testGraph(t *testing.T, options synthetic.MatchOptions) (synthetic.MatchSet, *Graph) {
	t.Helper()
	set, err := synthetic.PoseMatches(options)
	require.NoError(t, err)
	g, err := New(t.Context(), set.Matches)
	require.NoError(t, err)
	return set, g
}

func TestEdgesJoinMatchesThatKeepTheirDistance(t *testing.T) {
	set, g := testGraph(t, synthetic.MatchOptions{Count: 150, Outliers: 0.8})
	for i, a := range set.Matches {
		for j, b := range set.Matches {
			mismatch := math.Abs(a.Source.Distance(b.Source)-a.Target.Distance(b.Target)) / (a.Bound + b.Bound)
			if joined := g.neighbours(i).has(j); joined && (i == j || mismatch > 1.5) || !joined && i != j && mismatch <= 1 {
				t.Fatalf("matches %d and %d are off by %g bounds, and joined is %v", i, j, mismatch, joined)
			}
		}
	}
}

func TestPruneRemovesJustWhatIsInNoLargeClique(t *testing.T) {
	const count = 13
	for seed := range uint64(20) {
		_, g := testGraph(t, synthetic.MatchOptions{Count: count, Outliers: 0.8, Noise: 0.05, Seed: seed})
		var largest [count]int
		for subset := range uint64(1 << count) {
			members := slices.Collect(set{subset}.members())
			if !slices.ContainsFunc(members, func(v int) bool { return subset&^g.neighbours(v)[0] != 1<<v }) {
				for _, v := range members {
					largest[v] = max(largest[v], bits.OnesCount64(subset))
				}
			}
		}
		for size := 1; size <= 8; size++ {
			removed, _ := g.Prune(t.Context(), size, nil)
			for v := range count {
				require.Equal(t, largest[v] < size, slices.Contains(removed, v), "seed %d, size %d, vertex %d", seed, size, v)
			}
		}
	}
}

func TestTheCliqueAroundAnInlierHoldsTheInliers(t *testing.T) {
	set, g := testGraph(t, synthetic.MatchOptions{Count: 500, Outliers: 0.95})
	require.Subset(t, g.CliqueFinder().Around(set.Inliers[0], 1), set.Inliers)
	require.Nil(t, g.CliqueFinder().Around(set.Inliers[0], 400))
}

func TestPruneKeepsTheInliersOfALargeGraph(t *testing.T) {
	set, g := testGraph(t, synthetic.MatchOptions{Count: 2 * quickWords * wordBits, Outliers: 0.98})
	inliers := geometry.Inliers(set.Matches, set.Truth)
	removed, _ := g.Prune(t.Context(), len(inliers), nil)
	require.Greater(t, len(removed), len(set.Matches)*9/10)
	for _, v := range inliers {
		require.NotContains(t, removed, v)
	}
}

func TestThePairKernelAgreesWithPlainGo(t *testing.T) {
	set, _ := testGraph(t, synthetic.MatchOptions{Count: 2 * wordBits, Outliers: 0.6, Noise: 0.03})
	for i := range set.Matches {
		set.Matches[i].Bound *= float64(1+i%5) / 3
	}
	blocks := newBlocks(set.Matches)
	for i := range wordBits {
		require.Equal(t, blocks[0].consistentPlain(&blocks[1], i), blocks[0].consistent(&blocks[1], i))
	}
}

func TestTheCountingKernelAgreesWithPlainGo(t *testing.T) {
	random := synthetic.NewRandom(1)
	var a, b set
	for range 14 {
		require.Equal(t, a.countCommonPlain(b), a.countCommon(b))
		a, b = append(a, random.Uint64()), append(b, random.Uint64())
	}
}

func TestRangesOfASetAreCounted(t *testing.T) {
	s := newSet(200)
	for _, v := range []int{0, 5, 62, 63, 64, 65, 130, 199} {
		s.add(v)
	}
	for want, ends := range map[int][]int{0: {0}, 1: {5}, 3: {63, 63, 130, 200}, 4: {6, 66, 199}, 8: {200}} {
		require.Equal(t, want, s.mostBetween(ends), ends)
	}
}

// The clique is not told to Reduce, and lies in the parts as evenly or as unevenly as can be.
func TestAScreenKeepsEveryMatchOfALargeClique(t *testing.T) {
	const count, size, parts = 4200, 49, 4
	for _, stride := range []int{1, parts} {
		set, err := synthetic.PoseMatches(synthetic.MatchOptions{Count: count, Outliers: 1 - float64(size)/count, Noise: 0.004, Seed: uint64(stride)})
		require.NoError(t, err)
		require.Len(t, set.Inliers, size)
		inliers, outliers := pick(set.Matches, set.Inliers), slices.Clone(set.Matches)
		for _, row := range slices.Backward(set.Inliers) {
			outliers = slices.Delete(outliers, row, row+1)
		}
		matches := outliers
		for i, m := range inliers {
			matches = slices.Insert(matches, i*stride, m)
		}
		r := Reduce(t.Context(), matches, size, nil)
		require.Equal(t, parts, r.Parts)
		require.Greater(t, len(r.Removed), count*9/10)
		for i := range size {
			require.NotContains(t, r.Removed, i*stride)
		}
	}
}
