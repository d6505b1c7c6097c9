package graph

import "slices"

// ranking sorts vertices by their degrees, by counting.
type ranking struct {
	vertices, degrees []int
	starts, order     []int
}

func (r *ranking) add(v, degree int) {
	r.vertices, r.degrees = append(r.vertices, v), append(r.degrees, degree)
}

// sorted returns the vertices that were added since the last call, by ascending degree and otherwise in their order.
// The result is valid until the next call.
func (r *ranking) sorted() []int {
	if len(r.vertices) == 0 {
		return nil
	}
	size := slices.Max(r.degrees) + 2
	r.starts, r.order = slices.Grow(r.starts[:0], size)[:size], slices.Grow(r.order[:0], len(r.vertices))[:len(r.vertices)]
	clear(r.starts)
	for _, degree := range r.degrees {
		r.starts[degree+1]++
	}
	for degree := range size - 1 {
		r.starts[degree+1] += r.starts[degree]
	}
	for i, degree := range r.degrees {
		r.order[r.starts[degree]] = r.vertices[i]
		r.starts[degree]++
	}
	r.vertices, r.degrees = r.vertices[:0], r.degrees[:0]
	return r.order
}
