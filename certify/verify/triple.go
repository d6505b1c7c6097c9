package verify

import (
	"math"

	"github.com/golang/geo/r3"
)

// unitRoundoff is the largest relative error of one operation in floating point.
const unitRoundoff = 0x1p-53

// triple is a vector in space.
type triple [3]float64

func tripleOf(v r3.Vector) triple { return triple{v.X, v.Y, v.Z} }

func (a triple) plus(b triple) triple   { return triple{a[0] + b[0], a[1] + b[1], a[2] + b[2]} }
func (a triple) minus(b triple) triple  { return triple{a[0] - b[0], a[1] - b[1], a[2] - b[2]} }
func (a triple) times(k float64) triple { return triple{a[0] * k, a[1] * k, a[2] * k} }
func (a triple) dot(b triple) float64   { return a[0]*b[0] + a[1]*b[1] + a[2]*b[2] }
func (a triple) length() float64        { return math.Sqrt(a.dot(a)) }
func (a triple) abs() triple            { return triple{math.Abs(a[0]), math.Abs(a[1]), math.Abs(a[2])} }

func (a triple) cross(b triple) triple {
	return triple{a[1]*b[2] - a[2]*b[1], a[2]*b[0] - a[0]*b[2], a[0]*b[1] - a[1]*b[0]}
}

// crossBound bounds each coordinate of the cross product of any vectors no larger than a and b.
func (a triple) crossBound(b triple) triple {
	return triple{a[1]*b[2] + a[2]*b[1], a[2]*b[0] + a[0]*b[2], a[0]*b[1] + a[1]*b[0]}
}

// accurateDot returns the inner product as if computed in twice the precision (Ogita, Rump and Oishi's Dot2).
func accurateDot(a, b [5]float64) float64 {
	var high, low float64
	for i := range a {
		p := float64(a[i] * b[i])
		sum := high + p
		part := sum - high
		low += (high - (sum - part)) + (p - part) + math.FMA(a[i], b[i], -p)
		high = sum
	}
	return high + low
}

// solveDefinite solves h x = b by elimination, and reports whether the symmetric h is positive definite.
func solveDefinite(h [3]triple, b triple) (triple, bool) {
	for k := range 3 {
		if !(h[k][k] > 0) {
			return triple{}, false
		}
		for i := k + 1; i < 3; i++ {
			factor := h[k][i] / h[k][k]
			h[i], b[i] = h[i].minus(h[k].times(factor)), b[i]-factor*b[k]
		}
	}
	var x triple
	for k := 2; k >= 0; k-- {
		x[k] = (b[k] - h[k].dot(x)) / h[k][k]
	}
	return x, true
}
