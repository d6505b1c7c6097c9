package verify

import (
	"context"
	"math"

	"github.com/certipose/certipose/internal/memory"
)

// This file finds how far a fit's parameters u are from ones whose matrix is exactly rank deficient. For a fixed
// kernel z, a step of u changes z'L(u) by G times the step. Row j of G belongs to column j of the matrix.

const (
	// ridge is added to the diagonal of G G', whose rows have unit length. It is above the rounding error of the
	// factor, and lets equations repeat each other. A step of length d then leaves each equation as much as a further
	// step of 2^-36 d would take away.
	ridge = 0x1p-72
	// kernelPlay is how far the kernel may move where no short step of the parameters makes up for its rounding, as in
	// a long smooth series. Its product with that step is left out, which leaves at most 2^-26 d more.
	kernelPlay = 0x1p-26
)

// slope is an entry of G.
type slope struct {
	col   int
	value wide
}

// slopes holds, by rising column, the entries of G for each parameter, and the like for each entry of the kernel.
type slopes struct {
	ofParameters, ofKernel [][]slope
	// lengths holds the length of each row of both, and lost what rounding lost in it.
	lengths, lost []float64
}

// slopes lets the kernel move at the given rate.
func (f *fit) slopes(kernelRate float64) *slopes {
	byColumn := make([][]int32, f.cols)
	for k, t := range f.terms {
		byColumn[t.col] = append(byColumn[t.col], int32(k))
	}
	s := &slopes{ofParameters: make([][]slope, len(f.parameters)), lengths: make([]float64, f.cols), lost: make([]float64, f.cols)}
	if kernelRate != 0 {
		s.ofKernel = make([][]slope, f.rows)
	}
	for col, terms := range byColumn {
		for _, k := range terms {
			t := f.terms[k]
			if t.parameter >= 0 {
				s.add(&s.ofParameters[t.parameter], col, exactProduct(t.coefficient, f.kernel[t.row]))
			}
			if kernelRate != 0 {
				s.add(&s.ofKernel[t.row], col, exactProduct(t.coefficient, t.factor(f.parameters)).times(wide{hi: kernelRate}))
			}
		}
	}
	s.each(func(e *slope) { s.lengths[e.col] = math.Hypot(s.lengths[e.col], e.value.hi) })
	s.each(func(e *slope) {
		if s.lengths[e.col] > 0 {
			e.value = e.value.over(wide{hi: s.lengths[e.col]})
		}
	})
	return s
}

func (s *slopes) add(list *[]slope, col int, term wide) {
	if len(*list) == 0 || (*list)[len(*list)-1].col != col {
		*list = append(*list, slope{col: col})
	}
	last := &(*list)[len(*list)-1].value
	s.lost[col] += termError * (math.Abs(last.hi) + math.Abs(term.hi))
	*last = last.plus(term)
}

func (s *slopes) each(visit func(*slope)) {
	for _, lists := range [][][]slope{s.ofParameters, s.ofKernel} {
		for _, list := range lists {
			for i := range list {
				visit(&list[i])
			}
		}
	}
}

// stepLength returns the length of the least step that makes z'L(u) zero, or infinity. With R R' = G G', that
// of the parameters alone is the length of the x for which R x holds the misses.
func (f *fit) stepLength(ctx context.Context, kernelRate float64) (float64, error) {
	const bytesEach = 64 // of a term, for its two slopes and their solution
	if err := memory.Check("the equations of the proof's kernel", bytesEach*float64(max(len(f.terms), f.rows*f.cols))); err != nil {
		return 0, err
	}
	s := f.slopes(kernelRate)
	misses, lost := make([]wide, f.cols), 0.0
	for j, length := range s.lengths {
		if length == 0 && f.misses[j].hi == 0 && f.missErrors[j] == 0 {
			continue // the equation is 0 = 0
		}
		if !(s.lost[j] < math.Sqrt(ridge)*length) {
			return math.Inf(1), nil // nothing moves it, or its terms cancel to less than their rounding
		}
		misses[j], lost = f.misses[j].over(wide{hi: length}), math.Hypot(lost, f.missErrors[j]/length)
	}
	factor, err := normalMatrix(ctx, s.ofParameters, f.cols)
	if err != nil {
		return 0, err
	}
	var sides [][]wide
	for _, list := range s.ofKernel {
		side := make([]wide, f.cols)
		for _, e := range list {
			side[e.col] = e.value
		}
		sides = append(sides, side)
	}
	sides = append(sides, misses)
	if err := factor.factorAndSolve(ctx, sides); err != nil {
		return 0, err
	}
	length, err := leastWithPenalty(ctx, sides)
	return length + lost/math.Sqrt(ridge), err
}

// leastWithPenalty returns the root of the least |x - Y w|^2 + |w|^2, where x is the last vector and Y has the
// others. That is the last diagonal entry of the Cholesky factor of their Gram matrix, with 1 added for each w.
func leastWithPenalty(ctx context.Context, vectors [][]wide) (float64, error) {
	last := len(vectors) - 1
	gram, gamma := make(envelope, len(vectors)), float64(len(vectors[0])+len(vectors)+32)*unitRoundoff
	for i, a := range vectors {
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		for _, b := range vectors[:i+1] {
			gram[i] = append(gram[i], wide{}.lessDot(a, b).negated())
		}
		// A larger diagonal covers the rounding of the sums and of the factor, and only raises the result.
		raise := 8 * gamma * gamma * float64(len(vectors)) * gram[i][i].hi
		if i < last {
			raise++
		}
		gram[i][i] = gram[i][i].plus(wide{hi: raise})
	}
	if gram[last][last].hi == 0 {
		return 0, nil
	}
	err := gram.factorAndSolve(ctx, nil)
	return gram[last][last].hi, err
}

// envelope holds each row of a symmetric matrix from its first nonzero to the diagonal, which Cholesky's method keeps.
type envelope [][]wide

// normalMatrix returns G G' plus the ridge.
func normalMatrix(ctx context.Context, ofParameters [][]slope, cols int) (envelope, error) {
	widths, entries := make([]int, cols), 0.0
	for _, list := range ofParameters {
		for _, e := range list {
			widths[e.col] = max(widths[e.col], e.col-list[0].col)
		}
	}
	for _, width := range widths {
		entries += float64(width + 1)
	}
	if err := memory.Check("the equations of the proof's kernel", 16*entries); err != nil {
		return nil, err
	}
	m := make(envelope, cols)
	for j, width := range widths {
		m[j] = make([]wide, width+1)
		m[j][width] = wide{hi: ridge}
	}
	for _, list := range ofParameters {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		for i, a := range list {
			row, first := m.row(a.col)
			for _, b := range list[:i+1] {
				row[b.col-first] = row[b.col-first].plus(a.value.times(b.value))
			}
		}
	}
	return m, nil
}

func (m envelope) row(j int) (row []wide, first int) { return m[j], j + 1 - len(m[j]) }

// factorAndSolve turns m into its Cholesky factor R, and each side b into the x with R x = b.
func (m envelope) factorAndSolve(ctx context.Context, sides [][]wide) error {
	for j := range m {
		if err := ctx.Err(); err != nil {
			return err
		}
		row, first := m.row(j)
		for i := first; i < j; i++ {
			above, start := m.row(i)
			from := max(first, start)
			row[i-first] = row[i-first].lessDot(row[from-first:i-first], above[from-start:]).over(above[i-start])
		}
		left := row[:j-first]
		row[j-first] = row[j-first].lessDot(left, left).root()
		for _, x := range sides {
			x[j] = x[j].lessDot(left, x[first:]).over(row[j-first])
		}
	}
	return nil
}
