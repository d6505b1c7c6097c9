package wahba

import (
	"math"

	"github.com/certipose/certipose/internal/dense"
)

// pairFactor is the Cholesky factor of the Gram matrix of the six blocks T_i E_k T_j, where the E_k are
// the unit skew-symmetric blocks. It lists the lower triangle by rows, with the diagonal inverted.
type pairFactor [21]float64

func (f *face) factorPairs() {
	count := len(f.scales) - 1
	squares := make([]block, count+1)
	for i := range squares {
		squares[i].setProduct(&f.scales[i].t, &f.scales[i].t)
	}
	f.pairs = make([]pairFactor, pairIndex(count+1, 1))
	f.eachRow(count, func(i int) {
		for j := 1; j < i; j++ {
			f.pairs[pairIndex(i, j)].factor(&squares[i], &squares[j])
		}
	})
}

// factor takes the squares of T_i and T_j. Each row of the factor is the Gram matrix's row, solved
// with the rows above it.
func (l *pairFactor) factor(left, right *block) {
	row := l[:]
	for k, p := range &skewPairs {
		la, lb, ra, rb := &left[p[0]&3], &left[p[1]&3], &right[p[0]&3], &right[p[1]&3]
		entry := func(c, d int) float64 { return la[c]*rb[d] + lb[d]*ra[c] - la[d]*rb[c] - lb[c]*ra[d] }
		w := [6]float64{entry(0, 1), entry(0, 2), entry(0, 3), entry(1, 2), entry(1, 3), entry(2, 3)}
		diagonal := w[k]
		l.forward(&w)
		pivot := diagonal
		for m, v := range w[:k] {
			row[m] = v
			pivot -= v * v
		}
		row[k] = 1 / math.Sqrt(max(pivot, unit*diagonal)) // a smaller pivot is rounding error
		row = row[k+1:]
	}
}

// forward multiplies w by the inverse of the factor.
func (l *pairFactor) forward(w *[6]float64) {
	w[0] *= l[0]
	w[1] = (w[1] - l[1]*w[0]) * l[2]
	w[2] = (w[2] - l[3]*w[0] - l[4]*w[1]) * l[5]
	w[3] = (w[3] - l[6]*w[0] - l[7]*w[1] - l[8]*w[2]) * l[9]
	w[4] = (w[4] - l[10]*w[0] - l[11]*w[1] - l[12]*w[2] - l[13]*w[3]) * l[14]
	w[5] = (w[5] - l[15]*w[0] - l[16]*w[1] - l[17]*w[2] - l[18]*w[3] - l[19]*w[4]) * l[20]
}

// backward multiplies w by the inverse of the factor's transpose.
func (l *pairFactor) backward(w *[6]float64) {
	w[5] *= l[20]
	w[4] = (w[4] - l[19]*w[5]) * l[14]
	w[3] = (w[3] - l[18]*w[5] - l[13]*w[4]) * l[9]
	w[2] = (w[2] - l[17]*w[5] - l[12]*w[4] - l[8]*w[3]) * l[5]
	w[1] = (w[1] - l[16]*w[5] - l[11]*w[4] - l[7]*w[3] - l[4]*w[2]) * l[2]
	w[0] = (w[0] - l[15]*w[5] - l[10]*w[4] - l[6]*w[3] - l[3]*w[2] - l[1]*w[1]) * l[0]
}

// projectPair projects block (i, j), for j < i, onto the blocks T_i W T_j with W skew-symmetric.
func (f *face) projectPair(i, j int, m *block) {
	left, right, l := &f.scales[i].t, &f.scales[j].t, &f.pairs[pairIndex(i, j)]
	m.sandwich(left, right)
	w := [6]float64{m[0][1] - m[1][0], m[0][2] - m[2][0], m[0][3] - m[3][0], m[1][2] - m[2][1], m[1][3] - m[3][1], m[2][3] - m[3][2]}
	l.forward(&w)
	l.backward(&w)
	*m = skew(&w)
	m.sandwich(left, right)
}

// images returns the products of a pair's orthonormal basis with x_j, given T_i and T_j x_j: entry
// [a][k] is component a of the k-th.
func (l *pairFactor) images(t *block, lifted vector) (out [4][6]float64) {
	for a := range out {
		for k, p := range &skewPairs {
			out[a][k] = t[a][p[0]&3]*lifted[p[1]&3] - t[a][p[1]&3]*lifted[p[0]&3]
		}
		l.forward(&out[a])
	}
	return out
}

// addPairGram adds what blocks (i, j) and (j, i) give to the Gram matrix's block (i, i), which is own,
// and for j < i writes its block (i, j). lifted holds T x.
func (f *face) addPairGram(g dense.Matrix, own *block, i, j int, lifted []vector) {
	l := &f.pairs[pairIndex(max(i, j), min(i, j))]
	mine := l.images(&f.scales[i].t, lifted[j])
	own.addInner(1, &mine, &mine)
	if j < i && lifted[i] != (vector{}) {
		theirs := l.images(&f.scales[j].t, lifted[i])
		var cross block
		cross.addInner(-1, &mine, &theirs) // the basis is skew, so its transpose changes sign
		cross.store(g, i, j)
	}
}

// addInner adds f times x y' to m.
func (m *block) addInner(f float64, x, y *[4][6]float64) {
	for a := range x {
		for b := range y {
			u, v := &x[a], &y[b]
			m[a][b] += f * (u[0]*v[0] + u[1]*v[1] + u[2]*v[2] + u[3]*v[3] + u[4]*v[4] + u[5]*v[5])
		}
	}
}
