package blend

import "github.com/certipose/certipose/internal/simd"

func patchDistance(a []uint8, strideA int, b []uint8, strideB int) int32 {
	if simd.AVX2() {
		return patchDistanceAVX2(&a[0], strideA, &b[0], strideB)
	}
	return patchDistanceGo(a, strideA, b, strideB)
}

// terms are the kernels' constants, in the order in which the assembly reads them.
var terms = [...]float32{0, 1, 2, 3, 4, 5, 6, 7, 1.0 / white, 0.5}

func (s *stroke) add(sums, weights, samples *vector) {
	if simd.AVX2() {
		addStrokeAVX2(s, sums, weights, samples, &terms[0])
		return
	}
	s.addGo(sums, weights, samples)
}

func resolve(row, alpha []uint8, sums, weights []float32, uncovered uint8) {
	done := 0
	if simd.AVX2() && len(row) >= vectorWidth {
		done = len(row) &^ (vectorWidth - 1)
		resolveAVX2(row[:done], &alpha[:done][0], &sums[:done][0], &weights[:done][0], &terms[0], int32(uncovered))
	}
	resolveGo(row[done:], alpha[done:], sums[done:], weights[done:], uncovered)
}

//go:noescape
func addStrokeAVX2(s *stroke, sums, weights, samples *vector, terms *float32)

//go:noescape
func resolveAVX2(row []uint8, alpha *uint8, sums, weights, terms *float32, uncovered int32)

//go:noescape
func patchDistanceAVX2(a *uint8, strideA int, b *uint8, strideB int) int32
