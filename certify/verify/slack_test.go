package verify

import (
	"math/big"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
)

func (a wide) exact() *big.Float {
	const bits = 400
	return new(big.Float).SetPrec(bits).Add(big.NewFloat(a.hi), big.NewFloat(a.lo))
}

func TestWideArithmeticMeetsItsBounds(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	draw := func() wide { return exactProduct(random.ExpFloat64(), random.ExpFloat64()) }
	for range 5000 {
		a, b := draw(), draw()
		for name, pair := range map[string][2]*big.Float{
			"plus":    {a.plus(b).exact(), new(big.Float).Add(a.exact(), b.exact())},
			"times":   {a.times(b).exact(), new(big.Float).Mul(a.exact(), b.exact())},
			"over":    {a.over(b).exact(), new(big.Float).Quo(a.exact(), b.exact())},
			"root":    {a.root().exact(), new(big.Float).Sqrt(a.exact())},
			"lessDot": {wide{}.lessDot([]wide{a.negated()}, []wide{b}).exact(), new(big.Float).Mul(a.exact(), b.exact())},
		} {
			relative, _ := new(big.Float).Quo(new(big.Float).Sub(pair[0], pair[1]), pair[1]).Float64()
			require.InDelta(t, 0, relative, 16*unitRoundoff*unitRoundoff, name)
		}
	}
}

// A sum of fewer than n squares of whole-numbered forms has the least eigenvalue zero, exactly.
func TestSlackMatrixResolvesASingularMatrix(t *testing.T) {
	const n = 70
	for floor, want := range map[float64]bool{-1e-18: true, 0: false, 1e-18: false} {
		m, random := newSlackMatrix(n), rand.New(rand.NewPCG(3, 4))
		for range n - 2 {
			form := random.Perm(n)
			for i := range n {
				for j := range i + 1 {
					m.add(i, j, wide{hi: float64(form[i] * form[j])})
				}
			}
		}
		got, err := m.isAbove(t.Context(), floor)
		require.NoError(t, err)
		require.Equal(t, want, got, "floor %g", floor)
	}
}
