package stride

import (
	"context"

	"github.com/certipose/certipose/internal/dense"
)

// filter moves the vectors towards the low end of z's spectrum by a Chebyshev polynomial that is small
// on the rest of it, and then takes the Ritz vectors of their span. With many vectors that is far
// cheaper than a Krylov step, but it cannot add any.
func (l *lowSpace) filter(ctx context.Context, eigen *dense.Eigen, z dense.Matrix, margin float64) bool {
	const degree = 2 // a higher one saves no steps of the search
	n, p := z.Rows, l.vectors.Rows
	bottom, top := l.values[p-1], l.ceiling(z)
	if !(top > bottom && top > margin) {
		return false
	}
	centre, radius := (top+bottom)/2, (top-bottom)/2
	l.basis.Resize(p, n)
	l.image.Resize(p, n)
	// The three-term recurrence in (z - centre) / radius.
	previous, current, next := l.basis, l.vectors, l.image
	for k := range degree {
		factor := float64(min(k+1, 2)) / radius
		dense.RoughGemm(dense.NoTrans, dense.NoTrans, factor, current, z, 0, next)
		dense.Axpy(-factor*centre, current.Data[:p*n], next.Data[:p*n])
		if k > 0 {
			dense.Axpy(-1, previous.Data[:p*n], next.Data[:p*n])
		}
		previous, current, next = current, next, previous
	}
	l.vectors, l.basis, l.image = previous, current, next
	if !l.orthonormalise(ctx, l.basis, dense.Matrix{}) {
		return false
	}
	dense.RoughGemm(dense.NoTrans, dense.NoTrans, 1, l.basis, z, 0, l.image)
	return l.extract(ctx, eigen, margin)
}

// ceiling estimates the largest eigenvalue of z from above, by the power method from where it last ended.
func (l *lowSpace) ceiling(z dense.Matrix) float64 {
	const coldSteps, warmSteps, safety = 30, 3, 1.05
	n, steps := z.Rows, warmSteps
	if l.top == nil {
		l.top, steps = make([]float64, n), coldSteps
		fillRandom(l.top)
	}
	image, size := make([]float64, n), 0.0
	for range steps {
		dense.Scal(1/dense.Norm(l.top), l.top)
		dense.Gemv(dense.NoTrans, 1, z, l.top, 0, image)
		dense.Axpy(-l.values[0], l.top, image)
		size = dense.Norm(image)
		copy(l.top, image)
	}
	return l.values[0] + size*safety
}
