package sdpa

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"github.com/certipose/certipose/datasets/internal/points"
	"github.com/certipose/certipose/stride"
)

// consistencyTolerance is how far, relative to |B|, B may lie from the range of A and still count as inside:
// the solver's own default accuracy.
const consistencyTolerance = stride.DefaultTolerance

// Write writes the problem. It leaves out constraints that follow from the others, because interior-point
// solvers need independent ones. Other solvers report minus the problem's optimum.
func Write(w io.Writer, problem stride.Problem) error {
	switch {
	case w == nil:
		return points.ErrNoWriter
	case problem.A == nil || problem.C == nil:
		return errors.New("the SDP needs both Problem.A and Problem.C")
	case len(problem.B) != problem.A.Constraints() || !slices.Equal(problem.C.Blocks(), problem.A.Blocks()):
		return errors.New("the SDP's B must have an entry for each constraint of A, and its C the blocks of A")
	}
	kept, err := independentConstraints(problem)
	if err != nil {
		return err
	}
	blocks := problem.A.Blocks()
	out := writer{Writer: bufio.NewWriter(w)}
	out.line = fmt.Appendf(nil, "* The optimum of this file is minus the minimum of the problem that it came from.\n%d\n%d\n",
		len(kept), len(blocks))
	for _, block := range blocks {
		if block.Diagonal {
			block.Size = -block.Size
		}
		out.integer(block.Size)
	}
	out.endLine()
	for _, i := range kept {
		out.number(problem.B[i])
	}
	out.endLine()
	out.matrix(0, problem.C, -1)
	var entries []stride.Entry
	for number, i := range kept {
		entries = problem.A.Entries(entries[:0], i)
		for _, e := range merged(entries) {
			out.entry(number+1, e)
		}
	}
	return out.Flush()
}

// WriteSolution writes a result as CSDP does: a line with x, then the entries of (P)'s slack as matrix 1 and
// those of Y as matrix 2.
func WriteSolution(w io.Writer, result stride.Result) error {
	if w == nil {
		return points.ErrNoWriter
	}
	out := writer{Writer: bufio.NewWriter(w)}
	for _, y := range result.Y {
		out.number(-y)
	}
	out.endLine()
	out.matrix(1, result.S, 1)
	out.matrix(2, result.X, 1)
	return out.Flush()
}

// independentConstraints keeps all constraints if they contradict each other, as leaving one out would
// then change the problem.
func independentConstraints(problem stride.Problem) ([]int, error) {
	constraints := make([][]stride.Entry, problem.A.Constraints())
	for i := range constraints {
		constraints[i] = problem.A.Entries(nil, i)
	}
	operator, err := stride.NewSparseOperator(problem.A.Blocks(), constraints)
	if err != nil {
		return nil, err
	}
	dependent := operator.Dependent()
	if len(dependent) > 0 && !consistent(operator, problem.B) {
		dependent = nil
	}
	var kept []int
	for i := range constraints {
		if _, found := slices.BinarySearch(dependent, i); !found {
			kept = append(kept, i)
		}
	}
	return kept, nil
}

func consistent(operator stride.Operator, b []float64) bool {
	y, x := make([]float64, len(b)), stride.NewMatrix(operator.Blocks())
	operator.SolveNormal(y, b)
	operator.Adjoint(x, y)
	operator.Apply(y, x)
	return floats.Distance(y, b, 2) <= consistencyTolerance*floats.Norm(b, 2)
}

// merged moves the entries to the upper triangle and adds up repeats, in place.
func merged(entries []stride.Entry) []stride.Entry {
	for i, e := range entries {
		entries[i].Row, entries[i].Col = min(e.Row, e.Col), max(e.Row, e.Col)
	}
	compare := func(a, b stride.Entry) int { return cmp.Or(a.Block-b.Block, a.Row-b.Row, a.Col-b.Col) }
	slices.SortStableFunc(entries, compare)
	out := entries[:0]
	for _, e := range entries {
		if last := len(out) - 1; last >= 0 && compare(out[last], e) == 0 {
			out[last].Value += e.Value
		} else {
			out = append(out, e)
		}
	}
	return out
}

// writer builds lines of numbers. A write error is kept by the buffer until Flush.
type writer struct {
	*bufio.Writer
	line []byte
}

func (w *writer) integer(n int) { w.line = append(strconv.AppendInt(w.line, int64(n), 10), ' ') }

func (w *writer) number(x float64) { w.line = append(strconv.AppendFloat(w.line, x, 'g', -1, 64), ' ') }

func (w *writer) endLine() {
	_, _ = w.Write(append(w.line[:max(len(w.line)-1, 0)], '\n'))
	w.line = w.line[:0]
}

func (w *writer) entry(matrix int, e stride.Entry) {
	if e.Value == 0 {
		return
	}
	for _, n := range [...]int{matrix, e.Block + 1, e.Row + 1, e.Col + 1} {
		w.integer(n)
	}
	w.number(e.Value)
	w.endLine()
}

// matrix writes the upper triangle of sign * m, or nothing for nil.
func (w *writer) matrix(number int, m *stride.Matrix, sign float64) {
	if m == nil {
		return
	}
	for _, e := range m.Entries() {
		e.Value *= sign
		w.entry(number, e)
	}
}
