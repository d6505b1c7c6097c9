package verify

import (
	"math"

	"github.com/golang/geo/r3"
)

// This file bounds the cost over a region by ranges. docs/proof-tree.md derives each formula and each allowance.

// residualRange bounds the term's scaled squared residual over the region.
func (r *region) residualRange(t *term) (low, high float64) {
	v, h, farthest := r.turn, r.turnHalf, r.turn.Abs().Add(r.turnHalf)
	shiftHalf := r.shiftHalf.Mul(t.scale)
	moved := t.target.Sub(r.shift.Mul(t.scale))
	d, s := moved.Sub(t.source), moved.Add(t.source)
	f, fw := d.Add(s.Cross(v)), d.Dot(v)
	squared := f.Dot(f) + fw*fw

	ones := vector(1, 1, 1)
	padding := 256 * unitRoundoff * (t.size + t.scale*r.shift.Abs().Add(r.shiftHalf).Dot(ones))
	along := f.Cross(s).Add(d.Mul(fw)).Abs().Dot(h) + f.Add(v.Cross(f)).Add(v.Mul(fw)).Abs().Dot(shiftHalf) +
		math.Sqrt(squared)*(math.Sqrt(shiftHalf.Dot(shiftHalf)*h.Dot(h))+padding)
	change := crossBound(s.Abs(), h).Add(shiftHalf).Add(crossBound(shiftHalf, farthest)).Add(ones.Mul(padding))
	changeW := d.Abs().Dot(h) + shiftHalf.Dot(farthest) + padding

	nearest := v.Abs().Sub(h)
	nearest = nearest.Add(nearest.Abs()).Mul(0.5)
	if squared > along {
		low = (squared - along) * (squared - along) / squared / (1 + farthest.Dot(farthest))
	}
	return low, (squared + 2*along + change.Dot(change) + changeW*changeW) / (1 + nearest.Dot(nearest))
}

// decide counts the terms that are outliers throughout the region, sums those that are inliers throughout,
// and passes on the others.
func (r *region) decide(undecided func(t *term, low, high float64)) {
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
	linear         r3.Vector
	square         [3][3]float64
	// The weighted sums of the terms' scale times d, s and scale.
	d, s   r3.Vector
	scales float64
}

func (m *sums) add(t *term, weight float64) {
	m.addDifference(t.target.Sub(t.source), t.target.Add(t.source), t.scale, weight)
}

// addDifference adds a term given as d = target - source and s = target + source.
func (m *sums) addDifference(d, s r3.Vector, scale, weight float64) {
	m.constant += weight * d.Dot(d)
	m.size += weight * (d.Dot(d) + s.Dot(s))
	m.linear = m.linear.Add(d.Cross(s).Mul(weight))
	h := &m.square
	h[0][0] += weight * (d.X*d.X + s.Y*s.Y + s.Z*s.Z)
	h[1][1] += weight * (d.Y*d.Y + s.Z*s.Z + s.X*s.X)
	h[2][2] += weight * (d.Z*d.Z + s.X*s.X + s.Y*s.Y)
	h[0][1] += weight * (d.X*d.Y - s.X*s.Y)
	h[0][2] += weight * (d.X*d.Z - s.X*s.Z)
	h[1][2] += weight * (d.Y*d.Z - s.Y*s.Z)
	h[1][0], h[2][0], h[2][1] = h[0][1], h[0][2], h[1][2]
	m.d, m.s, m.scales = m.d.Add(d.Mul(weight*scale)), m.s.Add(s.Mul(weight*scale)), m.scales+weight*scale*scale
}

// costsAtLeast reports whether it can show that no motion of the region costs less than bound. An undecided
// term costs at least its lower bound, and at least its chord.
func (r *region) costsAtLeast(bound, sumError float64) bool {
	lows, intercepts := 0.0, 0.0
	r.decide(func(t *term, low, high float64) {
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
	level, farthest := root*root, r.turn.Abs().Add(r.turnHalf)
	size := math.Sqrt(m.constant) + farthest.Dot(vector(math.Sqrt(m.square[0][0]), math.Sqrt(m.square[1][1]), math.Sqrt(m.square[2][2])))
	if r.shiftHalf.X > 0 && m.scales > 0 {
		// Only the residual of the mean term depends on the shift.
		scale := math.Sqrt(m.scales)
		mean := newTerm(0, m.s.Sub(m.d).Mul(0.5/scale), m.s.Add(m.d).Mul(0.5/scale), scale)
		low, _ := r.residualRange(&mean)
		level -= max(low-sumError*size*size, 0)
		m.addDifference(m.d, m.s, 0, -1/m.scales)
	}
	allowance := sumError * (size*size + level*(1+farthest.Dot(farthest)))
	return level <= 0 || r.reaches(m, level, 0, allowance) || r.reaches(m, level, level, allowance)
}

// reaches reports whether it can show that the quadratic of m exceeds level (1 + |v|^2) by the allowance for all
// turns v of the region. It first adds lift (|v - centre|^2 - |half|^2), which is not positive there.
func (r *region) reaches(m sums, level, lift, allowance float64) bool {
	m.constant += lift*(r.turn.Dot(r.turn)-r.turnHalf.Dot(r.turnHalf)) - level
	m.linear = m.linear.Sub(r.turn.Mul(lift))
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
		slope := m.linear.Add(vector(vectorOf(m.square[0][:]).Dot(v), vectorOf(m.square[1][:]).Dot(v), vectorOf(m.square[2][:]).Dot(v)))
		if m.constant+m.linear.Dot(v)+slope.Dot(v)+2*(slope.Dot(r.turn.Sub(v))-slope.Abs().Dot(r.turnHalf)) >= allowance {
			return true
		}
	}
	return false
}

// leastOnFace returns a turn of the region, which is the minimiser on a face of its box if that lies inside the
// face, and whether the quadratic is strictly convex there. Each ternary digit of face leaves an axis free (0),
// or holds it at its lower (1) or upper (2) end.
func (r *region) leastOnFace(m sums, face int) (r3.Vector, bool) {
	h, b, centre, half := m.square, coordinates(m.linear.Mul(-1)), coordinates(r.turn), coordinates(r.turnHalf)
	for k := range 3 {
		if digit := face % 3; digit > 0 || half[k] == 0 {
			end := centre[k] + float64(2*digit-3)*half[k]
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
		v[k] = min(max(v[k], centre[k]-half[k]), centre[k]+half[k])
	}
	return vectorOf(v[:]), convex
}
