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
		problem.solve()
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
		require.Equal(t, largest, coveredArea(Covered(img, false)))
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
