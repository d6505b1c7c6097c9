package stls

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/certipose/certipose/internal/dense"
	"github.com/certipose/certipose/internal/numeric"
)

// roundoff is the largest relative error of one rounding.
const roundoff = numeric.Roundoff

// Problem asks for the parameters nearest to Data that make the matrix of Structure rank deficient.
type Problem struct {
	Structure Structure
	Data      []float64
}

// Matrix returns the structured matrix of the data.
func (p Problem) Matrix() (*mat.Dense, error) {
	m, err := newModel(p)
	if err != nil {
		return nil, err
	}
	matrix := mat.NewDense(m.rows, m.cols, m.matrix(m.data).Data)
	if m.transposed {
		return mat.DenseCopyOf(matrix.T()), nil
	}
	return matrix, nil
}

// model is a checked problem, transposed if need be so that it has no more rows than columns. It is
// rank deficient at u when z'L(u) = 0 for a unit vector z, the kernel.
type model struct {
	rows, cols int
	transposed bool
	data       []float64
	// terms are the entries with a parameter, and constants the others.
	terms, constants []Entry
	// gain is a bound on |L(u) - L(data)|² / |u - data|², in the Frobenius norm.
	gain float64
	// depth is the largest number of entries in one column.
	depth int
}

func newModel(p Problem) (*model, error) {
	if value := reflect.ValueOf(p.Structure); p.Structure == nil || value.Kind() == reflect.Pointer && value.IsNil() {
		return nil, errors.New("the problem has no structure")
	}
	if err := checkData(p.Data); err != nil {
		return nil, err
	}
	a, err := p.Structure.expand(len(p.Data))
	if err != nil {
		return nil, err
	}
	m := &model{rows: min(a.Rows, a.Cols), cols: max(a.Rows, a.Cols), transposed: a.Rows > a.Cols, data: p.Data}
	m.terms = make([]Entry, 0, len(a.Entries))
	counts := make([]int, m.cols)
	for _, e := range a.Entries {
		if m.transposed {
			e.Row, e.Col = e.Col, e.Row
		}
		counts[e.Col]++
		m.depth = max(m.depth, counts[e.Col])
		if e.Parameter == Constant {
			m.constants = append(m.constants, e)
		} else {
			m.terms = append(m.terms, e)
		}
	}
	m.gain = m.largestGramRow()
	if m.gain == 0 {
		return nil, errors.New("the structure uses no parameter, so nothing can be fitted")
	}
	return m, nil
}

func checkData(data []float64) error {
	if len(data) == 0 {
		return errors.New("there are no data")
	}
	for i, x := range data {
		if math.IsNaN(x) || math.IsInf(x, 0) {
			return fmt.Errorf("value %d of the data is %g: all must be finite", i, x)
		}
	}
	if largest := floats.Norm(data, math.Inf(1)); !inRange(largest) {
		return fmt.Errorf("the largest value of the data is %g: rescale them to between %g and %g", largest, 1/MaxMagnitude, MaxMagnitude)
	}
	return nil
}

// largestGramRow is Gershgorin's bound on the Gram matrix of the parameters' matrices.
func (m *model) largestGramRow() float64 {
	cells, sums := make([]float64, m.rows*m.cols), make([]float64, len(m.data))
	for _, e := range m.terms {
		cells[e.Col*m.rows+e.Row] += math.Abs(e.Coefficient)
	}
	for _, e := range m.terms {
		sums[e.Parameter] += math.Abs(e.Coefficient) * cells[e.Col*m.rows+e.Row]
	}
	return floats.Max(sums)
}

// matrix returns L(u).
func (m *model) matrix(u []float64) dense.Matrix {
	l := dense.New(m.rows, m.cols)
	m.fillMatrix(l, u)
	return l
}

// fillMatrix overwrites l with L(u).
func (m *model) fillMatrix(l dense.Matrix, u []float64) {
	clear(l.Data)
	for _, e := range m.constants {
		l.Data[e.Row*m.cols+e.Col] += e.Coefficient
	}
	for _, e := range m.terms {
		l.Data[e.Row*m.cols+e.Col] += e.Coefficient * u[e.Parameter]
	}
}

// residual overwrites dst with z'L(u).
func (m *model) residual(dst, z, u []float64) {
	clear(dst)
	for _, e := range m.constants {
		dst[e.Col] += e.Coefficient * z[e.Row]
	}
	for _, e := range m.terms {
		dst[e.Col] += e.Coefficient * z[e.Row] * u[e.Parameter]
	}
}

// magnitude is the root of the sum of the squares of all entries, each parameter taken at the larger of
// its datum and its value in u: the size that rounding errors in L(u) are relative to.
func (m *model) magnitude(u []float64) float64 {
	sum := 0.0
	for _, e := range m.constants {
		sum += e.Coefficient * e.Coefficient
	}
	for _, e := range m.terms {
		x := e.Coefficient * max(math.Abs(u[e.Parameter]), math.Abs(m.data[e.Parameter]))
		sum += x * x
	}
	return math.Sqrt(sum)
}

// deficient reports whether a residual |z'L(u)| is no more than working precision explains: rounding z
// and u, and a product and a sum for each entry of a column.
func (m *model) deficient(residual float64, u []float64) bool {
	return residual <= float64(2*m.depth+8)*roundoff*m.magnitude(u)
}

// spectrum holds the singular values of a matrix in ascending order, and its left vectors as rows.
type spectrum struct {
	values []float64
	left   dense.Matrix
	// right, if asked for, holds the matching right vectors as rows, and then the rest of a basis.
	right dense.Matrix
}

func decompose(a dense.Matrix, withRight bool) (spectrum, error) {
	kind := mat.SVDThinU
	if withRight {
		kind |= mat.SVDFullV
	}
	var svd mat.SVD
	if !svd.Factorize(mat.NewDense(a.Rows, a.Cols, a.Data), kind) {
		return spectrum{}, errors.New("the singular value decomposition did not converge")
	}
	s := spectrum{values: svd.Values(nil)}
	slices.Reverse(s.values)
	var u, v mat.Dense
	svd.UTo(&u)
	s.left = columnsAsRows(&u, a.Rows)
	if withRight {
		svd.VTo(&v)
		s.right = columnsAsRows(&v, a.Rows)
	}
	return s, nil
}

// columnsAsRows transposes a, and reverses the order of its first columns.
func columnsAsRows(a *mat.Dense, reversed int) dense.Matrix {
	rows, cols := a.Dims()
	t := dense.New(cols, rows)
	for j := range cols {
		if j < reversed {
			mat.Col(t.Row(reversed-1-j), j, a)
		} else {
			mat.Col(t.Row(j), j, a)
		}
	}
	return t
}

// singularBound is a lower bound on the cost from the least singular value of L(data): by Eckart and
// Young, L must change by at least that much. The allowance covers forming L and L L' in floating point
// and a Cholesky test of the latter, which is how the bound is re-checked, several times over.
func (m *model) singularBound(least float64) float64 {
	size := m.magnitude(m.data)
	allowance := 16 * float64(m.cols+m.rows*m.rows+m.depth) * float64(m.depth) * roundoff * size * size
	return max(least*least-allowance, 0) / m.gain * (1 - 16*float64(len(m.terms)+8)*roundoff)
}
