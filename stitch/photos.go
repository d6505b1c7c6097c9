package stitch

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"image"
	"math"
	"slices"

	"github.com/certipose/certipose/datasets/photo"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/parallel"
	"github.com/certipose/certipose/stitch/internal/bundle"
	"github.com/certipose/certipose/stitch/internal/features"
	"github.com/certipose/certipose/stitch/internal/plane"
)

// Align finds the largest set of photos that form one panorama, and their cameras.
// The views are sorted by name, and do not depend on the order of the photos.
//
// If ctx ends while pairs are being certified, their bounds stay valid; before
// that there is no answer yet, and Align returns the context's error.
func Align(ctx context.Context, photos []photo.Photo, options Options) (Alignment, error) {
	if err := errors.Join(options.check(), checkPhotos(photos, 2)); err != nil {
		return Alignment{}, err
	}
	j := job{options: options, views: sortedViews(photos), result: Alignment{Verdict: Reliable}}
	starts, err := startingViews(photos, j.views, &options)
	if err != nil {
		return Alignment{}, err
	}

	end := options.stage("finding keypoints", 0, &j.result.Timings.Features)
	keypoints := detect(ctx, photos, j.views)
	end()

	end = options.stage("matching photos", 0.5, &j.result.Timings.Match)
	links := findLinks(ctx, starts, keypoints)
	end()

	end = options.stage("refining cameras", 0.7, &j.result.Timings.Refine)
	solution, err := bundle.Solve(ctx, starts, links)
	end()
	if err != nil {
		return Alignment{}, err
	}

	pairs := make([]Pair, len(solution.Links))
	for i, l := range solution.Links {
		pairs[i].Link = Link{First: l.First, Second: l.Second, Matches: l.Matches}
		pairs[i].NoiseBound = cmp.Or(options.NoiseBound, bundle.InlierError*starts[l.Second].Unit)
	}
	if _, err := j.certifyPairs(ctx, solution.Views, pairs); err != nil {
		return Alignment{}, err
	}
	j.conclude(solution, links, pairs, func(v int) string {
		if count := len(keypoints[v].Points); count < 3*bundle.MinInliers {
			return fmt.Sprintf("it has too little detail to match (%d keypoints)", count)
		}
		return "it overlaps no other photo"
	})
	return j.result, nil
}

func checkPhotos(photos []photo.Photo, least int) error {
	if len(photos) < least || len(photos) > MaxPhotos {
		return fmt.Errorf("there are %d photos; there must be from %d to %d", len(photos), least, MaxPhotos)
	}
	for i, p := range photos {
		if p.Pixels == nil || p.Pixels.Rect.Empty() || p.Pixels.Rect.Min != (image.Point{}) {
			return fmt.Errorf("photo %d (%s) has no pixels that start at (0, 0); photo.New makes them", i, p.Name)
		}
	}
	return nil
}

// sortedViews fixes the order in which all later steps meet the photos.
func sortedViews(photos []photo.Photo) []View {
	views := make([]View, len(photos))
	for i, p := range photos {
		views[i] = View{Index: i, Name: p.Name, Size: p.Size()}
	}
	slices.SortStableFunc(views, func(a, b View) int {
		if a.Name != b.Name {
			return cmp.Compare(a.Name, b.Name)
		}
		return bytes.Compare(photos[a.Index].Pixels.Y, photos[b.Index].Pixels.Y)
	})
	return views
}

// startingViews groups the photos by camera, and applies EXIF and the options.
func startingViews(photos []photo.Photo, views []View, options *Options) ([]bundle.View, error) {
	// Keypoints are found at a diagonal of about this many pixels, and are no finer than minUnit in a small photo.
	const unitsInDiagonal, minUnit = 1500, 0.6
	type camera struct {
		name        string
		orientation int
		size        image.Point
	}
	groups := map[camera]int{}
	starts := make([]bundle.View, len(views))
	for v, view := range views {
		p := &photos[view.Index]
		key := camera{p.Camera, p.Orientation, view.Size}
		if _, seen := groups[key]; !seen {
			groups[key] = v
		}
		starts[v] = bundle.View{
			Size: view.Size, Group: groups[key], Unit: max(math.Hypot(float64(view.Size.X), float64(view.Size.Y))/unitsInDiagonal, minUnit),
			Camera:   geometry.CenteredCamera(cmp.Or(options.Focal, p.Focal), view.Size.X, view.Size.Y),
			FixFocal: options.Focal > 0, FixCentre: options.PrincipalPoint != nil, FixDistortion: options.Distortion != nil,
		}
		c := &starts[v].Camera
		if options.PrincipalPoint != nil {
			c.PrincipalPoint = *options.PrincipalPoint
		}
		if options.Distortion != nil {
			c.K1, c.K2 = options.Distortion[0], options.Distortion[1]
		}
		if err := starts[v].Check(); err != nil {
			return nil, fmt.Errorf("%s: %w", view.Name, err)
		}
	}
	return starts, nil
}

func detect(ctx context.Context, photos []photo.Photo, views []View) []features.Set {
	keypoints := make([]features.Set, len(views))
	detectors := make([]features.Detector, parallel.Workers())
	parallel.ForWorkers(len(detectors), len(views), func(worker, v int) {
		if ctx.Err() == nil {
			keypoints[v] = detectors[worker].Detect(plane.Split(photos[views[v].Index].Pixels)[0])
		}
	})
	return keypoints
}

// findLinks returns the pairs of photos that overlap. Among many photos, a first
// pass on the leading keypoints chooses each one's likeliest partners.
func findLinks(ctx context.Context, views []bundle.View, keypoints []features.Set) []bundle.Link {
	const manyPhotos, leadingKeypoints, partners = 40, 400, 16
	var links []bundle.Link
	for first := range views {
		for second := first + 1; second < len(views); second++ {
			links = append(links, bundle.Link{First: first, Second: second})
		}
	}
	if len(views) > manyPhotos {
		matchLinks(ctx, views, keypoints, links, leadingKeypoints)
		slices.SortStableFunc(links, func(a, b bundle.Link) int {
			return cmp.Or(cmp.Compare(len(b.Inliers), len(a.Inliers)), cmp.Compare(len(b.Matches), len(a.Matches)))
		})
		ranks := make([]int, len(views))
		links = slices.DeleteFunc(links, func(l bundle.Link) bool {
			ranks[l.First]++
			ranks[l.Second]++
			return min(ranks[l.First], ranks[l.Second]) > partners
		})
	}
	matchLinks(ctx, views, keypoints, links, math.MaxInt)
	return slices.DeleteFunc(links, func(l bundle.Link) bool { return l.Inliers == nil })
}

// matchLinks fills in the links. It stops early only if ctx ends, which the next step reports.
func matchLinks(ctx context.Context, views []bundle.View, keypoints []features.Set, links []bundle.Link, count int) {
	parallel.For(len(links), func(i int) {
		l := &links[i]
		var err error
		if l.Matches, l.Sharpness, err = features.Match(ctx, keypoints[l.First].Leading(count), keypoints[l.Second].Leading(count)); err == nil {
			l.Inliers = bundle.Overlap(&views[l.First], &views[l.Second], l.Matches)
		}
	})
}
