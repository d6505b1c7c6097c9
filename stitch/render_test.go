package stitch_test

import (
	"bytes"
	"image"
	"math"
	"slices"
	"testing"

	"github.com/golang/geo/r2"
	"github.com/golang/geo/r3"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/datasets/photo"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/stitch"
)

func render(t *testing.T, photos []photo.Photo, views []stitch.View, options stitch.RenderOptions) stitch.Panorama {
	t.Helper()
	p, err := stitch.Render(t.Context(), photos, views, options)
	require.NoError(t, err)
	return p
}

// direction applies the textbook formula of each projection.
func direction(p stitch.Panorama, x, y int) r3.Vector {
	u, v := (float64(x)-p.Centre.X)/p.Scale, (float64(y)-p.Centre.Y)/p.Scale
	return map[stitch.Projection]r3.Vector{
		stitch.Spherical:   {X: math.Sin(u) * math.Cos(v), Y: math.Sin(v), Z: math.Cos(u) * math.Cos(v)},
		stitch.Cylindrical: {X: math.Sin(u), Y: v, Z: math.Cos(u)},
		stitch.Planar:      {X: u, Y: v, Z: 1},
	}[p.Projection].Normalize()
}

// depth returns how many pixels inside its best photo a direction lies; negative if in none.
func depth(views []stitch.View, d r3.Vector) float64 {
	best := math.Inf(-1)
	for _, view := range views {
		if at, ok := view.Camera.Project(view.Rotation.Apply(d)); ok {
			at = at.Add(r2.Point{X: 0.5, Y: 0.5})
			best = max(best, min(at.X, at.Y, float64(view.Size.X)-at.X, float64(view.Size.Y)-at.Y))
		}
	}
	return best
}

// requireSphere compares a panorama with the sphere itself: its outline, and the mean error of each column.
func requireSphere(t *testing.T, p stitch.Panorama, views []stitch.View, levels float64) {
	t.Helper()
	bounds, worst := p.Image.Rect, 0.0
	for x := bounds.Min.X; x < bounds.Max.X; x++ {
		sum, count := 0.0, 0.0
		for y := bounds.Min.Y + x%5; y < bounds.Max.Y; y += 5 {
			d, got := direction(p, x, y), p.Image.NYCbCrAAt(x, y)
			inside := depth(views, d)
			if math.Abs(inside) > 0.25 && (got.A == 255) != (inside > 0) {
				t.Fatalf("pixel (%d, %d) lies %.2f pixels inside a photo, but has alpha %d", x, y, inside, got.A)
			}
			if want := sphere.Colour(d); inside > 2 {
				sum += math.Abs(float64(got.Y)-float64(want.Y)) + math.Abs(float64(got.Cb)-float64(want.Cb)) + math.Abs(float64(got.Cr)-float64(want.Cr))
				count++
			}
		}
		worst = max(worst, sum/max(count, 20))
	}
	t.Logf("the worst column is %.2f levels off", worst)
	require.Less(t, worst, levels)
}

func TestRenderShowsTheSphereInEachProjection(t *testing.T) {
	s := ring()
	for projection, views := range map[stitch.Projection][]stitch.View{
		stitch.Spherical: s.views, stitch.Cylindrical: s.views[:4], stitch.Planar: s.views[:1],
	} {
		p := render(t, s.photos, views, stitch.RenderOptions{Projection: projection})
		require.Equal(t, projection == stitch.Spherical, p.FullTurn)
		require.InEpsilon(t, 380, p.Scale, 0.002)
		requireSphere(t, p, views, 3)
	}
}

func TestRenderCoversAPoleAtAnOddWidth(t *testing.T) {
	var s scene
	camera := geometry.CenteredCamera(200, 320, 320)
	s.add(image.Pt(320, 320), camera, looking(20, 85, 0))
	s.add(image.Pt(320, 320), camera, looking(175, 30, 10))
	p := render(t, s.photos, s.views, stitch.RenderOptions{Width: 1301})
	require.True(t, p.FullTurn)
	require.Equal(t, 1301, p.Image.Rect.Dx())
	requireSphere(t, p, s.views, 6)
}

// relit returns the photo with each luma value changed.
func relit(p photo.Photo, change func(x, y int, luma float64) float64) photo.Photo {
	pixels := *p.Pixels
	pixels.Y = slices.Clone(pixels.Y)
	for i, v := range pixels.Y {
		pixels.Y[i] = uint8(min(max(change(i%pixels.YStride, i/pixels.YStride, float64(v))+0.5, 0), 255))
	}
	p.Pixels = &pixels
	return p
}

func TestRenderEvensOutExposure(t *testing.T) {
	s := ring()
	photos := slices.Clone(s.photos)
	for i, p := range photos {
		photos[i] = relit(p, func(_, _ int, luma float64) float64 { return luma * []float64{0.85, 1, 1 / 0.85}[i%3] })
	}
	requireSphere(t, render(t, photos, s.views, stitch.RenderOptions{}), s.views, 10) // untouched, columns are 20 levels off
}

func TestRenderLeavesNoStepInAPlainSkyOrAtTheWrap(t *testing.T) {
	s := ring()
	photos := make([]photo.Photo, len(s.photos))
	for i := range photos {
		// No gain undoes these slopes, so neighbours differ by up to 30 levels at a seam.
		photos[i] = relit(photo.New("", image.NewGray(s.photos[i].Pixels.Rect)), func(_, y int, _ float64) float64 {
			return 120 + float64(y-180)/12*float64(1-2*(i%2))
		})
	}
	p := render(t, photos, s.views, stitch.RenderOptions{Crop: true})
	bounds := p.Image.Rect
	require.True(t, p.FullTurn)
	steepest := 0.0
	for y := bounds.Min.Y; y < bounds.Max.Y; y++ {
		for x := range bounds.Dx() {
			steepest = max(steepest, math.Abs(float64(p.Image.YCbCrAt(x, y).Y)-float64(p.Image.YCbCrAt((x+8)%bounds.Dx(), y).Y)))
		}
	}
	require.LessOrEqual(t, steepest, 4.0)
}

func TestRenderShowsAMovingThingWholeOrNotAtAll(t *testing.T) {
	s := ring()
	thing := image.Rect(335, 120, 425, 220) // across the middle of the overlap with the next photo
	photos := slices.Clone(s.photos[:2])
	photos[0] = relit(photos[0], func(x, y int, luma float64) float64 {
		if image.Pt(x, y).In(thing) {
			return 255
		}
		return luma
	})
	p := render(t, photos, s.views[:2], stitch.RenderOptions{})
	white, scenery, all := 0, 0, 0
	for y := range p.Image.Rect.Dy() {
		for x := range p.Image.Rect.Dx() {
			d := direction(p, x, y)
			if at, ok := s.views[0].Camera.Project(s.views[0].Rotation.Apply(d)); ok && image.Pt(int(at.X), int(at.Y)).In(thing.Inset(3)) {
				luma := float64(p.Image.YCbCrAt(x, y).Y)
				if all++; luma > 245 {
					white++
				} else if math.Abs(luma-float64(sphere.Colour(d).Y)) < 10 {
					scenery++
				}
			}
		}
	}
	require.Greater(t, max(white, scenery), all*99/100)
}

func TestCropLeavesNoEmptyPixel(t *testing.T) {
	s := ring()
	whole := render(t, s.photos, s.views[:3], stitch.RenderOptions{Megapixels: 0.1}).Image
	require.InEpsilon(t, 1e5, whole.Rect.Dx()*whole.Rect.Dy(), 0.01)
	cropped := render(t, s.photos, s.views[:3], stitch.RenderOptions{Megapixels: 0.1, Crop: true}).Image
	require.Greater(t, cropped.Rect.Dx()*cropped.Rect.Dy(), 60_000)
	for y := range cropped.Rect.Dy() {
		require.Equal(t, -1, bytes.IndexByte(cropped.A[y*cropped.AStride:][:cropped.Rect.Dx()], 0))
	}
}

func TestRenderRefusesBadInput(t *testing.T) {
	s := ring()
	changed := func(change func(*stitch.View)) []stitch.View {
		view := s.views[0]
		change(&view)
		return []stitch.View{view}
	}
	for want, c := range map[string]struct {
		views   []stitch.View
		options stitch.RenderOptions
	}{
		"0 views":               {nil, stitch.RenderOptions{}},
		"too far for a planar":  {s.views, stitch.RenderOptions{Projection: stitch.Planar}},
		"must be spherical":     {s.views, stitch.RenderOptions{Projection: "fisheye"}},
		"500 megapixels":        {s.views, stitch.RenderOptions{Megapixels: 501}},
		"width of 10 pixels":    {s.views, stitch.RenderOptions{Width: 10}},
		"there are 9 photos":    {changed(func(v *stitch.View) { v.Index = 9 }), stitch.RenderOptions{}},
		"camera is for 1 x 360": {changed(func(v *stitch.View) { v.Size.X = 1 }), stitch.RenderOptions{}},
		"rotation":              {changed(func(v *stitch.View) { v.Rotation[0][0] = 3 }), stitch.RenderOptions{}},
		"folds":                 {changed(func(v *stitch.View) { v.Camera.K1 = -3 }), stitch.RenderOptions{}},
		"not millimetres":       {changed(func(v *stitch.View) { v.Camera = geometry.Camera{Focal: 1e-3} }), stitch.RenderOptions{}},
	} {
		_, err := stitch.Render(t.Context(), s.photos, c.views, c.options)
		require.ErrorContains(t, err, want)
	}
}
