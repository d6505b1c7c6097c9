package wahba

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/internal/dense"
	"github.com/certipose/certipose/stride"
)

func normals(random *rand.Rand, n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = random.NormFloat64()
	}
	return v
}

// symmetricProduct returns v w' + w v' in the shape of the relaxation.
func symmetricProduct(p stride.Problem, v, w []float64) *stride.Matrix {
	m := stride.NewMatrix(p.A.Blocks())
	dense.Syr2k(dense.Trans, 1, dense.View(1, len(v), v), dense.View(1, len(w), w), 0, square(m))
	dense.MirrorLower(square(m))
	return m
}

func smallRelaxation(t *testing.T) (stride.Problem, *problem, []float64) {
	t.Helper()
	set, err := synthetic.RotationMatches(synthetic.MatchOptions{Count: 7, Outliers: 0.4, Seed: 1})
	require.NoError(t, err)
	p, original, err := relax(set.Matches)
	require.NoError(t, err)
	truth := pointOf(set.Truth.Rotation)
	q, _ := original.Search(t.Context(), truth[:])
	return p, original, q
}

func TestOperatorMatchesItsEntries(t *testing.T) {
	p, _, _ := smallRelaxation(t)
	m, n, random := len(p.B), square(p.C).Rows, rand.New(rand.NewPCG(1, 1))
	assert.Equal(t, 10*7+1+3*7*8, m, "the paper's count")
	y, x := normals(random, m), symmetricProduct(p, normals(random, n), normals(random, n))
	listed, adjoint, applied := stride.NewMatrix(p.A.Blocks()), stride.NewMatrix(p.A.Blocks()), make([]float64, m)
	for i := range m {
		for _, e := range p.A.Entries(nil, i) {
			e.Value *= y[i]
			listed.Add(e)
		}
	}
	p.A.Adjoint(adjoint, y)
	assert.InDeltaSlice(t, listed.Data(), adjoint.Data(), 1e-14)
	p.A.Apply(applied, x)
	assert.InDelta(t, floats.Dot(listed.Data(), x.Data()), floats.Dot(applied, y), 1e-11)

	solved := make([]float64, m)
	p.A.Apply(applied, adjoint)
	p.A.SolveNormal(solved, applied)
	assert.InDeltaSlice(t, y, solved, 1e-14)
}

func TestLiftingIsFeasibleAtItsCost(t *testing.T) {
	p, original, q := smallRelaxation(t)
	v := original.Lift(q)[0]
	x, applied := symmetricProduct(p, v, v), make([]float64, len(p.B))
	floats.Scale(0.5, x.Data())
	p.A.Apply(applied, x)
	assert.InDeltaSlice(t, p.B, applied, 1e-15)
	assert.InDelta(t, original.cost(vector(q)), floats.Dot(p.C.Data(), x.Data()), 2*p.CostError)
}

func TestFaceProjectsOntoSlacks(t *testing.T) {
	p, original, q := smallRelaxation(t)
	face, n, random := original.Face([][]float64{q}), square(p.C).Rows, rand.New(rand.NewPCG(2, 2))
	origin := stride.NewMatrix(p.A.Blocks())
	face.Project(origin)

	// The move to the face is orthogonal to it.
	start := symmetricProduct(p, normals(random, n), normals(random, n))
	move := slices.Clone(start.Data())
	face.Project(start)
	floats.Sub(move, start.Data())
	assert.InDelta(t, floats.Dot(move, origin.Data()), floats.Dot(move, start.Data()), 1e-10)

	// Unscaled, the point is C - A*y for a y whose bound is the candidate's cost.
	face.Unscale(start)
	floats.SubTo(start.Data(), p.C.Data(), start.Data())
	applied, y, adjoint := make([]float64, len(p.B)), make([]float64, len(p.B)), stride.NewMatrix(p.A.Blocks())
	p.A.Apply(applied, start)
	p.A.SolveNormal(y, applied)
	p.A.Adjoint(adjoint, y)
	assert.InDeltaSlice(t, start.Data(), adjoint.Data(), 1e-9)
	assert.InDelta(t, original.cost(vector(q)), y[0], 1e-10)

	// The Gram matrix agrees with the projection.
	x, w, gram := slices.Clone(face.Null[0][0]), normals(random, n), dense.New(n, n)
	floats.Scale(1/floats.Norm(x, 2), x)
	face.Gram(gram.Data)
	probe, want, got := symmetricProduct(p, w, x), make([]float64, n), make([]float64, n)
	face.Project(probe)
	floats.Sub(probe.Data(), origin.Data())
	dense.Gemv(dense.NoTrans, 1, square(probe), x, 0, want)
	dense.Gemv(dense.NoTrans, 1, gram, w, 0, got)
	assert.InDeltaSlice(t, want, got, 1e-11)
}
