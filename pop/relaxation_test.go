package pop_test

import (
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/pop"
	"github.com/certipose/certipose/pop/bqp"
	"github.com/certipose/certipose/pop/q4s"
	"github.com/certipose/certipose/stride"
)

// relaxations returns one of each kind, with the length of its points.
func relaxations(t *testing.T) map[string]relaxed {
	t.Helper()
	must := func(sdp stride.Problem, err error) stride.Problem {
		require.NoError(t, err)
		return sdp
	}
	quartic, err := synthetic.Q4S(5, 1)
	require.NoError(t, err)
	return map[string]relaxed{
		"bqp 1": {must(bqp.Relaxation(randomBQP(t, 6, 1), 1)), 7},
		"bqp 2": {must(bqp.Relaxation(randomBQP(t, 6, 1), 2)), 7},
		"q4s":   {must(q4s.Relaxation(quartic)), 5},
		"pop":   {must(pop.Relaxation(parse(t, "min x*y^2 - 3z + 1; x^2 + y^2 = 2; -1 <= z <= 3; x*z >= -7"), pop.Options{})), 3},
	}
}

type relaxed struct {
	stride.Problem
	pointLength int
}

func randomVector(n int, seed uint64) []float64 {
	random, v := synthetic.NewRandom(seed), make([]float64, n)
	for i := range v {
		v[i] = random.NormFloat64()
	}
	return v
}

func randomMatrix(blocks []stride.Block, seed uint64) *stride.Matrix {
	random, m := synthetic.NewRandom(seed), stride.NewMatrix(blocks)
	for k, b := range blocks {
		for i := range b.Size {
			for j := range i + 1 {
				m.Add(stride.Entry{Block: k, Row: i, Col: j, Value: random.NormFloat64()})
			}
		}
	}
	return m
}

func TestOperatorsAgreeWithTheirEntries(t *testing.T) {
	for name, r := range relaxations(t) {
		m, x := r.A.Constraints(), randomMatrix(r.A.Blocks(), 1)
		y, image, adjoint, listed := randomVector(m, 2), make([]float64, m), randomMatrix(r.A.Blocks(), 3), stride.NewMatrix(r.A.Blocks())
		for i := range y {
			for _, e := range r.A.Entries(nil, i) {
				e.Value *= y[i]
				listed.Add(e)
			}
		}
		r.A.Adjoint(adjoint, y)
		require.InDeltaSlice(t, listed.Data(), adjoint.Data(), 1e-13, name)
		r.A.Apply(image, x)
		require.InDelta(t, floats.Dot(listed.Data(), x.Data()), floats.Dot(image, y), 1e-11, name)

		back := make([]float64, m)
		r.A.SolveNormal(y, image)
		r.A.Adjoint(adjoint, y)
		r.A.Apply(back, adjoint)
		require.InDeltaSlice(t, image, back, 1e-10, name)
	}
}

func TestLiftingsAreFeasibleAndKeepTheirCost(t *testing.T) {
	for name, r := range relaxations(t) {
		point, cost := r.Original.Search(t.Context(), r.Original.Round(randomVector(r.A.Blocks()[0].Size, 1)))
		require.Len(t, point, r.pointLength, name)
		x, image := stride.NewMatrix(r.A.Blocks()), make([]float64, len(r.B))
		for k, v := range r.Original.Lift(point) {
			require.LessOrEqual(t, floats.Dot(v, v), r.TraceBounds[k], name)
			for i := range v {
				floats.AddScaled(x.Block(k)[i*len(v):][:len(v)], v[i], v)
			}
		}
		r.A.Apply(image, x)
		require.InDeltaSlice(t, r.B, image, 1e-12, name)
		require.InDelta(t, cost, floats.Dot(r.C.Data(), x.Data()), 1e-12, name)
	}
}

// With closed forms that are exact, face search alone ends the solve, and leaves residuals of rounding size.
func TestFaceSearchAloneSolves(t *testing.T) {
	quartic, err := synthetic.Q4S(12, 2)
	require.NoError(t, err)
	sphere, err := q4s.Solve(t.Context(), quartic, pop.Options{})
	require.NoError(t, err)
	cube, err := bqp.Solve(t.Context(), randomBQP(t, 20, 1), pop.Options{})
	require.NoError(t, err)
	for _, r := range []pop.Result{sphere, cube} {
		require.Less(t, r.SDP.Iterations, 30)
		require.Less(t, max(r.SDP.Residuals.Max(), r.SDP.Gap), 1e-12)
	}
}
