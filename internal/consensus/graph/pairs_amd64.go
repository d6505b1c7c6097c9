package graph

import (
	"golang.org/x/sys/cpu"

	"github.com/certipose/certipose/internal/simd"
)

var useAVX2 = simd.AVX2() && cpu.X86.HasFMA

func (b *block) consistent(from *block, i int) uint64 {
	if useAVX2 {
		return consistentAVX2(b, from, i, 2*(1+boundSlack), distanceSlack)
	}
	return b.consistentPlain(from, i)
}

// consistentAVX2 is the assembly twin of consistentPlain.
//
//go:noescape
func consistentAVX2(b, from *block, i int, boundFactor, sumFactor float64) uint64

// countCommon is in assembly because Go tests for the instruction at each word, which takes three times as long.
func (s set) countCommon(other set) int {
	if useAVX2 && cpu.X86.HasPOPCNT {
		return countCommonPOPCNT(s, other[:len(s)])
	}
	return s.countCommonPlain(other)
}

// countCommonPOPCNT is the assembly twin of countCommonPlain.
//
//go:noescape
func countCommonPOPCNT(a, b set) int
