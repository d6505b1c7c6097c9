package verify

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/big"
	"slices"

	"github.com/certipose/certipose/certify/proof"
	"github.com/certipose/certipose/internal/memory"
)

// semidefinite is a program whose matrices are stored as their blocks' lower triangles, one after another. Its sums
// are exact: a proof could otherwise hide a miss under huge numbers that cancel.
type semidefinite struct {
	proof.SDP
	starts []int     // of each block, and the end of the last
	norms  []float64 // of C and of each constraint
}

func newSemidefinite(program proof.SDP) (*semidefinite, error) {
	isBad := func(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) }
	if len(program.Blocks) == 0 || slices.Contains(program.Blocks, 0) || slices.ContainsFunc(program.B, isBad) {
		return nil, errors.New("the problem has no blocks, an empty block, or a right-hand side that is not finite")
	}
	s := &semidefinite{SDP: program, starts: []int{0}, norms: make([]float64, len(program.B)+1)}
	for k, size := range s.Blocks {
		length := float64(size) * (float64(size) + 1) / 2
		if size < 0 {
			length = -float64(size)
		}
		const bytesEach = 32 // a matrix in twice the precision, and its factor
		if err := memory.Check("the problem's matrices", bytesEach*(float64(s.starts[k])+length)); err != nil {
			return nil, err
		}
		s.starts = append(s.starts, s.starts[k]+int(length))
	}
	for _, e := range s.Entries {
		if !s.holds(e) || isBad(e.Value) {
			return nil, fmt.Errorf("the problem's entry %+v is outside its blocks, or is not finite", e)
		}
		s.norms[e.Matrix] = math.Hypot(s.norms[e.Matrix], math.Sqrt(copies(e))*e.Value)
	}
	return s, nil
}

func (s *semidefinite) holds(e proof.SDPEntry) bool {
	if min(e.Matrix, e.Block, e.Row, e.Col) < 0 || e.Matrix > len(s.B) || e.Block >= len(s.Blocks) {
		return false
	}
	size := s.Blocks[e.Block]
	return max(e.Row, e.Col) < size || e.Row == e.Col && e.Row < -size
}

func copies(e proof.SDPEntry) float64 {
	if e.Row == e.Col {
		return 1
	}
	return 2
}

func (s *semidefinite) place(block, row, col int) int {
	if s.Blocks[block] < 0 {
		return s.starts[block] + row
	}
	row, col = max(row, col), min(row, col)
	return s.starts[block] + row*(row+1)/2 + col
}

// leastSize returns how far the farthest constraint's hyperplane is from the origin. No smaller X meets them all.
func (s *semidefinite) leastSize() float64 {
	size := 0.0
	for i, b := range s.B {
		if s.norms[i+1] > 0 {
			size = max(size, math.Abs(b)/s.norms[i+1])
		}
	}
	return size
}

// primalPoint is a saved X, with <C, X> and A(X) less a multiple of b.
type primalPoint struct {
	x      []wide
	value  float64
	misses []float64
}

func (s *semidefinite) primal(ctx context.Context, p *proof.Proof, multipleOfB float64) (primalPoint, error) {
	saved, err := p.Section(proof.PrimalSection, s.starts[len(s.Blocks)])
	if err != nil {
		return primalPoint{}, reject("%w", err)
	}
	sums := []*big.Float{exact(0)}
	for _, b := range s.B {
		sums = append(sums, exact(-multipleOfB*b))
	}
	for _, e := range s.Entries {
		if err := ctx.Err(); err != nil {
			return primalPoint{}, err
		}
		product := exactTimes(exact(e.Value), exact(saved[s.place(e.Block, e.Row, e.Col)]))
		for range int(copies(e)) {
			sums[e.Matrix].Add(sums[e.Matrix], product)
		}
	}
	point := primalPoint{x: make([]wide, len(saved)), value: nearest(sums[0])}
	for _, sum := range sums[1:] {
		point.misses = append(point.misses, nearest(sum))
	}
	for i, entry := range saved {
		point.x[i].hi = entry
	}
	return point, nil
}

// dualPoint is a multiple of C less A*y for a saved y, with b'y.
type dualPoint struct {
	slack []wide
	value float64
}

func (s *semidefinite) dual(ctx context.Context, p *proof.Proof, multipleOfC float64) (dualPoint, error) {
	y, err := p.Section(proof.MultipliersSection, len(s.B))
	if err != nil {
		return dualPoint{}, reject("%w", err)
	}
	value, weights := exact(0), []*big.Float{exact(multipleOfC)}
	for i, b := range s.B {
		value.Add(value, exactTimes(exact(b), exact(y[i])))
		weights = append(weights, exact(-y[i]))
	}
	sums := map[int]*big.Float{}
	for _, e := range s.Entries {
		if err := ctx.Err(); err != nil {
			return dualPoint{}, err
		}
		at, product := s.place(e.Block, e.Row, e.Col), exactTimes(weights[e.Matrix], exact(e.Value))
		if sum, ok := sums[at]; ok {
			product.Add(product, sum)
		}
		sums[at] = product
	}
	point := dualPoint{slack: make([]wide, s.starts[len(s.Blocks)]), value: nearest(value)}
	for at, sum := range sums {
		point.slack[at] = widen(sum)
	}
	return point, nil
}

// firstIndefinite returns the number, from 1, of the first block of m that is not shown to be positive semidefinite
// once each diagonal entry is raised by its shift, or 0.
func (s *semidefinite) firstIndefinite(ctx context.Context, m []wide, shift func(place int) float64) (int, error) {
	for k, size := range s.Blocks {
		for i := range -size {
			if at := s.place(k, i, i); !(m[at].hi+shift(at) >= 0) {
				return k + 1, nil
			}
		}
		if size < 0 {
			continue
		}
		block := newSlackMatrix(size)
		for i := range size {
			for j := range i + 1 {
				block.add(i, j, m[s.place(k, i, j)])
			}
			block.add(i, i, wide{hi: shift(s.place(k, i, i))})
		}
		if holds, err := block.isAbove(ctx, 0); !holds {
			return k + 1, err
		}
	}
	return 0, nil
}

// requireAbove rejects unless every eigenvalue of m is above floor.
func (s *semidefinite) requireAbove(ctx context.Context, m []wide, floor float64, name string) error {
	block, err := s.firstIndefinite(ctx, m, func(int) float64 { return -floor })
	if err == nil && block > 0 {
		return reject("block %d of its %s has an eigenvalue below %.3g", block, name, floor)
	}
	return err
}
