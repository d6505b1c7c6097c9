package lbfgs_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/certipose/certipose/internal/lbfgs"
)

// The reference is the dense update H = (I - sy'/s'y) H (I - ys'/s'y) + ss'/s'y, over the last steps alone.
func TestApplyIsTheDenseUpdateOfTheLastSteps(t *testing.T) {
	const n, depth, steps = 5, 3, 7
	random, zero := rand.New(rand.NewPCG(1, 2)), make([]float64, n)
	identity := mat.NewDiagDense(n, slices.Repeat([]float64{1}, n))
	memory, h := lbfgs.New(depth), mat.DenseCopyOf(identity)
	for k := range steps {
		s, y := make([]float64, n), make([]float64, n)
		for i := range s {
			s[i] = random.NormFloat64()
			y[i] = s[i] * float64(1+i)
		}
		require.Positive(t, memory.Add(s, zero, y))
		require.Negative(t, memory.Add(s, y, zero), "this one is left out")
		require.InEpsilon(t, floats.Dot(s, y)/floats.Dot(y, y), memory.Scale(), 1e-14)
		if k >= steps-depth {
			var left mat.Dense
			left.RankOne(identity, -1/floats.Dot(s, y), mat.NewVecDense(n, s), mat.NewVecDense(n, y))
			h.Product(&left, mat.DenseCopyOf(h), left.T())
			h.RankOne(h, 1/floats.Dot(s, y), mat.NewVecDense(n, s), mat.NewVecDense(n, s))
		}
	}
	v, got := []float64{1, -2, 3, 0.5, 1}, make([]float64, n)
	var want mat.VecDense
	want.MulVec(h, mat.NewVecDense(n, v))
	memory.Apply(got, v, func(dst, v []float64) { copy(dst, v) })
	require.InDeltaSlice(t, want.RawVector().Data, got, 1e-12)
	require.Equal(t, depth, memory.Len())
	memory.Reset()
	require.Zero(t, memory.Len())
}
