package stride

import (
	"context"
	"math"
	"slices"

	"github.com/certipose/certipose/internal/dense"
	"github.com/certipose/certipose/internal/numeric"
)

const (
	// hypotheses is how many eigenvectors are rounded at a time; the paper finds 2 to 5 enough.
	hypotheses = 5
	// maxMinima caps the minima of equal cost that a face holds.
	maxMinima = 64
	// independence is the sine of the angle by which a lifting must leave the span of others to count
	// as new. Local search fixes a point to about the square root of the rounding unit at worst.
	independence = 1e-6
)

// minima holds the best points of the original problem: all of one cost, with independent liftings.
type minima struct {
	cost     float64
	points   [][]float64
	liftings [][][]float64
	// span is an orthonormal basis of the liftings' first blocks.
	span [][]float64
	// fresh is set when the points change, and cleared when face search has tried them.
	fresh bool
}

func (m *minima) found() bool { return len(m.points) > 0 }

// extend adds to an orthonormal basis the part of v outside its span, unless that is negligible.
func extend(basis [][]float64, v []float64) [][]float64 {
	rest, length := slices.Clone(v), dense.Norm(v)
	for range 2 { // twice is enough for orthogonality to working precision
		for _, b := range basis {
			dense.Axpy(-dense.Dot(b, rest), b, rest)
		}
	}
	left := dense.Norm(rest)
	if !(left > independence*length) {
		return basis
	}
	dense.Scal(1/left, rest)
	return append(basis, rest)
}

// searchFrom runs local search from start, and keeps the point if it beats or equals the best.
func (s *solver) searchFrom(ctx context.Context, start []float64) error {
	point, cost := s.Original.Search(ctx, start)
	if point == nil || !(math.Abs(cost) <= largestEntry) {
		return nil
	}
	m := &s.minima
	// Costs this close cannot be told apart at the tolerance, yet leave room for the rest of the gap.
	tied := m.found() && numeric.RelativeGap(cost, m.cost) <= s.options.Tolerance/100
	if cost > m.cost && !tied || tied && len(m.points) == maxMinima {
		return nil
	}
	lifting := s.Original.Lift(point)
	if err := s.checkLifting(lifting); err != nil {
		return err
	}
	if !tied {
		*m = minima{cost: cost}
	}
	span := extend(m.span, lifting[0])
	if tied && len(span) == len(m.span) {
		return nil
	}
	m.points, m.liftings, m.span, m.fresh = append(m.points, point), append(m.liftings, lifting), span, true
	return nil
}

// round is step 3 of the paper's Algorithm 2: it searches from the leading eigenvectors of m.
func (s *solver) round(ctx context.Context, m *Matrix) error {
	if s.Original == nil || s.blocks[0].Diagonal || ctx.Err() != nil && s.minima.found() {
		return nil
	}
	s.iterations++
	s.cone.eigen.Approximate = true // local search restores the digits
	_, vectors, err := s.cone.eigen.Largest(s.overtime, m.square(0), hypotheses)
	s.cone.eigen.Approximate = false
	if err != nil && s.overtime.Err() != nil {
		return nil
	}
	for i := vectors.Rows - 1; i >= 0 && err == nil; i-- {
		if start := s.Original.Round(vectors.Row(i)); start != nil {
			err = s.searchFrom(ctx, start)
		}
	}
	return err
}
