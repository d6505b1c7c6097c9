package features

import (
	"context"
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
	// fixedOne is one grey level in a raster.
	fixedOne = 256
)

// raster is a picture that is kept for describing keypoints.
type raster struct {
	values        []uint16
	width, height int
}

// pyramid is a Gaussian scale space. Pixel (x, y) of octave o is pixel (x, y)·2^o of the first.
//
// Its rows stream through the blurs and the search for extrema, and so stay in the
// cache. Only the levels that have keypoints, 1 to steps, are kept whole.
type pyramid struct {
	octaves [][steps]raster
	store   []uint16
	// half is the next octave's first level. It takes the place of this octave's, whose rows are read before its own are written.
	half    []float32
	streams [1 + levels]stream
}

func levelBlur(level float64) float64 { return baseBlur * math.Exp2(level/steps) }

// levelWeights holds the filter that makes each level from the one before, and the first from the photo.
var levelWeights = func() (weights [levels][]float32) {
	from := cameraBlur
	for l := range weights {
		to := levelBlur(float64(l))
		weights[l], from = gaussian(math.Sqrt(to*to-from*from)), to
	}
	return weights
}()

// search returns the keypoints of width by height samples of the luma, step of the photo's pixels apart.
func (p *pyramid) search(ctx context.Context, luma *plane.Plane, width, height int, step float64) (found []keypoint) {
	p.allocate(width, height)
	for o := 0; o < len(p.octaves) && ctx.Err() == nil; o++ {
		width, height := p.octaves[o][0].width, p.octaves[o][0].height
		photo, blurred := &p.streams[0], (*[levels]stream)(p.streams[1:])
		// A level is kept from the row that the last has reached, or the highest that the next reads, to the lowest.
		lead := 0
		for l := levels - 1; l >= 0; l-- {
			blurred[l].reset(width, height, lead+len(levelWeights[min(l+1, levels-1)]), blurOf(&p.streams[l], levelWeights[l], width))
			lead += len(levelWeights[l]) / 2
		}
		if o == 0 {
			photo.reset(width, height, len(levelWeights[0]), func(row []float32, y int) {
				luma.Line(row, r2.Point{X: step/2 - 0.5, Y: (float64(y)+0.5)*step - 0.5}, r2.Point{X: step})
			})
		} else {
			blurred[0].fill = func(row []float32, y int) { copy(row, p.half[y*width:]) }
		}
		found = p.scan(ctx, found, o, blurred)
	}
	return found
}

func (p *pyramid) allocate(width, height int) {
	// Octaves shrink by four, so together they take under 4/3 of the first.
	need := steps * width * height * 4 / 3
	p.store, p.half, p.octaves = slices.Grow(p.store[:0], need), slices.Grow(p.half[:0], width*height/4)[:width*height/4], p.octaves[:0]
	free := p.store[:need]
	for ; min(width, height) >= minSide && len(p.octaves) < maxOctaves; width, height = width/2, height/2 {
		var octave [steps]raster
		for l := range octave {
			octave[l], free = raster{free[:width*height], width, height}, free[width*height:]
		}
		p.octaves = append(p.octaves, octave)
	}
}

// keep stores row y of the levels that are needed later.
func (p *pyramid) keep(o, y int, blurred *[levels]stream) {
	for l, kept := range p.octaves[o] {
		toFixed(kept.values[y*kept.width:][:kept.width], blurred[l+1].row(y))
	}
	if kept := p.octaves[o][0]; y%2 == 0 && y/2 < kept.height/2 {
		out, in := p.half[y/2*(kept.width/2):][:kept.width/2], blurred[steps].row(y)
		for x := range out {
			out[x] = in[2*x]
		}
	}
}

// stream makes the rows of a picture in order, as they are asked for, and holds the latest.
type stream struct {
	fill                func(row []float32, y int)
	ring                []float32
	rows                [][]float32 // those made so far; all but the latest have been overwritten
	width, height, held int
}

func (s *stream) reset(width, height, held int, fill func(row []float32, y int)) {
	*s = stream{fill, slices.Grow(s.ring[:0], held*width)[:held*width], s.rows[:0], width, height, held}
}

// row returns row y, or the nearest if that is outside.
func (s *stream) row(y int) []float32 {
	y = min(max(y, 0), s.height-1)
	for next := len(s.rows); next <= y; next++ {
		s.rows = append(s.rows, s.ring[next%s.held*s.width:][:s.width])
		s.fill(s.rows[next], next)
	}
	return s.rows[y]
}

// blurOf returns the fill of a stream that is another one blurred. Edge pixels repeat outwards.
func blurOf(sharp *stream, weights []float32, width int) func(row []float32, y int) {
	radius := len(weights) / 2
	padded := make([]float32, width+2*radius)
	middle := padded[radius : radius+width]
	above, beside := make([][]float32, len(weights)), make([][]float32, len(weights))
	for k := range beside {
		beside[k] = padded[k:]
	}
	return func(row []float32, y int) {
		for k := range above {
			above[k] = sharp.row(y + k - radius)
		}
		weightedSum(middle, above, weights)
		for k := range radius {
			padded[k], padded[len(padded)-1-k] = middle[0], middle[len(middle)-1]
		}
		weightedSum(row, beside, weights)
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
