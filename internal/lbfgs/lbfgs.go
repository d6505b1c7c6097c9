// Package lbfgs holds the memory of limited-memory BFGS and its two-loop recursion, as in Nocedal and Wright,
// Numerical Optimization, Algorithm 7.4. The line search and the initial inverse Hessian are the caller's.
package lbfgs

import "github.com/certipose/certipose/internal/dense"

// secant is a step s, the change of gradient y that it caused, and s'y.
type secant struct {
	step, change []float64
	product      float64
	// weight is alpha of the recursion.
	weight float64
}

// Memory holds the last secants, oldest first.
type Memory struct {
	secants []secant
}

// New returns a memory of depth steps, and at least one. It allocates each vector when it first needs it.
func New(depth int) *Memory { return &Memory{secants: make([]secant, 0, max(depth, 1))} }

// Len counts the steps that are remembered.
func (m *Memory) Len() int { return len(m.secants) }

// Reset forgets all steps, and keeps their storage.
func (m *Memory) Reset() { m.secants = m.secants[:0] }

// Add records a step, given the gradients before and after it, and returns s'y. A step for which that is not
// positive would make the estimate indefinite, and is left out.
func (m *Memory) Add(step, before, after []float64) (product float64) {
	for i, s := range step {
		product += s * (after[i] - before[i])
	}
	if !(product > 0) {
		return product
	}
	if len(m.secants) == cap(m.secants) {
		oldest := m.secants[0]
		m.secants[copy(m.secants, m.secants[1:])] = oldest
	} else {
		m.secants = m.secants[:len(m.secants)+1]
	}
	s := &m.secants[len(m.secants)-1]
	s.step, s.change, s.product = append(s.step[:0], step...), append(s.change[:0], after...), product
	dense.Axpy(-1, before, s.change)
	return product
}

// Scale returns s'y / y'y of the newest step, the usual multiple of the identity to start from. It needs a step.
func (m *Memory) Scale() float64 {
	newest := m.secants[len(m.secants)-1]
	return newest.product / dense.Dot(newest.change, newest.change)
}

// Apply sets dst to the estimate of the inverse Hessian times v, and spoils v. The estimate starts from the
// matrix that initial applies. Dst may be v if initial allows that.
func (m *Memory) Apply(dst, v []float64, initial func(dst, v []float64)) {
	for k := len(m.secants) - 1; k >= 0; k-- {
		s := &m.secants[k]
		s.weight = dense.Dot(s.step, v) / s.product
		dense.Axpy(-s.weight, s.change, v)
	}
	initial(dst, v)
	for _, s := range m.secants {
		dense.Axpy(s.weight-dense.Dot(s.change, dst)/s.product, s.step, dst)
	}
}
