package stitch

import (
	"cmp"
	"context"
	"fmt"
	"image"
	"math"
	"slices"

	"github.com/golang/geo/r2"

	"github.com/certipose/certipose/datasets/photo"
	"github.com/certipose/certipose/geometry"
	"github.com/certipose/certipose/internal/parallel"
	"github.com/certipose/certipose/stitch/internal/bundle"
)

func diagonal(size image.Point) float64 { return math.Hypot(float64(size.X), float64(size.Y)) }

// freeView returns the view of a photo whose lens is unknown.
func freeView(size image.Point) bundle.View {
	// Keypoints are found at a diagonal of about this many pixels, and are no finer than minUnit in a small photo.
	const unitsInDiagonal, minUnit = 1500, 0.6
	return bundle.View{Size: size, Unit: max(diagonal(size)/unitsInDiagonal, minUnit), Camera: geometry.CenteredCamera(0, size.X, size.Y)}
}

// startingViews groups the views by camera, and applies EXIF and the options. Photos may be nil.
func startingViews(photos []photo.Photo, views []View, options *Options) ([]bundle.View, error) {
	type camera struct {
		name        string
		orientation int
		size        image.Point
	}
	groups := map[camera]int{}
	starts := make([]bundle.View, len(views))
	for v, view := range views {
		var p photo.Photo
		if photos != nil {
			p = photos[view.Index]
		}
		key := camera{p.Camera, p.Orientation, view.Size}
		if _, seen := groups[key]; !seen {
			groups[key] = v
		}
		starts[v] = freeView(view.Size)
		start := &starts[v]
		start.Group, start.Camera.Focal = groups[key], cmp.Or(options.Focal, p.Focal)
		start.FixFocal, start.FixCentre, start.FixDistortion = options.Focal > 0, options.PrincipalPoint != nil, options.Distortion != nil
		if start.FixCentre {
			start.Camera.PrincipalPoint = *options.PrincipalPoint
		}
		if start.FixDistortion {
			start.Camera.K1, start.Camera.K2 = options.Distortion[0], options.Distortion[1]
		}
		if err := start.Check(); err != nil && view.Camera.Focal == 0 {
			return nil, fmt.Errorf("%s: %w", view.Name, err)
		}
	}
	return starts, nil
}

// calibrate returns the cameras, all fixed, and the noise bound for AlignMatches. It
// estimates what it was not given from the matches that a homography fits.
func (j *job) calibrate(ctx context.Context, links []Link) (cameras []bundle.View, bound float64, err error) {
	sized, err := j.sizedViews(links)
	if err != nil {
		return nil, 0, err
	}
	starts, err := startingViews(j.options.Photos, sized, &j.options)
	if err != nil {
		return nil, 0, err
	}
	// A view whose focal length is given keeps its whole lens.
	unknown := func(v int) bool { return j.views[v].Camera.Focal == 0 && j.options.Focal == 0 }
	cameras = slices.Clone(starts)
	for v, view := range j.views {
		if view.Camera.Focal != 0 {
			cameras[v].Camera = view.Camera
		}
		if !unknown(v) { // left free in the fit, so that a wrong lens does not pass for noise
			starts[v] = freeView(starts[v].Size)
			starts[v].Group = cameras[v].Group
		}
		j.result.EstimatedLens = j.result.EstimatedLens || unknown(v)
	}

	bound, j.result.ChosenBound = j.options.NoiseBound, j.options.NoiseBound == 0
	if j.result.EstimatedLens || j.result.ChosenBound {
		fit := bundle.Solve(ctx, starts, planeLinks(ctx, starts, links, bound))
		bound = cmp.Or(bound, chooseBound(fit, starts[0].Unit))
		j.result.EstimatedLens = j.result.EstimatedLens && !j.keepsEXIF(ctx, cameras, fit)
		if j.result.EstimatedLens {
			j.warnOfEXIF(starts, fit)
			j.adoptLenses(cameras, fit, unknown)
		}
	}
	for v := range cameras {
		c := &cameras[v]
		c.Unit, c.FixFocal, c.FixCentre, c.FixDistortion = bound/bundle.InlierError, true, true, true
	}
	return cameras, bound, nil
}

// sizedViews checks the views, numbers them and gives them their photos' sizes. It
// returns a copy in which each has a size, if need be that which its principal point or its matches suggest.
func (j *job) sizedViews(links []Link) ([]View, error) {
	photos := j.options.Photos
	if photos != nil && len(photos) != len(j.views) {
		return nil, fmt.Errorf("Options.Photos has %d photos for %d views", len(photos), len(j.views))
	}
	if err := checkPhotos(photos, 0); err != nil {
		return nil, err
	}
	sized, extents := make([]View, len(j.views)), matchExtents(len(j.views), links)
	for v := range j.views {
		view := &j.views[v]
		view.Index = v
		if photos != nil {
			if err := checkSize(&photos[v], *view); err != nil {
				return nil, err
			}
			view.Size = photos[v].Size()
		}
		if err := view.Camera.Check(); err != nil && view.Camera.Focal != 0 {
			return nil, fmt.Errorf("%s: %w", view.Name, err)
		}
		sized[v] = *view
		// A little way past the corner stands for a photo of which only the middle or the matches are known.
		corner := func(p r2.Point) image.Point {
			const farthest = 1e9
			return image.Pt(int(min(max(p.X, 1), farthest))+1, int(min(max(p.Y, 1), farthest))+1)
		}
		switch {
		case view.Size.X > 0 && view.Size.Y > 0:
		case view.Size != image.Point{}:
			return nil, fmt.Errorf("%s has a size of %d x %d pixels", view.Name, view.Size.X, view.Size.Y)
		case view.Camera.Focal != 0:
			sized[v].Size = corner(r2.Point{X: max(2*view.Camera.PrincipalPoint.X, extents[v].X), Y: max(2*view.Camera.PrincipalPoint.Y, extents[v].Y)})
		case j.options.PrincipalPoint != nil:
			sized[v].Size = corner(j.options.PrincipalPoint.Mul(2))
		default:
			return nil, fmt.Errorf("%s has no focal length, and no size to estimate one with", view.Name)
		}
	}
	return sized, nil
}

// matchExtents returns the largest coordinates of each view's matches.
func matchExtents(count int, links []Link) []r2.Point {
	extents := make([]r2.Point, count)
	for _, l := range links {
		for _, match := range l.Matches {
			for side, v := range [2]int{l.First, l.Second} {
				extents[v] = r2.Point{X: max(extents[v].X, match[side].X), Y: max(extents[v].Y, match[side].Y)}
			}
		}
	}
	return extents
}

// planeLinks returns the links of which a homography fits enough matches to estimate a lens.
func planeLinks(ctx context.Context, views []bundle.View, links []Link, bound float64) []bundle.Link {
	// leastInliers is four to fit a homography, and two to check it.
	const leastInliers = 6
	fitted := make([]bundle.Link, len(links))
	parallel.For(len(links), func(i int) {
		l := links[i]
		inliers := bundle.PlaneInliers(ctx, l.Matches, max(bound, bundle.InlierError*views[l.Second].Unit))
		// Chance adds a match to the best homography about each time their number doubles.
		if float64(len(inliers)) >= leastInliers+max(0, math.Log2(float64(len(l.Matches))/16)) {
			fitted[i] = bundle.Link{First: l.First, Second: l.Second, Matches: l.Matches, Inliers: inliers}
		}
	})
	return slices.DeleteFunc(fitted, func(l bundle.Link) bool { return l.Inliers == nil })
}

// chooseBound returns a bound, in pixels, that holds nearly all the right matches of the links.
func chooseBound(fit bundle.Solution, unit float64) float64 {
	const (
		// Four times the median holds all of a Gaussian error, and most of the longer tail of real keypoints.
		mediansInBound = 4
		// In units: no keypoint is surer than the least, and the most is a hundredth of the diagonal.
		least, most = 2, 15
	)
	units := float64(bundle.InlierError)
	if len(fit.Links) > 0 {
		medians := make([]float64, len(fit.Links))
		for i, l := range fit.Links {
			medians[i] = bundle.MedianError(fit.Views, l)
		}
		slices.Sort(medians)
		units = min(max(mediansInBound*medians[len(medians)*3/4], least), most)
	}
	return math.Ceil(10*units*unit) / 10
}

// keepsEXIF reports whether every camera has a focal length already, with which the matches fit well within the bound that was given.
func (j *job) keepsEXIF(ctx context.Context, cameras []bundle.View, fit bundle.Solution) bool {
	if j.result.ChosenBound || fit.Overruled || slices.ContainsFunc(cameras, func(c bundle.View) bool { return c.Camera.Focal == 0 }) {
		return false
	}
	fixed := slices.Clone(cameras)
	for v := range fixed {
		fixed[v].FixFocal, fixed[v].FixCentre, fixed[v].FixDistortion = true, true, true
	}
	stated := bundle.Solve(ctx, fixed, fit.Links)
	return len(stated.Rejected) == 0 && !slices.ContainsFunc(stated.Links, func(l bundle.Link) bool {
		return bundle.MedianError(stated.Views, l)*fixed[l.Second].Unit > j.options.NoiseBound/2
	})
}

// adoptLenses gives the unknown cameras their fitted lenses. One that was not fitted
// borrows that of its group, or keeps its EXIF, or gets a normal lens.
func (j *job) adoptLenses(cameras []bundle.View, fit bundle.Solution, unknown func(v int) bool) {
	guessed := ""
	for v := range cameras {
		sibling := slices.IndexFunc(fit.Used, func(u int) bool { return cameras[u].Group == cameras[v].Group })
		switch {
		case !unknown(v):
		case slices.Contains(fit.Used, v):
			cameras[v].Camera = fit.Views[v].Camera
		case sibling >= 0:
			cameras[v].Camera = fit.Views[fit.Used[sibling]].Camera
		case cameras[v].Camera.Focal == 0:
			cameras[v].Camera.Focal, guessed = diagonal(cameras[v].Size), j.views[v].Name
		}
	}
	switch {
	case guessed == "":
	case len(fit.Used) == 0:
		j.result.distrustf("no lens of a camera that turns on one spot fits enough of the matches, so the focal length is a guess")
	default:
		j.result.warnf("too few matches agree to estimate the lens of %s, so its focal length is a guess", guessed)
	}
}
