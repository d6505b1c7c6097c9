package stls

import (
	"context"

	"github.com/certipose/certipose/internal/dense"
)

// restrict replaces the lower triangle of the symmetric a, given whole, by that of P a P + value (I - P),
// where P projects away from the orthonormal rows of basis. It leaves in w the matrix for which that
// took basis'w + w'basis from a.
func restrict(a, basis, w dense.Matrix, value float64) {
	dense.Gemm(dense.NoTrans, dense.NoTrans, 1, basis, a, 0, w)
	if basis.Rows == 1 { // Newton's method comes here at every step, and this allocates nothing
		dense.Axpy(-(dense.Dot(w.Row(0), basis.Row(0))+value)/2, basis.Row(0), w.Row(0))
	} else {
		inner := dense.New(basis.Rows, basis.Rows)
		dense.Gemm(dense.NoTrans, dense.Trans, 1, w, basis, 0, inner)
		for i := range inner.Rows {
			inner.Row(i)[i] += value
		}
		dense.Gemm(dense.NoTrans, dense.NoTrans, -0.5, inner, basis, 1, w)
	}
	dense.Syr2k(dense.Trans, -1, basis, w, 1, a)
}

// basis is an orthonormal basis of the rows of a matrix: its row kept[i] is row i of triangle times vectors.
type basis struct {
	vectors, triangle dense.Matrix
	kept              []int
}

// orthonormalise overwrites a by Gram and Schmidt's method, run twice. It leaves out the rows that
// depend on earlier ones to within rounding.
func orthonormalise(ctx context.Context, a dense.Matrix) (basis, error) {
	triangle, parts := dense.New(a.Rows, a.Rows), make([]float64, a.Rows)
	var kept []int
	for i := range a.Rows {
		if err := ctx.Err(); err != nil {
			return basis{}, err
		}
		rank := len(kept)
		row, earlier, weights := a.Row(rank), a.Slice(0, rank, 0, a.Cols), triangle.Row(rank)
		copy(row, a.Row(i))
		clear(weights)
		before := dense.Norm(row)
		for pass := 0; pass < 2 && rank > 0; pass++ {
			dense.Gemv(dense.NoTrans, 1, earlier, row, 0, parts[:rank])
			dense.Gemv(dense.Trans, -1, earlier, parts[:rank], 1, row)
			dense.Axpy(1, parts[:rank], weights[:rank])
		}
		if after := dense.Norm(row); after > float64(16*(rank+1))*roundoff*before {
			dense.Scal(1/after, row)
			weights[rank] = after
			kept = append(kept, i)
		}
	}
	rank := len(kept)
	return basis{vectors: a.Slice(0, rank, 0, a.Cols), triangle: triangle.Slice(0, rank, 0, rank), kept: kept}, nil
}
