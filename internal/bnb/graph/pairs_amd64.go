package graph

import (
	"os"

	"golang.org/x/sys/cpu"
)

var useAVX2 = cpu.X86.HasAVX2 && cpu.X86.HasFMA && os.Getenv("CERTIPOSE_KERNEL") != "go"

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
