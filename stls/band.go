package stls

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/certipose/certipose/internal/dense"
	"github.com/certipose/certipose/internal/memory"
)

// maxFactorWork limits the multiplications of one factorisation, which cannot be interrupted.
const maxFactorWork = 1e10

// span is the range of columns that one parameter appears in.
type span struct {
	parameter, first, last int
}

// band factors G G' + ridge I, where G is the derivative of z'L(u) in u. Each parameter of the built-in
// structures appears in a few neighbouring columns, so the factor is banded. It comes from Givens
// rotations of G', which keep the digits that forming G G' would lose on a long, smooth series.
type band struct {
	model *model
	// spans is in the order of the first column.
	spans []span
	// origin[i]+j is where g holds the entry of parameter i and column j.
	origin []int
	g      []float64
	// r is the upper triangular factor: its row j starts at the diagonal.
	r   dense.Matrix
	row []float64
}

func newBand(m *model) (*band, error) {
	spans := make([]span, len(m.data))
	for i := range spans {
		spans[i] = span{parameter: i, first: m.cols, last: -1}
	}
	for _, e := range m.terms {
		s := &spans[e.Parameter]
		s.first, s.last = min(s.first, e.Col), max(s.last, e.Col)
	}
	spans = slices.DeleteFunc(spans, func(s span) bool { return s.last < 0 })
	slices.SortStableFunc(spans, func(a, b span) int { return cmp.Compare(a.first, b.first) })

	b := &band{model: m, spans: spans, origin: make([]int, len(m.data))}
	width, size := 0, 0
	for _, s := range spans {
		b.origin[s.parameter] = size - s.first
		size += s.last - s.first + 1
		width = max(width, s.last-s.first+1)
	}
	if float64(len(spans))*float64(width)*float64(width) > maxFactorWork {
		return nil, fmt.Errorf("the problem is too large: it has %d parameters, and one spreads over %d columns; "+
			"the first number times the square of the second must be at most %g", len(spans), width, maxFactorWork)
	}
	if err := memory.Check("the local search", 8*(float64(size)+float64(m.cols)*float64(width+3*m.rows))); err != nil {
		return nil, err
	}
	b.g, b.r, b.row = make([]float64, size), dense.New(m.cols, width), make([]float64, width)
	return b, nil
}

// work is about the number of multiplications in one Newton step.
func (b *band) work() float64 {
	side := float64(b.r.Cols + b.model.rows)
	return float64(len(b.spans)+b.model.cols) * side * side
}

// column returns the entries of G for one parameter, from its first column to its last.
func (b *band) column(s span) []float64 {
	return b.g[b.origin[s.parameter]+s.first : b.origin[s.parameter]+s.last+1]
}

// factor sets G for the kernel z, and reports whether the system is nonsingular.
func (b *band) factor(z []float64, ridge float64) bool {
	clear(b.g)
	for _, e := range b.model.terms {
		b.g[b.origin[e.Parameter]+e.Col] += e.Coefficient * z[e.Row]
	}
	clear(b.r.Data)
	root := math.Sqrt(ridge)
	for j := range b.r.Rows {
		b.r.Set(j, 0, root)
	}
	reach := 0
	for _, s := range b.spans {
		reach = max(reach, s.last)
		row := b.row[:reach-s.first+1]
		clear(row[copy(row, b.column(s)):])
		for j := range row {
			rotate(b.r.Row(s.first+j), row[j:])
		}
	}
	largest, least := 0.0, math.Inf(1)
	for j := range b.r.Rows {
		largest, least = max(largest, b.r.At(j, 0)), min(least, b.r.At(j, 0))
	}
	return least > float64(16*b.r.Cols)*roundoff*largest
}

// rotate turns the two rows so that the first entry of the second is gone. That entry is not written.
func rotate(kept, incoming []float64) {
	length := math.Sqrt(kept[0]*kept[0] + incoming[0]*incoming[0])
	if incoming[0] == 0 || length == 0 {
		return
	}
	cos, sin := kept[0]/length, incoming[0]/length
	kept = kept[:len(incoming)]
	kept[0] = length
	for i := 1; i < len(incoming); i++ {
		kept[i], incoming[i] = cos*kept[i]+sin*incoming[i], cos*incoming[i]-sin*kept[i]
	}
}

// whiten overwrites x with inv(R') x.
func (b *band) whiten(x []float64) {
	for j := range x {
		row := b.r.Row(j)
		x[j] /= row[0]
		pivot := x[j]
		for i := 1; i < min(len(row), len(x)-j); i++ {
			x[j+i] -= row[i] * pivot
		}
	}
}

// solve overwrites x with inv(R'R) x.
func (b *band) solve(x []float64) {
	b.whiten(x)
	for j := len(x) - 1; j >= 0; j-- {
		row, sum := b.r.Row(j), x[j]
		for i := 1; i < min(len(row), len(x)-j); i++ {
			sum -= row[i] * x[j+i]
		}
		x[j] = sum / row[0]
	}
}

// subtractProduct takes G v from dst.
func (b *band) subtractProduct(dst, v []float64) {
	for _, s := range b.spans {
		factor := v[s.parameter]
		for j, g := range b.column(s) {
			dst[s.first+j] -= g * factor
		}
	}
}

// subtractTransposed takes G'w from dst.
func (b *band) subtractTransposed(dst, w []float64) {
	for _, s := range b.spans {
		sum := 0.0
		for j, g := range b.column(s) {
			sum += g * w[s.first+j]
		}
		dst[s.parameter] -= sum
	}
}
