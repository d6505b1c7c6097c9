package features

import "github.com/certipose/certipose/internal/simd"

func weightedSum(dst []float32, rows [][]float32, weights []float32) {
	if simd.AVX2() && len(dst) >= 4*vectorWidth {
		weightedSumAVX2(dst, rows, weights)
		return
	}
	weightedSumGo(dst, rows, weights)
}

// markExtrema reads a vector beyond those that it marks, and needs two vectors of spare for each that it reads.
func markExtrema(marks []uint8, rows *neighbourhood, threshold float32, spare []float32) {
	if simd.AVX2() && len(marks) > 0 {
		markExtremaAVX2(marks, rows, &spare[:2*vectorWidth*(len(marks)+1)][0], threshold)
		return
	}
	markExtremaGo(marks, rows, threshold)
}

func toFixed(dst []uint16, src []float32) {
	done := 0
	if simd.AVX2() && len(dst) >= 2*vectorWidth {
		done = len(dst) &^ (2*vectorWidth - 1)
		toFixedAVX2(dst[:done], src[:done], fixedOne)
	}
	toFixedGo(dst[done:], src[done:])
}

func sample(dst []float32, l *lattice, r *raster, at *placement) {
	if simd.AVX2() {
		sampleAVX2(dst, &l.across[0], &l.down[0], &r.values[0], r.width, at)
		return
	}
	sampleGo(dst, l, r, at)
}

// The constants of two kernels, in the order in which the assembly reads them.
var (
	gradientTerms = [...]float32{tiny, atanCubic, atanLinear, 0.125, 0.25, 0.5}
	voteTerms     = [...]float32{0, 1, 2, 3, 4, 5, 6, 7, directions}
)

func gradients(p *patch, side int) {
	if simd.AVX2() {
		gradientsAVX2(p.lengths[:gradientCount(side)], &p.turns[0], &p.samples[0], side, &gradientTerms[0])
		return
	}
	gradientsGo(p, side)
}

func shareVotes(votes, lengths, turns []float32) {
	if simd.AVX2() {
		shareVotesAVX2(&votes[:directions*len(lengths)][0], lengths, &turns[0], &voteTerms[0])
		return
	}
	shareVotesGo(votes, lengths, turns)
}

func roots(dst *[descriptorLength]uint8, histogram *[descriptorLength]float32, scale float32) {
	if simd.AVX2() {
		rootsAVX2(dst, histogram, scale)
		return
	}
	rootsGo(dst, histogram, scale)
}

//go:noescape
func toFixedAVX2(dst []uint16, src []float32, one float32)

//go:noescape
func sampleAVX2(dst []float32, across, down *float32, values *uint16, width int, at *placement)

//go:noescape
func gradientsAVX2(lengths []float32, turns, samples *float32, side int, terms *float32)

//go:noescape
func shareVotesAVX2(votes *float32, lengths []float32, turns, terms *float32)

//go:noescape
func rootsAVX2(dst *[descriptorLength]uint8, histogram *[descriptorLength]float32, scale float32)

//go:noescape
func weightedSumAVX2(dst []float32, rows [][]float32, weights []float32)

//go:noescape
func markExtremaAVX2(marks []uint8, rows *neighbourhood, spare *float32, threshold float32)
