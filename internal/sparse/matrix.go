// Package sparse has two sparse Cholesky factors: Normal, for the normal equations A A' x = r of a matrix whose rows
// may be dependent, and Blocks, for a positive definite matrix with a dense block for each link of a graph.
package sparse

import (
	"cmp"
	"slices"
)

// Term is a nonzero of a row.
type Term struct {
	Index int
	Value float64
}

// Matrix is a sparse matrix, row by row. The zero value has no rows.
type Matrix struct {
	ends  []int
	terms []Term
}

// AppendRow adds a row, in which repeated indices add up. It reorders the terms.
func (m *Matrix) AppendRow(terms []Term) {
	slices.SortStableFunc(terms, func(a, b Term) int { return cmp.Compare(a.Index, b.Index) })
	for i := 0; i < len(terms); {
		sum := Term{Index: terms[i].Index}
		for ; i < len(terms) && terms[i].Index == sum.Index; i++ {
			sum.Value += terms[i].Value
		}
		if sum.Value != 0 {
			m.terms = append(m.terms, sum)
		}
	}
	m.ends = append(m.ends, len(m.terms))
}

func (m *Matrix) rows() int { return len(m.ends) }

func (m *Matrix) row(i int) []Term {
	if i == 0 {
		return m.terms[:m.ends[0]]
	}
	return m.terms[m.ends[i-1]:m.ends[i]]
}

// multiply sets dst = m x.
func (m *Matrix) multiply(dst, x []float64) {
	for i := range dst {
		sum := 0.0
		for _, t := range m.row(i) {
			sum += t.Value * x[t.Index]
		}
		dst[i] = sum
	}
}

// compact renumbers the columns so that none is empty, and returns their number.
func (m *Matrix) compact() int {
	used := make([]int, len(m.terms))
	for k, t := range m.terms {
		used[k] = t.Index
	}
	slices.Sort(used)
	used = slices.Compact(used)
	for k := range m.terms {
		m.terms[k].Index, _ = slices.BinarySearch(used, m.terms[k].Index)
	}
	return len(used)
}

func (m *Matrix) transpose(columns int) Matrix {
	t := Matrix{ends: make([]int, columns), terms: make([]Term, len(m.terms))}
	for _, term := range m.terms {
		t.ends[term.Index]++
	}
	start := 0
	for j, count := range t.ends { // each entry is a column's start for now, and its end once it is filled
		t.ends[j], start = start, start+count
	}
	for i := range m.rows() {
		for _, term := range m.row(i) {
			t.terms[t.ends[term.Index]] = Term{Index: i, Value: term.Value}
			t.ends[term.Index]++
		}
	}
	return t
}
