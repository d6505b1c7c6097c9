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

// Squared distances are off by less than 2^-46 of their sum, counting both the rounding here and the allowance of
// package verify. As (a + b)^2 <= (1 + e) a^2 + (1 + 1/e) b^2, these slacks keep every true edge and all of its edges.
const boundSlack, distanceSlack = 0x1p-12, 0x1p-78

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

// consistentWith returns a bit for each of the others that can be an inlier together with m. It needs no
// square root: if |x - y| <= c, then (x^2 - y^2)^2 <= 2 c^2 (x^2 + y^2), and unless x is near c the converse
// all but holds.
func consistentWith(m *geometry.Match, others []geometry.Match) uint64 {
	var word uint64
	for j := len(others) - 1; j >= 0; j-- {
		other := &others[j]
		source, target := m.Source.Sub(other.Source).Norm2(), m.Target.Sub(other.Target).Norm2()
		bound, sum, difference := m.Bound+other.Bound, source+target, source-target
		room := sum*(2*(1+boundSlack)*bound*bound+distanceSlack*sum) - difference*difference
		word = word<<1 | ^math.Float64bits(room)>>63
	}
	return word
}
