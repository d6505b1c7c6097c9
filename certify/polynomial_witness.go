package certify

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/certipose/certipose/certify/internal/sos"
	"github.com/certipose/certipose/pop/polynomial"
)

// findWitness tries to prove that a feasible point lies at or beside x, and saves how. It returns a cost
// that is no better than that point's.
func (j *polynomialJob) findWitness(x []float64) (cost float64, ok bool) {
	const grid = 1 << 16
	attempts := []func() sos.Witness{
		func() sos.Witness { return sos.Witness{} },
		func() sos.Witness { return newWitness(j.problem, x, func(float64) bool { return true }) },
		// Round coordinates may meet dependent constraints exactly, as long as they stay where they are.
		func() sos.Witness {
			return newWitness(j.problem, x, func(v float64) bool { return v*grid != math.Round(v*grid) })
		},
	}
	for _, attempt := range attempts {
		witness := attempt()
		cost, ok = witness.Check(j.problem, x)
		if ok {
			witness.Save(j.saved)
			break
		}
	}
	return cost, ok
}

// newWitness moves the free coordinates along the pseudo-inverse of the active constraints' gradients, by
// a few times the largest distance to one of them.
func newWitness(problem polynomial.Problem, x []float64, isFree func(float64) bool) sos.Witness {
	const (
		near = 1e-10 // a relative distance within which an inequality counts as active
		room = 4
	)
	var w sos.Witness
	var normals []float64
	distance := 0.0
	for k, c := range slices.Concat(problem.Equalities, problem.Inequalities) {
		value, rounding := sos.Value(c, x)
		normal, scale := sos.Gradient(c, x), 0.0
		for i, v := range x {
			if !isFree(v) {
				normal[i] = 0
			}
			scale += math.Abs(normal[i] * v)
		}
		length := floats.Norm(normal, 2)
		if length == 0 || k >= len(problem.Equalities) && value > near*scale {
			continue
		}
		floats.Scale(1/length, normal)
		w.Active, normals = append(w.Active, k), append(normals, normal...)
		distance = max(distance, (math.Abs(value)+rounding)/length)
	}
	m := len(w.Active)
	if m == 0 || m > len(x) {
		return sos.Witness{}
	}
	var moves mat.Dense
	if moves.Solve(mat.NewDense(m, len(x), normals), mat.NewDiagDense(m, slices.Repeat([]float64{room * distance}, m))) != nil {
		return sos.Witness{}
	}
	for k := range m {
		move := mat.Col(nil, k, &moves)
		for i, v := range x {
			if !isFree(v) {
				move[i] = 0
			}
		}
		w.Moves = append(w.Moves, move)
	}
	return w
}
