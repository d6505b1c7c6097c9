package graph

import (
	"math"

	"github.com/certipose/certipose/geometry"
)

// Squared distances are off by less than 2^-46 of their sum, counting both the rounding here and the allowance of
// package verify. As (a + b)^2 <= (1 + e) a^2 + (1 + 1/e) b^2, these slacks keep every true edge and all of its edges.
const boundSlack, distanceSlack = 0x1p-12, 0x1p-78

// block holds the matches of one word of a set, a row for each of their numbers.
type block struct {
	source, target [3][wordBits]float64
	bound          [wordBits]float64
}

func newBlocks(matches []geometry.Match) []block {
	blocks := make([]block, len(newSet(len(matches))))
	for v, m := range matches {
		b, j := &blocks[v/wordBits], v%wordBits
		b.source[0][j], b.source[1][j], b.source[2][j] = m.Source.X, m.Source.Y, m.Source.Z
		b.target[0][j], b.target[1][j], b.target[2][j] = m.Target.X, m.Target.Y, m.Target.Z
		b.bound[j] = m.Bound
	}
	return blocks
}

// consistentPlain returns a bit for each match of b that can be an inlier together with match i of from. It needs
// no square root: if |x - y| <= c, then (x^2 - y^2)^2 <= 2 c^2 (x^2 + y^2), and unless x is near c the converse
// all but holds.
func (b *block) consistentPlain(from *block, i int) uint64 {
	var word uint64
	for j := wordBits - 1; j >= 0; j-- {
		source, target := squaredDistance(&from.source, i, &b.source, j), squaredDistance(&from.target, i, &b.target, j)
		bound, sum, difference := from.bound[i]+b.bound[j], source+target, source-target
		room := sum*(2*(1+boundSlack)*bound*bound+distanceSlack*sum) - difference*difference
		word = word<<1 | ^math.Float64bits(room)>>63
	}
	return word
}

func squaredDistance(a *[3][wordBits]float64, i int, b *[3][wordBits]float64, j int) float64 {
	x, y, z := a[0][i]-b[0][j], a[1][i]-b[1][j], a[2][i]-b[2][j]
	return x*x + y*y + z*z
}
