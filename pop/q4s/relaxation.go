package q4s

import (
	"context"
	"slices"

	"github.com/certipose/certipose/internal/dense"
	"github.com/certipose/certipose/pop/internal/moment"
	"github.com/certipose/certipose/pop/polynomial"
	"github.com/certipose/certipose/stride"
)

// relaxation is the second-order moment relaxation. Besides holding moments, X must satisfy
//
//	X11 = t²·L(X22) and trace X11 = t²,
//
// where t is linearWeight and L is the partial trace of a symmetric 4-tensor: x_i·x_j = x_i·x_j·x'x. For
// a symmetric matrix M, L(L*(M)) = ((d+4)·M + trace(M)·I)/6, which gives every solve a closed form.
type relaxation struct {
	*quartic
	// quadratic[a] is the class of pair a, and quartics[a*d+k] that of the pair times x_k².
	quadratic, quartics []int
	sdp                 stride.Problem
}

func newRelaxation(q *quartic) *relaxation {
	r, d, squared := &relaxation{quartic: q}, q.variables, linearWeight*linearWeight
	var rows [][]stride.Entry
	var traceRow []stride.Entry
	eachPair(d, func(a, i, j int, weight float64) {
		pair := polynomial.Monomial{j, i}
		r.quadratic = append(r.quadratic, q.classes.Index(pair, nil))
		row := q.classes.AppendMean(nil, r.quadratic[a], -weight*squared)
		for k := range d {
			r.quartics = append(r.quartics, q.classes.Index(pair, polynomial.Monomial{k, k}))
			row = q.classes.AppendMean(row, r.quartics[a*d+k], weight*squared)
		}
		rows = append(rows, row)
		if i == j {
			traceRow = append(traceRow, stride.Entry{Row: i, Col: i, Value: 1})
		}
	})
	a := moment.NewOperator(q.classes, append(rows, traceRow), r.solveSphereRows)
	r.sdp = stride.Problem{
		A: a, B: make([]float64, a.Constraints()), C: q.c, Original: r,
		TraceBounds: []float64{trace * (1 + basisError)}, CostError: q.lost, EntryError: basisError,
	}
	r.sdp.B[len(r.sdp.B)-1] = squared
	return r
}

// coupling returns the eigenvalues of I + t⁴·L L*: on traceless matrices, and on the identity.
func coupling(d int) (traceless, identity float64) {
	fourth := linearWeight * linearWeight * linearWeight * linearWeight
	return 1 + fourth*float64(d+4)/6, 1 + fourth*float64(2*d+4)/6
}

func packedTrace(d int, packed []float64) float64 {
	sum := 0.0
	for i := range d {
		sum += packed[i*(i+3)/2]
	}
	return sum
}

func addToPackedDiagonal(d int, packed []float64, value float64) {
	for i := range d {
		packed[i*(i+3)/2] += value
	}
}

// solveCoupling multiplies a packed matrix by the inverse of I + t⁴·L L*.
func solveCoupling(d int, packed []float64) {
	traceless, identity := coupling(d)
	mean := packedTrace(d, packed) / float64(d)
	dense.Scal(1/traceless, packed)
	addToPackedDiagonal(d, packed, mean/identity-mean/traceless)
}

// solveSphereRows solves the normal equations of the two constraints, by eliminating the last unknown.
func (r *relaxation) solveSphereRows(dst, rhs []float64) {
	d, last := r.variables, len(rhs)-1
	_, identity := coupling(d)
	copy(dst, rhs)
	dst[last] = (rhs[last]*identity + packedTrace(d, rhs)) / (float64(d) * (identity - 1))
	addToPackedDiagonal(d, dst, dst[last])
	solveCoupling(d, dst[:last])
}

// Round implements stride.Original. The linear part of a lifting is the point, and its sign is the one
// that makes the trace of the quadratic part positive.
func (r *relaxation) Round(vector []float64) []float64 {
	x := slices.Clone(vector[:r.variables])
	products := vector[r.variables:]
	if dense.Norm(x) < 1e-3 { // an even objective leaves the linear part empty: take the largest row of x x'
		m := dense.New(r.variables, r.variables)
		unpack(m, 1, products)
		for i := range m.Rows {
			if dense.Norm(m.Row(i)) > dense.Norm(x) {
				x = m.Row(i)
			}
		}
	} else if packedTrace(r.variables, products) < 0 {
		dense.Scal(-1, x)
	}
	return x
}

// Search implements stride.Original.
func (r *relaxation) Search(ctx context.Context, start []float64) ([]float64, float64) {
	return r.polish(ctx, start)
}

// Lift implements stride.Original.
func (r *relaxation) Lift(x []float64) [][]float64 { return [][]float64{r.classes.Lift(x)} }

// Face implements stride.FaceBuilder. A slack is a Gram matrix of the minimand less the minimum.
func (r *relaxation) Face(minima [][]float64) *stride.Face {
	d, squared := r.variables, linearWeight*linearWeight
	e, best := r.newEvaluator(1), newModel(d)
	copy(best.x, minima[0])
	e.evaluate([]*model{best})
	targets, excess, multiplier := slices.Clone(r.means), make([]float64, len(r.means)), make([]float64, len(r.quadratic))
	for i := range d {
		targets[r.quadratic[i*(i+3)/2]] -= best.value / (squared * squared)
	}
	const margin, relaxation = 0.04, 1.9 // these took the fewest steps on random problems
	face := &stride.Face{Scale: max(0, r.average()-best.value) / trace, Margin: margin, Relaxation: relaxation}
	face.Project = func(s *stride.Matrix) {
		r.classes.Excess(excess, s.Data(), targets)
		r.keepOnSphere(excess, multiplier)
		r.classes.AddMatrix(s.Data(), -1, excess)
	}
	for _, x := range minima {
		face.Null = append(face.Null, r.Lift(x))
	}
	if len(minima) == 1 {
		face.SolveGram = newGram(minima[0]).solve
	}
	return face
}

// keepOnSphere projects moments onto those with X11 = t²·L(X22). It spoils multiplier.
func (r *relaxation) keepOnSphere(moments, multiplier []float64) {
	d, squared := r.variables, linearWeight*linearWeight
	eachPair(d, func(a, _, _ int, weight float64) {
		miss := -moments[r.quadratic[a]]
		for _, class := range r.quartics[a*d:][:d] {
			miss += moments[class]
		}
		multiplier[a] = weight * squared * miss
	})
	solveCoupling(d, multiplier)
	eachPair(d, func(a, _, _ int, weight float64) {
		factor := weight * squared * multiplier[a]
		moments[r.quadratic[a]] += factor / r.classes.Norm(r.quadratic[a])
		for _, class := range r.quartics[a*d:][:d] {
			moments[class] -= factor / r.classes.Norm(class)
		}
	})
}

// average returns the mean of the minimand over the sphere: trace(T2)/d + 3·trace(L(T4))/(d(d+2)).
func (r *relaxation) average() float64 {
	d, sum := r.variables, 0.0
	for i := range d {
		a := i * (i + 3) / 2
		sum += r.means[r.quadratic[a]] * r.classes.Norm(r.quadratic[a])
		for _, class := range r.quartics[a*d:][:d] {
			sum += 3 * r.means[class] / float64(d+2)
		}
	}
	return sum / float64(d)
}
