package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
)

const (
	tileVectors = 3 // vectors across a whole tile
	tileUnroll  = 4
)

// tile keeps a strip×vectors block of the product in registers.
func (t target) tile(vectors int) {
	t.begin(fmt.Sprint("tile", vectors),
		"func(depth int, alpha T, a []T, lda int, b []T, ldb int, beta T, c []T, ldc int, ahead []T)")
	c := t.rows("c", "ldc", t.strip)
	for i := range t.strip {
		for j := range (vectors*t.width + 63) / 64 {
			build.PREFETCHT0(c.at(i, 64*j))
		}
		build.PREFETCHT0(c.at(i, vectors*t.width-1))
	}
	t.zero(0, t.strip*vectors)
	t.accumulateTile(vectors)
	t.storeTile(vectors)
}

func (t target) accumulateTile(vectors int) {
	depth, ahead := integer("depth"), pointer("ahead")
	a, b, ldb := t.rows("a", "lda", t.strip), pointer("b"), t.inBytes(integer("ldb"))
	firstB := t.strip * tileVectors
	firstA, spread := firstB+tileVectors, t.strip/4 // registers to spare for entries of a
	steps := func(count int) {
		for k := range count {
			for j := range vectors {
				build.VMOVUPS(b.Offset(j*t.width), t.v(firstB+j))
			}
			build.ADDQ(ldb, b.Base)
			for i := range t.strip {
				entry := t.v(firstA + i%spread)
				t.broadcast(a.at(i, k*t.size()), entry)
				for j := range vectors {
					t.fma(t.v(firstB+j), entry, t.v(i*vectors+j))
				}
			}
		}
		advance(count*t.size(), a.bases...)
	}
	repeat("unrolled", depth, tileUnroll, func() {
		build.PREFETCHT1(ahead)
		advance(tileUnroll*t.size(), ahead)
		steps(tileUnroll)
	})
	repeat("single", depth, 1, func() { steps(1) })
}

func (t target) storeTile(vectors int) {
	c, factor := t.rows("c", "ldc", t.strip), t.v(t.strip*tileVectors)
	t.broadcast(scalar("alpha"), factor)
	for i := range t.strip * vectors {
		t.mul(factor, t.v(i), t.v(i))
	}
	t.broadcast(scalar("beta"), factor)
	t.jumpIfZero(scalar("beta"), "store")
	for i := range t.strip * vectors {
		t.fma(c.at(i/vectors, i%vectors*t.width), factor, t.v(i))
	}
	build.Label("store")
	for i := range t.strip * vectors {
		build.VMOVUPS(t.v(i), c.at(i/vectors, i%vectors*t.width))
	}
	end()
}

// jumpIfZero tests the bits of a number, less its sign.
func (t target) jumpIfZero(number operand.Mem, label string) {
	bits := build.GP64()
	if t.bits == 32 {
		build.MOVL(number, bits.As32())
		build.SHLL(operand.U8(1), bits.As32())
	} else {
		build.MOVQ(number, bits)
		build.SHLQ(operand.U8(1), bits)
	}
	build.JZ(operand.LabelRef(label))
}

// substitute is forward substitution on one tile, in registers, with true divisions.
func (t target) substitute() {
	t.begin("substitute", "func(l []T, ldl int, b []T)")
	l, b, entry := t.rows("l", "ldl", t.strip), pointer("b"), t.v(t.strip*tileVectors)
	for i := range t.strip * tileVectors {
		build.VMOVUPS(b.Offset(i*t.width), t.v(i))
	}
	for k := range t.strip {
		t.broadcast(l.at(k, k*t.size()), entry)
		for j := k * tileVectors; j < (k+1)*tileVectors; j++ {
			build.VDIVPD(entry, t.v(j), t.v(j))
			build.VMOVUPS(t.v(j), b.Offset(j*t.width))
		}
		for i := k + 1; i < t.strip; i++ {
			t.broadcast(l.at(i, k*t.size()), entry)
			for j := range tileVectors {
				build.VFNMADD231PD(t.v(k*tileVectors+j), entry, t.v(i*tileVectors+j))
			}
		}
	}
	end()
}
