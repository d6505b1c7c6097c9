// Package graph holds the consistency graph of a set of matches.
//
// A rigid motion keeps distances, so two of its inliers are as far apart in the source as in the target, to
// within the sum of their bounds. Joining all such pairs makes the inliers of every pose a clique.
package graph

import (
	"context"
	"math"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/parallel"
)

// MaxVertices caps the graph, which takes a bit for each pair, at 128 MiB.
const MaxVertices = 1 << 15

// distanceError is far above the relative rounding error of a computed distance, about 2^-51, so no true edge
// is lost, and above the allowance of package verify, so no edge that it sees is lost either.
const distanceError = 0x1p-44

// Graph has a vertex for each match.
type Graph struct {
	vertices, words int
	rows            []uint64
}

// New builds the graph of at most MaxVertices matches. It fails only if ctx ends.
func New(ctx context.Context, matches []geometry.Match) (*Graph, error) {
	g := &Graph{vertices: len(matches), words: len(newSet(len(matches)))}
	g.rows = make([]uint64, g.words*wordBits*g.words)
	parallel.For(g.words, func(rowBlock int) {
		for columnBlock := rowBlock; columnBlock < g.words && ctx.Err() == nil; columnBlock++ {
			g.fillSquare(matches, rowBlock, columnBlock)
		}
	})
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	for v := range matches {
		g.neighbours(v).remove(v)
	}
	return g, nil
}

func (g *Graph) neighbours(v int) set { return g.rows[v*g.words:][:g.words] }

// fillSquare finds the edges between two blocks of matches, and stores them in both directions.
func (g *Graph) fillSquare(matches []geometry.Match, rowBlock, columnBlock int) {
	block := func(i int) []geometry.Match { return matches[i*wordBits : min((i+1)*wordBits, len(matches))] }
	var square [wordBits]uint64
	rows, columns := block(rowBlock), block(columnBlock)
	for i := range rows {
		square[i] = consistentWith(&rows[i], columns)
	}
	for i, word := range square {
		g.neighbours(rowBlock*wordBits + i)[columnBlock] = word
	}
	transpose(&square)
	for i, word := range square {
		g.neighbours(columnBlock*wordBits + i)[rowBlock] = word
	}
}

// consistentWith returns a bit for each of the others that can be an inlier together with m.
func consistentWith(m *geometry.Match, others []geometry.Match) uint64 {
	var word uint64
	for j := len(others) - 1; j >= 0; j-- {
		other := &others[j]
		source, target := m.Source.Sub(other.Source).Norm(), m.Target.Sub(other.Target).Norm()
		bound := m.Bound + other.Bound
		room := bound + distanceError*(bound+source+target) - math.Abs(source-target)
		word = word<<1 | ^math.Float64bits(room)>>63
	}
	return word
}
