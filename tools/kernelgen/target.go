package main

import (
	"fmt"
	"strings"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

type instructionSet struct {
	name  string
	width int // bytes in a vector
	strip int // rows that a kernel handles at once
	spec  reg.Spec
}

var (
	avx2   = instructionSet{"AVX2", 32, 4, reg.S256}
	avx512 = instructionSet{"AVX512", 64, 8, reg.S512}
)

type variadic func(...operand.Op)

// precision holds the instructions for one floating-point type.
type precision struct {
	bits                     int
	broadcast, add, mul, fma variadic
	addPairs                 func(a, b, sum operand.Op)
}

var (
	float32s = precision{32, build.VBROADCASTSS, build.VADDPS, build.VMULPS, build.VFMADD231PS, build.VHADDPS}
	float64s = precision{64, build.VBROADCASTSD, build.VADDPD, build.VMULPD, build.VFMADD231PD, build.VHADDPD}
)

// target emits code for one instruction set and precision. Vector registers are
// assigned by hand, because the horizontal sums reach only the first sixteen.
type target struct {
	instructionSet
	precision
}

func (t target) size() int { return t.bits / 8 }

func vector(i int, spec reg.Spec) reg.Register {
	return reg.LookupPhysical(reg.KindVector, reg.Index(i), spec)
}

func (t target) v(i int) reg.Register { return vector(i, t.spec) }
func ymm(i int) reg.Register          { return vector(i, reg.S256) }
func xmm(i int) reg.Register          { return vector(i, reg.S128) }

// begin opens a function; T in the signature stands for the number type.
func (t target) begin(name, signature string) {
	signature = strings.ReplaceAll(signature, "T", fmt.Sprint("float", t.bits))
	build.TEXT(fmt.Sprintf("%s%sFloat%d", name, t.name, t.bits), build.NOSPLIT, signature)
	build.Pragma("noescape")
}

func end() {
	build.VZEROUPPER()
	build.RET()
}

func integer(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }

func pointer(name string) operand.Mem {
	return operand.Mem{Base: build.Load(build.Param(name).Base(), build.GP64())}
}

func length(name string) reg.Register { return build.Load(build.Param(name).Len(), build.GP64()) }

// inBytes turns a count of numbers into bytes, in place.
func (t target) inBytes(count reg.Register) reg.Register {
	build.SHLQ(operand.U8(1+t.bits/32), count)
	return count
}

// scalar returns the address of a floating-point parameter.
func scalar(name string) operand.Mem {
	parameter, err := build.Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	return parameter.Addr
}

func advance(bytes int, pointers ...operand.Mem) {
	for _, p := range pointers {
		build.ADDQ(operand.U32(bytes), p.Base)
	}
}

// repeat runs body, and takes step from count, while count is at least step.
func repeat(label string, count reg.Register, step int, body func()) {
	build.CMPQ(count, operand.U32(step))
	build.JLT(operand.LabelRef(label + "Done"))
	build.Label(label)
	body()
	build.SUBQ(operand.U32(step), count)
	build.CMPQ(count, operand.U32(step))
	build.JGE(operand.LabelRef(label))
	build.Label(label + "Done")
}

// zero clears count vector registers from first on.
func (t target) zero(first, count int) {
	for i := first; i < first+count; i++ {
		build.VXORPS(t.v(i), t.v(i), t.v(i))
	}
}

// rows addresses several rows of a matrix with one base register for each four.
type rows struct {
	bases          []operand.Mem
	stride, triple reg.Register
}

func (t target) rows(data, stride string, count int) rows {
	r := rows{bases: []operand.Mem{pointer(data)}, stride: t.inBytes(integer(stride)), triple: build.GP64()}
	build.LEAQ(operand.Mem{Base: r.stride}.Idx(r.stride, 2), r.triple)
	if count > 4 {
		r.bases = append(r.bases, r.later(4).bases[0])
	}
	return r
}

// later addresses the four rows that start count rows down.
func (r rows) later(count uint8) rows {
	next := build.GP64()
	build.LEAQ(r.bases[0].Idx(r.stride, count), next)
	return rows{[]operand.Mem{{Base: next}}, r.stride, r.triple}
}

func (r rows) at(row, offset int) operand.Mem {
	base := r.bases[row/4].Offset(offset)
	return []operand.Mem{base, base.Idx(r.stride, 1), base.Idx(r.stride, 2), base.Idx(r.triple, 1)}[row%4]
}

// fold adds the upper half of a 512-bit register to its lower half.
func (t target) fold(i, spare int) {
	if t.width == 64 {
		build.VEXTRACTF64X4(operand.U8(1), t.v(i), ymm(spare))
		t.add(ymm(spare), ymm(i), ymm(i))
	}
}

// storeSums writes the sums of the lanes of four registers, from first on, to out.
func (t target) storeSums(first, spare int, out operand.Mem) {
	for i := range 4 {
		t.fold(first+i, spare)
	}
	a, b, c, d := ymm(first), ymm(first+1), ymm(first+2), ymm(first+3)
	t.addPairs(b, a, a)
	t.addPairs(d, c, c)
	if t.bits == 32 {
		t.addPairs(c, a, a)
		build.VEXTRACTF128(operand.U8(1), a, xmm(spare))
		t.add(xmm(spare), xmm(first), xmm(first))
		build.VMOVUPS(xmm(first), out)
		return
	}
	build.VPERM2F128(operand.U8(0x20), c, a, b)
	build.VPERM2F128(operand.U8(0x31), c, a, d)
	t.add(b, d, a)
	build.VMOVUPS(a, out)
}
