package verify

import "math"

// This file bounds the cost over a region. docs/certificates.md derives each formula and each allowance.

// residualRange bounds the term's scaled squared residual over the region.
func (r *region) residualRange(t term) (low, high float64) {
	v, h, farthest := r.turn, r.turnHalf, r.turn.abs().plus(r.turnHalf)
	shiftHalf := r.shiftHalf.times(t.scale)
	moved := t.target.minus(r.shift.times(t.scale))
	d, s := moved.minus(t.source), moved.plus(t.source)
	f, fw := d.plus(s.cross(v)), d.dot(v)
	squared := f.dot(f) + fw*fw

	ones := triple{1, 1, 1}
	padding := 256 * unitRoundoff * (math.Sqrt(2*(t.source.dot(t.source)+t.target.dot(t.target))) +
		t.scale*r.shift.abs().plus(r.shiftHalf).dot(ones))
	along := f.cross(s).plus(d.times(fw)).abs().dot(h) + f.plus(v.cross(f)).plus(v.times(fw)).abs().dot(shiftHalf) +
		math.Sqrt(squared)*(math.Sqrt(shiftHalf.dot(shiftHalf)*h.dot(h))+padding)
	change := s.abs().crossBound(h).plus(shiftHalf).plus(shiftHalf.crossBound(farthest)).plus(ones.times(padding))
	changeW := d.abs().dot(h) + shiftHalf.dot(farthest) + padding

	nearest := v.abs().minus(h)
	nearest = nearest.plus(nearest.abs()).times(0.5)
	if squared > along {
		low = (squared - along) * (squared - along) / squared / (1 + farthest.dot(farthest))
	}
	return low, (squared + 2*along + change.dot(change) + changeW*changeW) / (1 + nearest.dot(nearest))
}

// decide counts the terms that are outliers throughout the region, sums those that are inliers throughout,
// and passes on the others.
func (r *region) decide(undecided func(t term, low, high float64)) {
	for _, t := range r.undecided {
		switch low, high := r.residualRange(t); {
		case low >= 1:
			r.outliers++
		case high <= 1:
			r.inliers.add(t, 1)
		default:
			undecided(t, low, high)
		}
	}
}

// sums hold a weighted sum of residuals. Without a shift it is (constant + 2 linear.v + v'square v)/(1 + |v|^2).
type sums struct {
	constant, size float64
	linear         triple
	square         [3]triple
	// The weighted sums of the terms' scale times d, s and scale.
	d, s   triple
	scales float64
}

func (m *sums) add(t term, weight float64) {
	m.addDifference(t.target.minus(t.source), t.target.plus(t.source), t.scale, weight)
}

// addDifference adds a term given as d = target - source and s = target + source.
func (m *sums) addDifference(d, s triple, scale, weight float64) {
	m.constant += weight * d.dot(d)
	m.size += weight * (d.dot(d) + s.dot(s))
	m.linear = m.linear.plus(d.cross(s).times(weight))
	for k := range 3 {
		i, j := (k+1)%3, (k+2)%3
		m.square[k][k] += weight * (d[k]*d[k] + s[i]*s[i] + s[j]*s[j])
		m.square[i][j] += weight * (d[i]*d[j] - s[i]*s[j])
		m.square[j][i] = m.square[i][j]
	}
	m.d, m.s, m.scales = m.d.plus(d.times(weight*scale)), m.s.plus(s.times(weight*scale)), m.scales+weight*scale*scale
}

// costsAtLeast reports whether it can show that no motion of the region costs less than bound. An undecided
// term costs at least its lower bound, and at least its chord.
func (r *region) costsAtLeast(bound, sumError float64) bool {
	lows, intercepts := 0.0, 0.0
	r.decide(func(t term, low, high float64) {
		slope := (1 - low) / (high - low)
		lows, intercepts = lows+low, intercepts+low*(1-slope)
		r.inliers.add(t, slope)
	})
	wanted := (bound - float64(r.outliers)) / (1 - sumError)
	if lows >= wanted {
		return true
	}
	m := r.inliers
	root := math.Sqrt(wanted-intercepts) + 32*unitRoundoff*math.Sqrt(m.size)
	level, farthest := root*root, r.turn.abs().plus(r.turnHalf)
	size := math.Sqrt(m.constant) + farthest.dot(triple{math.Sqrt(m.square[0][0]), math.Sqrt(m.square[1][1]), math.Sqrt(m.square[2][2])})
	if r.shiftHalf[0] > 0 && m.scales > 0 {
		// Only the residual of the mean term depends on the shift.
		scale := math.Sqrt(m.scales)
		low, _ := r.residualRange(term{source: m.s.minus(m.d).times(0.5 / scale), target: m.s.plus(m.d).times(0.5 / scale), scale: scale})
		level -= max(low-sumError*size*size, 0)
		m.addDifference(m.d, m.s, 0, -1/m.scales)
	}
	allowance := sumError * (size*size + level*(1+farthest.dot(farthest)))
	return level <= 0 || r.reaches(m, level, 0, allowance) || r.reaches(m, level, level, allowance)
}

// reaches reports whether it can show that the quadratic of m exceeds level (1 + |v|^2) by the allowance for all
// turns v of the region. It first adds lift (|v - centre|^2 - |half|^2), which is not positive there.
func (r *region) reaches(m sums, level, lift, allowance float64) bool {
	m.constant += lift*(r.turn.dot(r.turn)-r.turnHalf.dot(r.turnHalf)) - level
	m.linear = m.linear.minus(r.turn.times(lift))
	for k := range 3 {
		m.square[k][k] += lift - level
	}
	// With a lift of the whole level, the quadratic is a sum of squares and so convex.
	if _, convex := r.leastOnFace(m, 0); !convex && lift < level {
		return false
	}
	// A convex function lies above each of its tangent planes. That at its minimum is the best.
	for face := range 27 {
		v, _ := r.leastOnFace(m, face)
		slope := m.linear.plus(triple{m.square[0].dot(v), m.square[1].dot(v), m.square[2].dot(v)})
		if m.constant+m.linear.dot(v)+slope.dot(v)+2*(slope.dot(r.turn.minus(v))-slope.abs().dot(r.turnHalf)) >= allowance {
			return true
		}
	}
	return false
}

// leastOnFace returns a turn of the region, which is the minimiser on a face of its box if that lies inside the
// face, and whether the quadratic is strictly convex there. Each ternary digit of face leaves an axis free (0),
// or holds it at its lower (1) or upper (2) end.
func (r *region) leastOnFace(m sums, face int) (triple, bool) {
	h, b := m.square, m.linear.times(-1)
	for k := range 3 {
		if digit := face % 3; digit > 0 || r.turnHalf[k] == 0 {
			end := r.turn[k] + float64(2*digit-3)*r.turnHalf[k]
			for i := range 3 {
				b[i] -= h[i][k] * end
				h[i][k], h[k][i] = 0, 0
			}
			h[k][k], b[k] = 1, end
		}
		face /= 3
	}
	v, convex := solveDefinite(h, b)
	for k := range 3 {
		v[k] = min(max(v[k], r.turn[k]-r.turnHalf[k]), r.turn[k]+r.turnHalf[k])
	}
	return v, convex
}
