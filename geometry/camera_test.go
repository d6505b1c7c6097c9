package geometry_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/golang/geo/r2"
	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/geometry"
)

func TestCameraProjectsByTheStatedFormula(t *testing.T) {
	camera := geometry.Camera{Focal: 100, PrincipalPoint: r2.Point{X: 10, Y: 20}, K1: -0.1, K2: 0.02}
	pixel, ok := camera.Project(r3.Vector{X: 1.2, Y: -1.6, Z: 2})
	require.True(t, ok)
	require.InDelta(t, 10+100*0.92*0.6, pixel.X, 1e-12)
	require.InDelta(t, 20-100*0.92*0.8, pixel.Y, 1e-12)
}

func TestCameraBearingInvertsProject(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	seen := 0
	for range 5000 {
		camera := geometry.CenteredCamera(800, 1000, 700)
		camera.K1, camera.K2 = 0.2*rng.NormFloat64(), 0.05*rng.NormFloat64()
		direction := r3.Vector{X: rng.NormFloat64(), Y: rng.NormFloat64(), Z: 1}.Normalize()
		pixel, ok := camera.Project(direction)
		if !ok {
			continue
		}
		seen++
		back, ok := camera.Bearing(pixel)
		require.True(t, ok)
		require.Less(t, back.Sub(direction).Norm(), 1e-10)
	}
	require.Greater(t, seen, 2500)
}

func TestCameraRefusesWhatItCannotSee(t *testing.T) {
	camera := geometry.Camera{Focal: 100, K1: -1.0 / 3} // folds at radius 1, seen at 66.7 px
	_, ok := camera.Project(r3.Vector{X: 1.01, Z: 1})
	require.False(t, ok)
	_, ok = camera.Project(r3.Vector{Z: -1})
	require.False(t, ok)
	_, ok = camera.Bearing(r2.Point{X: 67})
	require.False(t, ok)
	_, ok = camera.Bearing(r2.Point{X: 66})
	require.True(t, ok)

	require.NoError(t, camera.Check())
	require.Error(t, geometry.Camera{}.Check())
	require.Error(t, geometry.Camera{Focal: 1, K2: math.NaN()}.Check())
}
