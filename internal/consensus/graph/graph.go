// Package graph holds the consistency graph of a set of matches.
//
// A rigid motion keeps distances, so two of its inliers are as far apart in the source as in the target, to
// within the sum of their bounds. Joining all such pairs makes the inliers of every pose a clique.
package graph

import (
	"context"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/parallel"
)

// MaxVertices caps the graph, which takes a bit for each pair, at 128 MiB.
const MaxVertices = 1 << 15

// Graph has a vertex for each match.
type Graph struct {
	vertices, words int
	// slabs hold the rows of wordBits vertices each. One allocation for all could not be cut short, and takes 30 ms to clear.
	slabs [][]uint64
}

// New builds the graph of at most MaxVertices matches. It fails only if ctx ends.
func New(ctx context.Context, matches []geometry.Match) (*Graph, error) {
	g := &Graph{vertices: len(matches), words: len(newSet(len(matches)))}
	for len(g.slabs) < g.words && ctx.Err() == nil {
		g.slabs = append(g.slabs, make([]uint64, wordBits*g.words))
	}
	blocks := newBlocks(matches)
	parallel.For(g.words, func(rowBlock int) {
		for columnBlock := rowBlock; columnBlock < g.words && ctx.Err() == nil; columnBlock++ {
			g.fillSquare(blocks, rowBlock, columnBlock)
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

func (g *Graph) neighbours(v int) set { return g.slabs[v/wordBits][v%wordBits*g.words:][:g.words] }

// fillSquare finds the edges between two blocks of matches, and stores them in both directions.
func (g *Graph) fillSquare(blocks []block, rowBlock, columnBlock int) {
	size := func(block int) int { return min(wordBits, g.vertices-block*wordBits) }
	var square [wordBits]uint64
	columns := ^uint64(0) >> (wordBits - size(columnBlock))
	for i := range size(rowBlock) {
		square[i] = blocks[columnBlock].consistent(&blocks[rowBlock], i) & columns
	}
	for i, word := range square {
		g.neighbours(rowBlock*wordBits + i)[columnBlock] = word
	}
	transpose(&square)
	for i, word := range square {
		g.neighbours(columnBlock*wordBits + i)[rowBlock] = word
	}
}
