package geometry

import (
	"slices"

	"github.com/golang/geo/r3"
)

// Nearest returns the point nearest to query, if one is closer than radius,
// which may be infinite.
func (t *KDTree) Nearest(query r3.Vector, radius float64) (Neighbour, bool) {
	if t == nil {
		return Neighbour{}, false
	}
	var buffer [1]Neighbour
	s := newTreeSearch(query, radius, buffer[:], 1)
	t.visit(&s, 0, t.entries, 0)
	return buffer[0], s.count == 1
}

// KNearest returns up to k points closer to query than radius, which may be
// infinite, nearest first. It reuses the memory of buffer, which may be nil.
func (t *KDTree) KNearest(buffer []Neighbour, query r3.Vector, k int, radius float64) []Neighbour {
	if t == nil || len(t.entries) == 0 || k <= 0 {
		return buffer[:0]
	}
	k = min(k, len(t.entries))
	buffer = slices.Grow(buffer[:0], k)[:k]
	s := newTreeSearch(query, radius, buffer, k)
	t.visit(&s, 0, t.entries, 0)
	return buffer[:s.count]
}

// Within returns all points closer to query than radius, not sorted. It reuses
// the memory of buffer, which may be nil.
func (t *KDTree) Within(buffer []Neighbour, query r3.Vector, radius float64) []Neighbour {
	if t == nil {
		return buffer[:0]
	}
	for {
		buffer = buffer[:cap(buffer)]
		s := newTreeSearch(query, radius, buffer, 0)
		t.visit(&s, 0, t.entries, 0)
		if !s.overflowed {
			return buffer[:s.count]
		}
		buffer = make([]Neighbour, 4*len(buffer)+16*leafSize)
	}
}

// treeSearch is the state of one query.
type treeSearch struct {
	at         [3]float64
	gap        [3]float64 // squared distance from the query to the current node, by axis
	limit      float64    // squared distance that a point must beat
	keep       int        // how many of the nearest to keep; 0 for all within the limit
	found      []Neighbour
	count      int
	overflowed bool
}

func newTreeSearch(query r3.Vector, radius float64, found []Neighbour, keep int) treeSearch {
	s := treeSearch{at: [3]float64{query.X, query.Y, query.Z}, found: found, keep: keep}
	if radius > 0 {
		s.limit = radius * radius
	}
	return s
}

// visit searches a node whose squared distance from the query is at least reach.
func (t *KDTree) visit(s *treeSearch, node int, entries []treeEntry, reach float64) {
	if s.keep == 0 && len(entries) <= 3*leafSize { // Collecting has no branches, so it pays to stop earlier.
		s.collect(entries)
		return
	}
	if node >= len(t.splits) {
		s.rank(entries)
		return
	}
	split, half := &t.splits[node], len(entries)/2
	near, far := entries[:half], entries[half:]
	nearNode, farNode := 2*node+1, 2*node+2
	gap := split.high - s.at[split.axis]
	if other := s.at[split.axis] - split.low; other > gap {
		near, far, nearNode, farNode, gap = far, near, farNode, nearNode, other
	}
	t.visit(s, nearNode, near, reach)
	previous := s.gap[split.axis]
	reach += gap*gap - previous
	if reach < s.limit {
		s.gap[split.axis] = gap * gap
		t.visit(s, farNode, far, reach)
		s.gap[split.axis] = previous
	}
}

// collect writes every entry and advances only past those within the limit,
// which avoids an unpredictable branch.
func (s *treeSearch) collect(entries []treeEntry) {
	found, count, limit := s.found, s.count, s.limit
	if count+len(entries) > len(found) {
		s.overflowed, s.limit = true, 0
		return
	}
	x, y, z := s.at[0], s.at[1], s.at[2]
	for i := range entries {
		e := &entries[i]
		distance := e.squaredDistance(x, y, z)
		found[count] = Neighbour{e.index, distance}
		count += oneIf(distance < limit)
	}
	s.count = count
}

// rank inserts the entries that beat the limit into the sorted list.
func (s *treeSearch) rank(entries []treeEntry) {
	found, x, y, z := s.found, s.at[0], s.at[1], s.at[2]
	for i := range entries {
		e := &entries[i]
		if distance := e.squaredDistance(x, y, z); distance < s.limit {
			s.count = min(s.count+1, s.keep)
			slot := s.count - 1
			for ; slot > 0 && found[slot-1].SquaredDistance > distance; slot-- {
				found[slot] = found[slot-1]
			}
			found[slot] = Neighbour{e.index, distance}
			if s.count == s.keep {
				s.limit = found[s.keep-1].SquaredDistance
			}
		}
	}
}

func (e *treeEntry) squaredDistance(x, y, z float64) float64 {
	dx, dy, dz := e.at[0]-x, e.at[1]-y, e.at[2]-z
	return dx*dx + dy*dy + dz*dz
}
