package plane

import (
	"image"
	"math/rand/v2"
	"testing"

	"github.com/golang/geo/r2"
	"github.com/stretchr/testify/require"
)

func filled(width, height int, value func(x, y int) uint8) Plane {
	p := Plane{Values: make([]uint8, (width+3)*height), Width: width, Height: height, Stride: width + 3, Step: image.Pt(1, 1)}
	for y := range height {
		for x := range width {
			p.Row(y)[x] = value(x, y)
		}
	}
	return p
}

func TestShrinkAveragesBoxes(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	p := filled(53, 31, func(int, int) uint8 { return uint8(rng.Uint32()) })
	for _, step := range []int{2, 3, 8, 31} {
		small := p.Shrink(step)
		require.Equal(t, image.Pt(53/step, 31/step), image.Pt(small.Width, small.Height))
		for y := range small.Height {
			for x, got := range small.Row(y) {
				sum := 0.0
				for k := range step * step {
					sum += float64(p.Row(y*step + k/step)[x*step+k%step])
				}
				require.InDelta(t, sum/float64(step*step), got, 0.501)
			}
		}
	}
}

func TestLineReproducesARampAndRepeatsTheEdge(t *testing.T) {
	p := filled(40, 30, func(x, y int) uint8 { return uint8(4*x + 2*y) })
	for _, plane := range []Plane{p, p.Shrink(2)} {
		out := make([]float32, 20)
		plane.Line(out, r2.Point{X: 5.3, Y: 20.1}, r2.Point{X: 1.21, Y: -0.7})
		for i, got := range out {
			require.InDelta(t, 4*(5.3+1.21*float64(i))+2*(20.1-0.7*float64(i)), got, 0.11)
		}
	}
	out := make([]float32, 2)
	p.Line(out, r2.Point{X: -9, Y: -9}, r2.Point{X: 100, Y: 100})
	require.Equal(t, []float32{0, 4*39 + 2*29}, out)
}

func TestCubicLineEqualsItsTwin(t *testing.T) {
	const one, guard = 1 << fractionBits, -1234
	rng := rand.New(rand.NewPCG(2, 2))
	p := filled(64, 64, func(int, int) uint8 { return uint8(255 * rng.IntN(2)) })
	for range 500 {
		n, x, y, dx, dy := 1+rng.IntN(10), 30*one+rng.Int64N(one), 30*one+rng.Int64N(one), rng.Int64N(4*one)-2*one, rng.Int64N(4*one)-2*one
		got, want := make([]float32, n+2), make([]float32, n+2)
		got[0], got[n+1], want[0], want[n+1] = guard, guard, guard, guard
		cubicLine(got[1:n+1], p.Values, p.Stride, x, y, dx, dy)
		cubicLineGo(want[1:n+1], p.Values, p.Stride, x, y, dx, dy)
		require.Equal(t, want, got)
	}
}
