package stitch_test

import (
	"image"
	"slices"
	"strings"
	"testing"

	"github.com/golang/geo/r2"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/stitch"
)

// withoutLens returns the views with only their names and sizes.
func withoutLens(views []stitch.View) (bare []stitch.View) {
	for _, v := range views {
		bare = append(bare, stitch.View{Name: v.Name, Size: v.Size})
	}
	return bare
}

func alignMatches(t *testing.T, views []stitch.View, links []stitch.Link, options stitch.Options) stitch.Alignment {
	t.Helper()
	a, err := stitch.AlignMatches(t.Context(), views, links, options)
	require.NoError(t, err)
	return a
}

func TestAlignMatchesEstimatesTheLensAndTheBound(t *testing.T) {
	s := ring()
	var links []stitch.Link
	for i := range s.views {
		next := (i + 1) % len(s.views)
		links = append(links, stitch.Link{First: i, Second: next, Matches: pixelMatches(uint64(i), s.views[i], s.views[next], 60, 140)})
	}
	a := alignMatches(t, withoutLens(s.views), links, stitch.Options{})
	require.Equal(t, stitch.Reliable, a.Verdict, a.Warnings)
	require.True(t, a.EstimatedLens && a.ChosenBound)
	require.InDelta(t, 380, a.Views[4].Camera.Focal, 1)
	require.InDelta(t, 1.2, a.Pairs[0].NoiseBound, 0.3, "six deviations of the noise")
	require.Len(t, a.Pairs[0].Inliers, 60)
	s.requireRotations(t, a.Views, 0.2)
	requireCertified(t, a)

	a = alignMatches(t, withoutLens(s.views[:2]), []stitch.Link{{Second: 1, Matches: pixelMatches(1, s.views[0], s.views[1], 60, 540)}}, stitch.Options{})
	require.Equal(t, stitch.Reliable, a.Verdict, a.Warnings)
	require.InEpsilon(t, 380, a.Views[0].Camera.Focal, 0.05, "nine in ten are wrong")

	a = alignMatches(t, withoutLens(s.views[:2]), []stitch.Link{{Second: 1, Matches: pixelMatches(1, s.views[0], s.views[1], 0, 100)}}, stitch.Options{})
	require.Equal(t, stitch.Unreliable, a.Verdict)
	require.Contains(t, a.Warnings[0], "the focal length is a guess")
}

func TestAlignMatchesNamesTheLikelyMistake(t *testing.T) {
	s := ring()
	views, photos := s.views[:2], s.photos[:2]
	right := pixelMatches(1, views[0], views[1], 150, 30)
	changed := func(change func(p r2.Point) r2.Point) (matches [][2]r2.Point) {
		for _, m := range right {
			matches = append(matches, [2]r2.Point{change(m[0]), change(m[1])})
		}
		return matches
	}
	halved := changed(func(p r2.Point) r2.Point { return r2.Point{X: p.X/2 - 0.25, Y: p.Y/2 - 0.25} })
	swapped := slices.Clone(photos)
	slices.Reverse(swapped)
	for want, c := range map[string]struct {
		matches [][2]r2.Point
		options stitch.Options
	}{
		"probably swapped":             {right, stitch.Options{Photos: swapped}},
		"resized to 240 x 180":         {halved, stitch.Options{Photos: photos}},
		"row and column":               {changed(func(p r2.Point) r2.Point { return r2.Point{X: p.Y, Y: p.X} }), stitch.Options{Photos: photos}},
		"they are of other photos":     {right, stitch.Options{Photos: s.photos[4:6]}},
		"probably made on resized":     {halved, stitch.Options{}},
		"made on larger":               {changed(func(p r2.Point) r2.Point { return p.Mul(2) }), stitch.Options{}},
		"600 pixels is probably wrong": {right, stitch.Options{Focal: 600}},
	} {
		c.options.NoiseBound = 2
		a := alignMatches(t, withoutLens(views), []stitch.Link{{Second: 1, Matches: c.matches}}, c.options)
		require.Equal(t, stitch.Unreliable, a.Verdict, want)
		require.Contains(t, strings.Join(a.Warnings, "\n"), want)
	}
	for _, matched := range []image.Point{{240, 180}, {240, 0}} {
		links, err := stitch.Rescale(views, []stitch.Link{{Second: 1, Matches: halved}}, matched)
		require.NoError(t, err)
		require.InDelta(t, 0, links[0].Matches[7][1].Sub(right[7][1]).Norm(), 1e-9)
		require.Equal(t, stitch.Reliable, alignMatches(t, withoutLens(views), links, stitch.Options{Photos: photos}).Verdict)
	}
}

func TestAStrongLinkThatFitsNothingIsUnreliable(t *testing.T) {
	v := ring().views[:5]
	links := []stitch.Link{{First: 0, Second: 4, Matches: pixelMatches(9, v[0], v[1], 50, 0)}}
	for i := range 4 {
		links = append(links, stitch.Link{First: i, Second: i + 1, Matches: pixelMatches(uint64(i), v[i], v[i+1], 60, 0)})
	}
	a := alignMatches(t, v, links, stitch.Options{NoiseBound: 1.5})
	a.Judge(&stitch.Seams{})
	require.Equal(t, stitch.Unreliable, a.Verdict, "sound seams do not clear it")
	require.Contains(t, a.Warnings[0], "view00 and view04 share 50 matches that no camera fits")
}
