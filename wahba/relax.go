package wahba

import (
	"fmt"
	"math"
	"slices"

	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/dense"
	"github.com/certipose/certipose/internal/numeric"
	"github.com/certipose/certipose/stride"
)

const (
	// unit is the rounding unit of float64.
	unit = numeric.Roundoff
	// maxLengthRatio is the longest that a possible inlier may be, in units of its bound. Beyond it,
	// the rounding of a single squared residual exceeds the cost of an outlier many times over.
	maxLengthRatio = 1e15
)

// Relaxation returns the semidefinite relaxation of the matches' problem. Its variable is x x' for
// x = [q, v_1 q, ..., v_N q], where q is the rotation's quaternion (x, y, z, w) and v_i is 1 for an
// inlier and 0 for an outlier. That is the STRIDE paper's relaxation up to a change of basis. With
// X_ij the 4x4 blocks, the constraints are, in order:
//
//   - trace X_00 = 1;
//   - X_ii[a][b] - X_i0[a][b] = 0, for i = 1 to N and each a and b;
//   - 2 X_ij[a][b] - 2 X_ij[b][a] = 0, for i = 2 to N, j = 1 to i - 1, and each a < b.
//
// The problem's points are quaternions. No constraint is stored.
func Relaxation(matches []geometry.Match) (stride.Problem, error) {
	p, _, err := relax(matches)
	return p, err
}

func relax(matches []geometry.Match) (stride.Problem, *problem, error) {
	if err := geometry.CheckMatches(matches); err != nil {
		return stride.Problem{}, nil, err
	}
	a := operator{matches: len(matches)}
	if err := stride.CheckSize(a.Blocks(), a.Constraints()); err != nil {
		return stride.Problem{}, nil, fmt.Errorf("%d matches: %w", len(matches), err)
	}
	original := &problem{matches: slices.Clone(matches), forms: make([]block, len(matches)), ended: func() bool { return false }}
	p := stride.Problem{
		A: a, B: make([]float64, a.Constraints()), C: stride.NewMatrix(a.Blocks()),
		TraceBounds: []float64{float64(len(matches) + 1)}, Original: original,
	}
	p.B[0] = 1
	c, count, one := square(p.C), identity(float64(len(matches))), identity(1)
	count.store(c, 0, 0)
	for i, match := range matches {
		form, size := residualForm(match)
		if !(size <= maxLengthRatio*maxLengthRatio) {
			return stride.Problem{}, nil, fmt.Errorf("match %d: its bound %g is too small against its length for the SDP", i, match.Bound)
		}
		original.forms[i] = form
		form.add(-1, &one)
		form.store(c, i+1, i+1)
		// An entry of M has two roundings, so one of M'M has seven, and the norm of |M|'|M| is at most
		// twice the size. Taking 1 off the diagonal rounds once more.
		p.CostError += 16 * unit * (size + 1)
	}
	return p, original, nil
}

// residualForm returns the Q with q'Qq = |target - R(q) source|^2 / bound^2, and a bound on its norm.
// It is built as M'M, for M q = (target q - q source) / bound, so that it is semidefinite to within
// rounding. A match whose lengths differ by more than its bound is an outlier under every rotation, and
// gets the form 2 I: that has the same truncated cost, and keeps a wild match from spoiling the scale.
func residualForm(m geometry.Match) (form block, size float64) {
	source, target := m.Source.Norm(), m.Target.Norm()
	if math.Abs(source-target) > 1.01*m.Bound+8*unit*(source+target) {
		return identity(2), 2
	}
	difference, sum := m.Target.Sub(m.Source), m.Target.Add(m.Source)
	d := vector{difference.X / m.Bound, difference.Y / m.Bound, difference.Z / m.Bound}
	s := vector{sum.X / m.Bound, sum.Y / m.Bound, sum.Z / m.Bound}
	for _, row := range [4]vector{{0, -s[2], s[1], d[0]}, {s[2], 0, -s[0], d[1]}, {-s[1], s[0], 0, d[2]}, {-d[0], -d[1], -d[2], 0}} {
		form.addOuter(row, row)
	}
	return form, d.dot(d) + s.dot(s)
}

// square views the relaxation's only block.
func square(m *stride.Matrix) dense.Matrix {
	n := m.Blocks()[0].Size
	return dense.View(n, n, m.Data())
}
