//go:build !amd64

package features

func weightedSum(dst []float32, rows [][]float32, weights []float32) {
	weightedSumGo(dst, rows, weights)
}

func markExtrema(marks []uint8, rows *neighbourhood, threshold float32) {
	markExtremaGo(marks, rows, threshold)
}
