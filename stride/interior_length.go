package stride

import (
	"context"
	"math"

	"github.com/certipose/certipose/internal/dense"
)

// lanczosFrom is the size of block from which a few products with a vector are cheaper than all eigenvalues.
const lanczosFrom = 40

// ruler finds how far a positive definite matrix can move along a direction and stay so.
type ruler struct {
	face         *primalFace
	eigen        dense.Eigen
	work, basis  dense.Matrix
	vector, next []float64
}

// room returns the longest step along change, up to limit, that keeps m positive semidefinite. The factor is m's.
// For a large block it is an estimate, which the next factorisation tests.
func (r *ruler) room(ctx context.Context, m, factor, change *Matrix, limit float64) (float64, error) {
	for k, b := range m.blocks {
		least := 0.0
		var err error
		switch {
		case b.Diagonal || b.Size == 1:
			for i, v := range change.Block(k) {
				least = min(least, v/m.Block(k)[i])
			}
		case b.Size >= lanczosFrom:
			least, err = r.estimateLeast(ctx, factor.square(k), change.square(k))
		case !r.allows(ctx, m.square(k), change.square(k), k, limit):
			least, err = r.least(ctx, factor.square(k), change.square(k))
		}
		if err != nil {
			return 0, err
		}
		if least*limit < -1 {
			limit = -1 / least
		}
	}
	return limit, nil
}

// allows reports whether m + length·change, which is block k, has a Cholesky factor. Of many blocks, few limit the step.
func (r *ruler) allows(ctx context.Context, m, change dense.Matrix, k int, length float64) bool {
	r.work.Resize(m.Rows, m.Rows)
	copy(r.work.Data, m.Data)
	dense.Axpy(length, change.Data, r.work.Data)
	r.face.complete(r.work, k)
	return dense.Cholesky(ctx, r.work) == nil
}

// least returns the least eigenvalue of inv(L) change inv(L)'.
func (r *ruler) least(ctx context.Context, l, change dense.Matrix) (float64, error) {
	r.work.Resize(l.Rows, l.Rows)
	copy(r.work.Data, change.Data)
	dense.Trsm(dense.Left, dense.NoTrans, l, r.work)
	dense.Trsm(dense.Right, dense.Trans, l, r.work)
	values, err := r.eigen.Values(ctx, r.work)
	if err != nil {
		return 0, err
	}
	return values[0], nil
}

// estimateLeast is least by Lanczos's method: the least Ritz value, less the norm of its residual.
func (r *ruler) estimateLeast(ctx context.Context, l, change dense.Matrix) (float64, error) {
	const (
		mostSteps, testEvery = 32, 8
		// accuracy is below the hundredth of the way to the boundary that the boldest step leaves.
		accuracy = 5e-3
	)
	n := l.Rows
	r.basis.Resize(mostSteps+1, n)
	r.work.Resize(mostSteps, mostSteps)
	r.work.Zero()
	r.vector, r.next = append(r.vector[:0], r.basis.Row(0)...), append(r.next[:0], r.basis.Row(0)...)
	for i := range n {
		r.basis.Set(0, i, math.Sin(float64((i+1)*(i+1)))) // no symmetry of a problem is orthogonal to this
	}
	dense.Scal(1/dense.Norm(r.basis.Row(0)), r.basis.Row(0))
	for step := 1; ; step++ {
		next, known, weights := r.basis.Row(step), r.basis.Slice(0, step, 0, n), r.next[:step]
		copy(r.vector, r.basis.Row(step-1))
		dense.Trsv(dense.Trans, l, r.vector)
		dense.Gemv(dense.NoTrans, 1, change, r.vector, 0, next)
		dense.Trsv(dense.NoTrans, l, next)
		size := dense.Norm(next)
		for range 2 { // twice is enough for orthogonality to working precision
			dense.Gemv(dense.NoTrans, 1, known, next, 0, weights)
			dense.Gemv(dense.Trans, -1, known, weights, 1, next)
			dense.Axpy(1, weights, r.work.Row(step - 1)[:step])
		}
		left := dense.Norm(next)
		exhausted := !(left > independence*independence*size) || step == mostSteps
		if exhausted || step%testEvery == 0 {
			values, vectors, err := r.eigen.Smallest(ctx, r.work.Slice(0, step, 0, step), 1)
			if err != nil {
				return 0, err
			}
			residual := left * math.Abs(vectors.At(0, step-1))
			if exhausted || residual <= accuracy*max(1, -values[0]) {
				return values[0] - residual, nil
			}
		}
		dense.Scal(1/left, next)
	}
}
