package stitch_test

import (
	"context"
	"errors"
	"image"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"testing"

	"github.com/golang/geo/r2"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/datasets/photo"
	"github.com/certipose/certipose/datasets/synthetic"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/realdata"
	"github.com/certipose/certipose/stitch"
)

func align(t *testing.T, photos []photo.Photo, options stitch.Options) stitch.Alignment {
	t.Helper()
	alignment, err := stitch.Align(t.Context(), photos, options)
	require.NoError(t, err)
	return alignment
}

// requireCertified recomputes each pair's problem from the intrinsics that were returned.
func requireCertified(t *testing.T, a stitch.Alignment) {
	t.Helper()
	require.NotEmpty(t, a.Pairs)
	for _, pair := range a.Pairs {
		first, second := a.Views[pair.First], a.Views[pair.Second]
		var matches []geometry.Match
		for _, m := range pair.Matches {
			source, _ := first.Camera.Bearing(m[0])
			target, _ := second.Camera.Bearing(m[1])
			matches = append(matches, geometry.Match{Source: source, Target: target, Bound: pair.NoiseBound / second.Camera.Focal})
		}
		require.Equal(t, certify.Optimal, pair.Certificate.Status)
		require.InDelta(t, geometry.TruncatedCost(matches, geometry.Pose{Rotation: pair.Rotation}), pair.Certificate.Cost, 1e-7)
		joint := geometry.Pose{Rotation: second.Rotation.Mul(first.Rotation.Inverse())}
		require.LessOrEqual(t, pair.Certificate.Bound, geometry.TruncatedCost(matches, joint))
	}
}

func TestAlignRecoversAFullTurnWithAnUnknownLens(t *testing.T) {
	s := ring()
	a := align(t, s.photos, stitch.Options{})
	require.Equal(t, stitch.Reliable, a.Verdict)
	require.Empty(t, a.Warnings)
	s.requireRotations(t, a.Views, 0.05)
	requireCertified(t, a)
	require.Len(t, a.Pairs, 9, "the turn closes")
	for i, view := range a.Views {
		require.Equal(t, a.Views[0].Camera, view.Camera)
		require.InDelta(t, 380, view.Camera.Focal, 1)
		require.InDelta(t, -0.08, view.Camera.K1, 0.01)
		for axis := range 3 { // the horizon is level: each camera sees "down" where it truly is
			require.InDelta(t, s.views[i].Rotation[axis][1], view.Rotation[axis][1], 0.2*degree)
		}
	}
}

func TestAlignIsTheSameInAnyOrderOnAnyCores(t *testing.T) {
	result := func(photos []photo.Photo, cores int) (stitch.Alignment, stitch.Panorama) {
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(cores))
		a := align(t, photos, stitch.Options{})
		p := render(t, photos, a.Views, stitch.RenderOptions{})
		for i := range a.Views {
			require.Equal(t, photos[a.Views[i].Index].Name, a.Views[i].Name)
			a.Views[i].Index = 0
		}
		a.Timings = stitch.Timings{}
		return a, p
	}
	p := ring().photos
	first, firstPicture := result(p[:4], 1)
	second, secondPicture := result([]photo.Photo{p[2], p[0], p[3], p[1]}, 3)
	require.Equal(t, first, second)
	require.Equal(t, firstPicture, secondPicture)
}

func TestAlignCopesWithZoomRollAndSize(t *testing.T) {
	var s scene
	s.add(image.Pt(480, 360), geometry.CenteredCamera(400, 480, 360), looking(0, 0, 0))
	s.add(image.Pt(480, 360), geometry.CenteredCamera(400, 480, 360), looking(30, 4, 0))
	s.add(image.Pt(480, 360), geometry.CenteredCamera(640, 480, 360), looking(15, -8, 140))
	s.add(image.Pt(300, 420), geometry.CenteredCamera(330, 300, 420), looking(-22, 10, -20))
	a := align(t, s.photos, stitch.Options{})
	s.requireRotations(t, a.Views, 0.3)
	for i, view := range a.Views {
		require.InEpsilon(t, s.views[i].Camera.Focal, view.Camera.Focal, 0.01)
	}
	require.Equal(t, a.Views[0].Camera, a.Views[1].Camera)
}

func TestAlignKeepsWhatItIsTold(t *testing.T) {
	s := scene{ring().photos[:3], ring().views[:3]}
	camera := s.views[0].Camera
	a := align(t, s.photos, stitch.Options{Focal: camera.Focal, PrincipalPoint: &camera.PrincipalPoint, Distortion: &[2]float64{camera.K1, camera.K2}})
	s.requireRotations(t, a.Views, 0.05)
	require.Equal(t, camera, a.Views[1].Camera)
}

func TestAlignOverrulesWrongEXIF(t *testing.T) {
	s := ring()
	photos := slices.Clone(s.photos)
	for i := range photos {
		photos[i].Focal = 560 // as if cropped or taken through an adapter
	}
	a := align(t, photos, stitch.Options{})
	s.requireRotations(t, a.Views, 0.05)
	require.Contains(t, a.Warnings[0], "EXIF was dropped: it is 560 pixels")
}

func TestAlignAllGivesEveryPanorama(t *testing.T) {
	photos := append(slices.Clone(ring().photos[:3]), otherScene("alone", 2, 0), otherScene("b1", 3, 0), otherScene("b2", 3, 20))
	all, err := stitch.AlignAll(t.Context(), photos, stitch.Options{})
	require.NoError(t, err)
	require.Len(t, all, 2)
	require.Len(t, all[0].Views, 3)
	require.Equal(t, []stitch.LeftOut{{Index: 3, Name: "alone", Reason: "it overlaps no other photo"}}, all[0].LeftOut)
	require.Equal(t, []int{4, 5}, []int{all[1].Views[0].Index, all[1].Views[1].Index})
	require.Equal(t, stitch.Reliable, all[1].Verdict)
	requireCertified(t, all[1])
}

func TestAlignHoldsTheFocalLengthOfShiftedCrops(t *testing.T) {
	whole := ring().photos[0].Pixels
	a := align(t, []photo.Photo{
		photo.New("left", whole.SubImage(image.Rect(0, 0, 320, 360))), photo.New("right", whole.SubImage(image.Rect(160, 0, 480, 360))),
	}, stitch.Options{})
	require.Len(t, a.Views, 2)
	require.Less(t, a.Pairs[0].JointError, 1.0)
	require.Less(t, a.Views[0].Camera.Focal, 30*480.0, "a shift fits an infinite focal length")
}

func otherScene(name string, seed uint64, yaw float64) photo.Photo {
	// Looking up keeps out the horizon, which all spheres share.
	return photo.New(name, synthetic.Sphere{Seed: seed}.View(image.Pt(320, 240), geometry.CenteredCamera(300, 320, 240), looking(yaw, 30, 0)))
}

func TestAlignNamesWhatItLeavesOut(t *testing.T) {
	photos := append(slices.Clone(ring().photos[:3]), otherScene("alone", 2, 0), otherScene("b1", 3, 0), otherScene("b2", 3, 20),
		photo.New("blank", image.NewGray(image.Rect(0, 0, 200, 100))), photo.New("dot", image.NewGray(image.Rect(0, 0, 1, 1))))
	a := align(t, photos, stitch.Options{})
	require.Equal(t, stitch.Reliable, a.Verdict)
	require.Len(t, a.Views, 3)
	require.Equal(t, []stitch.LeftOut{
		{Index: 3, Name: "alone", Reason: "it overlaps no other photo"},
		{Index: 4, Name: "b1", Reason: "it forms a separate panorama with b2"},
		{Index: 5, Name: "b2", Reason: "it forms a separate panorama with b1"},
		{Index: 6, Name: "blank", Reason: "it has too little detail to match (0 keypoints)"},
		{Index: 7, Name: "dot", Reason: "it has too little detail to match (0 keypoints)"},
	}, a.LeftOut)
}

func TestUnrelatedPhotosWithOneWatermarkAreUnreliable(t *testing.T) {
	photos := []photo.Photo{otherScene("a", 2, 0), otherScene("b", 3, 0)}
	mark := otherScene("mark", 4, 0).Pixels
	for _, p := range photos {
		for y := 160; y < 235; y++ {
			copy(p.Pixels.Y[y*320+200:y*320+315], mark.Y[y*320:])
		}
	}
	a := align(t, photos, stitch.Options{})
	require.Equal(t, stitch.Unreliable, a.Verdict)
	require.Empty(t, a.Views)
	require.Len(t, a.LeftOut, 2)
}

func TestAlignManyPhotosInRows(t *testing.T) {
	realdata.Long(t)
	var s scene
	for _, pitch := range []float64{-35, 0, 35} {
		for yaw := 0.0; yaw < 360; yaw += 24 {
			s.add(image.Pt(400, 480), geometry.CenteredCamera(480, 400, 480), looking(yaw, pitch, 0))
		}
	}
	s.requireRotations(t, align(t, s.photos, stitch.Options{}).Views, 0.05)
}

func TestAlignRefusesBadInput(t *testing.T) {
	two := ring().photos[:2]
	for want, c := range map[string]struct {
		photos  []photo.Photo
		options stitch.Options
	}{
		"there are 1 photos":  {two[:1], stitch.Options{}},
		"has no pixels":       {[]photo.Photo{two[0], {}}, stitch.Options{}},
		"option Focal is NaN": {two, stitch.Options{Focal: math.NaN()}},
		"not millimetres":     {two, stitch.Options{Focal: 18}},
		"folds":               {two, stitch.Options{Focal: 380, Distortion: &[2]float64{-2}}},
	} {
		_, err := stitch.Align(t.Context(), c.photos, c.options)
		require.ErrorContains(t, err, want)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := stitch.Align(ctx, two, stitch.Options{})
	require.ErrorIs(t, err, context.Canceled)
}

// pixelMatches returns matches between two views: the right ones, then wrong ones.
func pixelMatches(seed uint64, first, second stitch.View, right, wrong int) (matches [][2]r2.Point) {
	rng := rand.New(rand.NewPCG(seed, 0))
	random := func() r2.Point { return r2.Point{X: 480 * rng.Float64(), Y: 360 * rng.Float64()} }
	for len(matches) < right {
		pixel := random()
		bearing, _ := first.Camera.Bearing(pixel)
		if other, ok := second.Camera.Project(second.Rotation.Mul(first.Rotation.Inverse()).Apply(bearing)); ok && min(other.X, other.Y, 480-other.X, 360-other.Y) > 0 {
			matches = append(matches, [2]r2.Point{pixel, other.Add(r2.Point{X: rng.NormFloat64(), Y: rng.NormFloat64()}.Mul(0.2))})
		}
	}
	for range wrong {
		matches = append(matches, [2]r2.Point{random(), random()})
	}
	return matches
}

func TestAlignMatchesClosesARingAndIgnoresAFalseLink(t *testing.T) {
	s := ring()
	var links []stitch.Link
	for i := range s.views {
		next := (i + 1) % len(s.views)
		links = append(links, stitch.Link{First: i, Second: next, Matches: pixelMatches(uint64(i), s.views[i], s.views[next], 60, 140)})
	}
	links = append(links, stitch.Link{First: 0, Second: 4, Matches: pixelMatches(20, s.views[0], s.views[1], 30, 0)})
	a, err := stitch.AlignMatches(t.Context(), s.views, links, stitch.Options{NoiseBound: 1.5})
	require.NoError(t, err)
	require.Equal(t, stitch.Reliable, a.Verdict)
	require.Equal(t, []string{"view00 and view04 have matches that disagree with the other photos, and were ignored"}, a.Warnings)
	s.requireRotations(t, a.Views, 0.1)
	requireCertified(t, a)
}

func TestAlignMatchesDistrustsWeakEvidence(t *testing.T) {
	v := ring().views
	for want, matches := range map[string][][2]r2.Point{
		"too few":            pixelMatches(1, v[0], v[1], 2, 0),
		"chance could give":  pixelMatches(2, v[0], v[1], 4, 150),
		"different rotation": {{{X: 100, Y: 180}, {X: 100, Y: 180}}, {{X: 100.3, Y: 180}, {X: 100.3, Y: 180}}, {{X: 100.6, Y: 180}, {X: 100.6, Y: 180}}},
	} {
		a, err := stitch.AlignMatches(t.Context(), v[:2], []stitch.Link{{First: 0, Second: 1, Matches: matches}}, stitch.Options{NoiseBound: 3})
		require.NoError(t, err)
		require.Equal(t, stitch.Unreliable, a.Verdict, want)
		require.Contains(t, a.Warnings[0], want)
		require.Len(t, a.Pairs, 1)
	}
}

func TestAlignMatchesStoppedEarlyKeepsAValidBound(t *testing.T) {
	v := ring().views[:2]
	links := []stitch.Link{{First: 0, Second: 1, Matches: pixelMatches(1, v[0], v[1], 50, 50)}}
	full, err := stitch.AlignMatches(t.Context(), v, links, stitch.Options{NoiseBound: 1})
	require.NoError(t, err)
	require.Less(t, full.Pairs[0].JointAngle.Degrees(), 1e-6, "two views take the certified rotation")
	cut, err := stitch.AlignMatches(t.Context(), v, links, stitch.Options{NoiseBound: 1, TimeLimit: 1})
	require.NoError(t, err)
	require.NotEmpty(t, cut.Warnings)
	require.Equal(t, certify.Unknown, cut.Pairs[0].Certificate.Status)
	require.LessOrEqual(t, cut.Pairs[0].Certificate.Bound, full.Pairs[0].Cost)
}

func TestAlignMatchesRefusesBadInput(t *testing.T) {
	v, one := ring().views[:2], [][2]r2.Point{{}}
	for want, links := range map[string][]stitch.Link{
		"no matches":          nil,
		"must join two":       {{First: 0, Second: 2, Matches: one}},
		"again":               {{First: 0, Second: 1, Matches: one}, {First: 1, Second: 0, Matches: one}},
		"match 0, from (NaN,": {{First: 0, Second: 1, Matches: [][2]r2.Point{{{X: math.NaN()}, {}}}}},
	} {
		_, err := stitch.AlignMatches(t.Context(), v, links, stitch.Options{NoiseBound: 1})
		require.ErrorContains(t, err, want)
	}
	_, err := stitch.AlignMatches(t.Context(), make([]stitch.View, 2), []stitch.Link{{Second: 1, Matches: one}}, stitch.Options{})
	require.ErrorContains(t, err, "no focal length, and no size")
}

func TestConcurrentCallsAgree(t *testing.T) {
	photos := []photo.Photo{otherScene("a", 3, 0), otherScene("b", 3, 20)}
	var pictures [3]stitch.Panorama
	var errs [3]error
	var group sync.WaitGroup
	for i := range pictures {
		group.Go(func() {
			var a stitch.Alignment
			if a, errs[i] = stitch.Align(t.Context(), photos, stitch.Options{}); errs[i] == nil {
				pictures[i], errs[i] = stitch.Render(t.Context(), photos, a.Views, stitch.RenderOptions{})
			}
		})
	}
	group.Wait()
	require.NoError(t, errors.Join(errs[:]...))
	require.Equal(t, pictures[0], pictures[1])
	require.Equal(t, pictures[0], pictures[2])
	require.Equal(t, otherScene("a", 3, 0), photos[0], "the input is unchanged")
}

func TestAlignRecoversShortSweepsOfAPlainLens(t *testing.T) {
	for _, c := range []struct{ focal, step float64 }{{450, 30}, {700, 22}} {
		var s scene
		for i := range 4 {
			s.add(image.Pt(640, 480), geometry.CenteredCamera(c.focal, 640, 480), looking(c.focal+c.step*float64(i), 3*math.Sin(float64(5*i)), math.Cos(float64(3*i))))
		}
		a := align(t, s.photos, stitch.Options{})
		s.requireRotations(t, a.Views, 0.05)
		require.Equal(t, geometry.CenteredCamera(a.Views[0].Camera.Focal, 640, 480), a.Views[3].Camera)
	}
}

func TestAlignMatchesWarnsOfATurnThatNothingCloses(t *testing.T) {
	v := ring().views
	var links []stitch.Link
	for i := range 8 {
		links = append(links, stitch.Link{First: i, Second: i + 1, Matches: pixelMatches(uint64(i), v[i], v[i+1], 20, 0)})
	}
	a, err := stitch.AlignMatches(t.Context(), v, links, stitch.Options{NoiseBound: 1.5})
	require.NoError(t, err)
	require.Len(t, a.Warnings, 1)
	require.Contains(t, a.Warnings[0], "view00 and view08 overlap")
}
