package wahba

import (
	"context"
	"math"

	"github.com/certipose/certipose/internal/dense"
)

// vector holds a quaternion's x, y, z and w.
type vector [4]float64

// block is a 4x4 matrix: a quadratic form in a quaternion, or a block of the relaxation.
type block [4][4]float64

// skewPairs lists the entries above the diagonal, in the order of the relaxation's constraints.
var skewPairs = [6][2]int{{0, 1}, {0, 2}, {0, 3}, {1, 2}, {1, 3}, {2, 3}}

func (v vector) dot(w vector) float64 { return v[0]*w[0] + v[1]*w[1] + v[2]*w[2] + v[3]*w[3] }

func (v vector) times(f float64) vector { return vector{f * v[0], f * v[1], f * v[2], f * v[3]} }

func (v vector) plus(w vector) vector {
	return vector{v[0] + w[0], v[1] + w[1], v[2] + w[2], v[3] + w[3]}
}

// unit returns v at length 1, and whether it has a direction.
func (v vector) unit() (vector, bool) {
	length := math.Sqrt(v.dot(v))
	return v.times(1 / length), length > 0 && !math.IsInf(length, 0)
}

func (m *block) apply(v vector) vector {
	return vector{v.dot(m[0]), v.dot(m[1]), v.dot(m[2]), v.dot(m[3])}
}

// form returns v'mv.
func (m *block) form(v vector) float64 { return v.dot(m.apply(v)) }

// setProduct sets m = a b. It must be neither.
func (m *block) setProduct(a, b *block) {
	for i := range m {
		a0, a1, a2, a3 := a[i][0], a[i][1], a[i][2], a[i][3]
		m[i][0] = a0*b[0][0] + a1*b[1][0] + a2*b[2][0] + a3*b[3][0]
		m[i][1] = a0*b[0][1] + a1*b[1][1] + a2*b[2][1] + a3*b[3][1]
		m[i][2] = a0*b[0][2] + a1*b[1][2] + a2*b[2][2] + a3*b[3][2]
		m[i][3] = a0*b[0][3] + a1*b[1][3] + a2*b[2][3] + a3*b[3][3]
	}
}

// sandwich sets m = a m b.
func (m *block) sandwich(a, b *block) {
	var left block
	left.setProduct(a, m)
	m.setProduct(&left, b)
}

func (m *block) transposed() (t block) {
	for a := range m {
		for b := range m {
			t[a][b] = m[b][a]
		}
	}
	return t
}

// add adds f times other to m.
func (m *block) add(f float64, other *block) {
	for a := range m {
		m[a] = vector(m[a]).plus(vector(other[a]).times(f))
	}
}

// addOuter adds v w' to m.
func (m *block) addOuter(v, w vector) {
	for a := range m {
		m[a] = vector(m[a]).plus(w.times(v[a]))
	}
}

func identity(f float64) block { return block{{0: f}, {1: f}, {2: f}, {3: f}} }

// load sets m to block (i, j) of a.
func (m *block) load(a dense.Matrix, i, j int) {
	for r := range m {
		m[r] = [4]float64(a.Data[(4*i+r)*a.Stride+4*j:])
	}
}

// store writes m to block (i, j) of a.
func (m *block) store(a dense.Matrix, i, j int) {
	for r := range m {
		*(*[4]float64)(a.Data[(4*i+r)*a.Stride+4*j:]) = m[r]
	}
}

// spectrum is the eigendecomposition of a symmetric block: ascending values, and vectors as rows.
type spectrum struct {
	values  vector
	vectors block
}

// spectrum decomposes m. That cannot fail, as Relaxation admits only forms of moderate size.
func (m *block) spectrum(eigen *dense.Eigen) (s spectrum) {
	a := dense.New(4, 4)
	m.store(a, 0, 0)
	values, vectors, err := eigen.Full(context.Background(), a)
	if err != nil {
		return spectrum{vectors: identity(1)}
	}
	s.values = vector(values)
	s.vectors.load(vectors, 0, 0)
	return s
}

// compose returns the matrix with the same eigenvectors and other eigenvalues.
func (s *spectrum) compose(values vector) (m block) {
	for k, v := range s.vectors {
		m.addOuter(vector(v).times(values[k]), v)
	}
	return m
}
