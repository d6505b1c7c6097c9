package stitch

import (
	"cmp"
	"context"
	"fmt"
	"image"
	"math"

	"github.com/golang/geo/r2"

	"github.com/certipose/certipose/internal/parallel"
	"github.com/certipose/certipose/stitch/internal/bundle"
)

// diagnose distrusts matches that do not go with their photos or their lens, and names
// the likely cause. A rotation can be optimal for them all the same.
func (j *job) diagnose(ctx context.Context, cameras []bundle.View, pairs []Pair) {
	faults := make([]string, len(pairs))
	parallel.For(len(pairs), func(i int) {
		if ctx.Err() == nil {
			faults[i] = j.faultOf(ctx, cameras, &pairs[i])
		}
	})
	// One mistake usually spoils every pair, so a few stand for the rest.
	const mostNamed = 3
	count := 0
	for i, fault := range faults {
		if fault == "" {
			continue
		}
		count++
		if count <= mostNamed {
			j.result.distrustf("%s: %s", j.pairName(pairs[i].Link), fault)
		}
	}
	if count > mostNamed {
		j.result.warnf("pairs with such faults: %d of %d", count, len(pairs))
	}
}

func (j *job) faultOf(ctx context.Context, cameras []bundle.View, p *Pair) string {
	// The matches of a pair that does not overlap tell nothing, and usableLinks leaves them out.
	link := bundle.Link{First: p.First, Second: p.Second, Matches: p.Matches}
	link.Inliers = bundle.PlaneInliers(ctx, p.Matches, p.NoiseBound)
	agreeing := link.Inliers
	if len(p.Inliers) >= len(agreeing) {
		agreeing = make([][2]r2.Point, len(p.Inliers))
		for i, k := range p.Inliers {
			agreeing[i] = p.Matches[k]
		}
	}
	if doubtOf(*p, agreeing, false) != "" {
		return ""
	}

	sizes := [2]image.Point{j.views[p.First].Size, j.views[p.Second].Size}
	fault, compared := "", false
	if photos := j.options.Photos; photos != nil {
		fault, compared = faultInPhotos(ctx, [2]*image.YCbCr{photos[p.First].Pixels, photos[p.Second].Pixels}, agreeing)
	}
	if !compared {
		fault = faultInExtent(sizes, p.Matches)
	}
	return cmp.Or(fault, faultInLens(ctx, cameras, link, p))
}

// faultInExtent notices matches that overrun the photos, or that all keep to their top-left corners.
func faultInExtent(sizes [2]image.Point, matches [][2]r2.Point) string {
	const (
		// Keypoints of a picture that was padded or undistorted lie somewhat outside it.
		beyond = 1.25
		// An overlap reaches the right edge of one photo, or the bottom; of so many matches some come near it.
		corner, many = 0.8, 50
	)
	var reach r2.Point // as shares of the width and the height
	extents := matchExtents(2, []Link{{First: 0, Second: 1, Matches: matches}})
	for side, size := range sizes {
		if size.X == 0 {
			return ""
		}
		reach = r2.Point{X: max(reach.X, extents[side].X/float64(size.X)), Y: max(reach.Y, extents[side].Y/float64(size.Y))}
	}
	switch farthest := max(reach.X, reach.Y); {
	case farthest > beyond:
		return fmt.Sprintf("the matches reach %.0f%% of the photos' width and %.0f%% of their height: they were made on larger or turned photos, or on other ones",
			100*reach.X, 100*reach.Y)
	case farthest < corner && len(matches) >= many:
		return fmt.Sprintf("the matches reach only %.0f%% of the photos' width and %.0f%% of their height: they were probably made on resized photos",
			100*reach.X, 100*reach.Y)
	}
	return ""
}

// faultInLens notices a homography that fits many more matches than the best rotation.
// A turn of the camera is a homography too, so with the right lens it fits nearly as many.
func faultInLens(ctx context.Context, cameras []bundle.View, link bundle.Link, p *Pair) string {
	const (
		// Distortion and parallax let a homography win by up to half. By chance it gains a few matches more.
		clearlyMore, farMore, luck = 1.5, 2.5, bundle.MinInliers
		// otherFocal is a ratio beyond the error of a fair estimate.
		otherFocal = 1.1
	)
	turning, plane := float64(len(p.Inliers)), float64(len(link.Inliers))
	if plane < clearlyMore*turning+luck {
		return ""
	}
	counts := fmt.Sprintf("a rotation fits %.0f matches and a homography %.0f", turning, plane)
	free := []bundle.View{freeView(cameras[link.First].Size), freeView(cameras[link.Second].Size)}
	if free[0].Size != free[1].Size {
		free[1].Group = 1
	}
	given := cameras[link.Second].Camera.Focal
	link.First, link.Second = 0, 1
	fit := bundle.Solve(ctx, free, []bundle.Link{link})
	if len(fit.Used) > 0 && float64(len(bundle.Within(fit.Views, link, p.NoiseBound/free[1].Unit))) >= clearlyMore*turning {
		focal := fit.Views[1].Camera.Focal
		if math.Abs(math.Log(focal/given)) > math.Log(otherFocal) {
			return fmt.Sprintf("%s: the focal length of %.0f pixels is probably wrong, and the matches suggest %.0f", counts, given, focal)
		}
		if plane >= farMore*turning+luck {
			return counts + ": the principal point or the distortion is probably wrong"
		}
	}
	if plane >= farMore*turning+luck {
		return counts + ": the camera moved, the lens is not as stated, or the matches were made on resized photos"
	}
	return ""
}
