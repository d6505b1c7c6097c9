package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
)

// sweep runs body on each vector of the slice x, four at a time while it can.
func (t target) sweep(body func(i int), pointers ...operand.Mem) {
	bytes := t.inBytes(length("x"))
	pass := func(label string, vectors int) {
		repeat(label, bytes, vectors*t.width, func() {
			for i := range vectors {
				body(i)
			}
			advance(vectors*t.width, pointers...)
		})
	}
	pass("unrolled", 4)
	pass("single", 1)
}

func (t target) dot() {
	t.begin("dot", "func(x, y []T) T")
	x, y := pointer("x"), pointer("y")
	t.zero(0, 4)
	t.sweep(func(i int) {
		build.VMOVUPS(x.Offset(i*t.width), t.v(4+i))
		t.fma(y.Offset(i*t.width), t.v(4+i), t.v(i))
	}, x, y)
	t.add(t.v(1), t.v(0), t.v(0))
	t.add(t.v(3), t.v(2), t.v(2))
	t.add(t.v(2), t.v(0), t.v(0))
	t.fold(0, 1)
	build.VEXTRACTF128(operand.U8(1), ymm(0), xmm(1))
	t.add(xmm(1), xmm(0), xmm(0))
	for range 64 / t.bits {
		t.addPairs(xmm(0), xmm(0), xmm(0))
	}
	build.VZEROUPPER()
	build.Store(xmm(0), build.ReturnIndex(0))
	build.RET()
}

func (t target) axpy() {
	t.begin("axpy", "func(alpha T, x, y []T)")
	x, y, alpha := pointer("x"), pointer("y"), t.v(4)
	t.broadcast(scalar("alpha"), alpha)
	t.sweep(func(i int) {
		build.VMOVUPS(y.Offset(i*t.width), t.v(i))
		t.fma(x.Offset(i*t.width), alpha, t.v(i))
		build.VMOVUPS(t.v(i), y.Offset(i*t.width))
	}, x, y)
	end()
}

func (t target) scal() {
	t.begin("scal", "func(alpha T, x []T)")
	x, alpha := pointer("x"), t.v(4)
	t.broadcast(scalar("alpha"), alpha)
	t.sweep(func(i int) {
		t.mul(x.Offset(i*t.width), alpha, t.v(i))
		build.VMOVUPS(t.v(i), x.Offset(i*t.width))
	}, x)
	end()
}

// stripKernel reads a strip of rows once, to take their products with x, to add
// a weighted sum of them to y, or both.
func (t target) stripKernel(name string, products, sums bool) {
	signature, vectorName := "func(a []T, lda int", "y"
	if products {
		signature, vectorName = signature+", x, products []T", "x"
	}
	if sums {
		signature += ", weights, y []T"
	}
	t.begin(name, signature+")")
	a, bytes := t.rows("a", "lda", t.strip), t.inBytes(length(vectorName))
	weight := func(i int) operand.Op { return t.v(t.strip + i) }
	entry, xs, ys := t.v(2*t.strip), t.v(2*t.strip+1), t.v(2*t.strip+2)
	var x, y operand.Mem
	if products {
		x = pointer("x")
		t.zero(0, t.strip)
	}
	if sums {
		y = pointer("y")
		weights := pointer("weights")
		for i := range t.strip {
			t.broadcast(weights.Offset(i*t.size()), weight(i))
		}
	}
	repeat("column", bytes, t.width, func() {
		if products {
			build.VMOVUPS(x, xs)
			advance(t.width, x)
		}
		if sums {
			build.VMOVUPS(y, ys)
		}
		for i := range t.strip {
			build.VMOVUPS(a.at(i, 0), entry)
			if products {
				t.fma(entry, xs, t.v(i))
			}
			if sums {
				t.fma(entry, weight(i), ys)
			}
		}
		if sums {
			build.VMOVUPS(ys, y)
			advance(t.width, y)
		}
		advance(t.width, a.bases...)
	})
	if products {
		out := pointer("products")
		for i := 0; i < t.strip; i += 4 {
			t.storeSums(i, t.strip, out.Offset(i*t.size()))
		}
	}
	end()
}

// secular evaluates the terms of the secular equation. The sign of a quotient
// tells on which side of the root its pole lies.
func (t target) secular() {
	t.begin("secular", "func(poles, weights []T, origin, shift T, quotients []T, sums *[4]T)")
	poles, weights, quotients := pointer("poles"), pointer("weights"), pointer("quotients")
	bytes := t.inBytes(length("poles"))
	zero, origin, shift, weight, quotient, part := t.v(4), t.v(5), t.v(6), t.v(7), t.v(8), t.v(9)
	t.zero(0, 5)
	t.broadcast(scalar("origin"), origin)
	t.broadcast(scalar("shift"), shift)
	repeat("pole", bytes, t.width, func() {
		build.VMOVUPS(poles, quotient)
		build.VSUBPD(origin, quotient, quotient)
		build.VSUBPD(shift, quotient, quotient)
		build.VMOVUPS(weights, weight)
		build.VDIVPD(quotient, weight, quotient)
		build.VMOVUPS(quotient, quotients)
		for side, clamp := range []variadic{build.VMINPD, build.VMAXPD} {
			clamp(quotient, zero, part)
			t.fma(weight, part, t.v(side))
			t.fma(part, part, t.v(2+side))
		}
		advance(t.width, poles, weights, quotients)
	})
	t.storeSums(0, 4, operand.Mem{Base: integer("sums")})
	end()
}
