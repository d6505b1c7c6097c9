package stride

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/certipose/certipose/internal/dense"
)

// listing is an SDP as the interior-point method reads it: every constraint entry by entry.
type listing struct {
	blocks []Block
	// rows holds each constraint's lower triangle, sorted by block, row and column, without repeats or zeros.
	rows [][]Entry
	b    []float64
	c    *Matrix
	// face is where X lies, or nil for the whole cone.
	face *primalFace
}

// list returns the solver's own problem.
func (s *solver) list(ctx context.Context) (*listing, error) {
	l := &listing{blocks: s.blocks, rows: make([][]Entry, len(s.B)), b: s.B, c: s.C}
	for i := range l.rows {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		entries := s.A.Entries(nil, i)
		for k, e := range entries {
			if !e.fits(s.blocks) {
				return nil, contractError(fmt.Sprintf("constraint %d lists %+v, which is outside the SDP's blocks", i, e))
			}
			entries[k].Row, entries[k].Col = max(e.Row, e.Col), min(e.Row, e.Col)
		}
		l.rows[i] = merged(entries)
	}
	return l, nil
}

// merged sorts entries of a lower triangle in place, adds up repeats and drops zeros.
func merged(entries []Entry) []Entry {
	byPlace := func(a, b Entry) int { return cmp.Or(a.Block-b.Block, a.Row-b.Row, a.Col-b.Col) }
	slices.SortFunc(entries, byPlace)
	kept := entries[:0]
	for _, e := range entries {
		if len(kept) > 0 && byPlace(kept[len(kept)-1], e) == 0 {
			kept[len(kept)-1].Value += e.Value
		} else {
			kept = append(kept, e)
		}
	}
	return slices.DeleteFunc(kept, func(e Entry) bool { return e.Value == 0 })
}

// byBlock yields the runs of sorted entries that lie in one block.
func byBlock(entries []Entry) func(yield func([]Entry) bool) {
	return func(yield func([]Entry) bool) {
		for rest := entries; len(rest) > 0; {
			count := 1
			for count < len(rest) && rest[count].Block == rest[0].Block {
				count++
			}
			if !yield(rest[:count]) {
				return
			}
			rest = rest[count:]
		}
	}
}

// touchedRows lists, in order, the rows and columns that hold entries.
func touchedRows(entries []Entry) []int {
	rows := make([]int, 0, 2*len(entries))
	for _, e := range entries {
		rows = append(rows, e.Row, e.Col)
	}
	slices.Sort(rows)
	return slices.Clone(slices.Compact(rows))
}

// compressed returns the matrix of the entries of one block on the rows that they touch.
func compressed(entries []Entry, rows []int) dense.Matrix {
	a := dense.New(len(rows), len(rows))
	for _, e := range entries {
		i, _ := slices.BinarySearch(rows, e.Row)
		j, _ := slices.BinarySearch(rows, e.Col)
		a.Set(i, j, e.Value)
		a.Set(j, i, e.Value)
	}
	return a
}

// copies is how often a symmetric matrix holds the entry.
func (e Entry) copies() float64 {
	if e.Row == e.Col {
		return 1
	}
	return 2
}

// inner returns the inner product of m with the matrix of the entries.
func (m *Matrix) inner(entries []Entry) float64 {
	sum := 0.0
	for _, e := range entries {
		sum += e.copies() * e.Value * m.data[m.starts[e.Block]+e.position(m.blocks)]
	}
	return sum
}

// apply sets dst to A(x).
func (l *listing) apply(dst []float64, x *Matrix) {
	for i, entries := range l.rows {
		dst[i] = x.inner(entries)
	}
}

// adjoint sets dst to A*y.
func (l *listing) adjoint(dst *Matrix, y []float64) {
	clear(dst.data)
	for i, entries := range l.rows {
		for _, e := range entries {
			e.Value *= y[i]
			dst.put(e)
		}
	}
}
