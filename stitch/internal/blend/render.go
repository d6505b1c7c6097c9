package blend

import (
	"context"
	"image"
	"math"
	"slices"

	"github.com/golang/geo/r2"

	"github.com/certipose/certipose/internal/parallel"
	"github.com/certipose/certipose/stitch/internal/plane"
)

// shrinkEarly has a photo averaged down before sampling would skip more of it than the cubic filter spans.
const shrinkEarly = 0.35

// render draws the picture at full size. Its chroma is at half size if that of all the photos is, or if halfChroma is set.
func (g *grid) render(ctx context.Context, halfChroma bool) (*image.NYCbCrA, error) {
	const rowsPerTask = 16
	ratio := image.YCbCrSubsampleRatio420
	if !halfChroma && slices.ContainsFunc(g.sources, func(s Source) bool { return s.Pixels.SubsampleRatio == image.YCbCrSubsampleRatio444 }) {
		ratio = image.YCbCrSubsampleRatio444
	}
	out := image.NewNYCbCrA(image.Rectangle{Max: g.size}, ratio)
	targets := plane.Split(&out.YCbCr)
	sources := make([][3]plane.Plane, len(g.layers))
	g.eachLayer(ctx, func(i int, l *layer) {
		sources[i] = plane.Split(l.Pixels)
		for c, target := range targets {
			sources[i][c] = sources[i][c].Shrink(target.Step.X * int(l.Camera.Focal/g.scale+shrinkEarly))
		}
	})

	for _, channels := range [][]int{{0}, {1, 2}} {
		target := targets[channels[0]]
		painters := make([]painter, parallel.Workers())
		parallel.ForWorkers(len(painters), (target.Height+rowsPerTask-1)/rowsPerTask, func(worker, task int) {
			if ctx.Err() != nil {
				return
			}
			p := &painters[worker]
			if p.grid == nil {
				*p = newPainter(g, channels, target)
			}
			for y := task * rowsPerTask; y < min((task+1)*rowsPerTask, target.Height) && ctx.Err() == nil; y++ {
				for i := range g.layers {
					p.addLayer(&g.layers[i], &sources[i], y)
				}
				p.flush(&targets, out.A[y*out.AStride:], y)
			}
		})
	}
	return out, ctx.Err()
}

// painter sums one row of the luma plane, or of both chroma planes.
type painter struct {
	*grid
	channels []int
	step     float64 // pixels to a value of the plane
	// sums holds each channel's weighted values, and weights their weights. Each has a vector to spare beyond width.
	sums, weights [3][]float32
	width         int
	samples       vector
}

func newPainter(g *grid, channels []int, target plane.Plane) painter {
	p := painter{grid: g, channels: channels, step: float64(target.Step.X), width: target.Width}
	for _, c := range channels {
		p.sums[c], p.weights[c] = make([]float32, p.width+vectorWidth), make([]float32, p.width+vectorWidth)
	}
	return p
}

// knot is what is known exactly on the middle line of a column of cells. Between two
// knots all is taken as linear: over a cell, a projection bends by a hundredth of a pixel.
type knot struct {
	x          float64 // in values of the plane
	pixel      r2.Point
	seen       bool
	gain       float32
	correction colour
}

func (p *painter) addLayer(l *layer, source *[3]plane.Plane, y int) {
	middle := (float64(y) + 0.5) * p.step
	position := middle/p.cell.Y - 0.5
	top := int(math.Floor(position))
	if top < l.rect.Min.Y || top+1 >= l.rect.Max.Y {
		return
	}
	above, below, share := l.row(top), l.row(top+1), float32(position-float64(top))
	sight, frame := p.sightline(l, middle), l.frame()
	setKnot := func(k *knot, column, cell int) {
		k.x = (float64(l.rect.Min.X+column)-0.5)*p.cell.X/p.step - 0.5
		k.pixel, k.seen = sight.project(column)
		if l.bend.cells != nil {
			k.pixel = k.pixel.Add(l.bend.row(top)[cell].times(1-share).plus(share, l.bend.row(top + 1)[cell]).shift())
		}
		k.gain, k.correction = l.lumaGain(l.offAxis(k.pixel)), above[cell].times(1-share).plus(share, below[cell])
	}
	var knots [2]knot
	known := -1 // the last column whose knot was set
	left := l.column(l.rect.Min.X - 1)
	for column := 1; column < len(l.columns); column++ {
		right := column - 1
		if right == len(above) {
			right = l.column(l.rect.Max.X)
		}
		if above[left].weight+above[right].weight+below[left].weight+below[right].weight > 0 {
			from, to := &knots[column&1^1], &knots[column&1]
			if known != column-1 {
				setKnot(from, column-1, left)
			}
			setKnot(to, column, right)
			known = column
			if from.seen && to.seen {
				p.addSpan(l, source, frame, from, to)
			}
		}
		left = right
	}
}

// addSpan adds the values between two knots that lie in the photo.
func (p *painter) addSpan(l *layer, source *[3]plane.Plane, frame r2.Rect, from, to *knot) {
	perValue := p.step / p.cell.X
	step := to.pixel.Sub(from.pixel).Mul(perValue)
	pixelAt := func(x int) r2.Point { return from.pixel.Add(step.Mul(float64(x) - from.x)) }
	first, end := int(math.Ceil(from.x)), int(math.Ceil(to.x))
	if !p.Wraps || l.period != 0 {
		first, end = max(first, 0), min(end, p.width)
	}
	for first < end && !frame.ContainsPoint(pixelAt(first)) {
		first++
	}
	for first < end && !frame.ContainsPoint(pixelAt(end-1)) {
		end--
	}
	for first < end { // again where the span crosses the end of a full turn, or is longer than a vector
		at := wrap(first, p.width)
		count := min(end-first, p.width-at, vectorWidth)
		start, slope := float32((float64(first)-from.x)*perValue), float32(perValue)
		between := func(a, b float32) ramp { return ramp{a + start*(b-a), slope * (b - a)} }
		s := stroke{gain: ramp{start: 1}, weight: between(from.correction.weight, to.correction.weight), count: float32(count)}
		for _, c := range p.channels {
			source[c].Line(p.samples[:count], pixelAt(first), step)
			if c == 0 {
				s.gain = between(from.gain, to.gain)
			}
			s.offset = between(from.offset(c), to.offset(c))
			s.add((*vector)(p.sums[c][at:]), (*vector)(p.weights[c][at:]), &p.samples)
		}
		first += count
	}
}

// offset is what to add to a value of a channel.
func (k *knot) offset(channel int) float32 {
	switch channel {
	case 0:
		return k.correction.y
	case 1:
		return k.correction.cb
	default:
		return k.correction.cr
	}
}

// flush writes the row and clears the sums.
func (p *painter) flush(targets *[3]plane.Plane, alpha []uint8, y int) {
	for _, c := range p.channels {
		row := targets[c].Row(y)
		if c == 0 {
			resolve(row, alpha, p.sums[c], p.weights[c], 0)
		} else {
			resolve(row, row, p.sums[c], p.weights[c], neutral) // the values overwrite their alpha
		}
		clear(p.sums[c])
		clear(p.weights[c])
	}
}
