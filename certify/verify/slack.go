package verify

import (
	"context"
	"math"
	"slices"

	"github.com/certipose/certipose/internal/parallel"
)

const (
	// termError is the relative error allowed in a term of a slack matrix, and in adding it: that of
	// sixty operations on wide numbers that do not cancel.
	termError = 1024 * unitRoundoff * unitRoundoff
	// underflowError covers all results so small that their relative error bounds fail.
	underflowError = 1e-145
)

// slackMatrix is a symmetric matrix that is summed and factored in twice the precision. Its rounding
// errors are then far below those that a solver must allow for, so it confirms any bound that a
// solver can prove, with no need to know the null vectors.
type slackMatrix struct {
	rows [][]wide // the lower triangle
	// rowErrors holds the sum of the entries' errors in each full row. The largest bounds their norm.
	rowErrors []float64
}

func newSlackMatrix(n int) *slackMatrix {
	m := &slackMatrix{rows: make([][]wide, n), rowErrors: make([]float64, n)}
	for i := range m.rows {
		m.rows[i] = make([]wide, i+1)
	}
	return m
}

// add adds a term to entry (i, j) and, off the diagonal, to (j, i).
func (m *slackMatrix) add(i, j int, term wide) {
	entry := &m.rows[max(i, j)][min(i, j)]
	lost := termError * (math.Abs(entry.hi) + math.Abs(term.hi))
	*entry = entry.plus(term)
	m.rowErrors[i] += lost
	if i != j {
		m.rowErrors[j] += lost
	}
}

// provesBound reports whether dual + trace min(0, least eigenvalue of m) is at least bound, which
// proves the bound for an SDP whose trace is at most trace. It spoils m.
func (m *slackMatrix) provesBound(ctx context.Context, dual wide, trace, bound float64) (bool, error) {
	room := dual.plus(wide{hi: -bound}).hi - termError*(math.Abs(dual.hi)+math.Abs(bound))
	if !(room >= 0) {
		return false, nil
	}
	return m.isAbove(ctx, -room/trace*(1-4*unitRoundoff))
}

// isAbove reports whether every eigenvalue of the exact matrix is provably above floor. It spoils m.
//
// If Cholesky's method completes on M, and each of its sums errs by at most e times the size of its
// terms, then M plus a matrix of norm at most 3 e trace(M) is positive definite. So it factors m less
// floor and less that much.
func (m *slackMatrix) isAbove(ctx context.Context, floor float64) (bool, error) {
	trace := 0.0
	for i, row := range m.rows {
		m.add(i, i, wide{hi: -floor})
		trace += math.Abs(row[i].hi)
	}
	gamma := float64(len(m.rows)+32) * unitRoundoff
	allowance := 8*gamma*gamma*trace + 2*slices.Max(m.rowErrors) + underflowError
	for i, row := range m.rows {
		row[i] = row[i].plus(wide{hi: -allowance})
	}
	const panel = 16 // columns whose rows stay in cache while the rows below pass by
	for first := 0; first < len(m.rows); first += panel {
		if err := ctx.Err(); err != nil {
			return false, err
		}
		end := min(first+panel, len(m.rows))
		for i, row := range m.rows[first:end] {
			i += first
			m.eliminate(row, first, i)
			pivot := row[i].lessDot(row[:i], row)
			if !(pivot.hi > 0 && pivot.hi < math.Inf(1)) {
				return false, nil
			}
			row[i] = pivot.root()
		}
		parallel.Chunks(len(m.rows)-end, 4*panel, func(low, high int) {
			for _, row := range m.rows[end+low : end+high] {
				m.eliminate(row, first, end)
			}
		})
	}
	return true, nil
}

// eliminate turns the entries first to end - 1 of a row into those of the Cholesky factor.
func (m *slackMatrix) eliminate(row []wide, first, end int) {
	for j := first; j < end; j++ {
		row[j] = row[j].lessDot(row[:j], m.rows[j]).over(m.rows[j][j])
	}
}
