package verify

import (
	"math"

	"github.com/golang/geo/r3"
)

// This file bounds the cost over a region by surrogates. docs/proof-tree.md derives each formula and each allowance,
// and the names of single letters here are its symbols.

const (
	// leastDivisor keeps divisors above zero.
	leastDivisor = 0x1p-330
	// ascentSweeps is many times what the search takes.
	ascentSweeps = 64
)

// affine writes the residuals in a region, shrunk by kappa, as affine functions of a point x of [-1, 1]^6.
type affine struct {
	kappa float64
	// rows and shift are the central motion, times kappa.
	rows  [3]r3.Vector
	shift r3.Vector
	// The residual changes by s x (x0 g0 + x1 g1 + x2 g2) - scale (x3 K.X, x4 K.Y, x5 K.Z). G bounds that sum of the g.
	g    [3]r3.Vector
	G, K r3.Vector
	// A residual's rounding error is at most padding times the sum of its term's size and of scale shiftSize.
	padding, shiftSize float64
}

func newAffine(r *region) affine {
	v, h, k := r.turn, r.turnHalf, r.shiftHalf
	n := 1 + v.Dot(v)
	least := n - v.Abs().Dot(h)
	m := affine{kappa: 1 / math.Sqrt(1+n*h.Dot(h)/(least*least)), shiftSize: r.shift.Abs().Add(k).Dot(vector(1, 1, 1))}
	var columns [3]r3.Vector
	for j, axis := range [3]r3.Vector{{X: 1}, {Y: 1}, {Z: 1}} {
		m.g[j] = axis.Add(v.Cross(axis)).Mul(h.Dot(axis) / least)
		m.G, columns[j] = m.G.Add(m.g[j].Abs()), r.turned(axis).Mul(m.kappa)
	}
	x, y, z := columns[0], columns[1], columns[2]
	m.rows = [3]r3.Vector{vector(x.X, y.X, z.X), vector(x.Y, y.Y, z.Y), vector(x.Z, y.Z, z.Z)}
	m.shift, m.K = r.shift.Mul(m.kappa), k.Add(crossBound(k, m.G)).Mul(m.kappa)
	m.padding = 256 * unitRoundoff * (1 + m.G.X + m.G.Y + m.G.Z)
	return m
}

// linearTerm is a term over a region. Its residual d + e has |d|^2 = X, and d.e = turning.x[:3] + shifting.x[3:],
// which is at most A in size.
type linearTerm struct {
	s, turning, shifting r3.Vector
	X, A, epsilon        float64
}

// linearise fills l, and reports whether the term may be an inlier.
func (m *affine) linearise(t *term, l *linearTerm) bool {
	p := vector(m.rows[0].Dot(t.source), m.rows[1].Dot(t.source), m.rows[2].Dot(t.source))
	b := t.target.Mul(m.kappa).Sub(m.shift.Mul(t.scale))
	d, s := b.Sub(p), b.Add(p)
	normal := d.Cross(s)
	turning := vector(m.g[0].Dot(normal), m.g[1].Dot(normal), m.g[2].Dot(normal))
	shifting := vector(d.X*m.K.X, d.Y*m.K.Y, d.Z*m.K.Z).Mul(-t.scale)
	sizes := turning.Abs().Add(shifting.Abs())
	X, A, epsilon := d.Dot(d), sizes.X+sizes.Y+sizes.Z, m.padding*(t.size+t.scale*m.shiftSize)
	l.s, l.turning, l.shifting, l.X, l.A, l.epsilon = s, turning, shifting, X, A, epsilon
	return !((X-A)*math.Abs(X-A) > X*(1+epsilon)*(1+epsilon))
}

// siftByLines counts the terms whose linearised residuals show them to be outliers throughout the region, and appends
// the others to kept.
func (r *region) siftByLines(kept []*term) []*term {
	m := newAffine(r)
	var l linearTerm
	for _, t := range r.undecided {
		if m.linearise(t, &l) {
			kept = append(kept, t)
		} else {
			r.outliers++
		}
	}
	return kept
}

// gainBound is a sum of surrogates: constant + 2 linear.x + x'(square)x, less the weighted sum of the |e|^2. Square is
// given by its lower triangle.
type gainBound struct {
	constant float64
	linear   [6]float64
	square   [6][6]float64
	// The weighted sums of scale^2, of scale s, of the squares of s, and of its products yz, zx and xy.
	scales               float64
	s, squares, products r3.Vector
}

// surrogatesReach reports whether it can show that no motion of the region costs less than bound. It charges nothing for
// the terms that are settled as inliers. There are so many terms in all.
func (r *region) surrogatesReach(bound float64, terms int) bool {
	m, sumError := newAffine(r), 0x1p-44*float64(terms+128)
	var turnFocus, shiftFocus r3.Vector
	if r.isFirstRoot {
		turnFocus, shiftFocus = halfwayToZero(r.turn), halfwayToZero(r.shift)
	}
	var sum gainBound
	var l linearTerm
	outliers := r.outliers
	for _, t := range r.undecided {
		if !m.linearise(t, &l) {
			outliers++
			continue
		}
		change := crossBound(l.s.Abs(), m.G).Add(m.K.Mul(t.scale))
		rho2 := change.Dot(change)
		sum.constant += 2 * (l.epsilon + sumError*(1+rho2))
		sum.add(&l, t.scale, rho2, l.turning.Dot(turnFocus)+l.shifting.Dot(shiftFocus))
	}
	return float64(outliers) >= bound || sum.staysBelow(&m, float64(r.outliers+len(r.undecided))-bound)
}

func halfwayToZero(centre r3.Vector) r3.Vector {
	step := func(x float64) float64 {
		if x == 0 {
			return 0
		}
		return math.Copysign(0.5, -x)
	}
	return vector(step(centre.X), step(centre.Y), step(centre.Z))
}

// add adds a term's surrogate q0 + 2 q1 y + q2 y^2 - w |e|^2, where y = d.e and |e|^2 <= rho2. It is fitted round y = mu.
func (b *gainBound) add(l *linearTerm, scale, rho2, mu float64) {
	w, q0, q1 := 1.0, 1-l.X, -1.0
	c0, c1, c2, c3, c4, c5 := l.turning.X, l.turning.Y, l.turning.Z, l.shifting.X, l.shifting.Y, l.shifting.Z
	if l.X+2*l.A+rho2 > 1 {
		w = 0
		if room := 1 - l.X - 2*mu; room >= rho2 {
			w = 1
		} else if room > 0 {
			w = room / rho2
		}
		omega, sigma2 := (1-w)/(l.X+leastDivisor), l.turning.Dot(l.turning)+l.shifting.Dot(l.shifting)+leastDivisor
		// The matrix is [a00, a01 sigma; a01 sigma, a11], with the eigenvalues mean + root and mean - root <= 0.
		a00, a01, a11 := 1-l.X-w*rho2-2*mu-omega*mu*mu, -1-omega*mu, -omega*sigma2
		mean, half := (a00+a11)/2, (a00-a11)/2
		root := math.Sqrt(half*half + a01*a01*sigma2 + leastDivisor)
		f := (mean + root + math.Abs(mean+root)) / (4 * root)
		q2 := f * (root - half) / sigma2
		q0, q1 = w*rho2+f*(root+half)-2*f*a01*mu+q2*mu*mu, f*a01-q2*mu

		h := &b.square
		x0, x1, x2, x3, x4, x5 := q2*c0, q2*c1, q2*c2, q2*c3, q2*c4, q2*c5
		h[0][0] += x0 * c0
		h[1][0], h[1][1] = h[1][0]+x1*c0, h[1][1]+x1*c1
		h[2][0], h[2][1], h[2][2] = h[2][0]+x2*c0, h[2][1]+x2*c1, h[2][2]+x2*c2
		h[3][0], h[3][1], h[3][2], h[3][3] = h[3][0]+x3*c0, h[3][1]+x3*c1, h[3][2]+x3*c2, h[3][3]+x3*c3
		h[4][0], h[4][1], h[4][2], h[4][3] = h[4][0]+x4*c0, h[4][1]+x4*c1, h[4][2]+x4*c2, h[4][3]+x4*c3
		h[5][0], h[5][1], h[5][2], h[5][3] = h[5][0]+x5*c0, h[5][1]+x5*c1, h[5][2]+x5*c2, h[5][3]+x5*c3
		h[4][4], h[5][4], h[5][5] = h[4][4]+x4*c4, h[5][4]+x5*c4, h[5][5]+x5*c5
	}
	b.constant += q0
	g := &b.linear
	g[0], g[1], g[2], g[3], g[4], g[5] = g[0]+q1*c0, g[1]+q1*c1, g[2]+q1*c2, g[3]+q1*c3, g[4]+q1*c4, g[5]+q1*c5
	if w == 0 {
		return
	}
	s, ws := l.s, l.s.Mul(w)
	b.scales, b.s = b.scales+w*scale*scale, b.s.Add(ws.Mul(scale))
	b.squares = b.squares.Add(vector(ws.X*s.X, ws.Y*s.Y, ws.Z*s.Z))
	b.products = b.products.Add(vector(ws.Y*s.Z, ws.Z*s.X, ws.X*s.Y))
}

// concavePart returns the lower triangle of the H for which the sum is constant + 2 linear.x - x'Hx.
func (b *gainBound) concavePart(m *affine) (H [6][6]float64) {
	q, p, K := b.squares, b.products, coordinates(m.K)
	for j, g := range m.g {
		// The weighted sum of (s x g) x s.
		twice := vector((q.Y+q.Z)*g.X-p.Z*g.Y-p.Y*g.Z, (q.Z+q.X)*g.Y-p.X*g.Z-p.Z*g.X, (q.X+q.Y)*g.Z-p.Y*g.X-p.X*g.Y)
		for i, once := range coordinates(b.s.Cross(g)) {
			H[i][j], H[3+i][j] = m.g[i].Dot(twice), -K[i]*once
		}
		H[3+j][3+j] = b.scales * K[j] * K[j]
	}
	for i := range 6 {
		for j := range i + 1 {
			H[i][j] -= b.square[i][j]
			H[j][i] = H[i][j]
		}
	}
	return H
}

// staysBelow reports whether it can show that the sum is at most limit throughout [-1, 1]^6.
func (b *gainBound) staysBelow(m *affine, limit float64) bool {
	H, constant := b.concavePart(m), b.constant
	// Adding lift (1 - x^2), which is not negative, makes the sum concave, as every pivot of H is then positive.
	for j, rest := 0, H; j < 6; j++ {
		pivot := leastDivisor
		for _, x := range rest[j][j+1:] {
			pivot += math.Abs(x)
		}
		lift := max(pivot-rest[j][j], 0)
		H[j][j], constant, pivot = max(H[j][j]+lift, leastDivisor), constant+lift, max(pivot, rest[j][j])
		for i := j + 1; i < 6; i++ {
			factor := rest[j][i] / pivot
			for k := i; k < 6; k++ {
				rest[i][k] -= factor * rest[j][k]
			}
		}
	}
	// It then lies below each of its tangent planes.
	var x [6]float64
	slope := func(i int) float64 {
		h := &H[i]
		return b.linear[i] - (h[0]*x[0] + h[1]*x[1] + h[2]*x[2]) - (h[3]*x[3] + h[4]*x[4] + h[5]*x[5])
	}
	for range ascentSweeps {
		for i := range 6 {
			x[i] = max(min(x[i]+slope(i)/H[i][i], 1), -1)
		}
		top := constant
		for i := range 6 {
			g := slope(i)
			top += x[i]*(b.linear[i]-g) + 2*math.Abs(g)
		}
		if top <= limit {
			return true
		}
	}
	return false
}
