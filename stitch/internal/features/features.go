// Package features finds keypoints that survive a change of scale, rotation and
// exposure, and matches them between photos.
//
// The method is Lowe's SIFT (extrema of a difference of Gaussians, described by
// histograms of gradients) with the square-root descriptor of Arandjelović and
// Zisserman.
package features

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/golang/geo/r2"

	"github.com/certipose/certipose/internal/nearest"
	"github.com/certipose/certipose/stitch/internal/plane"
)

const (
	// workingPixels is the most pixels that are searched: larger photos are reduced.
	// Finer keypoints would mostly measure parallax.
	workingPixels = 600_000
	// maxKeypoints leaves a hundred or more in an overlap of a tenth of a photo.
	maxKeypoints = 1300
)

// Set holds a photo's keypoints. Any leading part of it is spread over the photo.
type Set struct {
	// Points are in the photo's own pixels.
	Points []r2.Point
	// sharpness is each keypoint's contrast over its size: grey levels for each pixel.
	sharpness   []float64
	descriptors nearest.Set
}

// Leading returns the first count keypoints, or all if there are fewer.
func (s Set) Leading(count int) Set {
	count = min(count, len(s.Points))
	s.Points, s.descriptors.Values = s.Points[:count], s.descriptors.Values[:count*descriptorLength]
	return s
}

// Detector finds keypoints. It keeps its memory from one photo to the next, and
// its zero value is ready for use by one goroutine.
type Detector struct {
	pyramid pyramid
}

// Detect returns the keypoints of a photo's luma, or some of them if ctx ends.
func (d *Detector) Detect(ctx context.Context, luma plane.Plane) Set {
	if ctx.Err() != nil {
		return Set{}
	}
	// Averaging does the whole part of the reduction, and interpolation what is left.
	reduction := math.Sqrt(float64(luma.Width) * float64(luma.Height) / workingPixels)
	small := luma.Shrink(int(math.Round(reduction)))
	step := max(reduction, float64(small.Step.X), float64(small.Step.Y))
	width, height := int(float64(luma.Width)/step), int(float64(luma.Height)/step)
	found := d.pyramid.search(ctx, &small, width, height, step)
	found = spread(found, width, height)
	return d.describe(ctx, found[:min(len(found), maxKeypoints)], step)
}

// describe visits the keypoints in the order in which they lie in memory, and returns them in the order given.
func (d *Detector) describe(ctx context.Context, found []keypoint, step float64) Set {
	order := make([]int, len(found))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(i, j int) int {
		a, b := &found[i], &found[j]
		return cmp.Or(int(a.octave)-int(b.octave), int(a.level)-int(b.level), int(a.y)-int(b.y))
	})
	descriptors := make([][]uint8, len(found)) // one for each orientation
	store := make([]uint8, 0, 2*len(found)*descriptorLength)
	var p patch
	for n, i := range order {
		if n%64 == 0 && ctx.Err() != nil { // a quarter of a millisecond apart
			break
		}
		k, start := found[i], len(store)
		blurred := &d.pyramid.octaves[k.octave][k.level-1]
		angles, count := p.orientations(blurred, k)
		for _, angle := range angles[:count] {
			store = p.appendDescriptor(store, blurred, k, angle)
		}
		descriptors[i] = store[start:]
	}

	set := Set{descriptors: nearest.Set{Dimension: descriptorLength, Values: slices.Concat(descriptors...)}}
	half := r2.Point{X: 0.5, Y: 0.5}
	for i, k := range found {
		for range len(descriptors[i]) / descriptorLength {
			set.Points = append(set.Points, k.position().Add(half).Mul(step).Sub(half))
			set.sharpness = append(set.sharpness, float64(k.contrast/k.sigma)/float64(int(1)<<k.octave))
		}
	}
	return set
}

// spread orders keypoints so that each part of the picture offers its best before
// a richly textured part offers its hundredth: the overlap may be a plain wall.
func spread(found []keypoint, width, height int) []keypoint {
	const cells = 8
	strongerFirst := func(a, b keypoint) int { return cmp.Compare(b.priority, a.priority) }
	slices.SortFunc(found, strongerFirst)
	var taken [cells][cells]float32
	for i := range found {
		at := found[i].position()
		rank := &taken[min(int(at.Y)*cells/height, cells-1)][min(int(at.X)*cells/width, cells-1)]
		*rank++
		found[i].priority /= *rank * *rank
	}
	slices.SortFunc(found, strongerFirst)
	return found
}
