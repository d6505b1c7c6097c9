package stride

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/certipose/certipose/internal/dense"
)

// factor prepares a step: the Cholesky factors of X and S, inv(S) and the Schur matrix.
// A diagonal block stands for its own factor.
func (p *interior) factor(ctx context.Context) error {
	copy(p.xFactor.data, p.x.data)
	copy(p.sFactor.data, p.s.data)
	p.face.complete(p.xFactor)
	p.face.complete(p.sFactor)
	clear(p.spare.data)
	for k, b := range p.solver.blocks {
		if b.Diagonal {
			for i, value := range p.s.Block(k) {
				p.inverse.Block(k)[i] = 1 / value
			}
			continue
		}
		if err := errors.Join(dense.Cholesky(ctx, p.xFactor.square(k)), dense.Cholesky(ctx, p.sFactor.square(k))); err != nil {
			return err
		}
		p.spare.addDiagonal(k, 1)
		dense.Trsm(dense.Left, dense.NoTrans, p.sFactor.square(k), p.spare.square(k))
		dense.Syrk(dense.Trans, 1, p.spare.square(k), 0, p.inverse.square(k))
		dense.MirrorLower(p.inverse.square(k))
	}
	p.face.restrict(p.inverse)
	return p.schur.factor(ctx, p.x, p.inverse, p.work)
}

// sandwich sets dst, which may be middle, to the symmetric part of left * middle * inv(S).
func (p *interior) sandwich(dst, left, middle *Matrix) {
	for k, b := range p.solver.blocks {
		if b.Diagonal {
			floats.Mul(floats.MulTo(dst.Block(k), left.Block(k), middle.Block(k)), p.inverse.Block(k))
			continue
		}
		dense.Gemm(dense.NoTrans, dense.NoTrans, 1, middle.square(k), p.inverse.square(k), 0, p.spare.square(k))
		dense.Syr2k(dense.Trans, 0.5, left.square(k), p.spare.square(k), 0, dst.square(k))
		dense.MirrorLower(dst.square(k))
	}
}

// room returns the longest step along change that keeps the factored matrix positive semidefinite.
func (p *interior) room(ctx context.Context, factor, change *Matrix) (float64, error) {
	copy(p.spare.data, change.data)
	least := 0.0
	for k, b := range p.solver.blocks {
		values := p.spare.Block(k)
		if b.Diagonal {
			floats.Div(values, factor.Block(k))
		} else {
			dense.Trsm(dense.Left, dense.NoTrans, factor.square(k), p.spare.square(k))
			dense.Trsm(dense.Right, dense.Trans, factor.square(k), p.spare.square(k))
			var err error
			if values, err = p.eigen.Values(ctx, p.spare.square(k)); err != nil {
				return 0, err
			}
		}
		least = min(least, slices.Min(values))
	}
	return 1 / math.Abs(least), nil
}

// schur is the matrix of <A_i, X A_j inv(S)> and its Cholesky factor.
type schur struct {
	operator       Operator
	constraints    [][]Entry
	matrix, lower  dense.Matrix
	fromX, product dense.Matrix // the rows of X and of A_j inv(S) at the rows that A_j touches
	rows           []int
}

func newSchur(operator Operator) *schur {
	m := operator.Constraints()
	s := &schur{operator: operator, constraints: make([][]Entry, m), matrix: dense.New(m, m), lower: dense.New(m, m)}
	for i := range s.constraints {
		s.constraints[i] = operator.Entries(nil, i)
		slices.SortStableFunc(s.constraints[i], func(a, b Entry) int { return a.Block - b.Block })
	}
	return s
}

// factor forms the matrix and factors it with the least ridge that works: dependent constraints, and a
// solution that is not unique, make it singular.
func (s *schur) factor(ctx context.Context, x, inverse, work *Matrix) error {
	for j, entries := range s.constraints {
		if err := ctx.Err(); err != nil {
			return err
		}
		clear(work.data)
		for len(entries) > 0 {
			count := 1
			for count < len(entries) && entries[count].Block == entries[0].Block {
				count++
			}
			s.sandwichBlock(work, x, entries[:count], inverse)
			entries = entries[count:]
		}
		s.operator.Apply(s.matrix.Row(j), work)
	}
	const firstRidge, lastRidge, growth = 1e-15, 1e-6, 10
	err := dense.ErrNotPositiveDefinite
	for ridge := firstRidge; ridge < lastRidge && errors.Is(err, dense.ErrNotPositiveDefinite); ridge *= growth {
		s.lower.CopyFrom(s.matrix)
		for i := range s.constraints {
			if s.lower.Row(i)[i] *= 1 + ridge; s.lower.At(i, i) == 0 {
				s.lower.Set(i, i, 1) // an empty constraint
			}
		}
		err = dense.Cholesky(ctx, s.lower)
	}
	return err
}

// sandwichBlock sets one zeroed block of dst to the symmetric part of X A inv(S), where entries are A's in that block.
func (s *schur) sandwichBlock(dst, x *Matrix, entries []Entry, inverse *Matrix) {
	k := entries[0].Block
	if dst.blocks[k].Diagonal {
		for _, e := range entries {
			dst.Block(k)[e.Row] += x.Block(k)[e.Row] * e.Value * inverse.Block(k)[e.Row]
		}
		return
	}
	s.rows = s.rows[:0]
	for _, e := range entries {
		s.rows = append(s.rows, e.Row, e.Col)
	}
	slices.Sort(s.rows)
	s.rows = slices.Compact(s.rows)
	s.fromX.Resize(len(s.rows), dst.blocks[k].Size)
	s.product.Resize(len(s.rows), dst.blocks[k].Size)
	s.product.Zero()
	for slot, row := range s.rows {
		copy(s.fromX.Row(slot), x.square(k).Row(row))
	}
	accumulate := func(row, column int, value float64) {
		slot, _ := slices.BinarySearch(s.rows, row)
		dense.Axpy(value, inverse.square(k).Row(column), s.product.Row(slot))
	}
	for _, e := range entries {
		if accumulate(e.Row, e.Col, e.Value); e.Row != e.Col {
			accumulate(e.Col, e.Row, e.Value)
		}
	}
	dense.Syr2k(dense.Trans, 0.5, s.fromX, s.product, 0, dst.square(k))
	dense.MirrorLower(dst.square(k))
}

func (s *schur) solve(x []float64) { dense.CholeskySolve(s.lower, x) }
