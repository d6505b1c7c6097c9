package features

import (
	"image"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/golang/geo/r2"
	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/stitch/internal/plane"
)

func randomRow(rng *rand.Rand, n int) []float32 {
	row := make([]float32, n)
	for i := range row {
		row[i] = float32(rng.IntN(41)-20) / 7 // few values, so that ties occur
	}
	return row
}

func TestKernelsEqualTheirTwins(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for n := 1; n < 140; n++ {
		weights := randomRow(rng, 1+n%19)
		rows := make([][]float32, len(weights))
		for k := range rows {
			rows[k] = randomRow(rng, n)
		}
		got := randomRow(rng, n+16) // with guard zones
		want := slices.Clone(got)
		weightedSum(got[8:8+n], rows, weights)
		weightedSumGo(want[8:8+n], rows, weights)
		require.Equal(t, want, got)

		var around neighbourhood
		for k := range around {
			around[k] = randomRow(rng, n*vectorWidth+2)
		}
		marks, wantMarks := slices.Repeat([]uint8{0xa5}, n+2), slices.Repeat([]uint8{0xa5}, n+2)
		markExtrema(marks[1:n+1], &around, float32(n%21)/7)
		markExtremaGo(wantMarks[1:n+1], &around, float32(n%21)/7)
		require.Equal(t, wantMarks, marks)
	}
}

func TestGradientDirectionAgreesWithAtan2(t *testing.T) {
	for angle := 0.001; angle < 2*math.Pi; angle += 0.01 {
		var p patch
		p[1][2], p[2][1] = float32(3*math.Cos(angle)), float32(3*math.Sin(angle))
		length, turns := p.gradient(0, 0)
		require.InDelta(t, 3, length, 1e-5)
		require.InDelta(t, angle/(2*math.Pi), turns, 0.001)
	}
}

func TestABlobIsFoundAtItsCentreInAReducedPhoto(t *testing.T) {
	img := image.NewYCbCr(image.Rect(0, 0, 1300, 900), image.YCbCrSubsampleRatio420)
	centre := r2.Point{X: 612.3, Y: 401.8}
	for i := range img.Y {
		d := r2.Point{X: float64(i % 1300), Y: float64(i / 1300)}.Sub(centre)
		img.Y[i] = uint8(200 * math.Exp(-d.Dot(d)/128))
	}
	found := new(Detector).Detect(plane.Split(img)[0])
	require.Less(t, found.Points[0].Sub(centre).Norm(), 0.15)
}

func TestMatchesSurviveZoomAndRoll(t *testing.T) {
	size, near, far := image.Pt(400, 300), geometry.CenteredCamera(680, 400, 300), geometry.CenteredCamera(400, 400, 300)
	roll := geometry.RotationFromVector(r3.Vector{Z: 2})
	var d Detector
	first := d.Detect(plane.Split(synthetic.Sphere{}.View(size, far, geometry.IdentityRotation()))[0])
	second := d.Detect(plane.Split(synthetic.Sphere{}.View(size, near, roll))[0])
	matches, _, err := Match(t.Context(), first, second)
	require.NoError(t, err)
	right := 0
	for _, m := range matches {
		bearing, _ := far.Bearing(m[0])
		if pixel, _ := near.Project(roll.Apply(bearing)); pixel.Sub(m[1]).Norm() < 1.5 {
			right++
		}
	}
	require.Greater(t, right, 100)
	require.Greater(t, right, len(matches)*3/4)
}
