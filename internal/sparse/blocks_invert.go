package sparse

import (
	"context"

	"github.com/certipose/certipose/internal/dense"
)

// Invert overwrites L with the inverse of L L', wherever L has a block (Takahashi, Fagan and Chin, 1973).
// Block then reads it. Its only error is that of ctx.
//
// With a panel as T on top of B, and Z the inverse on the rows of B, the inverse has -Z U in the place of B and
// inv(T T') + U' Z U in that of T, for U = B inv(T).
func (b *Blocks) Invert(ctx context.Context) error {
	var known, u, top dense.Matrix
	for k := len(b.pattern.supernodes) - 1; k >= 0; k-- {
		if err := ctx.Err(); err != nil {
			return err
		}
		s := &b.pattern.supernodes[k]
		entries, width := b.panel(s)
		height := len(entries)/width - width
		t, below := dense.View(width, width, entries), dense.View(height, width, entries[width*width:])
		u.Resize(height, width)
		copy(u.Data, below.Data)
		dense.Trsm(dense.Right, dense.NoTrans, t, u)
		top.Resize(width, width)
		clear(top.Data)
		for i := range width {
			top.Row(i)[i] = 1
		}
		dense.Trsm(dense.Left, dense.NoTrans, t, top)
		dense.Syrk(dense.Trans, 1, top, 0, t)
		if height == 0 {
			continue
		}
		known.Resize(height, height)
		b.gather(known, s.rows[s.width:])
		dense.Gemm(dense.NoTrans, dense.NoTrans, -1, known, u, 0, below)
		dense.GemmLower(dense.Trans, dense.NoTrans, -1, u, below, 1, t)
	}
	return nil
}

// gather copies the rows and columns of some nodes, which all have blocks in common, into a dense matrix.
func (b *Blocks) gather(dst dense.Matrix, nodes []int) {
	for j, column := range nodes {
		s := &b.pattern.supernodes[b.pattern.owner[column]]
		entries, width := b.panel(s)
		at := column - s.first
		entries = entries[at*b.size:]
		for i := j; i < len(nodes); i++ {
			for s.rows[at] != nodes[i] {
				at++
			}
			for r := range b.size {
				copy(dst.Row(i*b.size + r)[j*b.size:], entries[(at*b.size+r)*width:][:b.size])
			}
		}
	}
	dense.MirrorLower(dst)
}

// Block copies block (i, j) into dst, whose rows start stride apart. The nodes are linked or the same.
func (b *Blocks) Block(i, j int, dst []float64, stride int) {
	entries, width, transposed := b.locate(i, j)
	for r := range b.size {
		for c := range b.size {
			if transposed || i == j && c > r {
				dst[r*stride+c] = entries[c*width+r]
			} else {
				dst[r*stride+c] = entries[r*width+c]
			}
		}
	}
}
