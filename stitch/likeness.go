package stitch

import (
	"context"
	"fmt"
	"image"
	"math"

	"github.com/golang/geo/r2"

	"github.com/certipose/certipose/internal/pick"
	"github.com/certipose/certipose/stitch/internal/plane"
)

// faultInPhotos notices matches whose two ends look different in the photos, and tries
// the usual mistakes for one that explains it. It reports false if the photos are too plain there to tell.
func faultInPhotos(ctx context.Context, photos [2]*image.YCbCr, matches [][2]r2.Point) (fault string, compared bool) {
	// Right matches look alike nearly always, and wrong ones one time in ten.
	const wrongShare, rightShare = 0.35, 0.6
	c := newComparer(photos, matches)
	share, compared := c.shareAlike(func(match [2]r2.Point) [2]r2.Point { return match })
	if !compared || share >= wrongShare {
		return "", compared
	}
	cause, best := "they are of other photos, or of these after a resize, a crop or a turn", rightShare
	for _, m := range mistakes([2]image.Point{photos[0].Rect.Size(), photos[1].Rect.Size()}) {
		if ctx.Err() != nil {
			break
		}
		if share, compared := c.shareAlike(m.undo); compared && share > best {
			cause, best = m.cause, share
		}
	}
	return "the matches do not show the same things in the photos: " + cause, true
}

// mistake is a way in which matches come to differ from their photos.
type mistake struct {
	cause string
	undo  func(match [2]r2.Point) [2]r2.Point
}

func mistakes(sizes [2]image.Point) []mistake {
	list := []mistake{
		{"the photos are probably swapped", func(m [2]r2.Point) [2]r2.Point { return [2]r2.Point{m[1], m[0]} }},
		{"the matches probably give row and column, not x and y", func(m [2]r2.Point) [2]r2.Point {
			return [2]r2.Point{{X: m[0].Y, Y: m[0].X}, {X: m[1].Y, Y: m[1].X}}
		}},
	}
	resized := func(resize func(size image.Point) image.Point) {
		at := [2]image.Point{resize(sizes[0]), resize(sizes[1])}
		list = append(list, mistake{
			fmt.Sprintf("they were probably made on photos resized to %d x %d", at[0].X, at[0].Y),
			func(m [2]r2.Point) [2]r2.Point {
				return [2]r2.Point{rescale(m[0], at[0], sizes[0]), rescale(m[1], at[1], sizes[1])}
			},
		})
	}
	// The sizes that matching programs take by default, and those that people choose.
	for _, fixed := range []image.Point{{640, 480}, {480, 640}, {800, 600}, {1024, 768}, {1280, 720}, {512, 512}, {640, 640}, {840, 840}, {1024, 1024}} {
		resized(func(image.Point) image.Point { return fixed })
	}
	longer := max(sizes[0].X, sizes[0].Y)
	for _, side := range []int{512, 640, 800, 840, 1000, 1024, 1200, 1280, 1600, 1920, 2048, 3200, 2 * longer, longer / 2, longer / 3, longer / 4, longer / 8} {
		resized(func(size image.Point) image.Point { return withLongerSide(size, side) })
	}
	return list
}

// withLongerSide returns the size of a photo that is resized in proportion.
func withLongerSide(size image.Point, side int) image.Point {
	scale := float64(side) / float64(max(size.X, size.Y))
	return image.Pt(max(1, int(math.Round(scale*float64(size.X)))), max(1, int(math.Round(scale*float64(size.Y)))))
}

// rescale carries a pixel of a photo from one size of it to another.
func rescale(pixel r2.Point, from, to image.Point) r2.Point {
	return r2.Point{X: (pixel.X+0.5)*float64(to.X)/float64(from.X) - 0.5, Y: (pixel.Y+0.5)*float64(to.Y)/float64(from.Y) - 0.5}
}

// Rescale carries the links' matches, which were made on resized photos, to the photos' own
// pixels. Matched is the size at which they were made; a height of 0 stands for photos that
// kept their shape and got a longer side of matched.X. Of each view it reads Size.
func Rescale(views []View, links []Link, matched image.Point) ([]Link, error) {
	if matched.X <= 0 || matched.Y < 0 {
		return nil, fmt.Errorf("the photos cannot have been matched at %d x %d pixels", matched.X, matched.Y)
	}
	if err := checkLinks(views, links); err != nil {
		return nil, err
	}
	rescaled := make([]Link, len(links))
	for i, l := range links {
		rescaled[i] = Link{First: l.First, Second: l.Second, Matches: make([][2]r2.Point, len(l.Matches))}
		for side, view := range [2]View{views[l.First], views[l.Second]} {
			if view.Size.X <= 0 || view.Size.Y <= 0 {
				return nil, fmt.Errorf("%s has no size to carry its matches to", view.Name)
			}
			from := matched
			if from.Y == 0 {
				from = withLongerSide(view.Size, matched.X)
			}
			for k, match := range l.Matches {
				rescaled[i].Matches[k][side] = rescale(match[side], from, view.Size)
			}
		}
	}
	return rescaled, nil
}

// comparer looks at two photos round a sample of matches.
type comparer struct {
	planes  [2]plane.Plane
	frames  [2]r2.Rect
	matches [][2]r2.Point
}

// A patch has patchSamples samples a side, each a part of the diagonal: coarse enough to forgive a keypoint's error.
const patchSamples, samplesInDiagonal = 9, 250

func newComparer(photos [2]*image.YCbCr, matches [][2]r2.Point) (c comparer) {
	const most = 60
	for side, img := range photos {
		luma, size := plane.Split(img)[0], img.Rect.Size()
		c.planes[side] = luma.Shrink(int(diagonal(size) / samplesInDiagonal))
		c.frames[side] = r2.RectFromPoints(r2.Point{}, r2.Point{X: float64(size.X), Y: float64(size.Y)}).ExpandedByMargin(1)
	}
	c.matches = pick.Evenly(matches, most)
	return c
}

// shareAlike returns the share of the matches, after a change, whose two patches correlate. It reports false if too few have any detail.
func (c *comparer) shareAlike(change func([2]r2.Point) [2]r2.Point) (share float64, compared bool) {
	const (
		leastCompared = 8
		plain         = 3   // grey levels of deviation, which noise can give
		alike         = 0.7 // a correlation that two edges seldom reach by chance
	)
	matches := make([][2]r2.Point, len(c.matches))
	for k, match := range c.matches {
		matches[k] = change(match)
	}
	step := r2.Point{X: c.frames[0].Size().Norm() / samplesInDiagonal}
	steps := [2]r2.Point{step, turnAndZoom(matches).Mul(step.X)}
	var count, good float64
	for _, match := range matches {
		if !c.frames[0].ContainsPoint(match[0]) || !c.frames[1].ContainsPoint(match[1]) {
			count++
			continue
		}
		first, firstSpread := patchAt(&c.planes[0], match[0], steps[0])
		second, secondSpread := patchAt(&c.planes[1], match[1], steps[1])
		if max(firstSpread, secondSpread) < plain {
			continue
		}
		product := 0.0
		for i := range first {
			product += float64(first[i] * second[i])
		}
		count++
		if product > alike*float64(len(first))*firstSpread*secondSpread {
			good++
		}
	}
	return good / max(count, 1), count >= leastCompared
}

// turnAndZoom returns where the similarity that best fits the matches takes a step of one pixel to the right.
func turnAndZoom(matches [][2]r2.Point) r2.Point {
	var means [2]r2.Point
	for _, match := range matches {
		for side := range means {
			means[side] = means[side].Add(match[side].Mul(1 / float64(len(matches))))
		}
	}
	var sum r2.Point
	var spreads [2]float64
	for _, match := range matches {
		from, to := match[0].Sub(means[0]), match[1].Sub(means[1])
		sum = sum.Add(r2.Point{X: from.Dot(to), Y: from.Cross(to)})
		spreads[0], spreads[1] = spreads[0]+from.Dot(from), spreads[1]+to.Dot(to)
	}
	const maxZoom = 10
	if zoom := math.Sqrt(spreads[1] / spreads[0]); zoom < maxZoom {
		return sum.Normalize().Mul(zoom)
	}
	return r2.Point{X: 1}
}

// patchAt returns the samples round a pixel less their mean, and their standard deviation.
func patchAt(luma *plane.Plane, middle, step r2.Point) (patch [patchSamples * patchSamples]float32, spread float64) {
	const half = patchSamples / 2
	for row := range patchSamples {
		luma.Line(patch[row*patchSamples:][:patchSamples], middle.Sub(step.Mul(half)).Add(step.Ortho().Mul(float64(row-half))), step)
	}
	var mean float32
	for _, value := range patch {
		mean += value / float32(len(patch))
	}
	for i := range patch {
		patch[i] -= mean
		spread += float64(patch[i] * patch[i])
	}
	return patch, math.Sqrt(spread / float64(len(patch)))
}
