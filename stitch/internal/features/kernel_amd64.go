package features

import "github.com/certipose/certipose/internal/simd"

func weightedSum(dst []float32, rows [][]float32, weights []float32) {
	if simd.AVX2() && len(dst) >= 4*vectorWidth {
		weightedSumAVX2(dst, rows, weights)
		return
	}
	weightedSumGo(dst, rows, weights)
}

func markExtrema(marks []uint8, rows *neighbourhood, threshold float32) {
	if simd.AVX2() && len(marks) > 0 {
		markExtremaAVX2(marks, rows, threshold)
		return
	}
	markExtremaGo(marks, rows, threshold)
}

//go:noescape
func weightedSumAVX2(dst []float32, rows [][]float32, weights []float32)

//go:noescape
func markExtremaAVX2(marks []uint8, rows *neighbourhood, threshold float32)
