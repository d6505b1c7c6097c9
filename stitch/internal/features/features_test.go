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
			around[k] = randomRow(rng, (n+1)*vectorWidth)
		}
		marks, wantMarks := slices.Repeat([]uint8{0xa5}, n+2), slices.Repeat([]uint8{0xa5}, n+2)
		markExtrema(marks[1:n+1], &around, float32(n%21)/7, make([]float32, 2*vectorWidth*(n+1)))
		markExtremaGo(wantMarks[1:n+1], &around, float32(n%21)/7)
		require.Equal(t, wantMarks, marks)
	}
}

func TestDescribingKernelsEqualTheirTwins(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	r := raster{make([]uint16, 37*29), 37, 29}
	for round := range 50 {
		levels := randomRow(rng, len(r.values))
		for i := range levels {
			levels[i] = 128 + 50*levels[i] // some beyond black and white
		}
		want := make([]uint16, len(levels))
		toFixed(r.values, levels)
		toFixedGo(want, levels)
		require.Equal(t, want, r.values)

		l := []*lattice{&orientationLattice, &descriptorLattice}[round%2]
		at := placement{37 * rng.Float32(), 29 * rng.Float32(), 4*rng.Float32() - 2, 4*rng.Float32() - 2, 35, 27}
		var got, twin patch
		sample(got.samples[:len(l.across)], l, &r, &at)
		sampleGo(twin.samples[:len(l.across)], l, &r, &at)
		gradients(&got, l.side)
		gradientsGo(&twin, l.side)
		for i := range got.votes {
			shareVotes(got.votes[i][:], got.lengths[i*gridSamples:][:gridSamples], got.turns[i*gridSamples:])
			shareVotesGo(twin.votes[i][:], twin.lengths[i*gridSamples:][:gridSamples], twin.turns[i*gridSamples:])
		}
		require.True(t, twin == got)

		var descriptor, twinDescriptor [descriptorLength]uint8
		roots(&descriptor, (*[descriptorLength]float32)(got.lengths[:]), 0.5)
		rootsGo(&twinDescriptor, (*[descriptorLength]float32)(got.lengths[:]), 0.5)
		require.Equal(t, twinDescriptor, descriptor)
	}
}

// A blur of a blur is one blur, so each level of a bright row has a known spread.
func TestEachLevelHasItsBlur(t *testing.T) {
	const side = 160
	luma := plane.Plane{Values: make([]uint8, side*side), Width: side, Height: side, Stride: side, Step: image.Pt(1, 1)}
	for i := range luma.Values {
		if i/side == side/2 {
			luma.Values[i] = 255
		}
	}
	var p pyramid
	p.search(t.Context(), &luma, side, side, 1)
	for o, octave := range p.octaves[:3] {
		for l, kept := range octave {
			var mass, moment float64
			for y := range kept.height {
				value, offset := float64(kept.values[y*kept.width+3]), float64(y-kept.height/2)
				mass, moment = mass+value, moment+value*offset*offset
			}
			blur, missing := levelBlur(float64(l+1)), cameraBlur/float64(int(1)<<o)
			require.InEpsilon(t, blur*blur-missing*missing, moment/mass, 0.02, "octave %d, level %d", o, l+1)
		}
	}
}

func TestGradientDirectionAgreesWithAtan2(t *testing.T) {
	for angle := 0.001; angle < 2*math.Pi; angle += 0.01 {
		var p patch
		p.samples[3+2], p.samples[6+1] = float32(3*math.Cos(angle)), float32(3*math.Sin(angle))
		gradients(&p, 3)
		length, turns := p.lengths[0], p.turns[0]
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
	found := new(Detector).Detect(t.Context(), plane.Split(img)[0])
	require.Less(t, found.Points[0].Sub(centre).Norm(), 0.15)
}

func TestMatchesSurviveZoomAndRoll(t *testing.T) {
	size, near, far := image.Pt(400, 300), geometry.CenteredCamera(680, 400, 300), geometry.CenteredCamera(400, 400, 300)
	roll := geometry.RotationFromVector(r3.Vector{Z: 2})
	var d Detector
	first := d.Detect(t.Context(), plane.Split(synthetic.Sphere{}.View(size, far, geometry.IdentityRotation()))[0])
	second := d.Detect(t.Context(), plane.Split(synthetic.Sphere{}.View(size, near, roll))[0])
	found, err := Match(t.Context(), first, second)
	matches := found.Pixels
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
