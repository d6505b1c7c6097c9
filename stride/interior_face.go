package stride

import (
	"context"
	"math"
	"slices"

	"github.com/certipose/certipose/internal/dense"
)

// flatEigenvalue is the share of a matrix's norm below which an eigenvalue counts as zero: well above the
// eigensolver's error. A wrong call only spoils a start, which the solver judges by its own residuals.
const flatEigenvalue = 1e-11

// primalFace is one step of facial reduction. A constraint <A_i, X> = 0 with a semidefinite A_i, as in graph
// partitioning, confines X to the null space of A_i. No X is then strictly feasible, and an interior-point
// method loses its accuracy unless it works within that space.
type primalFace struct {
	// weights gives the sum of the confining constraints, A*weights, that is positive semidefinite.
	weights []float64
	// excluded holds, for each block, orthonormal rows that span that sum's range.
	excluded []dense.Matrix
	along    dense.Matrix
}

// findPrimalFace returns the face, or nil if no constraint confines X. It empties those that do, as they hold
// throughout the face.
func findPrimalFace(ctx context.Context, l *listing, work *Matrix) (*primalFace, error) {
	f := &primalFace{weights: make([]float64, len(l.b)), excluded: make([]dense.Matrix, len(l.blocks))}
	var eigen dense.Eigen
	for i, entries := range l.rows {
		if l.b[i] != 0 {
			continue
		}
		sign := diagonalSign(l.blocks, entries)
		if sign != 0 && isSemidefinite(ctx, entries, sign) {
			f.weights[i] = sign / entriesLength(entries)
		}
	}
	if dense.Norm(f.weights) == 0 {
		return nil, ctx.Err()
	}
	l.adjoint(work, f.weights)
	for i, weight := range f.weights {
		if weight != 0 {
			l.rows[i] = nil
		}
	}
	for k, b := range l.blocks {
		if b.Diagonal || dense.Norm(work.Block(k)) == 0 {
			continue
		}
		_, vectors, err := eigen.Above(ctx, work.square(k), flatEigenvalue*work.norm())
		if err != nil {
			return nil, err
		}
		f.excluded[k] = dense.New(vectors.Rows, vectors.Cols)
		f.excluded[k].CopyFrom(vectors)
	}
	return f, nil
}

// isSemidefinite reports whether sign times a constraint on full blocks has a Cholesky factor, once it is shifted
// by what counts as zero.
func isSemidefinite(ctx context.Context, constraint []Entry, sign float64) bool {
	shift := flatEigenvalue * entriesLength(constraint)
	for entries := range byBlock(constraint) {
		a := compressed(entries, touchedRows(entries))
		dense.Scal(sign, a.Data)
		for i := range a.Rows {
			a.Row(i)[i] += shift
		}
		if dense.Cholesky(ctx, a) != nil {
			return false
		}
	}
	return true
}

// diagonalSign is a quick test of a constraint on full blocks that may be semidefinite: its diagonal entries
// have one sign, which it returns, and cover every row that it touches. Otherwise it returns 0.
func diagonalSign(blocks []Block, entries []Entry) float64 {
	sign, covered := 0.0, map[[2]int]bool{}
	for _, e := range entries {
		if blocks[e.Block].Diagonal || (e.Row == e.Col && e.Value*sign < 0) {
			return 0
		}
		if e.Row == e.Col && e.Value != 0 {
			sign, covered[[2]int{e.Block, e.Row}] = math.Copysign(1, e.Value), true
		}
	}
	if slices.ContainsFunc(entries, func(e Entry) bool {
		return e.Value != 0 && (!covered[[2]int{e.Block, e.Row}] || !covered[[2]int{e.Block, e.Col}])
	}) {
		return 0
	}
	return sign
}

// restrict replaces m by P m P, where P projects onto the face. A nil face is the whole cone.
func (f *primalFace) restrict(m *Matrix) {
	if f == nil {
		return
	}
	for k, u := range f.excluded {
		if u.Rows == 0 {
			continue
		}
		f.along.Resize(u.Rows, u.Cols)
		dense.Gemm(dense.NoTrans, dense.NoTrans, 1, u, m.square(k), 0, f.along)
		dense.Gemm(dense.Trans, dense.NoTrans, -1, u, f.along, 1, m.square(k))
		dense.Gemm(dense.NoTrans, dense.Trans, 1, u, m.square(k), 0, f.along)
		dense.Gemm(dense.Trans, dense.NoTrans, -1, f.along, u, 1, m.square(k))
		dense.MirrorLower(m.square(k))
	}
}

// complete makes the lower triangle of block k of a restricted matrix definite, without changing it within the face.
func (f *primalFace) complete(block dense.Matrix, k int) {
	if f != nil && f.excluded[k].Rows > 0 {
		const least = 1e-100 // for a block that is excluded whole
		dense.Syrk(dense.Trans, max(dense.Norm(block.Data), least), f.excluded[k], 1, block)
	}
}

// release makes the dual half of an iterate fit the whole problem. The confining constraints' multipliers
// cost nothing in b'y, and the larger they are, the nearer C - A*y comes to the cone, until rounding prevails.
func (f *primalFace) release(ctx context.Context, s *solver, it *iterate, slack, work *Matrix) error {
	const growth, rounds = 10, 16 // by then the multipliers' rounding errors exceed C
	y, least := slices.Clone(it.y), math.Inf(1)
	for round, size := 0, 1+s.normC; round < rounds && least > s.target*(1+s.normC)/growth; round, size = round+1, size*growth {
		dense.Axpy(-size, f.weights, y)
		s.A.Adjoint(work, y)
		work.combine(1, s.C, -1, work)
		if err := s.project(ctx, slack, work); err != nil {
			return err
		}
		if work.add(-1, slack); work.norm() < least {
			least = work.norm()
			copy(it.y, y)
			copy(it.s.data, slack.data)
		}
	}
	return nil
}
