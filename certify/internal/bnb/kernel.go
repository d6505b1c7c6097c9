package bnb

import "github.com/certipose/certipose/internal/simd"

// sortSlack entries past the end of a sorting's slices, or of what a cone keeps, may be overwritten.
const sortSlack = 8

// instructions names a version of the inner loops, which are the functions that end in Plain.
type instructions int

const (
	plainGo instructions = iota
	avx2
	avx512
)

// kernel is the version in use: the fastest that can run here, unless CERTIPOSE_KERNEL names a slower one.
var kernel = chooseKernel(simd.Requested())

func chooseKernel(name string) instructions {
	if asked, ok := map[string]instructions{"go": plainGo, "avx2": avx2}[name]; ok {
		return min(asked, fastestKernel())
	}
	return fastestKernel()
}
