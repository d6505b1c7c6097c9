package stls

import "github.com/certipose/certipose/internal/dense"

// memoryDepth is how many steps L-BFGS remembers.
const memoryDepth = 8

// secant is a step and the change of gradient that it caused.
type secant struct {
	step, change []float64
	// product is theirs, and weight is scratch space.
	product, weight float64
}

// secants is the memory of L-BFGS, oldest first.
type secants []secant

// add records a step, given the gradients before and after it.
func (m *secants) add(step, before, after []float64) {
	product := dense.Dot(step, after) - dense.Dot(step, before)
	if !(product > 0) {
		return
	}
	var s secant
	if len(*m) == memoryDepth {
		s = (*m)[0]
		*m = (*m)[:copy(*m, (*m)[1:])]
	}
	s.step, s.change, s.product = append(s.step[:0], step...), append(s.change[:0], after...), product
	dense.Axpy(-1, before, s.change)
	*m = append(*m, s)
}

// direction overwrites dst with the quasi-Newton step. With no memory it is the step that would bring a
// quadratic of this value and gradient to zero.
func (m secants) direction(dst, gradient []float64, value float64) {
	copy(dst, gradient)
	if len(m) == 0 {
		dense.Scal(-2*value/dense.Dot(gradient, gradient), dst)
		return
	}
	for i := len(m) - 1; i >= 0; i-- {
		m[i].weight = dense.Dot(m[i].step, dst) / m[i].product
		dense.Axpy(-m[i].weight, m[i].change, dst)
	}
	newest := m[len(m)-1]
	dense.Scal(newest.product/dense.Dot(newest.change, newest.change), dst)
	for _, s := range m {
		dense.Axpy(s.weight-dense.Dot(s.change, dst)/s.product, s.step, dst)
	}
	dense.Scal(-1, dst)
}
