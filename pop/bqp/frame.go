package bqp

import (
	"context"
	"math"

	"github.com/certipose/certipose/internal/dense"
)

// frame is a linear change of variables w = P z that takes the minimum to (1, 0, ..., 0).
//
// A certificate is nearly singular on the products of the directions in which the first-order slack is
// soft, and that is what makes face search slow. P'P is a power of that slack, so in the products of w a
// certificate is near a multiple of the identity.
type frame struct {
	// forward is P. The rows t_i of backward give z_i times the minimum's own sign as t_i·w, so each starts with 1.
	forward, backward dense.Matrix
}

// newFrame takes the minimum x and the first-order multipliers. It reports false if the eigensolver fails.
func newFrame(f *form, x, multipliers []float64) (frame, bool) {
	// The slack's eigenvalues, relative to their mean, are raised by softest and then to this power.
	const softest, power = 0.04, 0.6
	d := len(x)
	slack, trace := dense.New(d, d), 0.0
	for i, links := range f.links {
		for _, l := range links {
			slack.Set(i, l.other, l.weight/2)
		}
		slack.Set(i, i, -multipliers[i])
		trace -= multipliers[i]
	}
	var eigen dense.Eigen
	values, vectors, err := eigen.Full(context.Background(), slack)
	if err != nil || !(trace > 0) {
		return frame{}, false
	}
	forward, inverse := dense.New(d, d), dense.New(d, d)
	for k, value := range values {
		stretch := math.Pow(max(value, 0)*float64(d)/trace+softest, power/2)
		dense.Axpy(stretch, vectors.Row(k), forward.Row(k))
		dense.Axpy(1/stretch, vectors.Row(k), inverse.Row(k))
	}
	// Reflect the image of x onto the first axis, and scale it to length 1.
	normal := make([]float64, d)
	dense.Gemv(dense.NoTrans, 1, forward, x, 0, normal)
	length := -math.Copysign(dense.Norm(normal), normal[0])
	normal[0] -= length
	dense.Scal(math.Sqrt2/dense.Norm(normal), normal)
	along := make([]float64, d)
	for _, m := range []dense.Matrix{forward, inverse} {
		dense.Gemv(dense.Trans, 1, m, normal, 0, along)
		for k, v := range normal {
			dense.Axpy(-v, along, m.Row(k))
		}
	}
	dense.Scal(1/length, forward.Data)
	backward := dense.New(d, d)
	for i, sign := range x {
		for a := range d {
			backward.Set(i, a, sign*length*inverse.At(a, i))
		}
	}
	return frame{forward, backward}, true
}

// eachProduct visits the products w_a·w_b but w_0², the squares first, with their place in a packed symmetric
// matrix and the weight that keeps its Frobenius norm.
func eachProduct(d int, visit func(place, a, b int, weight float64)) {
	for a := 1; a < d; a++ {
		visit(a-1, a, a, 1)
	}
	place := d - 1
	for a := range d {
		for b := range a {
			visit(place, a, b, math.Sqrt2)
			place++
		}
	}
}

// addPacked adds factor times the symmetric part of u v' to a packed matrix.
func addPacked(packed []float64, factor float64, u, v []float64) {
	eachProduct(len(u), func(place, a, b int, weight float64) {
		packed[place] += factor * weight * (u[a]*v[b] + u[b]*v[a]) / 2
	})
}
