package fpfh

import "github.com/certipose/certipose/internal/simd"

var useAVX2 = simd.AVX2()

func vectorClassifier() classifyFunc {
	if useAVX2 {
		return classifyAVX2
	}
	return nil
}

//go:noescape
func classifyAVX2(codes []uint32, list []int32, samples []sample, centre *sample, innerShell float32)

// addHistograms is addPlain for a list that is not empty.
func addHistograms(sum *histogram, list []int32, all []histogram) {
	if useAVX2 {
		addAVX2(sum, list, all)
	} else {
		addPlain(sum, list, all)
	}
}

//go:noescape
func addAVX2(sum *histogram, list []int32, all []histogram)
