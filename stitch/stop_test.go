package stitch_test

import (
	"context"
	"image"
	"math"
	"sync/atomic"
	"testing"

	"github.com/golang/geo/r2"
	"github.com/stretchr/testify/require"

	"github.com/certipose/certipose/certify"
	"github.com/certipose/certipose/datasets/photo"
	"github.com/certipose/certipose/datasets/pto"
	"github.com/certipose/certipose/stitch"
)

// countingContext ends when it has been asked limit times. Loops ask before each piece of
// work, so the questions after that count the pieces that were still looked at.
type countingContext struct {
	context.Context
	cancel context.CancelFunc
	limit  int64
	asked  atomic.Int64
}

func endingAfter(t *testing.T, limit int64) *countingContext {
	ctx, cancel := context.WithCancel(t.Context())
	t.Cleanup(cancel)
	return &countingContext{Context: ctx, cancel: cancel, limit: limit}
}

func (c *countingContext) Err() error {
	if c.asked.Add(1) > c.limit {
		c.cancel()
	}
	return c.Context.Err()
}

func TestAlignStopsInEveryStageAndSaysSo(t *testing.T) {
	photos := ring().photos[:3]
	for _, stage := range []string{"finding keypoints", "matching photos", "refining cameras", "certifying pairs"} {
		ctx, last := endingAfter(t, math.MaxInt64), ""
		a, err := stitch.Align(ctx, photos, stitch.Options{Progress: func(name string, _ float64) {
			last = name
			if name == stage {
				ctx.limit = ctx.asked.Load() + 2
			}
		}})
		require.Equal(t, stage, last)
		require.Less(t, ctx.asked.Load()-ctx.limit, int64(40), stage)
		require.Equal(t, stitch.Unreliable, a.Verdict)
		require.Equal(t, certify.StopCancelled, a.Stop)
		require.Contains(t, a.Warnings, "cut short while "+stage+": cancelled")
		require.Equal(t, err == nil, len(a.Views) == 3, "there are cameras or an error")
	}
}

func TestAlignMatchesCutShortIsUnreliable(t *testing.T) {
	v := ring().views[:2]
	links := []stitch.Link{{Second: 1, Matches: pixelMatches(1, v[0], v[1], 50, 50)}}
	a := alignMatches(t, v, links, stitch.Options{NoiseBound: 1, TimeLimit: 1})
	require.Equal(t, stitch.Unreliable, a.Verdict)
	require.Equal(t, certify.StopTimeLimit, a.Stop)

	whole := endingAfter(t, math.MaxInt64)
	_, err := stitch.AlignMatches(whole, withoutLens(v), links, stitch.Options{})
	require.NoError(t, err)
	for limit := int64(0); limit < whole.asked.Load()*9/10; limit += whole.asked.Load()/12 + 1 {
		ctx := endingAfter(t, limit)
		a, err := stitch.AlignMatches(ctx, withoutLens(v), links, stitch.Options{})
		require.NoError(t, err)
		require.Equal(t, stitch.Unreliable, a.Verdict)
		require.Equal(t, certify.StopCancelled, a.Stop)
		require.Less(t, ctx.asked.Load()-limit, int64(60))
	}
}

func TestRenderStopsInEveryStage(t *testing.T) {
	s, options := kerb(image.Pt(400, 300), 0.015), stitch.RenderOptions{Crop: true}
	whole := endingAfter(t, math.MaxInt64)
	_, err := stitch.Render(whole, s.photos, s.views, options)
	require.NoError(t, err)
	for limit := int64(0); limit < whole.asked.Load(); limit += 1 + limit/3 {
		ctx := endingAfter(t, limit)
		_, err := stitch.Render(ctx, s.photos, s.views, options)
		require.ErrorIs(t, err, context.Canceled)
		require.Less(t, ctx.asked.Load()-limit, int64(50), "of %d in all", whole.asked.Load())
	}
}

func TestNilEmptyAndMismatchedArguments(t *testing.T) {
	s, ctx := ring(), t.Context()
	one := []stitch.Link{{Second: 1, Matches: [][2]r2.Point{{}}}}
	hollow := []photo.Photo{s.photos[0], {Pixels: &image.YCbCr{Rect: image.Rect(0, 0, 9, 9)}}}
	second := func(_ any, err error) error { return err }
	third := func(_, _ any, err error) error { return err }
	for i, err := range []error{
		second(stitch.Align(ctx, nil, stitch.Options{})),
		second(stitch.Align(ctx, hollow, stitch.Options{})),
		second(stitch.AlignAll(ctx, nil, stitch.Options{})),
		second(stitch.AlignMatches(ctx, nil, one, stitch.Options{})),
		second(stitch.AlignMatches(ctx, s.views[:2], one, stitch.Options{Photos: s.photos})),
		second(stitch.AlignMatches(ctx, s.views[:2], one, stitch.Options{Photos: hollow})),
		second(stitch.AlignMatches(ctx, []stitch.View{{Size: image.Pt(-1, 5)}, {}}, one, stitch.Options{})),
		second(stitch.Render(ctx, nil, s.views, stitch.RenderOptions{})),
		second(stitch.Render(ctx, hollow, s.views[:2], stitch.RenderOptions{})),
		second(stitch.InspectSeams(ctx, s.photos, nil, stitch.RenderOptions{})),
		second(stitch.InspectSeams(ctx, s.photos, make([]stitch.View, 2), stitch.RenderOptions{})),
		second(stitch.Rescale(nil, one, image.Pt(9, 9))),
		second(stitch.Rescale(make([]stitch.View, 2), one, image.Pt(9, 9))),
		second(stitch.Rescale(s.views, one, image.Point{})),
		third(stitch.FromProject(pto.Project{}, s.photos)),
		third(stitch.FromProject(pto.Project{ControlPoints: make([]pto.ControlPoint, 1)}, nil)),
		second(stitch.ToProject(stitch.Alignment{Pairs: []stitch.Pair{{Inliers: []int{3}}}}, nil, nil)),
		second(stitch.ToProject(stitch.Alignment{Views: s.views}, s.photos[:1], &stitch.Panorama{})),
	} {
		require.Error(t, err, "call %d", i)
		require.NotContains(t, err.Error(), "--")
	}
	require.Empty(t, stitch.MergeLinks(nil))

	var none *stitch.Alignment
	none.Judge(&stitch.Seams{})
	require.False(t, none.CamerasDoubted())
	a := stitch.Alignment{Verdict: stitch.Reliable}
	a.Judge(nil)
	require.Equal(t, stitch.Reliable, a.Verdict)
	a.Judge(&stitch.Seams{List: []stitch.Seam{{First: -1, Second: 7, Unlike: true}}})
	require.Equal(t, stitch.Unreliable, a.Verdict)

	// Pixels that no photo could have are an answer or an error, never a panic.
	for _, far := range []float64{0, -1e6, 1e300} {
		links := []stitch.Link{{Second: 1, Matches: pixelMatches(1, s.views[0], s.views[1], 20, 0)}}
		for k := range links[0].Matches {
			links[0].Matches[k][k%2] = links[0].Matches[k][k%2].Mul(far)
		}
		a, err := stitch.AlignMatches(ctx, withoutLens(s.views[:2]), links, stitch.Options{Photos: s.photos[:2]})
		require.True(t, err != nil || a.Verdict == stitch.Unreliable)
	}
}
