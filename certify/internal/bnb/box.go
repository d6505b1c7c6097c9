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

// halving returns the step that halves an axis, or stepLeaf unless the halves would be exact, and wider than
// rounding errors. Length is what counts as a long way for the shift.
func (b *box) halving(axis int, length float64) byte {
	if axis < 3 {
		length = 1
	}
	if b.half[axis] < 0x1p-46*length || b.half[axis] < 0x1p-46*math.Abs(b.centre[axis]) {
		return stepLeaf
	}
	return stepHalve + byte(axis)
}

func (b *box) middle() point {
	return point{b.chart, [3]float64(b.centre[:3]), [3]float64(b.centre[3:])}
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
	squaredShift             float64    // the largest |shift|^2
	overShortest, overMiddle float64    // 1/|quaternion|^2 at its shortest, and at the centre
	overLongest              float64
}

func (v *view) set(b *box) {
	v.sign = chartSigns[b.chart]
	v.turn, v.turnHalf = [3]float64(b.centre[:3]), [3]float64(b.half[:3])
	v.shift, v.shiftHalf = [3]float64(b.centre[3:]), [3]float64(b.half[3:])
	shortest, shiftSize := 1.0, 0.0
	v.squaredShift = 0
	for k := range 3 {
		v.turnReach[k] = math.Abs(v.turn[k]) + v.turnHalf[k]
		if nearest := math.Abs(v.turn[k]) - v.turnHalf[k]; nearest > 0 {
			shortest += nearest * nearest
		}
		farthest := math.Abs(v.shift[k]) + v.shiftHalf[k]
		shiftSize, v.squaredShift = shiftSize+farthest, v.squaredShift+farthest*farthest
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
