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
