package q4s

import (
	"github.com/certipose/certipose/internal/dense"
	"github.com/certipose/certipose/pop/internal/moment"
)

// gram is the map w -> P(w v' + v w') v, where v is the unit lifting of u, and P takes off the nearest
// moment matrix of the sphere. With w = (a, B) it needs only products of d x d matrices with u.
type gram struct {
	u, bu, lu []float64
	square    dense.Matrix
	// multiplier is the packed matrix M for which that nearest matrix has X11 + M and X22 - t²·L*(M).
	multiplier []float64

	residual, direction, image []float64
}

func newGram(u []float64) *gram {
	d, n := len(u), len(u)*(len(u)+3)/2
	return &gram{
		u: u, bu: make([]float64, d), lu: make([]float64, d), square: dense.New(d, d), multiplier: make([]float64, n-d),
		residual: make([]float64, n), direction: make([]float64, n), image: make([]float64, n),
	}
}

// times sets dst to the packed matrix times u.
func (g *gram) times(dst, packed []float64) {
	unpack(g.square, 1, packed)
	dense.Gemv(dense.NoTrans, 1, g.square, g.u, 0, dst)
}

func (g *gram) apply(dst, w []float64) {
	const t = linearWeight
	u, bu, lu, m := g.u, g.bu, g.lu, g.multiplier
	d := len(u)
	a, b := w[:d], w[d:]
	g.times(bu, b)
	au, ubu, traceB := dense.Dot(a, u), dense.Dot(bu, u), packedTrace(d, b)
	both := func(v []float64, i, j int) float64 { return v[i]*u[j] + u[i]*v[j] }
	eachPair(d, func(k, i, j int, weight float64) {
		m[k] = t*t*(b[k]+weight*(traceB*u[i]*u[j]+2*both(bu, i, j)))/3 - weight*t*both(a, i, j)
	})
	solveCoupling(d, m)
	g.times(lu, m)
	ulu, along := dense.Dot(lu, u), t*au+ubu
	for i := range d {
		fromQuadratic := t * (t*(a[i]+au*u[i]) + lu[i])
		fromCubic := (a[i] + 2*au*u[i] + t*(2*bu[i]+ubu*u[i])) / 3
		dst[i] = a[i] + (along*t*u[i]-fromQuadratic-fromCubic)/trace
	}
	eachPair(d, func(k, i, j int, weight float64) {
		outer := u[i] * u[j]
		fromCubic := t * (t*b[k] + weight*(au*outer+both(a, i, j)+t*both(bu, i, j))) / 3
		fromQuartic := (b[k]+weight*(ubu*outer+2*both(bu, i, j)))/3 - t*t*(m[k]+2*weight*both(lu, i, j))/6
		dst[d+k] = b[k] + (along*weight*outer-fromCubic-fromQuartic)/trace
	})
	addToPackedDiagonal(d, dst[d:], t*t*ulu/6/trace)
}

// solve runs conjugate gradients. By symmetry the Gram matrix has only a handful of
// distinct eigenvalues, all of order 1 or zero, so they end after as many steps.
func (g *gram) solve(w, rhs []float64) {
	const (
		maxSteps = 30
		// flat is a curvature that only the null space has, where r is nothing but rounding error.
		flat = 1e-4
	)
	r, direction, image := g.residual, g.direction, g.image
	clear(w)
	copy(r, rhs)
	copy(direction, r)
	residual := dense.Dot(r, r)
	target := residual * moment.Unit * moment.Unit
	for step := 0; step < maxSteps && residual > target; step++ {
		g.apply(image, direction)
		curvature := dense.Dot(direction, image)
		if curvature < flat*dense.Dot(direction, direction) {
			return
		}
		dense.Axpy(residual/curvature, direction, w)
		dense.Axpy(-residual/curvature, image, r)
		next := dense.Dot(r, r)
		dense.Scal(next/residual, direction)
		dense.Axpy(1, r, direction)
		residual = next
	}
}
