package blend

import (
	"image"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestCutAgreesWithEnumeration(t *testing.T) {
	const columns, rows = 4, 3
	rng := rand.New(rand.NewPCG(1, 1))
	for range 300 {
		problem := newCut(columns, rows)
		var pulls, left, up [columns * rows]int32
		for i := range pulls {
			x, y := i%columns, i/columns
			pulls[i] = (rng.Int32N(41) - 20) * rng.Int32N(2)
			problem.setPull(x, y, pulls[i])
			if x > 0 {
				left[i] = rng.Int32N(9)
				problem.join(x, y, west, left[i])
			}
			if y > 0 {
				up[i] = rng.Int32N(9)
				problem.join(x, y, north, up[i])
			}
		}
		cost := func(sources int) (sum int32) {
			side := func(i int) int32 { return int32(sources >> max(i, 0) & 1) }
			for i, pull := range pulls {
				sum += -pull*side(i) + left[i]*(side(i)^side(i-1)) + up[i]*(side(i)^side(i-columns))
			}
			return sum
		}
		least, found := int32(math.MaxInt32), 0
		for sources := range 1 << len(pulls) {
			least = min(least, cost(sources))
		}
		problem.solve(t.Context())
		for i := range pulls {
			if problem.onSourceSide(i%columns, i/columns) {
				found |= 1 << i
			}
		}
		require.Equal(t, least, cost(found))
	}
}

func TestCoveredAgreesWithEnumeration(t *testing.T) {
	const side = 7
	rng := rand.New(rand.NewPCG(2, 2))
	for range 100 {
		img := image.NewNYCbCrA(image.Rect(0, 0, side, side), image.YCbCrSubsampleRatio444)
		for i := range img.A {
			img.A[i] = uint8(255 * min(1, rng.IntN(6)))
		}
		coveredArea := func(r image.Rectangle) int {
			for i, alpha := range img.A {
				if alpha == 0 && image.Pt(i%side, i/side).In(r) {
					return 0
				}
			}
			return r.Dx() * r.Dy()
		}
		largest := 0
		for k := range 8 * 8 * 8 * 8 {
			largest = max(largest, coveredArea(image.Rect(k&7, k>>3&7, k>>6&7, k>>9)))
		}
		require.Equal(t, largest, coveredArea(Covered(t.Context(), img, false)))
	}
}

func TestBrightenAddsStopsAndKeepsWhite(t *testing.T) {
	for _, gain := range []float32{0.3, 1, 2.5} {
		require.InDelta(t, white, brighten(white, gain), 1e-3)
		for level := float32(5); level < 250; level += 20 {
			require.InDelta(t, stops(level)+math.Log(float64(gain)), stops(brighten(level, gain)), 1e-4)
		}
	}
}

func TestKernelsEqualTheirTwins(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	for round := range 100 {
		bytes := make([]uint8, 50*patchSide)
		for i := range bytes {
			bytes[i] = uint8(rng.IntN(256))
		}
		require.Equal(t, patchDistanceGo(bytes, 47, bytes[9:], round%40), patchDistance(bytes, 47, bytes[9:], round%40))

		var sums, weights [2][3 * vectorWidth]float32
		for range 3 {
			var samples vector
			for i := range samples {
				samples[i] = 300*rng.Float32() - 20
			}
			s := stroke{
				gain: ramp{0.5 + rng.Float32(), 0.01}, offset: ramp{20*rng.Float32() - 10, -1}, weight: ramp{rng.Float32(), 0.1},
				count: float32(1 + rng.IntN(vectorWidth)),
			}
			at := rng.IntN(2 * vectorWidth)
			s.add((*vector)(sums[0][at:]), (*vector)(weights[0][at:]), &samples)
			s.addGo((*vector)(sums[1][at:]), (*vector)(weights[1][at:]), &samples)
		}
		require.Equal(t, sums[1], sums[0])
		require.Equal(t, weights[1], weights[0])

		var rows, alphas [2][3 * vectorWidth]uint8
		resolve(rows[0][:round%24], alphas[0][:], sums[0][:], weights[0][:], neutral)
		resolveGo(rows[1][:round%24], alphas[1][:], sums[0][:], weights[0][:], neutral)
		require.Equal(t, rows[1], rows[0])
		require.Equal(t, alphas[1], alphas[0])
	}
}

func TestRelaxedCostsAgreeWithEnumeration(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 4))
	var costs, got shiftCosts
	for i := range costs {
		costs[i] = rng.Int32N(50_000)
	}
	got.addRelaxed(costs)
	for i := 0; i < len(got); i += 7 {
		least := int32(math.MaxInt32)
		for k, cost := range costs {
			least = min(least, cost+bendCost*manhattan(shiftAt(i).Sub(shiftAt(k))))
		}
		require.Equal(t, least, got[i])
	}
}
