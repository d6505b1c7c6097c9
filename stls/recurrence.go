package stls

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/certipose/certipose/internal/dense"
)

// The window of recurrenceStart is as long as windowWork multiplications allow, up to longestWindow.
const (
	windowWork    = 1e9
	longestWindow = 300
)

// recurrenceStart returns a start for a Hankel or Toeplitz structure on one series, by Kung's subspace method,
// or nil if that does not apply. Long windows of the series average out the noise: their leading principal
// components obey the recurrence far better than the data do, and tell close frequencies apart.
func (m *model) recurrenceStart(ctx context.Context, structure Structure) []float64 {
	hankel, isHankel := structure.(Hankel)
	_, isToeplitz := structure.(Toeplitz)
	length := min(len(m.data)/2, longestWindow, int(math.Sqrt(windowWork/float64(len(m.data)))))
	if isSeries := isToeplitz || (isHankel && hankel.Channels <= 1); !isSeries || m.rows < 2 || length < 2*m.rows {
		return nil
	}
	var eigen dense.Eigen
	gram := dense.New(length, length)
	addWindows(gram, m.data)
	_, components, err := eigen.Largest(ctx, gram, m.rows-1)
	if err != nil {
		return nil
	}
	z := shiftPolynomial(components)
	if isToeplitz && !m.transposed {
		slices.Reverse(z)
	}
	return z
}

// shiftPolynomial returns the characteristic polynomial, lowest power first, of the map that best moves the
// components on by one sample, or nil if there is none.
func shiftPolynomial(components dense.Matrix) []float64 {
	order, length := components.Rows, components.Cols
	samples := mat.NewDense(length, order, nil)
	for i := range order {
		samples.SetCol(i, components.Row(i))
	}
	var shift mat.Dense
	var eigen mat.Eigen
	if shift.Solve(samples.Slice(0, length-1, 0, order), samples.Slice(1, length, 0, order)) != nil || !eigen.Factorize(&shift, mat.EigenNone) {
		return nil
	}
	polynomial := make([]complex128, order+1)
	polynomial[0] = 1
	for _, root := range eigen.Values(nil) {
		for i := order; i > 0; i-- {
			polynomial[i] = polynomial[i-1] - root*polynomial[i]
		}
		polynomial[0] *= -root
	}
	z := make([]float64, order+1)
	for i, c := range polynomial {
		z[i] = real(c)
	}
	if !normalise(z) {
		return nil
	}
	return z
}

// addWindows adds the outer product of each window of the series to the lower triangle of gram.
func addWindows(gram dense.Matrix, series []float64) {
	count := len(series) - gram.Rows + 1
	for i := range gram.Rows {
		for j := range i + 1 {
			gram.Row(i)[j] += dense.Dot(series[i:][:count], series[j:][:count])
		}
	}
}
