// Package features finds keypoints that survive a change of scale, rotation and
// exposure, and matches them between photos.
//
// The method is Lowe's SIFT (extrema of a difference of Gaussians, described by
// histograms of gradients) with the square-root descriptor of Arandjelović and
// Zisserman.
package features

import (
	"cmp"
	"math"
	"slices"

	"github.com/golang/geo/r2"

	"github.com/certipose/certipose/internal/nearest"
	"github.com/certipose/certipose/stitch/internal/plane"
)

const (
	// workingPixels is the most pixels that are searched: larger photos are reduced
	// by a whole factor. Finer keypoints would mostly measure parallax.
	workingPixels = 1 << 20
	// maxKeypoints leaves a hundred or more in an overlap of a tenth of a photo.
	maxKeypoints = 1600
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

// Detect returns the keypoints of a photo's luma.
func (d *Detector) Detect(luma plane.Plane) Set {
	small := luma.Shrink(int(math.Ceil(math.Sqrt(float64(luma.Width) * float64(luma.Height) / workingPixels))))
	d.pyramid.build(&small)
	var found []keypoint
	for o := range d.pyramid.octaves {
		found = d.pyramid.appendExtrema(found, o)
	}

	set := Set{descriptors: nearest.Set{Dimension: descriptorLength, Values: make([]uint8, 0, maxKeypoints*descriptorLength)}}
	for _, k := range spread(found, small.Width, small.Height) {
		if len(set.Points) >= maxKeypoints {
			break
		}
		blurred, at := &d.pyramid.octaves[k.octave][k.level], k.position()
		angles, count := orientations(blurred, k)
		for _, angle := range angles[:count] {
			set.Points = append(set.Points, r2.Point{X: (at.X+0.5)*float64(small.Step.X) - 0.5, Y: (at.Y+0.5)*float64(small.Step.Y) - 0.5})
			set.sharpness = append(set.sharpness, float64(k.contrast/k.sigma)/float64(int(1)<<k.octave))
			set.descriptors.Values = appendDescriptor(set.descriptors.Values, blurred, k, angle)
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
