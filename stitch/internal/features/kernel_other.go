//go:build !amd64

package features

func weightedSum(dst []float32, rows [][]float32, weights []float32) {
	weightedSumGo(dst, rows, weights)
}

func markExtrema(marks []uint8, rows *neighbourhood, threshold float32, _ []float32) {
	markExtremaGo(marks, rows, threshold)
}

func toFixed(dst []uint16, src []float32) { toFixedGo(dst, src) }

func sample(dst []float32, l *lattice, r *raster, at *placement) { sampleGo(dst, l, r, at) }

func gradients(p *patch, side int) { gradientsGo(p, side) }

func shareVotes(votes, lengths, turns []float32) { shareVotesGo(votes, lengths, turns) }

func roots(dst *[descriptorLength]uint8, histogram *[descriptorLength]float32, scale float32) {
	rootsGo(dst, histogram, scale)
}
