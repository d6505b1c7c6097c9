package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// rowsAhead is how far a copy prefetches. The rows of a block are too short for the hardware to do it.
const rowsAhead = 8

// eachVector runs move on each vector of the block src, and its place in dst, whose numbers are of type to.
func (t target) eachVector(to precision, move func(src, dst operand.Mem)) {
	rows, lds, ldd := integer("rows"), t.inBytes(integer("lds")), target{precision: to}.inBytes(integer("ldd"))
	srcRow, dstRow := pointer("src"), pointer("dst")
	repeat("row", rows, 1, func() {
		src, dst := operand.Mem{Base: build.GP64()}, operand.Mem{Base: build.GP64()}
		build.MOVQ(srcRow.Base, src.Base)
		build.MOVQ(dstRow.Base, dst.Base)
		repeat("vector", integer("cols"), t.width/t.size(), func() {
			build.PREFETCHT0(src.Idx(lds, rowsAhead))
			move(src, dst)
			advance(t.width, src)
			advance(t.width*to.bits/t.bits, dst)
		})
		build.ADDQ(lds, srcRow.Base)
		build.ADDQ(ldd, dstRow.Base)
	})
	end()
}

func (t target) move() {
	t.begin("move", "func(rows, cols int, src []T, lds int, dst []T, ldd int)")
	t.eachVector(t.precision, func(src, dst operand.Mem) {
		build.VMOVUPS(src, t.v(0))
		build.VMOVUPS(t.v(0), dst)
	})
}

func (t target) narrow() {
	t.begin("narrow", "func(rows, cols int, alpha T, src []T, lds int, dst []float32, ldd int)")
	t.broadcast(scalar("alpha"), t.v(1))
	t.eachVector(float32s, func(src, dst operand.Mem) {
		t.mul(src, t.v(1), t.v(0))
		var half reg.Register
		if t.width == 64 {
			half = ymm(0)
			build.VCVTPD2PS(t.v(0), half)
		} else {
			half = xmm(0)
			build.VCVTPD2PSY(t.v(0), half)
		}
		build.VMOVUPS(half, dst)
	})
}

func (t target) widen() {
	t.begin("widen", "func(x []float32, y []T)")
	x, y := pointer("x"), pointer("y")
	repeat("vector", t.inBytes(length("y")), t.width, func() {
		build.VCVTPS2PD(x, t.v(0))
		build.VMOVUPS(t.v(0), y)
		advance(t.width/2, x)
		advance(t.width, y)
	})
	end()
}

// transpose turns four rows into four columns, a 4×4 block at a time.
func (t target) transpose() {
	t.begin("transpose", "func(cols int, src []T, lds int, dst []T, ldd int)")
	cols, src, dst := integer("cols"), t.rows("src", "lds", 4), t.rows("dst", "ldd", 4)
	v, shuffle := ymm, shuffleFloat64
	if t.bits == 32 {
		v, shuffle = xmm, shuffleFloat32
	}
	ahead := src.later(4)
	repeat("block", cols, 4, func() {
		for i := range 4 {
			build.PREFETCHT0(ahead.at(i, 0))
			build.VMOVUPS(src.at(i, 0), v(i))
		}
		shuffle()
		for i := range 4 {
			build.VMOVUPS(v(i), dst.at(i, 0))
		}
		advance(4*t.size(), src.bases[0], ahead.bases[0])
		build.LEAQ(dst.bases[0].Idx(dst.stride, 4), dst.bases[0].Base)
	})
	end()
}

func shuffleFloat64() {
	for i := 0; i < 4; i += 2 {
		build.VUNPCKLPD(ymm(i+1), ymm(i), ymm(4+i))
		build.VUNPCKHPD(ymm(i+1), ymm(i), ymm(5+i))
	}
	for i := range 2 {
		build.VPERM2F128(operand.U8(0x20), ymm(6+i), ymm(4+i), ymm(i))
		build.VPERM2F128(operand.U8(0x31), ymm(6+i), ymm(4+i), ymm(2+i))
	}
}

func shuffleFloat32() {
	for i := 0; i < 4; i += 2 {
		build.VUNPCKLPS(xmm(i+1), xmm(i), xmm(4+i))
		build.VUNPCKHPS(xmm(i+1), xmm(i), xmm(5+i))
	}
	for i := range 2 {
		build.VUNPCKLPD(xmm(6+i), xmm(4+i), xmm(2*i))
		build.VUNPCKHPD(xmm(6+i), xmm(4+i), xmm(2*i+1))
	}
}
