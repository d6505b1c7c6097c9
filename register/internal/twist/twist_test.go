package twist

import (
	"math/rand/v2"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"
)

func randomForm(random *rand.Rand) (f Form) {
	for range 9 {
		var g Twist
		for i := range g {
			g[i] = random.NormFloat64()
		}
		f.Add(random.Float64(), &g)
	}
	return f
}

func dense(f Form, free Freedom) *mat.SymDense {
	m := mat.NewSymDense(len(free), nil)
	for r, i := range free {
		for c, j := range free[:r+1] {
			m.SetSym(r, c, f[i][j])
		}
	}
	return m
}

func TestAgainstGonum(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for k := range 60 {
		f, metric, free := randomForm(random), randomForm(random), []Freedom{Rigid, Upright, Planar}[k%3]
		b := randomForm(random)[5]
		x, ok := f.Solve(free, 0, &b)
		require.True(t, ok)
		for _, i := range free {
			var unit Twist
			unit[i] = 1
			require.InDelta(t, b[i], f.between(&unit, &x), 1e-9)
		}

		var quotient mat.Dense
		require.NoError(t, quotient.Solve(dense(metric, free), dense(f, free)))
		var eigen mat.Eigen
		require.True(t, eigen.Factorize(&quotient, mat.EigenNone))
		want := real(eigen.Values(nil)[0])
		for _, value := range eigen.Values(nil) {
			want = min(want, real(value))
		}
		least, direction := f.LeastAgainst(&metric, free)
		require.InDelta(t, want, least, 1e-5)
		require.InDelta(t, 1, metric.between(&direction, &direction), 1e-9)
		require.InDelta(t, want, f.between(&direction, &direction), 1e-5)
	}
	_, ok := new(Form).Solve(Rigid, 0, &Twist{})
	require.False(t, ok)
}

func TestMovesIsTheMeanSquaredDisplacement(t *testing.T) {
	arm, motion := r3.Vector{X: 1, Y: -2, Z: 3}, Twist{0.3, 0.1, -0.2, 1, 2, -1}
	moves := Moves([3][3]float64{{1}, {-2, 4}, {3, -6, 9}}) // of arm and its opposite
	const small = 1e-6
	pose := motion.Pose(small, r3.Vector{}, 1)
	mean := (pose.Apply(arm).Sub(arm).Norm2() + pose.Apply(arm.Mul(-1)).Add(arm).Norm2()) / 2
	require.InEpsilon(t, mean/(small*small), moves.between(&motion, &motion), 1e-5)
}
