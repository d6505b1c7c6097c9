package features

import (
	"math"
	"slices"

	"github.com/golang/geo/r2"

	"github.com/certipose/certipose/stitch/internal/plane"
)

const (
	steps  = 3         // levels from one blur to its double
	levels = steps + 3 // each searched difference needs one above and one below
	// baseBlur, in pixels, is below Lowe's 1.6 so that fine keypoints are found
	// without doubling the picture first.
	baseBlur   = 1.3
	cameraBlur = 0.5
	// border keeps keypoints where most of their neighbourhood is in the picture.
	border     = 5
	minSide    = 2*border + vectorWidth + 2
	maxOctaves = 5
)

// raster is a picture of grey levels from 0 to 255.
type raster struct {
	values        []float32
	width, height int
}

func (r *raster) row(y int) []float32 { return r.values[y*r.width:][:r.width] }

// pyramid is a Gaussian scale space. Pixel (x, y) of octave o is pixel (x, y)·2^o of the first.
type pyramid struct {
	octaves [][levels]raster
	store   []float32
}

func levelBlur(level float64) float64 { return baseBlur * math.Exp2(level/steps) }

// build starts from width by height samples of the luma, step of the photo's pixels apart.
func (p *pyramid) build(luma *plane.Plane, width, height int, step float64) {
	p.allocate(width, height)
	for o := range p.octaves {
		octave := &p.octaves[o]
		if o == 0 {
			sharp := &octave[1] // free until level 1 is made
			for y := range sharp.height {
				luma.Line(sharp.row(y), r2.Point{X: step/2 - 0.5, Y: (float64(y)+0.5)*step - 0.5}, r2.Point{X: step})
			}
			blur(&octave[0], sharp, cameraBlur, baseBlur)
		} else {
			halve(&octave[0], &p.octaves[o-1][steps])
		}
		for l := 1; l < levels; l++ {
			blur(&octave[l], &octave[l-1], levelBlur(float64(l-1)), levelBlur(float64(l)))
		}
	}
}

func (p *pyramid) allocate(width, height int) {
	// Octaves shrink by four, so together they take under 4/3 of the first.
	need := levels * width * height * 4 / 3
	p.store, p.octaves = slices.Grow(p.store[:0], need), p.octaves[:0]
	free := p.store[:need]
	for ; min(width, height) >= minSide && len(p.octaves) < maxOctaves; width, height = width/2, height/2 {
		var octave [levels]raster
		for l := range octave {
			octave[l], free = raster{free[:width*height], width, height}, free[width*height:]
		}
		p.octaves = append(p.octaves, octave)
	}
}

func halve(dst, src *raster) {
	for y := range dst.height {
		out, in := dst.row(y), src.row(2*y)
		for x := range out {
			out[x] = in[2*x]
		}
	}
}

// blur sets dst to src, whose blur is from, blurred until it is to. Edge pixels repeat outwards.
func blur(dst, src *raster, from, to float64) {
	weights := gaussian(math.Sqrt(to*to - from*from))
	radius := len(weights) / 2
	padded := make([]float32, src.width+2*radius)
	middle := padded[radius : radius+src.width]
	above, beside := make([][]float32, len(weights)), make([][]float32, len(weights))
	for k := range beside {
		beside[k] = padded[k:]
	}
	for y := range src.height {
		for k := range above {
			above[k] = src.row(min(max(y+k-radius, 0), src.height-1))
		}
		weightedSum(middle, above, weights)
		for k := range radius {
			padded[k], padded[len(padded)-1-k] = middle[0], middle[len(middle)-1]
		}
		weightedSum(dst.row(y), beside, weights)
	}
}

func gaussian(sigma float64) []float32 {
	radius := int(math.Ceil(3 * sigma))
	weights, sum := make([]float32, 2*radius+1), float32(0)
	for k := range weights {
		x := float64(k-radius) / sigma
		weights[k] = float32(math.Exp(-x * x / 2))
		sum += weights[k]
	}
	for k := range weights {
		weights[k] /= sum
	}
	return weights
}
