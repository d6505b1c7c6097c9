package verify

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestRoundingUpIsNeverBelowAndExactWhereItCanBe(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	draw := func() float64 {
		return math.Ldexp(math.Round(random.NormFloat64()*math.Pow(2, float64(random.IntN(54)))), []int{-1074, -540, -30, 0, 500, 968}[random.IntN(6)])
	}
	require.Equal(t, wide{hi: math.Inf(1)}, widen(exactTimes(exact(1e300), exact(1e300))))
	rational := func(x float64) *big.Rat { return new(big.Rat).SetFloat64(x) }
	for range 5000 {
		a, b := draw(), draw()
		for _, c := range []struct {
			got  float64
			want *big.Rat
		}{
			{sumUp(a, b), new(big.Rat).Add(rational(a), rational(b))},
			{productUp(a, b), new(big.Rat).Mul(rational(a), rational(b))},
			{roundUp(exactTimes(exact(a), exact(b))), new(big.Rat).Mul(rational(a), rational(b))},
		} {
			if want, isExact := c.want.Float64(); isExact && math.Abs(want) > 1e-280 {
				require.Equal(t, want, c.got)
			}
			require.True(t, math.IsInf(c.got, 1) || rational(c.got).Cmp(c.want) >= 0, "%g and %g give %g", a, b, c.got)
		}
	}
}
