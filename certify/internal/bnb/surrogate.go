package bnb

import "math"

// A surrogate is a quadratic in the six axes of a box that lies above a record's gain throughout it. Unlike a chord it
// may curve upwards, and so follows the kink at r = 1 closely where most of the box lies. Only the sum of all the
// surrogates is made concave, and there the inliers' own curvature pays for much of that.

const (
	// The allowances for rounding error: on a residual, for the size of its record and of the shift, and on the sum,
	// for each record. They are 16 and 4 times those of package verify, and surrogateMargin is added to the second.
	// That is far more than another rounding of the surrogates' parameters can change their sum.
	surrogatePadding, surrogateSumError, surrogateMargin = 0x1p-41, 0x1p-42, 0x1p-26
	// tiny keeps divisors above zero, and is too small to matter otherwise.
	tiny = 0x1p-330

	// The sum is as a rule largest at the point of the box that is nearest to the best motion, so the surrogates
	// are fitted part of the way there. Going farther loses more at the other corners than it gains.
	focusShare = 0.5
	// ascentSweeps of coordinate ascent come close enough to the maximum that more would not close more cells.
	ascentSweeps = 4
)

// linearisation writes each residual, shrunk a little, as an affine function of six numbers in [-1, 1]. It is
// d + s x (the sum of turnAxes times the first three) - scale shiftAxes (the last three).
type linearisation struct {
	// The central motion, and the factor for the targets, all shrunk.
	rotation [3][3]float64
	shift    [3]float64
	shrink   float64

	turnAxes  [3][3]float64
	turnReach [3]float64 // the largest size of each coordinate of their sum
	shiftAxes [3]float64
	focus     [6]float64

	sizePadding, shiftPadding, sumError float64
}

func (l *linearisation) set(b *box, records int) {
	v, h, k := (*[3]float64)(b.centre[:3]), (*[3]float64)(b.half[:3]), (*[3]float64)(b.half[3:])
	n := 1 + dot(v, v)
	over := 1 / (n - math.Abs(v[0])*h[0] - math.Abs(v[1])*h[1] - math.Abs(v[2])*h[2])
	x, y, z := h[0]*over, h[1]*over, h[2]*over
	l.turnAxes = [3][3]float64{{x, x * v[2], -x * v[1]}, {-y * v[2], y, y * v[0]}, {z * v[1], -z * v[0], z}}
	squaredTurn := n * (x*x + y*y + z*z)
	l.shrink = 1 / math.Sqrt(1+squaredTurn)
	b.centralRotation(&l.rotation, l.shrink)
	shiftSize := 0.0
	for j := range 3 {
		l.turnReach[j] = math.Abs(l.turnAxes[0][j]) + math.Abs(l.turnAxes[1][j]) + math.Abs(l.turnAxes[2][j])
		l.shift[j], shiftSize = l.shrink*b.centre[3+j], shiftSize+math.Abs(b.centre[3+j])+k[j]
	}
	g := &l.turnReach
	l.shiftAxes = [3]float64{
		l.shrink * (k[0] + k[1]*g[2] + k[2]*g[1]), l.shrink * (k[1] + k[2]*g[0] + k[0]*g[2]), l.shrink * (k[2] + k[0]*g[1] + k[1]*g[0]),
	}
	for j, centre := range b.centre {
		l.focus[j] = 0
		if b.chart == 0 && centre != 0 { // the centre is then at least a half width from zero
			l.focus[j] = math.Copysign(focusShare, -centre)
		}
	}
	l.sizePadding = surrogatePadding * (1 + g[0] + g[1] + g[2])
	l.shiftPadding, l.sumError = l.sizePadding*shiftSize, surrogateSumError*float64(records+128)+surrogateMargin
}

// surrogates is a sum of surrogates. Each is q0 + 2 q1 y + q2 y^2 - w |e|^2, where e is the change of the residual
// from d, and y = d.e = c.x at the point x of the box.
type surrogates struct {
	constant float64
	// allowance is half of what rounding error may add, and centreCost is the cost at the centre of the box.
	allowance, centreCost float64
	// Sums of w scale^2, of w scale s, and of w s s' with its diagonal first.
	scales float64
	s      [3]float64
	ss     [6]float64
	// Sums of q1 c, and of the lower triangle of q2 c c' by rows.
	linear [6]float64
	square [21]float64
	// Sums of the squares of s and of scale, with no weights.
	plainSS     [3]float64
	plainScales float64
	// undecided counts the records that are not inliers throughout.
	undecided int
}

// addPlain adds the surrogates of the listed records. It leaves out those that are outliers throughout the box, copies
// the others to kept, and returns their number.
func (t *surrogates) addPlain(l *linearisation, kept []int32, records []record, list []int32) int {
	n := 0
	for _, i := range list {
		kept[n] = i
		if t.add(l, &records[i]) {
			n++
		}
	}
	return n
}

func (t *surrogates) add(l *linearisation, r *record) bool {
	var d, s [3]float64
	for j := range 3 {
		source, target := dot(&l.rotation[j], &r.source), l.shrink*r.target[j]-r.scale*l.shift[j]
		d[j], s[j] = target-source, target+source
	}
	moment := [3]float64{d[1]*s[2] - d[2]*s[1], d[2]*s[0] - d[0]*s[2], d[0]*s[1] - d[1]*s[0]}
	var c [6]float64
	squaredChange := 0.0
	for j := range 3 {
		i, k := (j+1)%3, (j+2)%3
		shift := r.scale * l.shiftAxes[j]
		change := math.Abs(s[i])*l.turnReach[k] + math.Abs(s[k])*l.turnReach[i] + shift
		c[j], c[3+j], squaredChange = dot(&l.turnAxes[j], &moment), -shift*d[j], squaredChange+change*change
	}
	along, variance, focus := 0.0, tiny, 0.0
	for j, x := range c {
		along, variance, focus = along+math.Abs(x), variance+x*x, focus+x*l.focus[j]
	}
	squared, padding := dot(&d, &d), l.sizePadding*r.size+l.shiftPadding*r.scale
	if clearance := squared - along; clearance*math.Abs(clearance) > squared*(1+padding)*(1+padding) {
		return false
	}
	t.allowance += padding + l.sumError*(1+squaredChange)
	t.centreCost += min(squared/(l.shrink*l.shrink), 1)

	// The gain is at most w (squaredChange - |e|^2) plus the positive part of a quadratic in y. That quadratic is a 2x2
	// matrix in the basis 1 and (y - focus)/sqrt(variance), and the matrix's own positive part lies above both it and zero.
	w := min(positive((1-squared-2*focus)/squaredChange), 1)
	bend := (1 - w) / (squared + tiny)
	slope := -1 - bend*focus
	first, last := 1-squared-w*squaredChange+focus*(slope-1), -bend*variance
	half, coupling := (first-last)/2, 0.0
	if squared+2*along+squaredChange > 1 {
		coupling = slope * slope * variance
		t.undecided++
	}
	root := math.Sqrt(half*half + coupling + tiny)
	share := positive(half+last+root) / (2 * root)
	q2 := share * (root - half) / variance
	q1 := share*slope - q2*focus
	t.constant += share*(root+half) - focus*(share*slope+q1) + w*squaredChange

	t.scales, t.plainScales = t.scales+w*r.scale*r.scale, t.plainScales+r.scale*r.scale
	for j := range 3 {
		t.plainSS[j] += s[j] * s[j]
		t.s[j] += w * r.scale * s[j]
		t.ss[j] += w * s[j] * s[j]
		t.ss[3+j] += w * s[(j+1)%3] * s[(j+2)%3]
	}
	entry := 0
	for j, x := range c {
		t.linear[j] += q1 * x
		for _, y := range c[:j+1] {
			t.square[entry] += q2 * x * y
			entry++
		}
	}
	return true
}

// levers returns those of so many records that were added, in the box.
func (t *surrogates) levers(b *box, records int) levers {
	turn, ss := (*[3]float64)(b.centre[:3]), &t.plainSS
	n := 1 + dot(turn, turn)
	l := levers{shift: t.plainScales}
	for k, x := range turn {
		// Even a record on the axis has a residual of about a bound, which turns with it.
		l.turn[k] = (ss[(k+1)%3] + ss[(k+2)%3] + float64(records)) * (n - x*x) / (n * n)
	}
	return l
}

// curvature returns the lower triangle of the matrix H for which the sum is constant + 2 linear.x - x'Hx.
func (t *surrogates) curvature(l *linearisation) (h [6][6]float64) {
	ss := &t.ss
	inertia := [3][3]float64{{ss[1] + ss[2], -ss[5], -ss[4]}, {-ss[5], ss[2] + ss[0], -ss[3]}, {-ss[4], -ss[3], ss[0] + ss[1]}}
	for j := range 3 {
		g := &l.turnAxes[j]
		turned := [3]float64{dot(&inertia[0], g), dot(&inertia[1], g), dot(&inertia[2], g)}
		for i := j; i < 3; i++ {
			h[i][j] = dot(&l.turnAxes[i], &turned)
		}
		h[3][j] = l.shiftAxes[0] * (t.s[2]*g[1] - t.s[1]*g[2])
		h[4][j] = l.shiftAxes[1] * (t.s[0]*g[2] - t.s[2]*g[0])
		h[5][j] = l.shiftAxes[2] * (t.s[1]*g[0] - t.s[0]*g[1])
		h[3+j][3+j] = t.scales * l.shiftAxes[j] * l.shiftAxes[j]
	}
	entry := 0
	for i := range 6 {
		for j := range i + 1 {
			h[i][j] -= t.square[entry]
			entry++
		}
	}
	return h
}

// largest bounds the sum over the box from above.
func (t *surrogates) largest(l *linearisation) float64 {
	h := t.curvature(l)
	total := t.constant + 2*t.allowance + makeDefinite(&h)
	var x, over [6]float64
	slope := t.linear
	for i := range 6 {
		over[i] = 1 / h[i][i]
		for j := range i {
			h[j][i] = h[i][j]
		}
	}
	for range ascentSweeps {
		for i := range 6 {
			next := x[i] + slope[i]*over[i]
			if next > 1 {
				next = 1
			} else if next < -1 {
				next = -1
			}
			if step := next - x[i]; step != 0 {
				x[i] = next
				for j := range 6 {
					slope[j] -= step * h[i][j]
				}
			}
		}
	}
	// A concave function lies below its tangent plane at x.
	for i := range 6 {
		total += x[i]*(t.linear[i]-slope[i]) + 2*math.Abs(slope[i])
	}
	return total
}

// makeDefinite raises the diagonal of a matrix, given by its lower triangle, until each pivot of its LDL'
// factorisation outweighs its column. It returns the sum of what it added, as x^2 <= 1 in the box.
func makeDefinite(h *[6][6]float64) (added float64) {
	rest := *h
	for j := range 6 {
		pivot := tiny
		for i := j + 1; i < 6; i++ {
			pivot += math.Abs(rest[i][j])
		}
		if lift := pivot - rest[j][j]; lift > 0 {
			h[j][j], added = max(h[j][j]+lift, tiny), added+lift
		} else {
			pivot = rest[j][j]
		}
		over := 1 / pivot
		for i := j + 1; i < 6; i++ {
			factor := rest[i][j] * over
			for k := j + 1; k <= i; k++ {
				rest[i][k] -= factor * rest[k][j]
			}
		}
	}
	return added
}
