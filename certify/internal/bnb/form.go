package bnb

import "math"

// The coordinate descent in a box ends after descentSweeps, or once its bound is within nearEnough of its value.
// Stopping early only weakens a bound, and a bound that is an eighth short seldom costs a division.
const descentSweeps, nearEnough = 6, 1.0 / 8

// quadratic is constant + 2 linear.v + v'Hv. H has the given diagonal, and mixed[k] where the other two axes meet.
type quadratic struct {
	constant                float64
	linear, diagonal, mixed [3]float64
}

func (m *moments) quadratic() quadratic {
	return quadratic{
		constant: m.dd[0] + m.dd[1] + m.dd[2], linear: m.cross, mixed: m.mixed,
		diagonal: [3]float64{m.dd[0] + m.ss[1] + m.ss[2], m.dd[1] + m.ss[2] + m.ss[0], m.dd[2] + m.ss[0] + m.ss[1]},
	}
}

// at returns the value and half the gradient.
func (q *quadratic) at(v *[3]float64) (float64, [3]float64) {
	slope := [3]float64{
		q.linear[0] + q.diagonal[0]*v[0] + q.mixed[2]*v[1] + q.mixed[1]*v[2],
		q.linear[1] + q.mixed[2]*v[0] + q.diagonal[1]*v[1] + q.mixed[0]*v[2],
		q.linear[2] + q.mixed[1]*v[0] + q.mixed[0]*v[1] + q.diagonal[2]*v[2],
	}
	return q.constant + dot(&q.linear, v) + dot(&slope, v), slope
}

// minimiser returns where q is least along the axes that the box leaves free, and whether q is strictly convex
// along them.
func (q *quadratic) minimiser(half *[3]float64) ([3]float64, bool) {
	diagonal, mixed, linear := q.diagonal, q.mixed, q.linear
	if half[0] == 0 { // only the turn about z is free
		diagonal[0], diagonal[1], mixed, linear[0], linear[1] = 1, 1, [3]float64{}, 0, 0
	}
	l10, l20 := mixed[2]/diagonal[0], mixed[1]/diagonal[0]
	pivot1, e21 := diagonal[1]-l10*mixed[2], mixed[0]-l20*mixed[2]
	l21 := e21 / pivot1
	pivot2 := diagonal[2] - l20*mixed[1] - l21*e21
	y1 := l10*linear[0] - linear[1]
	z := (l20*linear[0] - linear[2] - l21*y1) / pivot2
	y := y1/pivot1 - l21*z
	return [3]float64{-linear[0]/diagonal[0] - l10*y - l20*z, y, z}, diagonal[0] > 0 && pivot1 > 0 && pivot2 > 0
}

// leastOver bounds a convex q from below over the box of turns by its tangent plane at a point near the
// minimum, which it finds by descending from v and leaves in v.
func (q *quadratic) leastOver(box *view, v *[3]float64) float64 {
	clamp := func(k int, x float64) float64 {
		if low := box.turn[k] - box.turnHalf[k]; !(x > low) {
			return low
		}
		if high := box.turn[k] + box.turnHalf[k]; x > high {
			return high
		}
		return x
	}
	v[0], v[1], v[2] = clamp(0, v[0]), clamp(1, v[1]), clamp(2, v[2])
	for sweep := 0; ; sweep++ {
		value, slope := q.at(v)
		bound := value
		for k, g := range slope {
			bound += 2 * (g*(box.turn[k]-v[k]) - math.Abs(g)*box.turnHalf[k])
		}
		// The sign is what matters most; once it is known, a bound near the value will do.
		if sweep == descentSweeps || value-bound <= nearEnough*math.Abs(value) {
			return bound
		}
		v[0] = clamp(0, -(q.linear[0]+q.mixed[2]*v[1]+q.mixed[1]*v[2])/q.diagonal[0])
		v[1] = clamp(1, -(q.linear[1]+q.mixed[2]*v[0]+q.mixed[0]*v[2])/q.diagonal[1])
		v[2] = clamp(2, -(q.linear[2]+q.mixed[1]*v[0]+q.mixed[0]*v[1])/q.diagonal[2])
	}
}

// form is a weighted sum of scaled squared residuals over a box. It equals turning(v)/(1 + |v|^2) plus the
// residual of the mean record, which is absent where nothing shifts.
type form struct {
	box                 *view
	turning             quadratic
	meanLow, meanMiddle float64
	// Rounding errors scale with the uncentred diagonal and its roots.
	diagonal, roots [3]float64
	root, dataError float64
	sumError        float64
}

func (f *form) set(m *moments, box *view, sumError float64) {
	f.box, f.turning, f.sumError = box, m.quadratic(), sumError
	f.diagonal, f.root = f.turning.diagonal, math.Sqrt(f.turning.constant)
	f.roots = [3]float64{math.Sqrt(f.diagonal[0]), math.Sqrt(f.diagonal[1]), math.Sqrt(f.diagonal[2])}
	f.dataError = dataError * math.Sqrt(f.turning.constant+m.ss[0]+m.ss[1]+m.ss[2])
	f.meanLow, f.meanMiddle = 0, 0
	if box.shiftHalf[0] == 0 || m.scales == 0 {
		return
	}
	mean := m.mean(&box.sign)
	f.meanLow, _, f.meanMiddle = box.span(&mean)
	f.meanLow = positive(f.meanLow - f.allowance(&box.turnReach))
	over, d, s := 1/m.scales, &m.d, &m.s
	for k := range 3 {
		i, j := (k+1)%3, (k+2)%3
		f.turning.constant -= d[k] * d[k] * over
		f.turning.linear[k] -= (d[i]*s[j] - d[j]*s[i]) * over
		f.turning.diagonal[k] -= (d[k]*d[k] + s[i]*s[i] + s[j]*s[j]) * over
		f.turning.mixed[k] -= (d[i]*d[j] - s[i]*s[j]) * over
	}
}

// allowance bounds the rounding error of turning at all turns no larger than v.
func (f *form) allowance(v *[3]float64) float64 {
	size := f.root + f.roots[0]*math.Abs(v[0]) + f.roots[1]*math.Abs(v[1]) + f.roots[2]*math.Abs(v[2])
	return f.sumError * size * size
}

// valueAt returns the form at a turn, given the mean record's residual, and a bound on its rounding error.
func (f *form) valueAt(v *[3]float64, mean float64) (value, uncertainty float64) {
	turning, _ := f.turning.at(v)
	value = positive(turning)/(1+dot(v, v)) + mean
	return value, f.allowance(v) + f.sumError*value + f.dataError*(2*math.Sqrt(value)+f.dataError)
}

// least returns a lower bound on the form over the box, which is sharpest near the value wanted, and a turn
// near the minimum. The form is at least level where turning(v) - level (1 + |v|^2) is not negative.
func (f *form) least(wanted float64) (float64, [3]float64) {
	root := math.Sqrt(wanted) + f.dataError
	level := positive(root*root - f.meanLow)
	q := f.turning
	q.constant -= level
	for k := range 3 {
		// The margin makes sure that package verify finds q convex too.
		q.diagonal[k] -= level + f.sumError*(f.diagonal[k]+level)
	}
	v, convex := q.minimiser(&f.box.turnHalf)
	for k, centre := range f.box.turn {
		q.diagonal[k] = f.turning.diagonal[k]
		if convex {
			q.diagonal[k] -= level
		} else { // the concave part gives way to its chord
			v[k] = centre
			q.linear[k] -= level * centre
			q.constant += level * (centre*centre - f.box.turnHalf[k]*f.box.turnHalf[k])
		}
	}
	surplus := q.leastOver(f.box, &v) - f.allowance(&f.box.turnReach) - f.sumError*level/f.box.overLongest
	if surplus >= 0 {
		level += surplus * f.box.overLongest
	} else {
		level += surplus * f.box.overShortest
	}
	root = positive(math.Sqrt(positive(level)+f.meanLow) - f.dataError)
	return root * root, v
}
