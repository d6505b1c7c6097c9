// Command kernelgen writes the amd64 assembly of internal/dense: every kernel
// for AVX2 and AVX-512, in single and double precision. The contract of each
// kernel is on the kernels type of that package.
//
// Run it with "go generate ./internal/dense".
package main

import (
	"github.com/mmcloughlin/avo/build"
)

func main() {
	for _, set := range []instructionSet{avx2, avx512} {
		for _, number := range []precision{float32s, float64s} {
			t := target{set, number}
			for vectors := 1; vectors <= tileVectors; vectors++ {
				t.tile(vectors)
			}
			t.move()
			t.dot()
			t.axpy()
			t.scal()
			t.stripKernel("dots", true, false)
			t.stripKernel("axpys", false, true)
			t.stripKernel("symv", true, true)
		}
		target{set, float64s}.substitute()
		target{set, float64s}.secular()
		target{set, float64s}.narrow()
		target{set, float64s}.widen()
	}
	target{avx2, float32s}.transpose()
	target{avx2, float64s}.transpose()
	build.Generate()
}
