package stls

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/certipose/certipose/datasets/synthetic"
)

func paperProblem(tb testing.TB, size int, seed uint64) Problem {
	tb.Helper()
	series, err := synthetic.HankelSeries(size, seed)
	require.NoError(tb, err)
	return Problem{Structure: Hankel{Rows: size}, Data: series}
}

func normals(random *rand.Rand, count int) []float64 {
	x := make([]float64, count)
	for i := range x {
		x[i] = random.NormFloat64()
	}
	return x
}

// sines returns a sum of sines, which obeys a recurrence of twice their number, with noise and without.
func sines(length int, noise float64, seed uint64, frequencies ...float64) (noisy, clean []float64) {
	noisy, clean = normals(synthetic.NewRandom(seed), length), make([]float64, length)
	for i := range noisy {
		for k, frequency := range frequencies {
			clean[i] += math.Sin(frequency*float64(i) + float64(k))
		}
		noisy[i] = clean[i] + noise*noisy[i]
	}
	return noisy, clean
}

// randomAffine returns a dense structure with constants, in which entries share cells.
func randomAffine(random *rand.Rand, rows, cols, parameters int) Problem {
	a := Affine{Rows: rows, Cols: cols}
	for cell := range rows * cols {
		for parameter := Constant; parameter < parameters; parameter++ {
			a.Entries = append(a.Entries, Entry{cell / cols, cell % cols, parameter, random.NormFloat64()})
		}
	}
	return Problem{Structure: a, Data: normals(random, parameters)}
}

func singularValues(t *testing.T, p Problem) []float64 {
	t.Helper()
	matrix, err := p.Matrix()
	require.NoError(t, err)
	var svd mat.SVD
	require.True(t, svd.Factorize(matrix, mat.SVDNone))
	return svd.Values(nil)
}

// requireFeasible checks a solution by gonum's singular values.
func requireFeasible(t *testing.T, p Problem, s Solution) {
	t.Helper()
	fitted := singularValues(t, Problem{Structure: p.Structure, Data: s.Parameters})
	require.LessOrEqual(t, fitted[len(fitted)-1], 1e-13*max(fitted[0], singularValues(t, p)[0]))
	require.InDelta(t, squaredDistance(s.Parameters, p.Data), s.Cost, 1e-14*s.Cost)
}

// requireCertified solves p and requires KKT residuals of 1e-8 and that gap relative to the cost.
func requireCertified(t *testing.T, p Problem, options Options) Result {
	t.Helper()
	result, err := Solve(t.Context(), p, options)
	require.NoError(t, err)
	requireFeasible(t, p, result.Solution)
	require.Empty(t, result.Reason)
	require.LessOrEqual(t, result.Cost-result.LowerBound, 2e-8*result.Cost)
	require.LessOrEqual(t, result.Residuals.Max(), 1e-8)
	return result
}
