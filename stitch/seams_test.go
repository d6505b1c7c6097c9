package stitch_test

import (
	"image"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets/photo"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/stitch"
)

// paintedPair returns two views, side by side. Paint gives the grey level of each
// direction, by its slopes across and down.
func paintedPair(size image.Point, paint func(view int, across, down float64) uint8) (s scene) {
	camera := geometry.CenteredCamera(2*float64(size.X), size.X, size.Y)
	for view, yaw := range []float64{-9, 9} {
		rotation, img := looking(yaw, 0, 0), image.NewGray(image.Rectangle{Max: size})
		for i := range img.Pix {
			bearing, _ := camera.Bearing(pixelOf(i, size))
			d := rotation.Inverse().Apply(bearing)
			img.Pix[i] = paint(view, d.X/d.Z, d.Y/d.Z)
		}
		name := []string{"left", "right"}[view]
		s.photos = append(s.photos, photo.New(name, img))
		s.views = append(s.views, stitch.View{Index: view, Name: name, Size: size, Camera: camera, Rotation: rotation})
	}
	return s
}

// kerb is a bright band across both views, which the second sees lower by a part of the diagonal.
func kerb(size image.Point, misalignment float64) scene {
	const diagonal = 0.625 // radians, for a photo of 4 x 3
	return paintedPair(size, func(view int, _, down float64) uint8 {
		down -= float64(view) * misalignment * diagonal
		if down > 0.02 && down < 0.07 {
			return 180
		}
		return 70
	})
}

func inspect(t *testing.T, s scene, options stitch.RenderOptions) stitch.Seam {
	t.Helper()
	seams, err := stitch.InspectSeams(t.Context(), s.photos, s.views, options)
	require.NoError(t, err)
	require.Len(t, seams.List, 1)
	return seams.List[0]
}

func TestAStepIsMeasuredAlikeAtEverySize(t *testing.T) {
	for _, size := range []image.Point{{400, 300}, {1000, 750}} {
		broken := inspect(t, kerb(size, 0.012), stitch.RenderOptions{Rigid: true})
		require.True(t, broken.Broken())
		require.InDelta(t, 0.012*1.25*float64(size.X), broken.Step, 0.002*float64(size.X))
		require.InDelta(t, 0.012, broken.Misalignment, 0.003)
		require.False(t, inspect(t, kerb(size, 0.002), stitch.RenderOptions{Rigid: true}).Broken())
	}
}

func TestParallaxIsMendedInThePicture(t *testing.T) {
	s := kerb(image.Pt(640, 480), 0.012)
	// largestJump follows the band's top edge from column to column.
	largestJump := func(p stitch.Panorama) (largest int) {
		previous := -1
		for x := p.Image.Rect.Dx() / 4; x < p.Image.Rect.Dx()*3/4; x++ {
			y := 0
			for p.Image.YCbCrAt(x, y).Y < 125 {
				y++
			}
			if previous >= 0 {
				largest = max(largest, y-previous, previous-y)
			}
			previous = y
		}
		return largest
	}
	rigid, mended := render(t, s.photos, s.views, stitch.RenderOptions{Rigid: true}), render(t, s.photos, s.views, stitch.RenderOptions{})
	require.GreaterOrEqual(t, largestJump(rigid), 5)
	require.LessOrEqual(t, largestJump(mended), 2)
	require.True(t, mended.Seams.List[0].Mended)

	a := stitch.Alignment{Views: s.views, Verdict: stitch.Reliable}
	a.Judge(rigid.Seams)
	require.Equal(t, stitch.Unreliable, a.Verdict)
	require.Contains(t, a.Warnings[0], "the seam between left and right breaks an edge")
	require.False(t, a.CamerasDoubted())
	a.Judge(mended.Seams)
	require.Equal(t, stitch.Reliable, a.Verdict)
	require.Empty(t, a.Warnings)

	a.Verdict = stitch.Unreliable // for a reason of the caller's
	a.Judge(rigid.Seams)
	a.Judge(mended.Seams)
	require.True(t, a.CamerasDoubted())
}

func TestWhatNoBendCanMendStaysBroken(t *testing.T) {
	size := image.Pt(480, 360)
	require.True(t, inspect(t, kerb(size, 0.2), stitch.RenderOptions{}).Broken())

	// Gravel has no long edge, so only the likeness of its detail shows that it is misplaced.
	gravel := func(shift float64) scene {
		return paintedPair(size, func(view int, across, down float64) uint8 {
			x, y := uint64((across+1)*300), uint64((down+1+float64(view)*shift)*300)
			return uint8(90 + rand.NewPCG(x, y).Uint64()%70)
		})
	}
	require.False(t, inspect(t, gravel(0), stitch.RenderOptions{}).Broken())
	require.True(t, inspect(t, gravel(0.1), stitch.RenderOptions{}).Unlike)
}
