package bqp

import (
	"context"

	"github.com/certipose/certipose/internal/dense"
)

// multiplierSystem is the normal equations of a projection onto the face. Its unknowns are the quadratic
// forms L_i(w) that multiply the squares z_i² = (t_i·w)². They add up to zero, so that their sum of products
// vanishes on the cube, and they have no term in w_0². Row i of each matrix below is a d x d matrix like L_i.
type multiplierSystem struct {
	t dense.Matrix
	// gram holds t_i·t_j, and squared its squares. inverse, the preconditioner, inverts squared on vectors that add up to zero.
	gram, squared, inverse dense.Matrix
	// solution is kept from one solve to the next, as the start.
	solution, residual, smoothed, direction, image dense.Matrix
	products, half, cross                          dense.Matrix
}

func newMultiplierSystem(t dense.Matrix) (*multiplierSystem, bool) {
	d := t.Rows
	s := &multiplierSystem{t: t}
	for _, m := range []*dense.Matrix{&s.gram, &s.squared, &s.inverse, &s.half, &s.cross} {
		*m = dense.New(d, d)
	}
	for _, m := range []*dense.Matrix{&s.solution, &s.residual, &s.smoothed, &s.direction, &s.image, &s.products} {
		*m = dense.New(d, d*d)
	}
	dense.Gemm(dense.NoTrans, dense.Trans, 1, t, t, 0, s.gram)
	for k, g := range s.gram.Data {
		s.squared.Data[k] = g * g
	}
	s.half.CopyFrom(s.squared)
	if dense.Cholesky(context.Background(), s.half) != nil {
		return nil, false
	}
	sums, total := make([]float64, d), 0.0
	for i := range d {
		s.inverse.Set(i, i, 1)
		dense.CholeskySolve(s.half, s.inverse.Row(i))
		dense.Axpy(1, s.inverse.Row(i), sums)
	}
	for _, sum := range sums {
		total += sum
	}
	for i, sum := range sums {
		dense.Axpy(-sum/total, sums, s.inverse.Row(i))
	}
	return s, true
}

// apply sets row i of dst to M(t_i, t_i), up to a term that all rows share, where M is the symmetric tensor of
// the sum of L_j·z_j². That is the sum over j of
//
//	(g² L_j + (t_i'L_j t_i) t_j t_j' + 2g (t_j (L_j t_i)' + (L_j t_i) t_j')) / 6, with g = t_i·t_j.
//
// Without w_0² in the basis, four entries in place of six hold each monomial w_0²·w_a·w_b, so they count half as much again.
func (s *multiplierSystem) apply(dst, forms dense.Matrix) {
	d := s.t.Rows
	dense.Gemm(dense.NoTrans, dense.NoTrans, 1.0/12, s.squared, forms, 0, dst)
	dense.Gemm(dense.NoTrans, dense.Trans, 1, s.t, dense.View(d*d, d, forms.Data), 0, s.products)
	dense.Gemm(dense.Trans, dense.NoTrans, 1.0/3, forms.Slice(0, d, 0, d), s.t, 0, s.cross)
	addTranspose(s.cross)
	dense.Gemm(dense.NoTrans, dense.NoTrans, 1, s.t.Slice(0, d, 1, d), s.cross.Slice(1, d, 0, d), 1, dst.Slice(0, d, 0, d))
	for i := range d {
		images := dense.View(d, d, s.products.Row(i))
		for j, g := range s.gram.Row(i) {
			form := dense.Dot(images.Row(j), s.t.Row(i))
			dense.Scal(2*g, images.Row(j))
			dense.Axpy(form/2, s.t.Row(j), images.Row(j))
		}
		out := dense.View(d, d, dst.Row(i))
		dense.Gemm(dense.Trans, dense.NoTrans, 1.0/6, s.t, images, 1, out)
		addTranspose(out)
		out.Set(0, 0, 0)
	}
}

func addTranspose(m dense.Matrix) {
	for i := range m.Rows {
		for j := range i + 1 {
			sum := m.At(i, j) + m.At(j, i)
			m.Set(i, j, sum)
			m.Set(j, i, sum)
		}
	}
}

// centre takes the mean row off every row.
func centre(m dense.Matrix, mean []float64) {
	clear(mean)
	for i := range m.Rows {
		dense.Axpy(1/float64(m.Rows), m.Row(i), mean)
	}
	for i := range m.Rows {
		dense.Axpy(-1, mean, m.Row(i))
	}
}

// solve replaces the packed right-hand sides by the packed solution, by preconditioned conjugate gradients.
// It ends when the residual, in the units of the slack's Frobenius norm, is below the target or below the
// share of what it was at the start.
func (s *multiplierSystem) solve(packed dense.Matrix, target, share float64) {
	const maxSteps, diverged = 300, 1e4
	d := s.t.Rows
	s.apply(s.residual, s.solution)
	dense.Scal(-1, s.residual.Data)
	for i := range d {
		r, given := dense.View(d, d, s.residual.Row(i)), packed.Row(i)
		eachProduct(d, func(place, a, b int, weight float64) {
			r.Set(a, b, r.At(a, b)+given[place]/weight)
			r.Set(b, a, r.At(a, b))
		})
	}
	size := s.precondition()
	s.direction.CopyFrom(s.smoothed)
	enough := max(target*target, share*share*size)
	// The system is singular. Once only rounding error is left, that grows, and the search must end.
	for step, least := 0, size; step < maxSteps && size > enough && size < diverged*least; step++ {
		s.apply(s.image, s.direction)
		curvature := dense.Dot(s.direction.Data, s.image.Data)
		if !(curvature > 0) {
			break
		}
		dense.Axpy(size/curvature, s.direction.Data, s.solution.Data)
		dense.Axpy(-size/curvature, s.image.Data, s.residual.Data)
		next := s.precondition()
		dense.Scal(next/size, s.direction.Data)
		dense.Axpy(1, s.smoothed.Data, s.direction.Data)
		size, least = next, min(least, next)
	}
	for i := range d {
		form, out := dense.View(d, d, s.solution.Row(i)), packed.Row(i)
		eachProduct(d, func(place, a, b int, weight float64) { out[place] = weight * form.At(a, b) })
	}
}

// precondition sets smoothed from the residual, and returns their product.
func (s *multiplierSystem) precondition() float64 {
	centre(s.residual, s.half.Data)
	dense.Gemm(dense.NoTrans, dense.NoTrans, 1, s.inverse, s.residual, 0, s.smoothed)
	return dense.Dot(s.residual.Data, s.smoothed.Data)
}
