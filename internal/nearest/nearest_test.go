package nearest

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
)

// randomSet draws entries from the given number of levels between 0 and
// MaxValue. Two levels give many ties and the extreme scores.
func randomSet(random *rand.Rand, count, dimension, levels int) Set {
	s := NewSet(count, dimension)
	for i := range s.Values {
		s.Values[i] = uint8(random.IntN(levels) * MaxValue / (levels - 1))
	}
	return s
}

func searchNaively(queries, candidates Set) []Match {
	matches := make([]Match, queries.Len())
	for i := range matches {
		m := Match{Query: i, Distance: None, Second: None}
		for j := range candidates.Len() {
			var distance int32
			for d, a := range queries.Row(i) {
				difference := int32(a) - int32(candidates.Row(j)[d])
				distance += difference * difference
			}
			if distance < m.Distance {
				m.Candidate, m.Distance, m.Second = j, distance, m.Distance
			} else if distance < m.Second {
				m.Second = distance
			}
		}
		matches[i] = m
	}
	return matches
}

func TestEveryKernelAgreesWithTheNaiveSearch(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, size := range [][3]int{{1, 1, 1}, {70, 2, 3}, {300, 2101, 33}, {65, 1100, 128}, {9, 301, 517}, {2, 5, 65536}} {
		for _, levels := range []int{2, MaxValue + 1} {
			queries, candidates := randomSet(random, size[0], size[2], levels), randomSet(random, size[1], size[2], levels)
			clear(queries.Row(0))
			for d := range size[2] {
				queries.Row(size[0] - 1)[d], candidates.Row(0)[d] = MaxValue, MaxValue
			}
			want := searchNaively(queries, candidates)
			for _, k := range kernels() {
				got, err := search(t.Context(), queries, candidates, k.scan)
				require.NoError(t, err)
				require.Equal(t, want, got, "kernel %s, size %v", k.name, size)
			}
		}
	}
}

func TestKernelsWriteOnlyTheRanking(t *testing.T) {
	packed := packCandidates(t.Context(), randomSet(rand.New(rand.NewPCG(3, 3)), 6, 8, 100))
	for _, k := range kernels() {
		var guarded [3]ranking
		k.scan(&guarded[1], make([]uint8, packed.stride*lanes), packed.rows, []int32{1, 2, 3, 4, 5, 6}, 1)
		require.Equal(t, [2]int32{6, 5}, [2]int32{guarded[1][0][lanes-1], guarded[1][1][lanes-1]})
		require.Zero(t, guarded[0])
		require.Zero(t, guarded[2])
	}
}

func TestMutualKeepsPairsThatChooseEachOther(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	a, b := randomSet(random, 200, 9, 100), randomSet(random, 150, 9, 100)
	backward := searchNaively(b, a)
	var want []Match
	for _, m := range searchNaively(a, b) {
		if backward[m.Candidate].Candidate == m.Query {
			want = append(want, m)
		}
	}
	got, err := mutual(t.Context(), a, b)
	require.NoError(t, err)
	require.NotEmpty(t, got)
	require.Equal(t, want, got)

	got, err = mutual(t.Context(), a, Set{Dimension: 9})
	require.NoError(t, err)
	require.Empty(t, got)

	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	_, err = mutual(cancelled, a, b)
	require.ErrorIs(t, err, context.Canceled)
}

func TestQuantizeRoundsAndClamps(t *testing.T) {
	for value, want := range map[float32]uint8{-3: 0, 1.4: 1, 1.6: 2, 500: MaxValue, float32(math.NaN()): 0} {
		require.Equal(t, want, Quantize(value))
	}
}

func BenchmarkSearch(b *testing.B) {
	for _, dimension := range []int{48, 128} {
		set := randomSet(rand.New(rand.NewPCG(1, 1)), 4000, dimension, 100)
		for _, k := range kernels() {
			b.Run(fmt.Sprintf("dimension=%d/kernel=%s", dimension, k.name), func(b *testing.B) {
				for b.Loop() {
					_, err := search(b.Context(), set, set, k.scan)
					require.NoError(b, err)
				}
			})
		}
	}
}

// mutual returns the matches whose query is also the nearest to its candidate,
// in the order of the queries.
func mutual(ctx context.Context, queries, candidates Set) ([]Match, error) {
	forward, err := Search(ctx, queries, candidates)
	if err != nil {
		return nil, err
	}
	return KeepMutual(ctx, forward, queries, candidates)
}
