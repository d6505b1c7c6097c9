//go:build !amd64

package blend

func patchDistance(a []uint8, strideA int, b []uint8, strideB int) int32 {
	return patchDistanceGo(a, strideA, b, strideB)
}

func (s *stroke) add(sums, weights, samples *vector) { s.addGo(sums, weights, samples) }

func resolve(row, alpha []uint8, sums, weights []float32, uncovered uint8) {
	resolveGo(row, alpha, sums, weights, uncovered)
}
