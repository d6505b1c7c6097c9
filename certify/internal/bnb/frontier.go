package bnb

import (
	"container/heap"
	"math"
)

// Sizes count entries of lists, four bytes each.
const (
	// cellSize stands for an open cell without its list.
	cellSize = 128
	// Past frontierSize the newest cells go first, which finishes subtrees and so frees memory.
	frontierSize = 12 << 20
	// A round takes at most roundCells cells, and stops adding them at roundSize.
	roundCells = 64
	roundSize  = 4 << 20
)

// frontier holds the open cells. It hands out those of least bound first, as long as memory allows.
type frontier struct {
	cells       []*openCell
	size, added int
	newestFirst bool
}

func (f *frontier) add(c *openCell) {
	c.serial, f.added = f.added, f.added+1
	f.size += cellSize + len(c.undecided)
	heap.Push(f, c)
}

// takeRound removes the cells of the next round.
func (f *frontier) takeRound() []*openCell {
	// Going back at half the size keeps the order from changing in every round.
	if crowded := f.size > frontierSize || f.newestFirst && f.size > frontierSize/2; crowded != f.newestFirst {
		f.newestFirst = crowded
		heap.Init(f)
	}
	limit := roundSize
	if f.size > frontierSize {
		limit /= 4
	}
	var round []*openCell
	for before := f.size; len(f.cells) > 0 && len(round) < roundCells && (before-f.size < limit || len(round) < 2); {
		c := f.cells[0]
		heap.Pop(f)
		f.size -= cellSize + len(c.undecided)
		round = append(round, c)
	}
	return round
}

func (f *frontier) leastBound() float64 {
	if len(f.cells) > 0 && !f.newestFirst {
		return f.cells[0].bound
	}
	least := math.Inf(1)
	for _, c := range f.cells {
		least = min(least, c.bound)
	}
	return least
}

func (f *frontier) Len() int      { return len(f.cells) }
func (f *frontier) Swap(i, j int) { f.cells[i], f.cells[j] = f.cells[j], f.cells[i] }
func (f *frontier) Push(c any)    { f.cells = append(f.cells, c.(*openCell)) }

func (f *frontier) Pop() any {
	last := len(f.cells) - 1
	f.cells[last], f.cells = nil, f.cells[:last]
	return nil
}

func (f *frontier) Less(i, j int) bool {
	a, b := f.cells[i], f.cells[j]
	if f.newestFirst || a.bound == b.bound {
		return a.serial > b.serial
	}
	return a.bound < b.bound
}
