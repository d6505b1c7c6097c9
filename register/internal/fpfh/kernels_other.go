//go:build !amd64

package fpfh

func vectorClassifier() classifyFunc { return nil }

func addHistograms(sum *histogram, list []int32, all []histogram) { addPlain(sum, list, all) }
