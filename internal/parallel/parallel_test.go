package parallel

import (
	"slices"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestChunksCoverEachIndexOnce(t *testing.T) {
	for _, n := range []int{0, 1, 7, 8, 1001} {
		visits := make([]int, n)
		Chunks(n, 8, func(low, high int) {
			for i := low; i < high; i++ {
				visits[i]++
			}
		})
		require.Equal(t, slices.Repeat([]int{1}, n), visits)
	}
}

func TestAWorkerRunsOneTaskAtATime(t *testing.T) {
	var busy [4]atomic.Bool
	var clashes atomic.Int64
	ForWorkers(len(busy), 100_000, func(worker, _ int) {
		if busy[worker].Swap(true) {
			clashes.Add(1)
		}
		busy[worker].Store(false)
	})
	require.Zero(t, clashes.Load())
}
