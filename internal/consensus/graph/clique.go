package graph

import "slices"

// CliqueFinder grows large cliques greedily. It is not safe for concurrent use.
type CliqueFinder struct {
	graph      *Graph
	candidates set
	ranking    ranking
	clique     []int
	// Work counts the words of the graph that were read.
	Work int
}

// CliqueFinder returns a finder for g.
func (g *Graph) CliqueFinder() *CliqueFinder {
	return &CliqueFinder{graph: g, candidates: newSet(g.vertices)}
}

// Around returns a maximal clique that holds seed, valid until the next call. It gives up, and returns nil,
// once the clique cannot reach the wanted size.
func (f *CliqueFinder) Around(seed, wanted int) []int {
	f.clique = append(f.clique[:0], seed)
	copy(f.candidates, f.graph.neighbours(seed))
	for left := f.candidates.count(); left > 0; {
		if len(f.clique)+left < wanted {
			return nil
		}
		// A ranking serves until half of the candidates are gone, so all rankings cost twice the first.
		stale := left / 2
		for _, v := range slices.Backward(f.rank()) {
			if f.candidates.has(v) {
				f.clique = append(f.clique, v)
				f.candidates.intersect(f.candidates, f.graph.neighbours(v))
				left = f.candidates.count()
				if left <= stale {
					break
				}
			}
		}
	}
	return f.clique
}

// rank orders the candidates by how many of the others they are joined to.
func (f *CliqueFinder) rank() []int {
	for v := range f.candidates.members() {
		f.ranking.add(v, f.candidates.countCommon(f.graph.neighbours(v)))
		f.Work += f.graph.words
	}
	return f.ranking.sorted()
}
