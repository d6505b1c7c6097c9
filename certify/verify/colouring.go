package verify

import (
	"context"
	"encoding/binary"
	"math"

	"github.com/golang/geo/r3"
)

// This file checks a leaf that holds a colouring. docs/proof-tree.md derives the test and its allowance.

// coloured is a match after the central rotation of a region, in its own units.
type coloured struct {
	source, target r3.Vector
	squaredBound   float64
	row            int
}

// checkColouring reads a colour for each match that was not removed. The matches of one colour gain at most 1 together
// if every two of them are apart.
func (w *treeWalk) checkColouring(ctx context.Context, r *region) error {
	for colour := range w.byColour {
		w.byColour[colour] = w.byColour[colour][:0]
	}
	sin, cos := r.coneAngle()
	for _, t := range w.terms {
		colour, size := binary.Uvarint(w.steps)
		if size <= 0 {
			return reject("its tree ends early, in a colouring")
		}
		w.steps = w.steps[size:]
		if !(float64(w.rows)-float64(colour)-1 >= w.bound) {
			return reject("a leaf of its tree, near the turn %.6g, has too many colours for the bound", r.turn)
		}
		for int(colour) >= len(w.byColour) {
			w.byColour = append(w.byColour, nil)
		}
		bound, others := 1/t.scale, w.byColour[colour]
		a := coloured{r.turned(t.source).Mul(bound), t.target.Mul(bound), bound * bound * (1 + 0x1p-20 + 0x1p-72*t.size*t.size), t.row}
		for i := range others {
			if b := &others[i]; !areApart(&a, b, sin, cos) {
				return reject("a leaf of its tree, near the turn %.6g, gives one colour to matches %d and %d, which may fit together", r.turn, b.row, a.row)
			}
		}
		w.byColour[colour] = append(others, a)
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	return nil
}

// areApart reports whether the residuals of two matches differ by at least the root of the sum of their squared
// bounds, however the sources turn by an angle with this sine and cosine.
func areApart(a, b *coloured, sin, cos float64) bool {
	p, q := b.source.Sub(a.source), b.target.Sub(a.target)
	pp, qq := p.Dot(p), q.Dot(q)
	allowed := ((1-0x1p-40)*(pp+qq) - a.squaredBound - b.squaredBound) / 2
	if allowed > 0 && allowed*allowed >= pp*qq {
		return true // their lengths differ by that much
	}
	normal := p.Cross(q)
	along, across := p.Dot(q), math.Sqrt(normal.Dot(normal))
	return across*cos > along*sin && along*cos+across*sin <= allowed
}
