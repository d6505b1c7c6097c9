package synthetic

import "fmt"

// maxHankelSize is the largest square matrix that package stls takes.
const maxHankelSize = 500

// HankelSeries returns the STRIDE paper's structured total least squares instance: the 2 size - 1 standard
// normal values that fill a square Hankel matrix with size rows.
func HankelSeries(size int, seed uint64) ([]float64, error) {
	if size < 1 || size > maxHankelSize {
		return nil, fmt.Errorf("the size is %d: it must be from 1 to %d", size, maxHankelSize)
	}
	random := NewRandom(seed)
	series := make([]float64, 2*size-1)
	for i := range series {
		series[i] = random.NormFloat64()
	}
	return series, nil
}
