package moment

import (
	"slices"

	"github.com/certipose/certipose/internal/dense"
	"github.com/certipose/certipose/internal/parallel"
	"github.com/certipose/certipose/stride"
)

// Normalized returns v at unit length.
func Normalized(v []float64) []float64 {
	unit := slices.Clone(v)
	dense.Scal(1/dense.Norm(v), unit)
	return unit
}

// Exact returns the projection onto the matrices of an affine set that annihilate the unit vector x.
// Project projects onto the set. Gram sets dst to P(w x' + x w') x, where P is the linear part of project.
func Exact(project func(s *stride.Matrix), x []float64, gram func(dst, w []float64)) func(s *stride.Matrix) {
	n := len(x)
	miss, w, direction, image := make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
	return func(s *stride.Matrix) {
		project(s)
		dense.Gemv(dense.NoTrans, 1, dense.View(n, n, s.Data()), x, 0, miss)
		solveGram(gram, w, miss, direction, image)
		AddProducts(s.Data(), -1, w, x)
		project(s)
	}
}

// solveGram runs conjugate gradients, and spoils r. By symmetry the Gram matrix has only a handful of
// distinct eigenvalues, all of order 1 or zero, so they end after as many steps.
func solveGram(gram func(dst, w []float64), w, r, direction, image []float64) {
	const (
		maxSteps = 30
		// flat is a curvature that only the null space has, where r is nothing but rounding error.
		flat = 1e-4
	)
	clear(w)
	copy(direction, r)
	residual := dense.Dot(r, r)
	target := residual * Unit * Unit
	for step := 0; step < maxSteps && residual > target; step++ {
		gram(image, direction)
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

// AddProducts adds factor times w x' + x w' to the square matrix s.
func AddProducts(s []float64, factor float64, w, x []float64) {
	n := len(x)
	parallel.Chunks(n, 1+grain/n, func(low, high int) {
		for i := low; i < high; i++ {
			dense.Axpy(factor*w[i], x, s[i*n:][:n])
			dense.Axpy(factor*x[i], w, s[i*n:][:n])
		}
	})
}
