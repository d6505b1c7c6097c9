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
	"github.com/certipose/certipose/internal/parallel"
	"github.com/certipose/certipose/stitch/internal/bundle"
	"github.com/certipose/certipose/stitch/internal/features"
	"github.com/certipose/certipose/stitch/internal/plane"
)

// Align finds the largest set of photos that form one panorama, and their cameras.
// The views are sorted by name, and do not depend on the order of the photos.
//
// If ctx ends, the verdict is Unreliable and says so. While pairs are being certified
// their bounds stay valid; before that there are no cameras yet, and Align also returns the context's error.
func Align(ctx context.Context, photos []photo.Photo, options Options) (Alignment, error) {
	c, err := matchPhotos(ctx, photos, options)
	if err != nil {
		return c.result, err
	}
	return c.alignLargest(ctx)
}

// AlignAll is Align for photos of several panoramas. It returns them all, the largest
// first, and always at least one. The first one's LeftOut names the photos that are in none.
func AlignAll(ctx context.Context, photos []photo.Photo, options Options) ([]Alignment, error) {
	c, err := matchPhotos(ctx, photos, options)
	if err != nil {
		return []Alignment{c.result}, err
	}
	var all []Alignment
	used := map[int]bool{} // by position in photos
	for len(all) == 0 || len(c.links) > 0 {
		a, err := c.alignLargest(ctx)
		if err != nil {
			return append(all, a), err
		}
		if len(a.Views) == 0 && len(all) > 0 {
			break
		}
		all = append(all, a)
		for _, view := range a.Views {
			used[view.Index] = true
		}
		c.links = slices.DeleteFunc(c.links, func(l bundle.Link) bool {
			return len(a.Views) == 0 || used[c.views[l.First].Index] || used[c.views[l.Second].Index]
		})
		c.job = *newJob(options, c.views)
	}
	all[0].LeftOut = slices.DeleteFunc(all[0].LeftOut, func(left LeftOut) bool { return used[left.Index] })
	for i := range all[1:] {
		all[i+1].LeftOut = nil
	}
	return all, nil
}

// collection is photos whose overlaps are known.
type collection struct {
	job
	starts    []bundle.View
	keypoints []features.Set
	links     []bundle.Link
}

func matchPhotos(ctx context.Context, photos []photo.Photo, options Options) (c collection, err error) {
	if err := errors.Join(options.check(), checkPhotos(photos, 2)); err != nil {
		return c, err
	}
	views := sortedViews(photos)
	if c.starts, err = startingViews(photos, views, &options); err != nil {
		return c, err
	}
	c.job = *newJob(options, views)

	end := options.stage(findingKeypoints, 0, &c.result.Timings.Features)
	c.keypoints = detect(ctx, photos, views)
	end()
	if c.stopped(ctx, findingKeypoints) {
		return c, ctx.Err()
	}

	end = options.stage(matchingPhotos, 0.5, &c.result.Timings.Match)
	c.links = findLinks(ctx, c.starts, c.keypoints)
	end()
	if c.stopped(ctx, matchingPhotos) {
		return c, ctx.Err()
	}
	return c, nil
}

// alignLargest finds and certifies the cameras of the largest set that the links join.
func (c *collection) alignLargest(ctx context.Context) (Alignment, error) {
	end := c.options.stage(refiningCameras, 0.7, &c.result.Timings.Refine)
	solution := bundle.Solve(ctx, c.starts, c.links)
	end()
	if c.stopped(ctx, refiningCameras) {
		return c.result, ctx.Err()
	}
	c.warnOfEXIF(c.starts, solution)

	pairs := make([]Pair, len(solution.Links))
	for i, l := range solution.Links {
		pairs[i].Link = Link{First: l.First, Second: l.Second, Matches: l.Matches}
		pairs[i].NoiseBound = cmp.Or(c.options.NoiseBound, bundle.InlierError*c.starts[l.Second].Unit)
	}
	if _, err := c.certifyPairs(ctx, solution.Views, pairs); err != nil {
		return Alignment{}, err
	}
	c.conclude(ctx, solution, c.links, pairs, func(v int) string {
		if count := len(c.keypoints[v].Points); count < 3*bundle.MinInliers {
			return fmt.Sprintf("it has too little detail to match (%d keypoints)", count)
		}
		return "it overlaps no other photo"
	})
	c.stopped(ctx, certifyingPairs)
	return c.result, nil
}

func checkPhotos(photos []photo.Photo, least int) error {
	if len(photos) < least || len(photos) > MaxPhotos {
		return fmt.Errorf("there are %d photos; there must be from %d to %d", len(photos), least, MaxPhotos)
	}
	for i, p := range photos {
		if p.Pixels == nil || p.Pixels.Rect.Empty() || p.Pixels.Rect.Min != (image.Point{}) || !plane.Whole(p.Pixels) {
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

func detect(ctx context.Context, photos []photo.Photo, views []View) []features.Set {
	keypoints := make([]features.Set, len(views))
	detectors := make([]features.Detector, parallel.Workers())
	parallel.ForWorkers(len(detectors), len(views), func(worker, v int) {
		keypoints[v] = detectors[worker].Detect(ctx, plane.Split(photos[views[v].Index].Pixels)[0])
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
		if ctx.Err() != nil {
			return
		}
		if found, err := features.Match(ctx, keypoints[l.First].Leading(count), keypoints[l.Second].Leading(count)); err == nil {
			l.Matches, l.Sharpness, l.Twins = found.Pixels, found.Sharpness, found.Twins
			l.Inliers = bundle.Overlap(ctx, &views[l.First], &views[l.Second], l.Matches)
		}
	})
}
