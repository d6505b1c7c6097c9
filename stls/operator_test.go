package stls

import (
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/stride"
)

func operatorProblems(t *testing.T) map[string]Problem {
	t.Helper()
	random := synthetic.NewRandom(1)
	return map[string]Problem{
		"square":    paperProblem(t, 4, 1),
		"wide":      {Hankel{Rows: 3}, normals(random, 12)},
		"sylvester": {Sylvester{FirstDegree: 3, DivisorDegree: 2}, normals(random, 8)},
		"affine":    randomAffine(random, 4, 3, 5),
		"repeated":  {Affine{Rows: 2, Cols: 3, Entries: []Entry{{0, 0, 0, 1}, {0, 1, 0, 1}, {1, 0, 1, 1}, {1, 1, 1, 1}}}, []float64{1, 2}},
	}
}

func TestOperatorAgreesWithItsEntries(t *testing.T) {
	for name, p := range operatorProblems(t) {
		sdp, err := Relaxation(p)
		require.NoError(t, err, name)
		y := normals(synthetic.NewRandom(2), len(sdp.B))
		got, want := stride.NewMatrix(sdp.A.Blocks()), stride.NewMatrix(sdp.A.Blocks())
		sdp.A.Adjoint(got, y)
		for i := range y {
			for _, e := range sdp.A.Entries(nil, i) {
				e.Value *= y[i]
				want.Add(e)
			}
		}
		require.InDeltaSlice(t, want.Data(), got.Data(), 1e-12, name)

		image := make([]float64, len(y))
		sdp.A.Apply(image, got)
		require.InEpsilon(t, floats.Dot(got.Data(), got.Data()), floats.Dot(image, y), 1e-12, name)

		solution, again := make([]float64, len(y)), make([]float64, len(y))
		sdp.A.SolveNormal(solution, image)
		sdp.A.Adjoint(got, solution)
		sdp.A.Apply(again, got)
		require.Less(t, floats.Distance(again, image, 2), 1e-10*floats.Norm(image, 2), name)
	}
}

func TestLiftingIsFeasibleAndKeepsTheCost(t *testing.T) {
	for name, p := range operatorProblems(t) {
		sdp, err := Relaxation(p)
		require.NoError(t, err, name)
		start := sdp.Original.Round(normals(synthetic.NewRandom(3), sdp.A.Blocks()[0].Size))
		point, cost := sdp.Original.Search(t.Context(), start)
		require.NotNil(t, point, name)
		v, x := sdp.Original.Lift(point)[0], stride.NewMatrix(sdp.A.Blocks())
		for i := range v {
			floats.ScaleTo(x.Data()[i*len(v):][:len(v)], v[i], v)
		}
		image := make([]float64, len(sdp.B))
		sdp.A.Apply(image, x)
		require.InDeltaSlice(t, sdp.B, image, 1e-12, name)
		require.InDelta(t, cost, floats.Dot(sdp.C.Data(), x.Data()), 1e-12, name)
	}
}

func TestRelaxationHasThePapersSize(t *testing.T) {
	sdp, err := Relaxation(paperProblem(t, 10, 1))
	require.NoError(t, err)
	require.Equal(t, []stride.Block{{Size: 200}}, sdp.A.Blocks())
	require.Equal(t, 10_551, sdp.A.Constraints())
}
