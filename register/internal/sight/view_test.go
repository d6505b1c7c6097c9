package sight

import (
	"math"
	"testing"

	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"
)

// The sensor is in a ball of radius 50, and sees the half with x > 0. In one direction a plate stands at 20.
func TestClearanceIsThatOfTheRays(t *testing.T) {
	eye, onPlate := r3.Vector{X: 3, Y: 4, Z: 5}, r3.Vector{X: 1, Y: 0.3}.Normalize()
	ray := func(up, left float64) r3.Vector {
		return r3.Vector{X: math.Cos(up) * math.Cos(left), Y: math.Cos(up) * math.Sin(left), Z: math.Sin(up)}
	}
	for _, flat := range []bool{false, true} {
		var points []r3.Vector
		for up := -1.2; up < 1.2; up += 0.03 { // Rows are two pixels apart.
			for left := -1.5; left < 1.5 && (!flat || math.Abs(up) < 0.01); left += 0.01 {
				d, reach := ray(map[bool]float64{false: up}[flat], left), 50.0
				if d.Angle(onPlate) < 0.1 {
					reach = 20
				}
				points = append(points, eye.Add(d.Mul(reach)))
			}
		}
		view := NewView(t.Context(), eye, points, flat)
		for _, left := range []float64{-1.2, -0.5, 0, 0.6, 1.1} {
			require.InDelta(t, 20, view.Clearance(eye.Add(ray(map[bool]float64{false: 0.2}[flat], left).Mul(30))), 1e-4)
		}
		require.InDelta(t, -10, view.Clearance(eye.Add(onPlate.Mul(30))), 1e-4)
		require.InDelta(t, -10, view.Clearance(eye.Add(ray(0, 0.2915+0.1).Mul(30))), 1e-4, "the plate's rim counts as the plate")
		require.True(t, math.IsInf(view.Clearance(eye.Add(ray(0, 2).Mul(30))), -1))
	}
}
