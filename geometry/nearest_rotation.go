package geometry

import (
	"math"

	"github.com/certipose/certipose/quaternion"
)

// jacobiSweeps caps a loop that converges quadratically, in about five sweeps.
const jacobiSweeps = 30

// NearestRotation returns the rotation R that maximises trace(R'm), which is the one nearest to m in the
// Frobenius norm. Where several do, it returns one of them; the zero matrix gives the identity.
func NearestRotation(m [3][3]float64) Rotation {
	form := alignmentForm(m)
	vectors := diagonalise(&form)
	v := vectors[largestDiagonal(&form)]
	return RotationFromQuaternion(quaternion.Quaternion{X: v[0], Y: v[1], Z: v[2], W: v[3]})
}

// alignmentForm returns Davenport's matrix K, with q'Kq = trace(R(q)'m) for unit q = (x, y, z, w).
func alignmentForm(m [3][3]float64) [4][4]float64 {
	xy, xz, yz := m[0][1]+m[1][0], m[0][2]+m[2][0], m[1][2]+m[2][1]
	xw, yw, zw := m[2][1]-m[1][2], m[0][2]-m[2][0], m[1][0]-m[0][1]
	return [4][4]float64{
		{m[0][0] - m[1][1] - m[2][2], xy, xz, xw},
		{xy, m[1][1] - m[0][0] - m[2][2], yz, yw},
		{xz, yz, m[2][2] - m[0][0] - m[1][1], zw},
		{xw, yw, zw, m[0][0] + m[1][1] + m[2][2]},
	}
}

// largestDiagonal prefers the last index in a tie, which stands for the identity.
func largestDiagonal(a *[4][4]float64) int {
	best := 3
	for k := range 3 {
		if a[k][k] > a[best][best] {
			best = k
		}
	}
	return best
}

// diagonalise runs cyclic Jacobi on the symmetric a. It leaves the eigenvalues on the diagonal and returns
// the eigenvectors as rows.
func diagonalise(a *[4][4]float64) [4][4]float64 {
	vectors := [4][4]float64{{1}, {0, 1}, {0, 0, 1}, {0, 0, 0, 1}}
	for range jacobiSweeps {
		turned := false
		for p := range 3 {
			for q := p + 1; q < 4; q++ {
				// An entry 2^-60 times the diagonal is below the rounding error already in a.
				if math.Abs(a[p][q]) > 0x1p-60*(math.Abs(a[p][p])+math.Abs(a[q][q])) {
					jacobiTurn(a, &vectors, p, q)
					turned = true
				}
			}
		}
		if !turned {
			break
		}
	}
	return vectors
}

// jacobiTurn zeroes a[p][q] by a plane rotation.
func jacobiTurn(a, vectors *[4][4]float64, p, q int) {
	ratio := (a[q][q] - a[p][p]) / (2 * a[p][q])
	tan := math.Copysign(1, ratio) / (math.Abs(ratio) + math.Sqrt(ratio*ratio+1))
	cos := 1 / math.Sqrt(tan*tan+1)
	sin := tan * cos
	a[p][p], a[q][q] = a[p][p]-tan*a[p][q], a[q][q]+tan*a[p][q]
	a[p][q], a[q][p] = 0, 0
	for k := range 4 {
		if k != p && k != q {
			a[k][p], a[k][q] = cos*a[k][p]-sin*a[k][q], sin*a[k][p]+cos*a[k][q]
			a[p][k], a[q][k] = a[k][p], a[k][q]
		}
		vectors[p][k], vectors[q][k] = cos*vectors[p][k]-sin*vectors[q][k], sin*vectors[p][k]+cos*vectors[q][k]
	}
}
