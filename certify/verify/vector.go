package verify

import (
	"math"

	"github.com/golang/geo/r3"
)

// unitRoundoff is the largest relative error of one operation in floating point.
const unitRoundoff = 0x1p-53

func vector(x, y, z float64) r3.Vector     { return r3.Vector{X: x, Y: y, Z: z} }
func vectorOf(numbers []float64) r3.Vector { return vector(numbers[0], numbers[1], numbers[2]) }
func coordinates(v r3.Vector) [3]float64   { return [3]float64{v.X, v.Y, v.Z} }

// crossBound bounds each coordinate of the cross product of any vectors no larger than a and b.
func crossBound(a, b r3.Vector) r3.Vector {
	return vector(a.Y*b.Z+a.Z*b.Y, a.Z*b.X+a.X*b.Z, a.X*b.Y+a.Y*b.X)
}

// accurateDot returns the inner product as if computed in twice the precision (Ogita, Rump and Oishi's Dot2),
// and a bound on its error. Only the sum of the ten low parts rounds, and the result.
func accurateDot(a, b [5]float64) (value, err float64) {
	var high, low, size float64
	for i := range a {
		product := exactProduct(a[i], b[i])
		sum := exactSum(high, product.hi)
		high, low, size = sum.hi, low+(sum.lo+product.lo), size+math.Abs(sum.lo)+math.Abs(product.lo)
	}
	return high + low, unitRoundoff * (math.Abs(high+low) + 8*size)
}

// solveDefinite solves h x = b by elimination, and reports whether the symmetric h is positive definite.
// It reads only the upper triangle, which makes it the LDL' factorisation.
func solveDefinite(h [3][3]float64, b [3]float64) ([3]float64, bool) {
	for k := range 3 {
		if !(h[k][k] > 0) {
			return [3]float64{}, false
		}
		for i := k + 1; i < 3; i++ {
			factor := h[k][i] / h[k][k]
			h[i][1], h[i][2], b[i] = h[i][1]-factor*h[k][1], h[i][2]-factor*h[k][2], b[i]-factor*b[k]
		}
	}
	z := b[2] / h[2][2]
	y := (b[1] - h[1][2]*z) / h[1][1]
	return [3]float64{(b[0] - h[0][1]*y - h[0][2]*z) / h[0][0], y, z}, true
}
