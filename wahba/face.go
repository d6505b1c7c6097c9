package wahba

import (
	"math"

	"github.com/certipose/certipose/internal/dense"
	"github.com/certipose/certipose/stride"
)

const (
	// ridge is added to a form before it scales its block: about the size that the slack has in the
	// directions where the form is small.
	ridge = 3
	// leastGain caps the scaling along the candidate, for a match that sits at the threshold.
	leastGain = 0.01
)

// face is the set of dual slacks S whose bound equals a candidate's cost, seen as T S T for a
// symmetric block-diagonal T that brings a certificate near the identity. Such a slack has
//
//	S_00 = (N - cost) I,   S_ii + S_i0 + S_0i = Q_i - I,   S_ij skew-symmetric,
//
// and these conditions do not share blocks, so each is projected on by itself.
type face struct {
	// head is the scaled S_00, as a multiple of the identity.
	head float64
	// scales[i] describes block i of T; block 0 is a multiple of the identity.
	scales []scale
	pairs  []pairFactor
	// null is the candidate's scaled lifting.
	null []float64
	// ended reports whether the solve's context has.
	ended func() bool
}

// eachRow skips the rows that are left when the solve ends. Any slack gives a valid bound, so that does no harm.
func (f *face) eachRow(count int, task func(i int)) {
	eachRow(count, func(i int) {
		if !f.ended() {
			task(i)
		}
	})
}

// scale is a block of T.
type scale struct {
	spectrum
	t, inverse block
	// cost is T (Q - I) T, in the basis of T's eigenvectors.
	cost block
}

// Face scales by the first minimum, and holds them all.
func (p *problem) Face(minima [][]float64) *stride.Face {
	f := p.newFace(vector(minima[0]))
	result := &stride.Face{Project: f.project, Gram: f.gram, Unscale: f.unscale, Scale: 1}
	for _, q := range minima {
		x := p.Lift(q)
		for i := range f.scales {
			*(*vector)(x[0][4*i:]) = f.scales[i].inverse.apply(vector(x[0][4*i:]))
		}
		result.Null = append(result.Null, x)
	}
	f.null = result.Null[0][0]
	return result
}

func (p *problem) newFace(q vector) *face {
	var eigen dense.Eigen
	f := &face{ended: p.ended, scales: make([]scale, len(p.forms)+1)}
	gain, one := 0.0, identity(1)
	across := one // projects onto the complement of q
	across.addOuter(q, q.times(-1))
	for i, form := range p.forms {
		size, cost := form, form
		size.add(ridge, &one)
		cost.add(-1, &one)
		if p.isInlier(i, q) {
			// Along q, a certificate's block equals what the match gains by being an inlier.
			own := -cost.form(q)
			gain += own
			size.sandwich(&across, &across)
			size.addOuter(q, q.times(max(own, leastGain)))
		}
		f.scales[i+1] = newScale(size.spectrum(&eigen), cost)
	}
	size := max(gain, leastGain)
	f.head = gain / size
	f.scales[0] = newScale(spectrum{values: vector{size, size, size, size}, vectors: one}, block{})
	f.factorPairs()
	return f
}

// newScale returns the inverse square root of a matrix that is positive definite but for rounding.
func newScale(size spectrum, cost block) scale {
	s := scale{spectrum: size, cost: cost}
	var roots vector
	for k, value := range size.values {
		roots[k] = math.Sqrt(max(value, leastGain, unit*size.values[3]))
		s.values[k] = 1 / roots[k]
	}
	s.t, s.inverse = s.compose(s.values), s.compose(roots)
	back := s.vectors.transposed()
	s.cost.sandwich(&s.t, &s.t)
	s.cost.sandwich(&s.vectors, &back)
	return s
}

func (f *face) project(m *stride.Matrix) {
	s, head := square(m), identity(f.head)
	head.store(s, 0, 0)
	f.eachRow(len(f.scales)-1, func(i int) {
		var own, other block
		own.load(s, i, i)
		other.load(s, i, 0)
		f.projectArrow(i, &own, &other, 1)
		own.store(s, i, i)
		other.store(s, i, 0)
		for j := 1; j < i; j++ {
			if other.load(s, i, j); other != (block{}) { // the search starts from a diagonal matrix
				f.projectPair(i, j, &other)
				other.store(s, i, j)
			}
		}
	})
	dense.MirrorLower(s)
}

// projectArrow projects blocks (i, i) and (i, 0) onto own + (edge T_i + T_i edge') / t_0 = offset times
// the scaled cost. In the basis of T_i's eigenvectors that is one equation for each pair of entries.
// The edge counts twice in the distance, as it has a mirror image.
func (f *face) projectArrow(i int, own, edge *block, offset float64) {
	s := &f.scales[i]
	back, t := s.vectors.transposed(), s.values.times(1/f.scales[0].values[0])
	own.sandwich(&s.vectors, &back)
	edge.sandwich(&s.vectors, &back)
	var multipliers block
	for a := range 4 {
		for b := range 4 {
			miss := (own[a][b]+own[b][a])/2 + edge[a][b]*t[b] + edge[b][a]*t[a] - offset*s.cost[a][b]
			multipliers[a][b] = miss / (1 + t[a]*t[a] + t[b]*t[b])
		}
	}
	for a := range 4 {
		for b := range 4 {
			own[a][b] -= multipliers[a][b]
			edge[a][b] -= multipliers[a][b] * t[b]
		}
	}
	own.sandwich(&back, &s.vectors)
	edge.sandwich(&back, &s.vectors)
}

func (f *face) unscale(m *stride.Matrix) {
	s := square(m)
	f.eachRow(len(f.scales), func(row int) {
		var b block
		for i, j := row-1, 0; j <= i; j++ {
			b.load(s, i, j)
			b.sandwich(&f.scales[i].inverse, &f.scales[j].inverse)
			b.store(s, i, j)
		}
	})
	dense.MirrorLower(s)
}

// gram writes the matrix of w -> P(w x' + x w') x, for the linear part P of project and the unit null
// vector x. Only its lower triangle is computed, then mirrored.
func (f *face) gram(dst []float64) {
	n, length := len(f.null), dense.Norm(f.null)
	g := dense.View(n, n, dst)
	x, lifted := make([]vector, len(f.scales)), make([]vector, len(f.scales))
	for i := range x {
		x[i] = vector(f.null[4*i:]).times(1 / length)
		lifted[i] = f.scales[i].t.apply(x[i])
	}
	heads := make([]block, len(f.scales))
	f.eachRow(len(f.scales)-1, func(i int) {
		var own, edge block
		own, edge, heads[i] = f.arrowGram(i, x[i], x[0])
		for j := 1; j < len(x); j++ {
			if j != i && x[j] != (vector{}) {
				f.addPairGram(g, &own, i, j, lifted)
			}
		}
		own.store(g, i, i)
		edge.store(g, i, 0)
	})
	for i := 1; i < len(heads); i++ {
		heads[0].add(1, &heads[i])
	}
	heads[0].store(g, 0, 0)
	dense.MirrorLower(g)
}

// arrowGram returns what blocks (i, i) and (i, 0) add to the Gram matrix's blocks (i, i), (i, 0) and
// (0, 0), by probing with each unit vector as w_i and as w_0.
func (f *face) arrowGram(i int, xi, x0 vector) (own, edge, head block) {
	probe := func(wi, w0 vector) (outI, out0 vector) {
		var d, e block
		d.addOuter(wi, xi)
		d.addOuter(xi, wi)
		e.addOuter(wi, x0)
		e.addOuter(xi, w0)
		f.projectArrow(i, &d, &e, 0)
		mirrored := e.transposed()
		return d.apply(xi).plus(e.apply(x0)), mirrored.apply(xi)
	}
	for a, w := range identity(1) {
		own[a], edge[a] = probe(w, vector{})
		_, head[a] = probe(vector{}, w)
	}
	return own, edge, head
}
