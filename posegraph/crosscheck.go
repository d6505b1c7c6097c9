package posegraph

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/certipose/certipose/internal/dense"
	"github.com/certipose/certipose/stride"
)

const (
	// MaxCrossChecked is the most poses for CrossCheck, whose work grows with their cube.
	MaxCrossChecked = 200
	// crossCheckIterations is STRIDE's budget. It narrows the interval; any budget gives a true one.
	crossCheckIterations = 300
	// eliminationError is the share of M's trace that is allowed for the rounding in Q and in STRIDE's matrix.
	// It is generous, and not derived: the interval serves to catch faults, and proves nothing.
	eliminationError = 1e-12
)

// CrossCheck solves the relaxation by another route than Relax: with the positions eliminated, as a dense SDP,
// by STRIDE and from no guess. It encloses the minimum: no cost can be below Low, and no bound of Relax above High.
func CrossCheck(ctx context.Context, g Graph) (Interval, error) {
	if _, err := checkInput(ctx, g, nil); err != nil {
		return Interval{}, err
	}
	if g.Poses > MaxCrossChecked {
		return Interval{}, fmt.Errorf("the graph has %d poses; the limit for a cross-check is %d", g.Poses, MaxCrossChecked)
	}
	f := newForm(g)
	q, trace, err := f.rotationForm(ctx)
	if err != nil {
		return Interval{}, err
	}
	problem, err := f.denseProblem(q)
	if err != nil {
		return Interval{}, err
	}
	solved, err := stride.Solve(ctx, problem, stride.Options{MaxIterations: crossCheckIterations})
	if err != nil {
		return Interval{}, err
	}
	high, err := f.feasibleValue(ctx, q, dense.View(q.Rows, q.Rows, solved.X.Data()))
	if err != nil {
		return Interval{}, err
	}
	slack := eliminationError * trace
	return Interval{max(solved.LowerBound-slack, 0), high + slack}, nil
}

// rotationForm returns Q, the Schur complement of M's positions, with that of pose 0 at the origin, and M's trace.
func (f *form) rotationForm(ctx context.Context) (q dense.Matrix, trace float64, err error) {
	var variables []int // the positions, and then the rotations
	for index := width; index < f.length(); index++ {
		if index%width >= f.turning {
			variables = append(variables, index)
		}
	}
	positions := len(variables)
	for index := range f.length() {
		if index%width < f.turning {
			variables = append(variables, index)
		}
	}
	n := len(variables)
	m, unit, row := dense.New(n, n), make(lifted, f.length()), make(lifted, f.length())
	for i, index := range variables {
		if err := ctx.Err(); err != nil {
			return q, 0, err
		}
		clear(unit)
		unit[index] = 1
		trace += f.multiply(row, unit)
		for j, other := range variables {
			m.Row(i)[j] = row[other]
		}
	}
	laplacian, coupling := m.Slice(0, positions, 0, positions), m.Slice(positions, n, 0, positions)
	if err := dense.Cholesky(ctx, laplacian); err != nil {
		return q, 0, err
	}
	dense.Trsm(dense.Right, dense.Trans, laplacian, coupling)
	q = m.Slice(positions, n, positions, n)
	dense.Syrk(dense.NoTrans, -1, coupling, 1, q)
	dense.MirrorLower(q)
	return q, trace, nil
}

// denseProblem minimises <Q, Z> where each diagonal block of Z is the identity or, in the plane, has trace 1.
func (f *form) denseProblem(q dense.Matrix) (stride.Problem, error) {
	var constraints [][]stride.Entry
	p := stride.Problem{TraceBounds: []float64{float64(f.baseRows * f.poses)}}
	for low := 0; low < q.Rows; low += f.turning {
		if f.isPlanar() {
			constraints = append(constraints, []stride.Entry{{Row: low, Col: low, Value: 1}, {Row: low + 1, Col: low + 1, Value: 1}})
			p.B = append(p.B, 1)
			continue
		}
		for a := low; a < low+3; a++ {
			for b := low; b <= a; b++ {
				constraints, p.B = append(constraints, []stride.Entry{{Row: a, Col: b, Value: 1}}), append(p.B, 0)
			}
			p.B[len(p.B)-1] = 1
		}
	}
	blocks := []stride.Block{{Size: q.Rows}}
	p.C = stride.NewMatrix(blocks)
	for i := range q.Rows {
		copy(p.C.Data()[i*q.Rows:], q.Row(i))
	}
	a, err := stride.NewSparseOperator(blocks, constraints)
	p.A = a
	return p, err
}

// feasibleValue returns <Q, Z> for a feasible Z near the given one: its factor, with each pose's part normalised.
func (f *form) feasibleValue(ctx context.Context, q, z dense.Matrix) (float64, error) {
	values, vectors, err := new(dense.Eigen).Full(ctx, z)
	if err != nil {
		return 0, err
	}
	x := make(lifted, len(values)*f.length())
	for r, value := range values {
		for j, entry := range vectors.Row(r) {
			at(x, r*f.poses+j/f.turning)[j%f.turning] = math.Sqrt(max(value, 0)) * entry
		}
	}
	for i := range f.poses {
		f.normalise(x, i)
	}
	total, row, product := 0.0, make([]float64, q.Rows), make([]float64, q.Rows)
	for r := range values {
		for j := range row {
			row[j] = at(x, r*f.poses+j/f.turning)[j%f.turning]
		}
		dense.Gemv(dense.NoTrans, 1, q, row, 0, product)
		total += dense.Dot(row, product)
	}
	if math.IsNaN(total) {
		return 0, errors.New("STRIDE found no feasible point")
	}
	return total, nil
}
