package bnb

import (
	"math"

	"github.com/certipose/certipose/internal/consensus"
)

// chartSigns are the half turns that a chart applies to the sources first. Every rotation is one of them
// followed by the rotation of a quaternion (x, y, z, 1) with x, y and z in [-1, 1].
var chartSigns = [4][3]float64{{1, 1, 1}, {1, -1, -1}, {-1, 1, -1}, {-1, -1, 1}}

// point is a motion in the frame: a chart's half turn, the quaternion (turn, 1), then a shift.
type point struct {
	chart       int
	turn, shift [3]float64
}

// box is a set of points. The first three axes are the turn's, and the others the shift's.
type box struct {
	chart        int
	centre, half [6]float64
}

// rootBoxes cover all motions of the model that have an inlier.
func rootBoxes(model consensus.Model, reach float64) []box {
	half, charts := [6]float64{1, 1, 1, reach, reach, reach}, []int{0, 1, 2, 3}
	switch model {
	case consensus.Rotation:
		half = [6]float64{1, 1, 1}
	case consensus.YawPose:
		half[0], half[1], charts = 0, 0, []int{0, 3}
	}
	boxes := make([]box, len(charts))
	for i, chart := range charts {
		boxes[i] = box{chart: chart, half: half}
	}
	return boxes
}

// halve keeps the lower half along an axis for side 0, and the upper for side 1.
func (b *box) halve(axis, side int) {
	b.half[axis] /= 2
	b.centre[axis] += float64(2*side-1) * b.half[axis]
}

// third keeps the lowest quarter along an axis for part 0, the middle half for part 1, and the highest quarter for part 2.
func (b *box) third(axis, part int) {
	b.half[axis] /= 2
	if part != 1 {
		b.half[axis] /= 2
		b.centre[axis] += float64(3*(part-1)) * b.half[axis]
	}
}

// leastHalf is the least half width, as a share of its centre, that may be halved. The halves are exact down to 2^-52,
// and package verify allows 2^-48.
const leastHalf = 0x1p-46

// halving returns the step that halves an axis, or stepLeaf unless the halves would be exact, and wider than
// rounding errors. Length is what counts as a long way for the shift.
func (b *box) halving(axis int, length float64) byte {
	if axis < 3 {
		length = 1
	}
	if b.half[axis] < leastHalf*length || b.half[axis] < leastHalf*math.Abs(b.centre[axis]) {
		return stepLeaf
	}
	return stepHalve + byte(axis)
}

func (b *box) middle() point {
	return point{b.chart, [3]float64(b.centre[:3]), [3]float64(b.centre[3:])}
}

// box returns the box that holds just this point.
func (p point) box() *box {
	return &box{chart: p.chart, centre: [6]float64{p.turn[0], p.turn[1], p.turn[2], p.shift[0], p.shift[1], p.shift[2]}}
}

// centralRotation stores the rotation at the centre of the box, with the chart's half turn, times a factor.
func (b *box) centralRotation(r *[3][3]float64, factor float64) {
	x, y, z, sign := b.centre[0], b.centre[1], b.centre[2], &chartSigns[b.chart]
	factor /= 1 + x*x + y*y + z*z
	sx, sy, sz := sign[0]*factor, sign[1]*factor, sign[2]*factor
	r[0][0], r[0][1], r[0][2] = (1+x*x-y*y-z*z)*sx, 2*(x*y-z)*sy, 2*(x*z+y)*sz
	r[1][0], r[1][1], r[1][2] = 2*(x*y+z)*sx, (1-x*x+y*y-z*z)*sy, 2*(y*z-x)*sz
	r[2][0], r[2][1], r[2][2] = 2*(x*z-y)*sx, 2*(y*z+x)*sy, (1-x*x-y*y+z*z)*sz
}

// view holds what bounding a match over a box needs to know of the box.
type view struct {
	sign                     [3]float64
	turn, turnHalf           [3]float64
	shift, shiftHalf         [3]float64
	turnReach                [3]float64 // the largest size of each coordinate of the turn
	shiftSweep               [4]float64 // bounds each coordinate of (change of shift) * quaternion
	bilinear                 float64    // bounds |change of shift| |change of turn|
	shiftPadding             float64    // the share of the shift in the rounding error
	overShortest, overMiddle float64    // 1/|quaternion|^2 at its shortest, and at the centre
	overLongest              float64
}

func (v *view) set(b *box) {
	v.sign = chartSigns[b.chart]
	v.turn, v.turnHalf = [3]float64(b.centre[:3]), [3]float64(b.half[:3])
	v.shift, v.shiftHalf = [3]float64(b.centre[3:]), [3]float64(b.half[3:])
	shortest, shiftSize := 1.0, 0.0
	for k := range 3 {
		v.turnReach[k] = math.Abs(v.turn[k]) + v.turnHalf[k]
		if nearest := math.Abs(v.turn[k]) - v.turnHalf[k]; nearest > 0 {
			shortest += nearest * nearest
		}
		shiftSize += math.Abs(v.shift[k]) + v.shiftHalf[k]
	}
	h, r := &v.shiftHalf, &v.turnReach
	v.shiftSweep = [4]float64{
		h[0] + h[1]*r[2] + h[2]*r[1], h[1] + h[2]*r[0] + h[0]*r[2], h[2] + h[0]*r[1] + h[1]*r[0], dot(h, r),
	}
	v.bilinear = math.Sqrt(dot(h, h) * dot(&v.turnHalf, &v.turnHalf))
	v.shiftPadding = rangePadding * shiftSize
	v.overShortest, v.overMiddle, v.overLongest = 1/shortest, 1/(1+dot(&v.turn, &v.turn)), 1/(1+dot(r, r))
}

func dot(a, b *[3]float64) float64 { return a[0]*b[0] + a[1]*b[1] + a[2]*b[2] }

// positive is max(x, 0), without the cost of max's care for signed zeros.
func positive(x float64) float64 {
	if x < 0 {
		return 0
	}
	return x
}
