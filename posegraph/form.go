package posegraph

import (
	"math"
	"slices"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/dense"
)

// The cost is the sum of x M x' over the rows x of a matrix X, which has four columns for each pose.
// In space X has three rows, and pose i's columns are [R_i t_i]. In the plane it has one, (cos, sin, x, y):
// that relaxation is tighter than the one with 2x2 matrices (Fan, Wang, Rubenstein and Murphey, CPL-SLAM, 2020).
const width = 4

// lifted is a matrix X, row by row. With more rows than those of poses it is a point of the relaxation, if each
// pose's rotation columns are orthonormal or, in the plane, have squares that add up to 1.
type lifted []float64

// multiplier is a pose's symmetric block of Lambda. In the plane it is lambda times the 2x2 identity.
type multiplier = [3][3]float64

// form is M, edge by edge.
type form struct {
	poses int
	// turning is how many of a pose's columns belong to its rotation, and baseRows how many rows poses have.
	turning, baseRows int
	terms             []term
}

// term is an edge. Its residual is x_to - x_from T, and its cost the sum of the weights times their squares.
// The rotation's rows of T are in transform, and its other rows are those of the identity.
type term struct {
	edge      *Edge
	transform [3][width]float64
	weights   [width]float64
}

func newForm(g Graph) *form {
	f := &form{poses: g.Poses, turning: 3, baseRows: 3, terms: make([]term, len(g.Edges))}
	if g.Planar {
		f.turning, f.baseRows = 2, 1
	}
	for k := range g.Edges {
		e := &g.Edges[k]
		r, t, kappa, tau := &e.Measurement.Rotation, e.Measurement.Translation, e.RotationWeight, e.TranslationWeight
		if g.Planar {
			cos, sin := r[0][0], r[1][0]
			f.terms[k] = term{e, [3][width]float64{{cos, sin, t.X, t.Y}, {-sin, cos, -t.Y, t.X}}, [width]float64{2 * kappa, 2 * kappa, tau, tau}}
		} else {
			f.terms[k] = term{e, sideBySide(e.Measurement), [width]float64{kappa, kappa, kappa, tau}}
		}
	}
	return f
}

// sideBySide returns [R t].
func sideBySide(p geometry.Pose) [3][width]float64 {
	m := p.Matrix()
	return [3][width]float64(m[:3])
}

func (f *form) isPlanar() bool { return f.baseRows == 1 }

// length is that of a row.
func (f *form) length() int { return width * f.poses }

func (f *form) lift(poses []geometry.Pose) lifted {
	x := make(lifted, f.baseRows*f.length())
	for i, p := range poses {
		if f.isPlanar() {
			*at(x, i) = [width]float64{p.Rotation[0][0], p.Rotation[1][0], p.Translation.X, p.Translation.Y}
			continue
		}
		for r, row := range sideBySide(p) {
			*at(x, r*f.poses+i) = row
		}
	}
	return x
}

// at returns pose i's entries of a row.
func at(row []float64, i int) *[width]float64 { return (*[width]float64)(row[width*i:]) }

// difference returns the part of a residual that needs no product. Positions are subtracted before anything
// else, so that their distance from the origin costs no digits.
func (f *form) difference(from, to *[width]float64) [width]float64 {
	d := *to
	for c := f.turning; c < width; c++ {
		d[c] -= from[c]
	}
	return d
}

// multiply sets dst = X M, and returns the cost of X.
func (f *form) multiply(dst, x lifted) (cost float64) {
	clear(dst)
	for low := 0; low < len(x); low += f.length() {
		row, out := x[low:], dst[low:]
		for k := range f.terms {
			t := &f.terms[k]
			from := at(row, t.edge.From)
			pull := f.difference(from, at(row, t.edge.To))
			for c := range width {
				residual := pull[c] - (from[0]*t.transform[0][c] + from[1]*t.transform[1][c] + from[2]*t.transform[2][c])
				pull[c] = t.weights[c] * residual
				cost += pull[c] * residual
			}
			atFrom, atTo := at(out, t.edge.From), at(out, t.edge.To)
			for c := range width {
				atTo[c] += pull[c]
				if c < f.turning {
					line := &t.transform[c]
					atFrom[c] -= line[0]*pull[0] + line[1]*pull[1] + line[2]*pull[2] + line[3]*pull[3]
				} else {
					atFrom[c] -= pull[c]
				}
			}
		}
	}
	return cost
}

// multipliers returns for each pose the Lambda for which V - X Lambda is tangent at X, where V is X M.
// That of pose 0, which is held, is zero.
func (f *form) multipliers(x, v lifted) []multiplier {
	lambda := make([]multiplier, f.poses)
	for i := 1; i < f.poses; i++ {
		l := &lambda[i]
		for j := i; j < len(x)/width; j += f.poses {
			xi, vi := at(x, j), at(v, j)
			if f.isPlanar() {
				l[0][0] += xi[0]*vi[0] + xi[1]*vi[1]
				l[1][1] = l[0][0]
				continue
			}
			for a := range 3 {
				for b := range a + 1 {
					l[a][b] += (xi[a]*vi[b] + xi[b]*vi[a]) / 2
					l[b][a] = l[a][b]
				}
			}
		}
	}
	return lambda
}

// subtract sets V to V - X Lambda, and clears pose 0's entries.
func (f *form) subtract(v, x lifted, lambda []multiplier) {
	for low := 0; low < len(x); low += f.length() {
		clear(v[low:][:width])
		for i := 1; i < f.poses; i++ {
			xi, vi, l := at(x[low:], i), at(v[low:], i), &lambda[i]
			for a := range f.turning {
				vi[a] -= xi[0]*l[0][a] + xi[1]*l[1][a] + xi[2]*l[2][a]
			}
		}
	}
}

// shifted returns Lambda - shift I.
func (f *form) shifted(lambda []multiplier, shift float64) []multiplier {
	lambda = slices.Clone(lambda)
	for i := 1; i < f.poses; i++ {
		for a := range f.turning {
			lambda[i][a][a] -= shift
		}
	}
	return lambda
}

// eachBlock visits blocks that add up to M - share Lambda, less pose 0's rows and columns: one for each edge, which
// stands for its mirror image too, and one for each pose.
func (f *form) eachBlock(lambda []multiplier, share float64, visit func(i, j int, block []float64)) {
	diagonal := make([][width * width]float64, f.poses)
	var across [width * width]float64
	for k := range f.terms {
		t := &f.terms[k]
		whole := [width][width]float64{2: {2: 1}, 3: {3: 1}}
		copy(whole[:], t.transform[:f.turning])
		atFrom, atTo := &diagonal[t.edge.From], &diagonal[t.edge.To]
		for a := range width {
			atTo[a*(width+1)] += t.weights[a]
			var weighted [width]float64
			for c := range width {
				weighted[c] = t.weights[c] * whole[a][c]
				across[c*width+a] = -weighted[c]
			}
			for b, row := range &whole {
				atFrom[a*width+b] += weighted[0]*row[0] + weighted[1]*row[1] + weighted[2]*row[2] + weighted[3]*row[3]
			}
		}
		if t.edge.From != 0 && t.edge.To != 0 {
			visit(t.edge.To, t.edge.From, across[:])
		}
	}
	for i := 1; i < f.poses; i++ {
		for a := range f.turning {
			for b := range f.turning {
				diagonal[i][a*width+b] -= share * lambda[i][a][b]
			}
		}
		visit(i, i, diagonal[i][:])
	}
}

// retract returns X + V with each rotation made feasible again. V is tangent, so no column vanishes.
func (f *form) retract(x, v lifted) lifted {
	moved := slices.Clone(x)
	dense.Axpy(1, v, moved)
	for i := 1; i < f.poses; i++ {
		f.normalise(moved, i)
	}
	return moved
}

// normalise makes pose i's rotation columns feasible, by Gram-Schmidt.
func (f *form) normalise(x lifted, i int) {
	product := func(a, b int) (sum float64) {
		for j := width * i; j < len(x); j += f.length() {
			sum += x[j+a] * x[j+b]
		}
		return sum
	}
	// combine sets column a to own times itself plus other times column b.
	combine := func(a int, own, other float64, b int) {
		for j := width * i; j < len(x); j += f.length() {
			x[j+a] = own*x[j+a] + other*x[j+b]
		}
	}
	if f.isPlanar() {
		scale := 1 / math.Sqrt(product(0, 0)+product(1, 1))
		combine(0, scale, 0, 0)
		combine(1, scale, 0, 1)
		return
	}
	for a := range 3 {
		for b := range a {
			combine(a, 1, -product(a, b), b)
		}
		combine(a, 1/math.Sqrt(product(a, a)), 0, a)
	}
}
