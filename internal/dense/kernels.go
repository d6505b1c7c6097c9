package dense

import (
	"sync"

	"github.com/certipose/certipose/internal/simd"
)

//go:generate go run -C ../../tools/kernelgen . -out ../../internal/dense/kernels_amd64.s -stubs ../../internal/dense/stubs_amd64.go -pkg dense

const (
	tileVectors = 3                // vectors across a whole tile
	maxStrip    = 8                // rows of the highest tile
	maxTileCols = tileVectors * 16 // columns of the widest
)

// kernels are the innermost loops for one instruction set and precision. They
// check nothing. The length of every vector is a multiple of lanes, and a
// matrix is its storage and its stride.
type kernels[T float] struct {
	lanes int // numbers in a vector register, a power of two
	strip int // rows that the kernels below handle at once
	// blockCols is the width of a packed block of a product, sized for the second-level cache.
	blockCols int

	// tile[v-1] sets c = alpha·a·b + beta·c, where a is strip×depth and b is
	// depth×(v·lanes). With beta zero, c is not read. It may prefetch ahead.
	tile [tileVectors]func(depth int, alpha T, a []T, lda int, b []T, ldb int, beta T, c []T, ldc int, ahead []T)
	// substitute overwrites b, a whole tile without gaps, with l⁻¹·b. Double precision only.
	substitute func(l []T, ldl int, b []T)
	// move copies a block.
	move func(rows, cols int, src []T, lds int, dst []T, ldd int)
	// transpose writes four rows of src as four columns of dst; cols is a multiple of four.
	transpose func(cols int, src []T, lds int, dst []T, ldd int)

	dot  func(x, y []T) T
	axpy func(alpha T, x, y []T)
	scal func(alpha T, x []T)

	// dots sets products = a·x for a strip of rows a.
	dots func(a []T, lda int, x, products []T)
	// axpys adds aᵀ·weights to y for a strip of rows a.
	axpys func(a []T, lda int, weights, y []T)
	// symv is dots and axpys in one pass over a.
	symv func(a []T, lda int, x, products, weights, y []T)

	// secular sets quotients = weights/((poles-origin)-shift). The sums are those of
	// weight·quotient over the negative and over the positive quotients, then those
	// of quotient² likewise. Double precision only.
	secular func(poles, weights []T, origin, shift T, quotients []T, sums *[4]T)

	// narrow sets the block dst = alpha·src in single precision, and widen sets y = x. Double precision only.
	narrow func(rows, cols int, alpha T, src []T, lds int, dst []float32, ldd int)
	widen  func(x []float32, y []T)

	products, roughProducts, solves, gemvs, scratches sync.Pool
}

func (k *kernels[T]) tileCols() int { return tileVectors * k.lanes }

// whole returns the part of a length that fills whole vectors.
func (k *kernels[T]) whole(n int) int { return n &^ (k.lanes - 1) }

// borrow takes a workspace from a pool, or makes one.
func borrow[W any](pool *sync.Pool) *W {
	if w, ok := pool.Get().(*W); ok {
		return w
	}
	return new(W)
}

// A kernelSet is the kernels of one instruction set.
type kernelSet struct {
	name   string
	single *kernels[float32]
	double *kernels[float64]
}

// kernelSets returns the sets that this processor can run, the fastest first.
func kernelSets() []kernelSet {
	return append(assemblySets(), kernelSet{"go", portable[float32](2, 4), portable[float64](2, 4)})
}

// chooseKernels returns the set of that name if the processor can run it, and else the fastest.
func chooseKernels(name string) (string, *kernels[float32], *kernels[float64]) {
	sets := kernelSets()
	chosen := sets[0]
	for _, set := range sets {
		if set.name == name {
			chosen = set
		}
	}
	return chosen.name, chosen.single, chosen.double
}

var kernelName, single, double = chooseKernels(simd.Requested())
