package dct

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

// basis is the definition in ITU-T T.81, A.3.3.
func basis(at, x, y int) float64 {
	along := func(k, x int) float64 {
		if k == 0 {
			return math.Sqrt(0.125)
		}
		return math.Cos(float64((2*x+1)*k)*math.Pi/16) / 2
	}
	return along(at/Side, x) * along(at%Side, y)
}

func TestTransformsAgreeWithTheirTwinsAndTheDefinition(t *testing.T) {
	const stride = 11
	rng := rand.New(rand.NewPCG(1, 1))
	for range 100 {
		var steps [Size]uint16
		for k := range steps {
			steps[k] = uint16(1 + rng.IntN(40))
		}
		pixels := make([]uint8, Side*stride)
		for i := range pixels {
			pixels[i] = uint8(rng.IntN(256))
		}
		forwardScales, inverseScales := ForwardScales(&steps), InverseScales(&steps)
		var got, twin Block
		Forward(&got, pixels, stride, &forwardScales)
		forwardGo(&twin, pixels, stride, &forwardScales)
		require.Equal(t, twin, got)
		var exact [Size]float64
		for k, at := range Zigzag {
			sum := 0.0
			for i := range Size {
				sum += basis(int(at), i%Side, i/Side) * (float64(pixels[i/Side*stride+i%Side]) - levelShift)
				exact[i] += basis(int(at), i%Side, i/Side) * float64(got[at]) * float64(steps[k])
			}
			require.InDelta(t, sum/float64(steps[k]), got[at], 0.501)
		}

		twinPixels := slices.Clone(pixels) // what lies between the rows must stay
		Inverse(pixels, stride, &got, &inverseScales)
		inverseGo(twinPixels, stride, &twin, &inverseScales)
		require.Equal(t, twinPixels, pixels)
		require.Zero(t, got)
		for i, value := range exact {
			require.InDelta(t, min(max(value+levelShift, 0), 255), pixels[i/Side*stride+i%Side], 0.501)
		}
	}
}
